"""What a reader makes of a file: mappings and lists of text that know their lines."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from capcli.schema.fields import Fault, field_name
from capcli.schema.times import in_date_order


class MappingNode(dict[str, Any]):
    """`lines` holds the keys that are not on the mapping's first `line`; `file` is set if it came from another file."""

    __slots__ = ("file", "line", "lines")
    file: str
    line: int
    lines: dict[Any, int]


class ListNode(list[Any]):
    """A list with the same attributes as `MappingNode`."""

    __slots__ = ("file", "line", "lines")
    file: str
    line: int
    lines: dict[Any, int]


def mapping_at(line: int, items: Iterable[tuple[str, Any]] = ()) -> MappingNode:
    """A mapping that starts on this line."""
    mapping = MappingNode(items)
    mapping.line = line
    return mapping


def note_line(node: MappingNode | ListNode, key: Any, line: int) -> None:
    """Record the line of a mapping's key, or of a position in a list."""
    try:
        node.lines[key] = line
    except AttributeError:
        node.lines = {key: line}


def list_from_file(file: str, line: int, items: list[Any], lines: list[int]) -> ListNode:
    """A list that was read from a table in another file, with the `lines` of its items there."""
    node = ListNode(items)
    node.file, node.line, node.lines = file, line, dict(enumerate(lines))
    return node


def key_for(node: dict[str, Any], name: str) -> str | None:
    """The key that spells the field `name` in this mapping."""
    return name if name in node else next((key for key in node if field_name(key) == name), None)


def get(node: Any, name: str) -> Any:
    """The field `name` under any spelling of its key; None if it is not there, or the node is no mapping."""
    if not isinstance(node, dict):
        return None
    return node[name] if name in node else node.get(key_for(node, name) or "")


@dataclass(frozen=True)
class Place:
    """A node of a file, from which the line of anything inside it can be found."""

    file: str
    node: Any

    def find(self, *path: Any) -> tuple[str, int, Any]:
        """The file and line of the deepest step of `path` that is there, and the value as typed if all of it is."""
        file, node, line = self.file, self.node, getattr(self.node, "line", 1)
        for step in path:
            if isinstance(node, dict) and isinstance(step, str) and (key := key_for(node, step)) is not None:
                step = key
            elif not (isinstance(node, list) and isinstance(step, int) and step < len(node)):
                return file, line, None
            line = getattr(node, "lines", {}).get(step, getattr(node, "line", line))
            if isinstance(node, list):
                line = getattr(node[step], "line", None) or line
            node = node[step]
            if hasattr(node, "file"):
                file, line = node.file, node.line
        return file, line, node

    def __call__(self, *path: Any) -> str:
        """The place of `path` as messages show it: `file:line`."""
        file, line, _ = self.find(*path)
        return f"{file}:{line}"


def settled(text: str, order: str) -> str | Fault:
    """`text` as an ISO date, if it is a date whose reading depends on the order."""
    try:
        return in_date_order(text, order)
    except ValueError as error:
        return Fault(str(error))


def settle_dates(node: Any, order: str) -> None:
    """Rewrite dates such as 03/04/2017, in keys and values, as ISO dates. The user's own words stay."""
    steps: Iterable[Any] = ()
    if isinstance(node, list):
        steps = range(len(node))
    elif isinstance(node, dict):
        items = list(node.items())
        node.clear()
        for key, value in items:
            name = settled(key, order)
            if isinstance(name, Fault):
                name, value = key, name
            if isinstance(node, MappingNode) and key in getattr(node, "lines", ()):
                node.lines[name] = node.lines[key]
            node[name] = Fault(f"{name} is given twice. Keep one.") if name in node else value
        steps = list(node)
    for step in steps:
        if isinstance(step, str) and field_name(step) in ("id", "marks", "market", "counterparty", "book", "labels"):
            continue
        if isinstance(node[step], str):
            node[step] = settled(node[step], order)
        else:
            settle_dates(node[step], order)
