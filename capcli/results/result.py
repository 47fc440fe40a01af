"""What a command gives back: the JSON document, and what a report needs to know of its origin."""

import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast

from pydantic_core import from_json, to_json

from capcli.results.common import Messages

R = TypeVar("R", bound=Mapping[str, Any])
D = TypeVar("D", bound=Messages)
_WORTH_ORJSON, _BREAK = 1_000, b",\n    "


def encoded(value: Any, indent: int | None = None) -> bytes:
    """The value as JSON in UTF-8, with null for NaN and infinity."""
    return to_json(value, indent=indent, inf_nan_mode="null")


def _lines(records: list[R]) -> bytes:
    """A line for each record, as `encoded` gives it. orjson takes a third of the time, but knows fewer types."""
    if len(records) >= _WORTH_ORJSON:
        import orjson

        with suppress(TypeError):
            text = io.BytesIO()  # A list of the lines would hold the spare room of each.
            for line in map(orjson.dumps, records):
                text.write(line + _BREAK)
            text.truncate(text.tell() - len(_BREAK))
            return text.getvalue()
    return _BREAK.join(map(encoded, records))


def grouped(records: Iterable[R], key: str) -> dict[Any, list[R]]:
    """The records by their value of `key`, in the order of first appearance."""
    groups: dict[Any, list[R]] = {}
    for record in records:
        groups.setdefault(record[key], []).append(record)
    return groups


@dataclass
class Records(Generic[R]):
    """A long list of JSON objects, kept as text a line each: a fraction of the memory, and ready to be written."""

    blocks: list[bytes] = field(default_factory=list)
    count: int = 0

    @classmethod
    def of(cls, records: list[R]) -> "Records[R]":
        """The records, encoded as one block."""
        return cls([_lines(records)] if records else [], len(records))

    @classmethod
    def joined(cls, parts: Iterable["Records[R]"]) -> "Records[R]":
        """The parts end to end, without decoding them."""
        parts = list(parts)
        return cls([block for part in parts for block in part.blocks], sum(part.count for part in parts))

    def in_place_of_list(self) -> list[R]:
        """Itself, typed as a document's `trades`. It can be counted and looped over, but not indexed or changed."""
        return cast(list[R], self)

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[R]:
        for block in self.blocks:
            yield from from_json(b"[" + block + b"]")


@dataclass
class Result(Generic[D]):
    """One run of a command, ready to be written in any format."""

    command: str
    data: D
    """The JSON document. Its `trades` may be `Records`."""
    inputs: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read."""
    assumptions: list[tuple[str, str]] = field(default_factory=list)
    by_period: bool = False
    """Whether a row for each period was asked for."""
    brief: bool = False
    """Whether text is laid out by the command's `_summary` module."""
    failed_rows: bool = False
    """Whether CSV is to have a row for each error."""

    def document(self) -> D:
        """The data as a JSON parser would give it: plain lists and dicts, and None for NaN."""
        plain = {
            key: list(value) if isinstance(value, Records) else from_json(encoded(value))
            for key, value in self.data.items()
        }
        return cast(D, plain)
