"""Validating a book quickly, by taking each trade as a change to an earlier one with the same fields.

Pydantic spends most of its time on the fields that a trade leaves out. Here each field's text is read once by the
field's own validator, and the checks of the whole trade still run.
"""

from functools import cache
from typing import Annotated, Any

from pydantic import TypeAdapter

from capcli.products.trade import Trade

_MOST_KEPT = 20_000
_set = object.__setattr__


class _Values(dict[str, Any]):
    """One field's values, by their text."""

    def __init__(self, model: type[Trade], name: str) -> None:
        field = model.model_fields[name]
        annotated: Any = Annotated[field.annotation, *field.metadata, None]
        self.read = TypeAdapter(annotated).validator.validate_python

    def __missing__(self, text: str) -> Any:
        if not isinstance(text, str):
            raise TypeError(text)
        if len(self) > _MOST_KEPT:
            self.clear()
        self[text] = value = self.read(text)
        return value


_values_of = cache(_Values)


class Alike:
    """Makes trades from entries that have the `keys` and the type of the one that gave `first`."""

    def __init__(self, first: Trade, keys: tuple[str, ...]) -> None:
        self.model, self.usual, self.given = type(first), first.__dict__, first.model_fields_set
        self.check = self.model.__pydantic_validator__.validate_python
        self.fields = [(name, _values_of(self.model, name)) for name in keys if name not in ("id", "type")]

    def trade(self, name: str, entry: dict[str, Any]) -> Trade | None:
        """With this id. None for an entry that has a fault, or a value that is more than a word."""
        trade, own = object.__new__(self.model), self.usual.copy()
        # As `model_copy` does, in half the time.
        _set(trade, "__dict__", own)
        _set(trade, "__pydantic_fields_set__", self.given)
        _set(trade, "__pydantic_extra__", None)
        _set(trade, "__pydantic_private__", None)
        own["id"] = name
        try:
            for field, values in self.fields:
                own[field] = values[entry[field]]
            return self.check(trade)
        except (ValueError, TypeError):
            return None
