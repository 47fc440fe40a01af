"""Tables for a terminal or a text file. No figure is ever cut: a table that is too wide is shown in parts."""

import textwrap
from collections.abc import Iterable, Iterator
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from capcli.report.layouts import heading, layout
from capcli.report.table import Column, Table, printable
from capcli.results import Result

WIDTH = 80
_GAP = 2
_PAGE = 50
"""Rows between repeats of the headings."""
_RICH_ROWS = 1_500
"""Rich takes a millisecond a row. Once a report has had this many, further rows are padded directly."""
_WIDEST_TEXT = 34
_RULES = box.Box("    \n    \n -- \n    \n -- \n -- \n    \n    \n", ascii=True)


def _width(column: Column) -> int:
    cells = max(map(len if column.numeric else cell_len, column.cells), default=0)
    words = max(map(cell_len, column.heading.split()), default=1)
    return max(cells, min(words, _WIDEST_TEXT)) if column.numeric else min(max(cells, words), _WIDEST_TEXT)


def _parts(table: Table, room: int) -> Iterator[list[tuple[Column, int]]]:
    sized = [(column, _width(column)) for column in table.columns]
    part = sized[: table.keys]
    for column, width in sized[table.keys :]:
        if len(part) > table.keys and sum(taken + _GAP for _, taken in part) + width > room:
            yield part
            part = sized[: table.keys]
        part.append((column, width))
    yield part


def _with_roomy_headings(part: list[tuple[Column, int]], room: int) -> list[tuple[Column, int]]:
    roomy = [(column, max(width, cell_len(column.heading))) for column, width in part]
    return roomy if sum(width + _GAP for _, width in roomy) - _GAP <= room else part


class _Writer:
    def __init__(self, stream: TextIO, width: int, colour: bool) -> None:
        self.stream, self.width, self.rich_rows = stream, width, 0
        self.console = Console(
            file=stream, width=width, force_terminal=colour, color_system="standard" if colour else None
        )

    def show(self, renderable: Text | RichTable, width: int) -> None:
        self.console.width = max(width, self.width)
        with self.console.capture() as captured:
            self.console.print(renderable)
        self.stream.writelines(f"{line.rstrip()}\n" for line in captured.get().splitlines())

    def paragraph(self, words: str, style: str = "") -> None:
        for line in textwrap.wrap(printable(words), self.width, subsequent_indent="  ", break_on_hyphens=False):
            self.show(Text(line, style=style), cell_len(line))

    def page(self, part: list[tuple[Column, int]], rows: range, first_footer: int) -> None:
        page = RichTable(box=_RULES, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False, header_style="bold")
        for column, width in part:
            page.add_column(
                Text(printable(column.heading)),
                width=width,
                justify="right" if column.numeric else "left",
                overflow="fold",
            )
        for at in rows:
            cells = [
                Text(column.cells[at], style="red" if column.numeric and column.cells[at][:1] == "-" else "")
                for column, _ in part
            ]
            page.add_row(*cells, style="bold" if at >= first_footer else "", end_section=at + 1 == first_footer)
        self.show(page, sum(width + _GAP for _, width in part) - _GAP)
        self.rich_rows += len(rows)

    def plain_page(self, part: list[tuple[Column, int]], rows: range, first_footer: int) -> None:
        def line(cells: Iterable[str]) -> str:
            padded = (
                cell.rjust(width) if column.numeric else cell + " " * (width - cell_len(cell))
                for cell, (column, width) in zip(cells, part, strict=True)
            )
            return f"{(' ' * _GAP).join(padded).rstrip()}\n"

        headings = [textwrap.wrap(printable(column.heading), width) for column, width in part]
        depth, rule = max(map(len, headings)), "-" * (sum(width + _GAP for _, width in part) - _GAP) + "\n"
        self.stream.writelines(
            [*map(line, zip(*([""] * (depth - len(words)) + words for words in headings), strict=True)), rule]
        )
        for at in rows:
            if not all(cell_len(column.cells[at]) <= width for column, width in part if not column.numeric):
                pieces = [textwrap.wrap(column.cells[at], width) for column, width in part]
                self.stream.writelines(
                    line(piece[row] if row < len(piece) else "" for piece in pieces)
                    for row in range(max(map(len, pieces)))
                )
            else:
                self.stream.write((rule if at == first_footer else "") + line(column.cells[at] for column, _ in part))

    def table(self, table: Table) -> None:
        self.stream.write("\n")
        self.paragraph(table.title, "bold cyan")
        count = len(table.columns[0].cells) if table.columns else 0
        first_footer = count - table.footer_rows
        starts = list(range(0, max(first_footer - _PAGE // 5, 1), _PAGE)) if count else []
        for number, part in enumerate(_parts(table, self.width)):
            part = _with_roomy_headings(part, self.width)
            for start, stop in zip(starts, [*starts[1:], count], strict=False):
                self.stream.write("\n" if number or start else "")
                (self.page if self.rich_rows < _RICH_ROWS else self.plain_page)(part, range(start, stop), first_footer)
        for note in table.notes:
            self.paragraph(note, "dim")


def write_tables(result: Result, stream: TextIO, *, width: int = WIDTH, colour: bool = False) -> None:
    writer = _Writer(stream, width, colour)
    for line in heading(result):
        writer.paragraph(line, "bold")
    for table in layout(result.command).tables(result.data):
        writer.table(table)
