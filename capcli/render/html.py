"""One self-contained HTML report: the tables, the charts, and what they rest on."""

import base64
from html import escape
from typing import TextIO

from capcli.render.charts import charts
from capcli.render.layouts import heading, tables_of
from capcli.render.pack.page import write_pack
from capcli.render.plots import can_plot, picture
from capcli.render.table import Column, Table, printable, text
from capcli.results import Result
from capcli.version import __version__

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 72rem; margin: 2rem auto; padding: 0 1.5rem }
h1 { font-size: 1.5rem; margin-bottom: .3rem }
h2 { font-size: 1.05rem; margin: 1.8rem 0 .4rem; color: #174a7c }
p { margin: .25rem 0 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: left; white-space: pre }
th { border-bottom: 1.5px solid #1c2430; white-space: normal; vertical-align: bottom }
tbody tr:nth-child(even) { background: #f2f5f9 }
.figure { text-align: right }
.long { white-space: pre-wrap; overflow-wrap: anywhere; min-width: 14rem }
.total td { font-weight: 600; border-top: 1px solid #1c2430 }
.note { color: #556070; font-size: .88rem }
.error, .warning { padding: .4rem .8rem; border-left: 4px solid #b3261e; background: #fcebea; white-space: pre-wrap }
.warning { border-color: #b57b00; background: #fff6e0 }
img { width: 35rem; max-width: 100%; vertical-align: top; margin-top: 1rem }
@media print { h2 { break-after: avoid } .scroll { overflow: visible } }
"""


def _tag(name: str, words: str, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' if kind else ''}>{escape(printable(words))}</{name}>"


def _kind(column: Column) -> str:
    if column.numeric:
        return "figure"
    return "long" if max(map(len, column.cells)) > 36 else ""


def _write_table(table: Table, stream: TextIO) -> None:
    stream.write(f"{_tag('h2', table.title)}\n")
    if table.columns and (count := len(table.columns[0].cells)):
        kinds = list(map(_kind, table.columns))
        headings = "".join(_tag("th", column.heading, kind) for column, kind in zip(table.columns, kinds, strict=True))
        stream.write(f"<div class=scroll><table>\n<thead><tr>{headings}</tr></thead>\n<tbody>\n")
        for at in range(count):
            cells = "".join(
                _tag("td", column.cells[at], kind) for column, kind in zip(table.columns, kinds, strict=True)
            )
            stream.write(f"<tr{' class=total' if at >= count - table.footer_rows else ''}>{cells}</tr>\n")
        stream.write("</tbody></table></div>\n")
    stream.writelines(f"{_tag('p', note, 'note')}\n" for note in table.notes)


def _write_charts(result: Result, stream: TextIO) -> None:
    if not (found := charts(result)):
        return
    if not can_plot():
        stream.write(_tag("p", "Install capcli's plot extra to have charts here.", "note"))
        return
    stream.write("<h2>Charts</h2>\n")
    for chart in found:
        image = base64.b64encode(picture([chart], "svg")).decode()
        stream.write(f'<img alt="{escape(printable(chart.title))}" src="data:image/svg+xml;base64,{image}">\n')


def write_html(result: Result, stream: TextIO) -> None:
    """One page with no outside links. But for the period-end pack, it has charts only with the `plot` extra."""
    if result.command == "report":
        write_pack(result, stream)
        return
    title = f"capcli {result.command}"
    stream.write(
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{_tag('title', title)}\n<style>{_STYLE}</style>\n</head>\n<body>\n{_tag('h1', title)}\n"
    )
    stream.writelines(f"{_tag('p', line)}\n" for line in heading(result))
    stream.writelines(
        f"{_tag('p', line, 'error')}\n" for error in result.data["errors"] for line in error["message"].split("\n")
    )
    stream.writelines(f"{_tag('p', warning, 'warning')}\n" for warning in result.data["warnings"])
    for table in tables_of(result):
        _write_table(table, stream)
    _write_charts(result, stream)
    facts = [("Version", f"capcli {__version__}"), *result.assumptions]
    _write_table(
        Table("Assumptions", [text("Item", [name for name, _ in facts]), text("As used", [fact for _, fact in facts])]),
        stream,
    )
    if result.inputs:
        _write_table(
            Table("Input files", [text("File", result.inputs), text("SHA-256", result.inputs.values())]), stream
        )
    stream.write("</body>\n</html>\n")
