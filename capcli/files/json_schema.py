"""The JSON Schema of the files, for editors."""

import re
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from capcli.products.registry import TRADE_TYPES
from capcli.schema.fields import Spec
from capcli.schema.history import ShocksFile
from capcli.schema.market import MarketFile
from capcli.schema.trades import NamedSheet, TradeFile

Schema = dict[str, Any]
_PATH: Schema = {"type": "string", "description": "The path of a file, relative to this one"}


class _Generator(GenerateJsonSchema):
    ignored_warning_kinds = {"non-serializable-default", "skipped-choice"}  # noqa: RUF012


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _or(schema: Schema, *others: Schema) -> Schema:
    return {"anyOf": [schema, *others]}


def _add_trades(defs: Schema) -> None:
    """A trade's `type`, if `defaults` do not give it, decides which fields are allowed."""
    types: dict[str, list[str]] = {}
    for name, model in TRADE_TYPES.items():
        types.setdefault(model.__name__, []).append(name)
    fields: Schema = {}
    for model_name in types:
        defs[model_name]["properties"]["id"] = {"type": ["string", "number", "boolean"]}
        for field, schema in defs[model_name]["properties"].items():
            differs = field in ("exercise", "position") and field in fields and schema != fields[field]
            fields[field] = _or(fields[field], schema) if differs else schema
    fields["type"] = {"enum": list(TRADE_TYPES)}
    defs["TradeFields"] = {"type": "object", "properties": fields, "additionalProperties": False}
    rules = [
        {"if": {"properties": {"type": {"enum": names}}, "required": ["type"]}, "then": _ref(model)}
        for model, names in types.items()
    ]
    trades = {"type": "array", "items": {"allOf": [_ref("TradeFields"), *rules]}}
    defs["TradeFile"]["properties"] |= {
        "trades": _or(trades, _ref("NamedSheet")),
        "defaults": _ref("TradeFields"),
        "market": _or(_PATH, _ref("MarketFile")),
    }
    defs["Trades"] = _or(_ref("TradeFile"), trades)


def _allow_files(defs: Schema) -> None:
    """What the readers put in place before the models see it."""
    market = defs["MarketFile"]["properties"]
    market["fixings"]["additionalProperties"] = _or(
        market["fixings"]["additionalProperties"], _PATH, {"type": "object", "required": ["file"]}
    )
    defs["CurveSpec"]["properties"]["quotes"]["anyOf"].append(_PATH)
    for key, name in (("cap_vols", "CapVolSpec"), ("swaption_vols", "SwaptionVolSpec")):
        defs[name]["properties"]["file"] = _PATH
        defs[name]["properties"]["vols"]["anyOf"].append(_PATH)
        market[key]["additionalProperties"] = _or(_ref(name), _PATH)
    defs["IndexSpec"]["properties"]["overnight"] = {"type": "boolean", "description": "The same as `tenor: 1D`"}
    defs["Correlation"] = _or(defs["Correlation"], {"const": "swaptions"})


def _any_case(*words: str) -> str:
    """JSON Schema's patterns have no flag for letter case."""

    def letter(found: re.Match[str]) -> str:
        return "[ _-]?" if found[0] in "_-" else f"[{found[0].lower()}{found[0].upper()}]"

    return f"^({'|'.join(re.sub(r'[A-Za-z_-]', letter, word) for word in words)})$"


def _ignore_case(node: Any, pointer: str) -> None:
    """Editors offer the plain spellings, and accept the others. A key that may be spelt otherwise is not required."""
    for key, inner in list(node.items() if isinstance(node, dict) else enumerate(node)):
        if isinstance(inner, dict | list) and key != "if":
            _ignore_case(inner, f"{pointer}/{key}")
    if isinstance(node, dict) and "enum" in node:
        choices = node.pop("enum")
        node["anyOf"] = [{"enum": choices}, {"type": "string", "pattern": _any_case(*choices)}]
    if isinstance(node, dict) and node.get("additionalProperties") is False:
        node.pop("required", None)
        node["patternProperties"] = {
            f"(?!^{name}$){_any_case(name)}": {"$ref": f"{pointer}/properties/{name}"} for name in node["properties"]
        }


def json_schema(kind: str | None = None) -> Schema:
    """For `trades`, `market` or `shocks` files; by default, for any of them."""
    models: list[type[Spec]] = [TradeFile, NamedSheet, MarketFile, ShocksFile, *dict.fromkeys(TRADE_TYPES.values())]
    defs = models_json_schema([(model, "validation") for model in models], schema_generator=_Generator)[1]["$defs"]
    _add_trades(defs)
    _allow_files(defs)
    _ignore_case(defs, "#/$defs")
    shocks = _or(_ref("ShocksFile"), {"type": "array", "items": _ref("Scenario")})
    roots = {"trades": _ref("Trades"), "market": _ref("MarketFile"), "shocks": shocks}
    root = roots[kind] if kind else {"anyOf": list(roots.values())}
    return {"$schema": _Generator.schema_dialect, "title": f"capcli {kind or 'files'}", **root, "$defs": defs}
