"""Validating a tree against a model, and turning Pydantic's findings into messages with a file and a line."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from capcli.errors import CapcliError, nearest, suggestion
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
    if not isinstance(value, str):
        return ""
    return value if len(value) <= 60 else f"{value[:57]}..."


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


class _Finding(NamedTuple):
    where: str
    holder: tuple[str, ...]
    """The keys that lead to what holds the fault."""
    text: str
    meant: str | None = None
    """For an unknown key, the field that it seems to be a misspelling of."""


def _explain(model: type[BaseModel], finding: ErrorDetails, place: Place, advice: Mapping[str, str]) -> _Finding:
    path = tuple(step for step in finding["loc"] if step != "[key]")
    cause = finding.get("ctx", {}).get("error")
    inner = cause.path if isinstance(cause, FieldError) else ()
    file, line, typed = place.find(*path, *inner)
    where = f"{file}:{line}"
    named = [step for step in path if isinstance(step, str)]
    holder, key = tuple(named[:-1]), shown(named[-1]) if named else ""
    if fault := _first_fault(typed) or _first_fault(finding["input"]):
        return _Finding(f"{file}:{fault.line or line}", holder, fault.message)
    if finding["type"] == "extra_forbidden":
        unknown = f'"{key}" is not a field here.'
        if ":" in key:
            return _Finding(where, holder, f"{unknown} Put a space after the colon.")
        if key in advice and len(path) == 1:
            return _Finding(where, holder, f"{unknown} {advice[key]}")
        fields = _fields_at(model, path[:-1])
        return _Finding(where, holder, f"{unknown} {suggestion(key, fields)}", nearest(key, fields))
    if finding["type"] == "missing":
        return _Finding(where, holder, f"{key} is missing. Add it.")
    if isinstance(cause, FieldError):
        if isinstance(finding["input"], list):
            return _Finding(where, holder, f"{key} {cause}")
        return _Finding(where, tuple(named), str(cause))
    if finding["type"] == "too_long":
        reason = f"has more entries than the limit of {finding['ctx']['max_length']:,}."
    else:
        reason = str(cause) if cause else _SHAPES.get(finding["type"], f"cannot be used: {finding['msg']}.")
    value = ""
    if finding["loc"][-1:] != ("[key]",):
        value = shown(typed if isinstance(typed, str) else finding["input"])
    return _Finding(where, holder, " ".join(filter(None, (key, value, reason))))


def problems(
    model: type[BaseModel],
    error: ValidationError,
    place: Place,
    subject: str = "",
    advice: Mapping[str, str] | None = None,
) -> list[str]:
    """One message for each finding. `advice` has the remedy for some keys that the model does not take.

    A field is not also called missing when a misspelling of it is reported.
    """
    found = [(finding, _explain(model, finding, place, advice or {})) for finding in error.errors(include_url=False)]
    misspelt = {(*finding["loc"][:-1], problem.meant) for finding, problem in found if problem.meant}
    messages = [
        ": ".join(filter(None, (problem.where, subject, " ".join(problem.holder), problem.text)))
        for finding, problem in found
        if finding["type"] != "missing" or finding["loc"] not in misspelt
    ]
    return list(dict.fromkeys(messages))


def validated(model: type[M], place: Place) -> M:
    """The node as a model, or one error with all of its faults."""
    try:
        return model.model_validate(place.node)
    except ValidationError as error:
        raise CapcliError(*problems(model, error, place)) from None
