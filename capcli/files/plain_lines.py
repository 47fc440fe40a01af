"""Long runs of simple list items, read without the YAML parser, which takes five times as long.

An item is a mapping of words, as `- {id: a, strike: 7%}` or with a line for each key. Only words that YAML can read in
one way count. Each run leaves one quoted item in the text, so the parser still decides where the run belongs.
"""

import re
from typing import Any, NamedTuple

from capcli.files.tree import MappingNode

_MARK = "\ue000"
_WORDS = r"-?[A-Za-z0-9_][A-Za-z0-9_.%+/ -]*+(?<! (?!\}))"
_PAIR = rf"""[A-Za-z_]++: (?:(?!null|Null|NULL){_WORDS}|'{_WORDS}'|"{_WORDS}")"""
_ITEM = rf"(?:\{{ ?{_PAIR}(?:,(?: |\n\1  ){_PAIR})*+ ?\}}|{_PAIR}(?:\n\1  {_PAIR})*+)\n++(?=\1- )"
"""It ends where the next one starts, so a list's last item is left to the parser."""
_RUN = rf"(?am)^( *)- {_ITEM}(?:\1- {_ITEM}){{7,}}+"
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


class PlainRuns(NamedTuple):
    """A YAML text without its runs."""

    text: str
    """Every line keeps its number."""
    items: dict[str, list[MappingNode]]
    """By the item that stands for them."""


def _items(run: str, indent: str, line: int) -> list[MappingNode]:
    bare, next_item = run, f"\n{indent}- "
    for mark in "'\"{}":
        bare = bare.replace(mark, "")
    for separator in (": ", f",\n{indent}  ", f"\n{indent}  "):
        bare = bare.replace(separator, ", ")
    nodes, start = list[MappingNode](), len(next_item) - 1
    for item, text in zip(bare[start:-1].split(next_item), run[start:-1].split(next_item), strict=True):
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
    return nodes


def take_out_runs(text: str) -> PlainRuns:
    """A run with a repeated key stays, for the parser to name."""
    items: dict[str, list[MappingNode]] = {}
    line, counted = 1, 0

    def take(run: re.Match[str]) -> str:
        nonlocal line, counted
        line, counted = line + text.count("\n", counted, run.start()), run.start()
        nodes = _items(run[0], run[1], line)
        if sum(map(len, nodes)) != run[0].count(": "):
            return run[0]
        items[f"{_MARK}{line}"] = nodes
        return f'{run[1]}- "{_MARK}{line}"' + "\n" * run[0].count("\n")

    # YAML also ends a line at these three, which would move the numbers.
    is_usual = len(text) > _WORTH_IT and not any(odd in text for odd in (_MARK, "\x85", "\u2028", "\u2029"))
    return PlainRuns(re.sub(_RUN, take, text) if is_usual else text, items)
