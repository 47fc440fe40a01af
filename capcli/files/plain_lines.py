"""Long runs of simple list items, read without the YAML parser, which takes five times as long.

An item is a mapping of words, as `- {id: a, strike: 7%}` or with a line for each key. Only words that YAML can read in
one way count. Each run leaves one quoted item in the text, so the parser still decides where the run belongs.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from capcli.files.tree import MappingNode

_MARK = "\ue000"
_WORDS = r"-?[A-Za-z0-9_][A-Za-z0-9_.%+/ -]*+(?<! (?!\}))"
_PAIR = rf"""[A-Za-z_]++: (?:(?!null|Null|NULL){_WORDS}|'{_WORDS}'|"{_WORDS}")"""
_ITEM = rf"(?:\{{ ?{_PAIR}(?:,(?: |\n\1  ){_PAIR})*+ ?\}}|{_PAIR}(?:\n\1  {_PAIR})*+)\n++(?=\1- )"
"""It ends where the next one starts, so a list's last item is left to the parser."""
_RUN = rf"(?am)^( *)- {_ITEM}(?:\1- {_ITEM}){{7,249}}+"
"""Runs are short, so that a piece of a book takes little more than its own text to a worker."""
_WORTH_IT = 20_000
"""In characters: below that the parser is done before the pattern is compiled."""


class _TallItem(MappingNode):
    """An item of several lines, which finds those of its keys when an error needs them."""

    __slots__ = ("text",)
    text: str

    def __getattr__(self, name: str) -> Any:
        if name != "lines":
            raise AttributeError(name)
        rows = enumerate(self.text.split("\n")[1:], self.line + 1)
        return {key: line for line, row in rows for key in re.findall(r"(\w+): ", row)}


@dataclass(eq=False)
class Run:
    """Items that follow one another from a `line`, as text."""

    text: str
    indent: str
    line: int

    @cached_property
    def count(self) -> int:
        return self.text.count(f"\n{self.indent}- ") + 1

    def _split(self, text: str) -> list[str]:
        return text[len(self.indent) + 2 : -1].split(f"\n{self.indent}- ")

    @cached_property
    def lines(self) -> list[int]:
        """Where each item starts."""
        return list(accumulate((item.count("\n") + 1 for item in self._split(self.text)), initial=self.line))

    def values(self, key: str) -> list[str]:
        """The key's first value in each item that has it. This is several times quicker than `items`."""
        rest_of_item = rf".*+(?:\n{self.indent}  .*+)*+"
        return re.findall(rf"""{key}: (?<=[ {{]{key}: )['"]?([^,\n}}'"]*)(?<! ){rest_of_item}""", self.text)

    def items(self) -> list[MappingNode] | None:
        """None if one of them repeats a key, which the parser has to name."""
        bare, nodes, line = self.text, list[MappingNode](), self.line
        for mark in "'\"{}":
            bare = bare.replace(mark, "")
        for separator in (": ", f",\n{self.indent}  ", f"\n{self.indent}  "):
            bare = bare.replace(separator, ", ")
        for item, text in zip(self._split(bare), self._split(self.text), strict=True):
            words = iter(item.strip().split(", "))
            pairs = zip(words, words)  # noqa: B905 (the keyword would slow it by a tenth)
            if "\n" in text:
                node = _TallItem(pairs)
                node.line, node.text = line, text
                nodes.append(node)
                line += text.count("\n") + 1
            else:
                nodes.append(flat := MappingNode(pairs))
                flat.line = line
                line += 1
        return nodes if sum(map(len, nodes)) == self.text.count(": ") else None


class PlainRuns(NamedTuple):
    """A YAML text without its runs."""

    text: str
    """Every line keeps its number."""
    runs: dict[str, Run]
    """By the item that stands for each."""


def take_out_runs(text: str) -> PlainRuns:
    """A short text keeps them."""
    runs: dict[str, Run] = {}
    line, counted = 1, 0

    def take(run: re.Match[str]) -> str:
        nonlocal line, counted
        first, height = line + text.count("\n", counted, run.start()), (own := run[0]).count("\n")
        runs[f"{_MARK}{first}"], line, counted = Run(own, run[1], first), first + height, run.end()
        return f'{run[1]}- "{_MARK}{first}"' + "\n" * height

    # YAML also ends a line at these three, which would move the numbers.
    is_usual = len(text) > _WORTH_IT and not any(odd in text for odd in (_MARK, "\x85", "\u2028", "\u2029"))
    return PlainRuns(re.sub(_RUN, take, text) if is_usual else text, runs)
