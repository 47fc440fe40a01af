"""Validating a book quickly, by taking each trade as a change to an earlier one with the same fields.

Pydantic spends most of its time on the fields that a trade leaves out. Here each field's text is read once by the
field's own validator, and the checks of the whole trade still run.
"""

from functools import cache
from typing import Annotated, Any

from pydantic import TypeAdapter

from capcli.products.trade import Trade


@cache
def _reader(model: type[Trade], name: str) -> TypeAdapter[Any]:
    field = model.model_fields[name]
    annotated: Any = Annotated[field.annotation, *field.metadata, None]
    return TypeAdapter(annotated)


class _Values(dict[str, Any]):
    """One field's values, by their text."""

    def __init__(self, model: type[Trade], name: str) -> None:
        self.read = _reader(model, name).validator.validate_python

    def __missing__(self, text: str) -> Any:
        if not isinstance(text, str):
            raise TypeError(text)
        self[text] = value = self.read(text)
        return value


class Alike:
    """Makes trades from entries that have the `keys` and the type of the one that gave `first`."""

    def __init__(self, first: Trade, keys: tuple[str, ...]) -> None:
        self.first, self.check = first, type(first).__pydantic_validator__.validate_python
        self.fields = [(name, _Values(type(first), name)) for name in keys if name not in ("id", "type")]

    def trade(self, name: str, entry: dict[str, Any]) -> Trade | None:
        """With this id. None for an entry that has a fault, or a value that is more than a word."""
        trade = self.first.model_copy()
        given = trade.__dict__
        try:
            for field, values in self.fields:
                given[field] = values[entry[field]]
            given["id"] = name
            return self.check(trade)
        except (ValueError, TypeError):
            return None
