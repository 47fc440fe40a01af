"""Lists whose items are read only when they are needed, so that each worker reads its own piece of a large book.

An unread item is a tuple: its `Run`, and its position there. A run's items stay together, and in their order.
"""

from collections.abc import Callable
from typing import Any

from capcli.files.plain_lines import Run
from capcli.files.yaml_tree import items_of


def _each(items: list[Any], of_run: Callable[[Run], list[Any]], of_item: Callable[[Any], Any]) -> list[Any]:
    found: list[Any] = []
    while (at := len(found)) < len(items):
        if (item := items[at]).__class__ is tuple:
            run, first = item
            found += of_run(run)[first : first + len(items) - at]
        else:
            found.append(of_item(item))
    return found


def read_all(items: list[Any]) -> list[Any]:
    """The same list, with every item read."""
    return _each(items, items_of, lambda item: item)


def column(items: list[Any], key: str) -> list[Any]:
    """Each item's text under this very key; None if it has none, or anything else."""

    def of_item(item: Any) -> str | None:
        return text if isinstance(item, dict) and isinstance(text := item.get(key), str) else None

    def of_run(run: Run) -> list[Any]:
        if not (values := run.values(key)):
            return [None] * run.count
        return values if len(values) == run.count else list(map(of_item, items_of(run)))

    return _each(items, of_run, of_item)


def line_of(item: Any) -> int:
    """Where it starts."""
    return item[0].lines[item[1]] if item.__class__ is tuple else getattr(item, "line", 1)
