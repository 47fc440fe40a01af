"""Long runs of list items like `- {id: a, strike: 7%}`, read without the YAML parser, which takes five times as long.

Only words that YAML can read in one way count. Each run leaves one quoted item in the text, so the parser still
decides where the run belongs.
"""

import re
from typing import NamedTuple

from capcli.files.tree import MappingNode

_MARK = "\ue000"
_PAIR = r"[A-Za-z_]++: (?!(?:null|Null|NULL)[,}])-?\w[\w.%+/-]*+(?: \w[\w.%+/-]*+)*+"
_RUN = re.compile(
    rf"^( *)- \{{{_PAIR}(?:, {_PAIR})*+\}}\n(?:\1- \{{{_PAIR}(?:, {_PAIR})*+\}}\n){{19,}}+", re.ASCII | re.MULTILINE
)


class PlainRuns(NamedTuple):
    """A YAML text without its runs."""

    text: str
    """Every line keeps its number."""
    items: dict[str, list[MappingNode]]
    """By the item that stands for them."""


def take_out_runs(text: str) -> PlainRuns:
    """A run with a repeated key stays, for the parser to name."""
    items: dict[str, list[MappingNode]] = {}
    line, counted = 1, 0

    def take(run: re.Match[str]) -> str:
        nonlocal line, counted
        line, counted = line + text.count("\n", counted, run.start()), run.start()
        nodes, skip = [], len(run[1]) + len("- {")
        for number, item in enumerate(run[0].replace(": ", ", ").splitlines(), line):
            words = iter(item[skip:-1].split(", "))
            nodes.append(node := MappingNode(zip(words, words, strict=False)))
            node.line = number
        if sum(map(len, nodes)) != run[0].count(": "):
            return run[0]
        items[f"{_MARK}{line}"] = nodes
        return f'{run[1]}- "{_MARK}{line}"' + "\n" * len(nodes)

    # YAML also ends a line at these three, which would move the numbers.
    is_usual = not any(odd in text for odd in (_MARK, "\x85", "\u2028", "\u2029"))
    return PlainRuns(_RUN.sub(take, text) if is_usual else text, items)
