"""Results that workers share, and what happens when one of them fails."""

import pytest

from capcli import sharing
from capcli.sharing import FolderBoard, once, sharing_on


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.setattr(sharing, "_known", {})
    with sharing_on(board := FolderBoard(tmp_path)):
        yield board


def shout(words):
    return [word.upper().encode() for word in words]


def test_what_another_worker_left_is_taken(board):
    board.post({"a": b"theirs"})
    assert once(["a", "b", "b"], ["a", "b", "b"], shout) == [b"theirs", b"B", b"B"]
    assert board.claim(["b", "c", "c"]) == [b"B", None, b""]


def test_the_claim_of_a_dead_worker_is_taken_over(board, monkeypatch):
    monkeypatch.setattr(sharing, "_PATIENCE_SECONDS", 0.0)
    board.claim(["a"])
    assert once(["a"], ["a"], shout) == [b"A"]


def test_work_that_fails_gives_up_its_claim(board):
    with pytest.raises(AttributeError):
        once(["a"], [1], shout)
    assert board.claim(["a"]) == [None]


def test_a_worker_that_cannot_write_works_alone(board):
    board.folder.rmdir()
    assert once(["a"], ["a"], shout) == [b"A"]


def test_old_results_are_forgotten(board, monkeypatch):
    monkeypatch.setattr(sharing, "_KEPT", 8)
    for word in "abcdefghijklmnopqrstuvwxyz":
        assert once([word], [word], shout) == shout([word])
    assert len(list(board.folder.iterdir())) == len(sharing._known) <= 8
