"""YAML to a tree of text, built from the parser's events.

No scalar is converted and no Python object is built, so `0123` and `NO` stay as typed. It is also several times faster
than PyYAML's own constructor.
"""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import repeat
from typing import Any

import yaml
from yaml.events import (
    AliasEvent,
    MappingEndEvent,
    MappingStartEvent,
    SequenceEndEvent,
    SequenceStartEvent,
)

from capcli import limits
from capcli.errors import CapcliError
from capcli.files.plain_lines import Run, take_out_runs
from capcli.files.source import Source
from capcli.files.tree import ListNode, MappingNode, note_line
from capcli.schema.fields import Fault, field_name

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_SCALAR: Any = yaml.ScalarEvent
_EMPTY = frozenset(("", "~", "null", "Null", "NULL"))
_PLAIN_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|timestamp|map|seq|merge)")
_ODD_SPACE = re.compile(r"^[ \-\u00a0]*\u00a0[ \u00a0]*|(?<=[:,])\u00a0", re.MULTILINE)
_WHOLE_PART = re.compile(r"[-+(]?(?:R|ZAR|EUR|USD|[€$£])?\s?-?(\d[\d\s._']*)", re.IGNORECASE)
_TAIL = re.compile(
    r"(\d+)(\.\d+)?\s?(%|percent|pct|bps?|k|thousand|m[mn]?|mio|million|bn?|billion|zar|eur|usd|€|\))?", re.IGNORECASE
)
_TOO_DEEP = f"the nesting is past the limit of {limits.NESTING} levels. Check the brackets."
_JSON_START = re.compile(r'[\s\[]*\{\s*"')
_JSON_ESCAPE = re.compile(r"\\\\|(\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})", re.IGNORECASE)


def _split_value(first: Any, second: str, line: int) -> Fault:
    whole = f"{first},{second}" if isinstance(first, str) else f"…,{second}"
    return Fault(
        f"the comma in {whole} splits it into two values inside {{ }} or [ ]. "
        "Use a decimal point and no thousands comma, or put the value in quotes.",
        line,
    )


def _is_one_number(first: Any, second: Any, *, spaced: bool) -> bool:
    """[7,8] and [1,0.9] are two values each, but [7,5%], [0,07], [1,950,000] and [7,5, 8,5] are not what they parse as.

    `spaced` says that other commas of the list have a space after them.
    """
    whole = _WHOLE_PART.fullmatch(first) if isinstance(first, str) else None
    tail = _TAIL.fullmatch(second) if isinstance(second, str) else None
    if not whole or not tail or re.fullmatch(r"0\.\d*|\d+\.(\d{0,2}|\d{4,})", whole[1]):
        return False
    digits, decimals, unit = tail.groups()
    if (len(digits) == 3 and len(whole[1]) <= 3) or (len(digits) > 1 and digits[0] == "0"):
        return True
    return not decimals and bool(unit or spaced or len(whole[1].split()) > 1)


def _merge(node: MappingNode, other: MappingNode) -> None:
    taken = set(map(field_name, node))
    for key, value in other.items():
        if field_name(key) not in taken:
            node[key] = value
            note_line(node, key, getattr(other, "lines", {}).get(key, other.line))


class _TreeBuilder:
    def __init__(self, name: str, text: str, runs: dict[str, Run], lazy: bool = False) -> None:
        self.name, self.runs, self.lazy = name, runs, lazy
        self.is_json = _JSON_START.match(text) is not None
        if self.is_json and "\\u" in text:  # JSON writes a character beyond U+FFFF as two escapes, which YAML refuses.
            text = _JSON_ESCAPE.sub(lambda found: json.loads(f'"{found[1]}"') if found[1] else found[0], text)
        self.next_event: Callable[[], Any] = _Parser(text).get_event
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.measured: dict[int, tuple[int, int]] = {}
        self.aliased = 0

    def fail(self, event: Any, message: str) -> CapcliError:
        return CapcliError(f"{self.name}:{event.start_mark.line + 1}: {message}")

    def document(self) -> Any:
        found = None
        while (event := self.next_event()) is not None:
            if isinstance(event, yaml.NodeEvent) and (value := self.value(event, 0)) is not None:
                if found is not None:
                    raise self.fail(event, "a second document starts here. Remove the `---`, or split the file.")
                found = value
        return found

    def value(self, event: Any, depth: int) -> Any:
        kind = type(event)
        if kind is AliasEvent:
            return self.alias(event, depth)
        if event.tag and not _PLAIN_TAG.fullmatch(event.tag):
            raise self.fail(event, f"the tag {event.tag} is not read: these files hold plain values. Remove it.")
        if depth > limits.NESTING:
            raise self.fail(event, _TOO_DEEP)
        node: Any
        if kind is MappingStartEvent:
            node = self.mapping(event, depth + 1)
        elif kind is SequenceStartEvent:
            node = self.sequence(event, depth + 1)
        else:
            node = None if event.value in _EMPTY and not event.style else event.value
        if event.anchor:
            self.anchors[event.anchor] = (node, *self.measure(node))
        return node

    def measure(self, node: Any) -> tuple[int, int]:
        """How many values a node stands for, and how deep it is."""
        if not isinstance(node, dict | list):
            return 1, 0
        if id(node) not in self.measured:
            parts = [self.measure(item) for item in (node.values() if isinstance(node, dict) else node)]
            self.measured[id(node)] = (
                1 + sum(size for size, _ in parts),
                1 + max((high for _, high in parts), default=0),
            )
        return self.measured[id(node)]

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise self.fail(event, f"*{event.anchor} refers to no finished &{event.anchor}. Define it earlier.")
        node, size, height = self.anchors[event.anchor]
        self.aliased += size
        if self.aliased > limits.ALIAS_VALUES or depth + height > limits.NESTING:
            limit = f"{limits.ALIAS_VALUES:,} values or {limits.NESTING} levels"
            raise self.fail(event, f"the aliases expand past the limit of {limit}. Use `defaults` instead.")
        return node

    def key(self, event: Any, depth: int) -> str:
        """PyYAML writes a date that it meets twice with an anchor and an alias, in keys too."""
        key = self.value(event, depth) if event.__class__ in (_SCALAR, AliasEvent) else None
        if not isinstance(key, str):
            raise self.fail(event, "a key must be plain text. Check the brackets and colons.")
        return key

    def mapping(self, opening: Any, depth: int) -> MappingNode:
        node, next_event = MappingNode(), self.next_event
        node.line = first_line = opening.start_mark.line + 1
        merged: list[Any] | None = None
        last_key = ""
        while type(key_event := next_event()) is not MappingEndEvent:
            is_plain = key_event.__class__ is _SCALAR and not key_event.anchor
            key, line, event = (
                key_event.value if is_plain else self.key(key_event, depth),
                key_event.start_mark.line + 1,
                next_event(),
            )
            if event.__class__ is _SCALAR and not (event.anchor or event.tag or event.value in _EMPTY):
                value = event.value
            else:
                value = self.value(event, depth)
                if value is None and opening.flow_style and last_key and _TAIL.fullmatch(key):
                    if not isinstance(node[last_key], Fault):
                        node[last_key] = _split_value(node[last_key], key, line)
                    continue
                if key == "<<":
                    merged = (merged or []) + (value if isinstance(value, list) else [value])
                    continue
                if value is None and field_name(key) == "id" and event.__class__ is _SCALAR:
                    value = event.value or None
            node[key] = Fault(f"{key} is given twice. Keep one.", line) if key in node else value
            last_key = key
            if line != first_line:
                note_line(node, key, line)
        for other in merged or ():
            if not isinstance(other, MappingNode):
                raise self.fail(opening, "`<<` merges mappings only. Point it at one, like `<<: *first`.")
            _merge(node, other)
        return node

    def sequence(self, opening: Any, depth: int) -> ListNode:
        node = ListNode()
        node.line = opening.start_mark.line + 1
        tight, spaced, last_end = [], False, -1
        while type(event := self.next_event()) is not SequenceEndEvent:
            if self.runs and event.__class__ is _SCALAR and event.value in self.runs:
                run = self.runs.pop(event.value)
                node.extend(zip(repeat(run), range(run.count)) if self.lazy and depth <= 2 else items_of(run))
                continue
            node.append(self.value(event, depth))
            if event.__class__ is _SCALAR:
                if (line := event.start_mark.line + 1) != node.line:
                    note_line(node, len(node) - 1, line)
                if last_end >= 0 and event.start_mark.index == last_end + 1 and not event.style:
                    tight.append((len(node) - 1, line))
                elif last_end >= 0:
                    spaced = True
                last_end = event.end_mark.index if opening.flow_style and not event.style else -1
        if self.is_json:
            return node
        for at, line in tight:
            if _is_one_number(node[at - 1], node[at], spaced=spaced):
                node[at - 1] = _split_value(node[at - 1], node[at], line)
        return node


def _syntax_error(name: str, text: str, error: yaml.YAMLError) -> CapcliError:
    lines = text.split("\n")
    if isinstance(error, yaml.reader.ReaderError):
        control = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        return CapcliError(f"{name}:{line}: there is a control character here. Delete it.")
    mark, context = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    at = min(mark.line, len(lines) - 1) if mark else 0
    for near in (at, min(at + 1, len(lines) - 1)):
        if re.match(r"[ -]*\t", lines[near]):
            return CapcliError(f"{name}:{near + 1}: there is a tab in the indentation. YAML takes spaces: replace it.")
    if lines[at].startswith("```"):
        return CapcliError(f"{name}:{at + 1}: this line of backticks is Markdown, not YAML. Delete it.")
    problem = getattr(error, "problem", None) or "it is not valid YAML"
    if "nesting depth" in problem:  # Some versions of the parser meet their own limit first.
        return CapcliError(f"{name}:{at + 1}: {_TOO_DEEP}")
    began = f" (in what begins on line {context.line + 1})" if context and context.line != at else ""
    start = max(mark.column - 40, 0) if mark and mark.line == at else 0
    return CapcliError(
        f"{name}:{at + 1}: {problem}{began}: `{lines[at][start : start + 60].strip()}`. "
        "Check the indentation, brackets and quotes, and that a space follows each colon."
    )


def items_of(run: Run) -> list[MappingNode]:
    """As the parser would read them."""
    return run.items() or _TreeBuilder("", "\n" * (run.line - 1) + run.text, {}).document()


def _tree(name: str, text: str, lazy: bool) -> Any:
    """The quick way, unless a run turns out to be no part of a list, or the file has a fault to be named."""
    rest, runs = take_out_runs(text)
    if runs:
        with suppress(yaml.YAMLError):
            tree = _TreeBuilder(name, rest, runs, lazy).document()
            if not runs:
                return tree
    return _TreeBuilder(name, text, {}).document()


def read_yaml(source: Source, *, lazy: bool = False) -> Any:
    """The file's one document. An empty file is an error. With `lazy`, its outermost lists may hold `unread` items."""
    if len(source.data) > limits.YAML_BYTES:
        raise CapcliError(f"{source.name}: YAML is read up to the limit of {limits.YAML_BYTES >> 20} MiB. Use CSV.")
    text = source.text()
    if "\u00a0" in text:  # Text pasted from a web page or a mail is indented with these.
        text = _ODD_SPACE.sub(lambda found: found[0].replace("\u00a0", " "), text)
    if "\t" in text:
        text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text)
    try:
        tree = _tree(source.name, text, lazy)
    except yaml.YAMLError as error:
        raise _syntax_error(source.name, text, error) from None
    if tree is None:
        raise CapcliError(f"{source.name}: the file is empty. `capcli init` writes examples to start from.")
    return tree
