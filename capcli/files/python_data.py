"""Python data in the place of a file. It is written out as JSON, so that the same readers check it."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from capcli import limits
from capcli.errors import CapcliError
from capcli.files.source import Source

NAME = "<data>.json"


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    text = str(value)
    # A zero is added so that a true 100.125 is not taken for a typed one with a point for thousands.
    return f"{text}0" if isinstance(value, float) and text[-4:-3] == "." else text


def _plain(value: Any, depth: int) -> Any:
    if depth > limits.NESTING:
        raise CapcliError(f"{NAME}: the nesting is past the limit of {limits.NESTING} levels. Does it hold itself?")
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        plain = {str(key): _plain(item, depth + 1) for key, item in value.items()}
        if len(plain) < len(value):
            raise CapcliError(f"{NAME}: two keys are the same, one as text and one as a date or a number. Keep one.")
        return plain
    is_scalar = getattr(value, "ndim", None) == 0
    if isinstance(value, Iterable) and not isinstance(value, bytes | set | frozenset) and not is_scalar:
        return [_plain(item, depth + 1) for item in value]
    return _text(value)


def source_of(data: Any) -> Source:
    """Dates and NumPy numbers may stand for text, in keys too, and tuples and arrays for lists."""
    return Source(NAME, Path(), json.dumps(_plain(data, 0), indent=1).encode())
