"""What a command gives back: the JSON document, and what a report needs to know of its origin."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic_core import from_json, to_json

Document = dict[str, Any]


def encoded(value: Any, indent: int | None = None) -> bytes:
    return to_json(value, indent=indent, inf_nan_mode="null")


def grouped(records: Iterable[Document], key: str) -> dict[Any, list[Document]]:
    groups: dict[Any, list[Document]] = {}
    for record in records:
        groups.setdefault(record[key], []).append(record)
    return groups


@dataclass
class Records:
    """A long list of JSON objects, kept as text a line each: a fraction of the memory, and ready to be written."""

    blocks: list[bytes] = field(default_factory=list)
    count: int = 0

    @classmethod
    def of(cls, records: list[Document]) -> "Records":
        return cls([b",\n    ".join(map(encoded, records))] if records else [], len(records))

    @classmethod
    def joined(cls, parts: Iterable["Records"]) -> "Records":
        parts = list(parts)
        return cls([block for part in parts for block in part.blocks], sum(part.count for part in parts))

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Document]:
        for block in self.blocks:
            yield from from_json(b"[" + block + b"]")


@dataclass
class Result:
    command: str
    data: Document
    """The JSON document. Its `trades` may be `Records`."""
    inputs: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read."""
    assumptions: list[tuple[str, str]] = field(default_factory=list)
    by_period: bool = False
    """Whether a row for each period was asked for."""

    def document(self) -> Document:
        return {
            key: list(value) if isinstance(value, Records) else from_json(encoded(value))
            for key, value in self.data.items()
        }
