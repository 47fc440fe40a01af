"""How people and data vendors write that there is no value."""

from typing import Any

GAPS = frozenset(
    ("", ".", "..", "-", "--", "–", "—", "n/a", "na", "n.a.", "n.a", "#n/a", "#n/a n/a", "nd", "nan", "null")
)


def is_gap(cell: Any) -> bool:
    """Whether a cell says that there is no quote."""
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in GAPS)
