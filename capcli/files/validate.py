"""Validating a tree against a model, and turning Pydantic's findings into messages with a file and a line."""

from collections.abc import Iterable
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from capcli.errors import CapcliError, suggestion
from capcli.files.tree import Place
from capcli.schema.fields import Fault, FieldError

M = TypeVar("M", bound=BaseModel)

_SHAPES = {
    "dict_type": "must be a mapping, of lines like `key: value`.",
    "model_type": "must be a mapping, of lines like `key: value`.",
    "list_type": "must be a list, like [a, b].",
    "tuple_type": "must be a list, like [a, b].",
    "too_short": "is empty. Fill it in, or remove it.",
    "bool_parsing": "must be true or false.",
    "bool_type": "must be true or false.",
}


def shown(value: Any) -> str:
    """A value as typed, cut short if it is long."""
    return (value if len(value) <= 60 else f"{value[:57]}...") if isinstance(value, str) else ""


def _models_in(annotation: Any) -> Iterable[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _models_in(part)


def _fields_at(model: type[BaseModel], path: tuple[Any, ...]) -> list[str]:
    for step in path:
        if step in model.model_fields:
            model = next(iter(_models_in(model.model_fields[step].annotation)), model)
    return list(model.model_fields)


def _first_fault(value: Any) -> Fault | None:
    if isinstance(value, list):
        return next(filter(None, map(_first_fault, value)), None)
    return value if isinstance(value, Fault) else None


def _explain(model: type[BaseModel], finding: ErrorDetails, place: Place) -> tuple[str, tuple[Any, ...], str]:
    """Where the fault is, the keys that lead to what holds it, and what it is."""
    path = tuple(step for step in finding["loc"] if step != "[key]")
    cause = finding.get("ctx", {}).get("error")
    inner = cause.path if isinstance(cause, FieldError) else ()
    where, typed = place.find(*path, *inner)
    named = [step for step in path if isinstance(step, str)]
    holder, key = tuple(named[:-1]), shown(named[-1]) if named else ""
    if fault := _first_fault(typed) or _first_fault(finding["input"]):
        return f"{where.rpartition(':')[0]}:{fault.line}" if fault.line else where, holder, fault.message
    if finding["type"] == "extra_forbidden":
        spaced = " Put a space after the colon." if ":" in key else ""
        return (
            where,
            holder,
            f'"{key}" is not a field here.{spaced or " " + suggestion(key, _fields_at(model, path[:-1]))}',
        )
    if finding["type"] == "missing":
        return where, holder, f"{key} is missing. Add it."
    if isinstance(cause, FieldError):
        if isinstance(finding["input"], list):
            return where, holder, f"{key} {cause}"
        return where, tuple(named), str(cause)
    if finding["type"] == "too_long":
        reason = f"has more entries than the limit of {finding['ctx']['max_length']:,}."
    else:
        reason = str(cause) if cause else _SHAPES.get(finding["type"], f"cannot be used: {finding['msg']}.")
    value = "" if finding["loc"][-1:] == ("[key]",) else shown(typed if isinstance(typed, str) else finding["input"])
    return where, holder, " ".join(filter(None, (key, value, reason)))


def problems(model: type[BaseModel], error: ValidationError, place: Place, subject: str = "") -> list[str]:
    """One message for each finding. A field is not also called missing when a misspelling of it is reported."""
    found = [(finding, *_explain(model, finding, place)) for finding in error.errors(include_url=False)]
    misspelt = {(finding["loc"][:-1], text.rpartition("Did you mean ")[2]) for finding, _, _, text in found}
    messages = []
    for finding, where, holder, text in found:
        if finding["type"] != "missing" or (finding["loc"][:-1], f'"{finding["loc"][-1]}"?') not in misspelt:
            messages.append(": ".join(filter(None, (where, subject, " ".join(holder), text))))
    return list(dict.fromkeys(messages))


def validated(model: type[M], place: Place) -> M:
    """The node as a model, or one error with all of its faults."""
    try:
        return model.model_validate(place.node)
    except ValidationError as error:
        raise CapcliError(*problems(model, error, place)) from None
