"""JSON and CSV: the formats for programs. Figures are not rounded."""

import csv
import io
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TextIO

from capcli.render.layouts import CsvRow, layout
from capcli.render.table import printable
from capcli.results import Records, Result, encoded

_TAGS = ("valuation_date", "file", "counterparty", "book", "labels")
GroupOf = Callable[[Mapping[str, Any], str], str]
"""A trade's value of the field or label that --by names."""
_RAW_CONTROL = re.compile("[\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def _json_text(data: bytes) -> str:
    text = data.decode()
    if text.isascii() and "\x7f" not in text:
        return text
    return _RAW_CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def _write_block(block: bytes, stream: TextIO) -> None:
    """Plain ASCII goes to the file as it is: as text it would be copied twice."""
    if isinstance(stream, io.TextIOWrapper) and os.linesep == "\n" and block.isascii() and b"\x7f" not in block:
        stream.flush()
        stream.buffer.write(block)
    else:
        stream.write(_json_text(block))


def write_json(result: Result, stream: TextIO) -> None:
    """Trades stand a line each."""
    for at, (key, value) in enumerate(result.data.items()):
        stream.write(f'{"," if at else "{"}\n  "{key}": ')
        if isinstance(value, Records) and value:
            for number, block in enumerate(value.blocks):
                stream.write(",\n    " if number else "[\n    ")
                _write_block(block, stream)
            stream.write("\n  ]")
        else:
            stream.write(
                _json_text(encoded([] if isinstance(value, Records) else value, indent=2)).replace("\n", "\n  ")
            )
    stream.write("\n}\n")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run such a cell as a formula; the apostrophe keeps it text.
        return printable(f"'{value}" if value.lstrip()[:1] in ("=", "+", "-", "@") else value)
    if isinstance(value, list):
        return f"[{'; '.join(map(str, value))}]"
    if isinstance(value, dict):
        return printable(f"{{{'; '.join(f'{key}: {item}' for key, item in value.items())}}}") if value else None
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value).lower() if isinstance(value, bool) else value


def _rows(result: Result, group_of: GroupOf | None) -> Iterator[CsvRow]:
    """Each of a trade's rows has its tags. What belongs to no trade comes last."""
    data, rows_of = result.data, layout(result.command).csv_rows
    rest = {key: value for key, value in data.items() if key not in ("hedge", "budget")}
    for trade in data.get("trades", ()):
        shared = {name: trade[name] for name in _TAGS}
        if group_of and "by" in data:
            shared["group"] = group_of(trade, data["by"])
        yield from ({**shared, **row} for row in rows_of(rest | {"trades": [trade]}))
    yield from rows_of(data | {"trades": []} if "trades" in data else data)
    if result.failed_rows and "trades" in data:
        yield from ({"id": error["id"], "error": error["message"]} for error in data["errors"])


def _converted(row: CsvRow, key: str, data: Mapping[str, Any]) -> CsvRow:
    """With several valuation dates there is no one rate for a currency, and none is given."""
    rate = None if "totals_by_date" in data else data["reporting"]["fx"].get(row.get("currency"))
    amount = None if rate is None or row.get(key) is None else rate * row[key]
    return {**row, "reporting_currency": data["reporting"]["currency"], "fx": rate, f"reporting_{key}": amount}


def write_csv(result: Result, stream: TextIO, group_of: GroupOf | None = None) -> None:
    """The columns depend on the command and its options alone, and never on the trades."""
    writer, own, rows = csv.writer(stream, lineterminator="\n"), layout(result.command), _rows(result, group_of)
    columns = own.csv_columns(result)
    if "trades" in result.data:
        columns = [*columns, *_TAGS, *(["error"] if result.failed_rows and "error" not in columns else [])]
    if hasattr(own, "later_csv_columns"):
        columns = [*columns, *own.later_csv_columns(result)]
    if group_of and "by" in result.data and "group" not in columns:
        columns = [*columns, "group"]
    if "reporting" in result.data and hasattr(own, "CONVERTED"):
        columns = [*columns, "reporting_currency", "fx", f"reporting_{own.CONVERTED}"]
        rows = (_converted(row, own.CONVERTED, result.data) for row in rows)
    writer.writerow(columns)
    for row in rows:
        writer.writerow(
            [
                value if value is None or (value.__class__ is float and value - value == 0) else _cell(value)
                for value in map(row.get, columns)
            ]
        )
