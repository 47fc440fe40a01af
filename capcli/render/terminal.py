"""Tables for a terminal or a text file. No figure is ever cut: a table that is too wide is shown in parts."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TextIO

from capcli.render.layouts import heading, tables_of
from capcli.render.table import Column, Table, printable
from capcli.render.widths import width_of, wrapped
from capcli.results import Result

WIDTH = 80
_GAP = 2
_PAGE = 50
"""Rows between repeats of the headings."""
_WIDEST_TEXT, _FOLDED_TEXT, _NARROWEST_TEXT = 36, 20, 10
"""Text that is too wide for one line is folded narrowly, to leave the room to the figures."""
_BOLD, _DIM, _RED, _TITLE = "1", "2", "31", "1;36"

Part = list[tuple[Column, int]]
"""The columns that stand side by side, with their widths."""


def _width(column: Column) -> int:
    cells = max(map(len if column.numeric else width_of, column.cells), default=0)
    words = max(map(width_of, printable(column.heading).split()), default=1)
    if column.numeric:
        return max(cells, words if words <= _WIDEST_TEXT else _FOLDED_TEXT)
    return max(cells, words) if max(cells, words) <= _WIDEST_TEXT else _FOLDED_TEXT


def _span(part: Part, gap: int = _GAP) -> int:
    return sum(width + gap for _, width in part) - gap


def _fits_closely(part: Part, room: int) -> bool:
    """Whether it would fit with one space between columns, where no cell has a space to be taken for that."""
    return _span(part, 1) <= room < _span(part) and not any(" " in cell for column, _ in part for cell in column.cells)


def _fitted(part: Part, room: int) -> Part:
    """Fold text until the part fits; or, if there is room, put the headings on one line, or else on two."""
    part = list(part)
    while _span(part) > room:
        width, at = max(((width, at) for at, (column, width) in enumerate(part) if not column.numeric), default=(0, 0))
        if width <= _NARROWEST_TEXT:
            break
        part[at] = part[at][0], width - 1
    for lines in (1, 2):
        roomy = [(column, _widened(column.heading, width, lines)) for column, width in part]
        if _span(roomy) <= room:
            return roomy
    return part


def _widened(words: str, width: int, lines: int) -> int:
    while width < WIDTH and len(wrapped(printable(words), width)) > lines:
        width += 1
    return width


def _parts(table: Table, room: int) -> Iterator[Part]:
    sized = [(column, _width(column)) for column in table.columns]
    if _fits_closely(sized, room):
        yield sized
        return
    part = sized[: table.keys]
    for column, width in sized[table.keys :]:
        if len(part) > table.keys and _span([*part, (column, width)]) > room:
            yield _fitted(part, room)
            part = sized[: table.keys]
        part.append((column, width))
    yield _fitted(part, room)


class _Writer:
    def __init__(self, stream: TextIO, width: int, colour: bool) -> None:
        self.stream, self.width, self.colour = stream, width, colour
        self.gap = _GAP

    def styled(self, words: str, style: str) -> str:
        return f"\x1b[{style}m{words}\x1b[0m" if self.colour and style and words.strip() else words

    def paragraph(self, words: str, style: str) -> None:
        self.stream.writelines(f"{self.styled(line, style)}\n" for line in wrapped(printable(words), self.width, "  "))

    def line(self, part: Part, cells: Sequence[str], style: str = "") -> None:
        padded = []
        for cell, (column, width) in zip(cells, part, strict=True):
            space = " " * (width - width_of(cell))
            shown = self.styled(cell, f"{style};{_RED}".lstrip(";") if column.numeric and cell[:1] == "-" else style)
            padded.append(space + shown if column.numeric else shown + space)
        self.stream.write(f"{(' ' * self.gap).join(padded).rstrip()}\n")

    def page(self, part: Part, rows: Sequence[int], first_footer: int) -> None:
        headings = (wrapped(printable(column.heading), width)[::-1] for column, width in part)
        for cells in reversed(list(zip_longest(*headings, fillvalue=""))):
            self.line(part, cells, _BOLD)
        rule = "-" * _span(part, self.gap) + "\n"
        self.stream.write(rule)
        ruled = next((at for at in rows if at >= first_footer), None)
        for at in rows:
            if at == ruled and at != rows[0]:
                self.stream.write(rule)
            for cells in zip_longest(*(wrapped(column.cells[at], width) for column, width in part), fillvalue=""):
                self.line(part, cells, _BOLD if at >= first_footer else "")

    def table(self, table: Table) -> None:
        self.stream.write("\n")
        self.paragraph(table.title, _TITLE)
        first_footer = table.rows - table.footer_rows
        for number, part in enumerate(_parts(table, self.width)):
            self.gap = 1 if _fits_closely(part, self.width) else _GAP
            own = [column.cells for column, _ in part[table.keys :]]
            rows = [at for at in range(table.rows) if not number or any(cells[at] for cells in own)]
            starts = list(range(0, max(len(rows) - table.footer_rows - _PAGE // 5, 1), _PAGE)) if rows else []
            for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
                if number or start:
                    self.stream.write("\n")
                self.page(part, rows[start:stop], first_footer)
        for note in table.notes:
            self.paragraph(note, _DIM)


def write_tables(result: Result, stream: TextIO, *, width: int = WIDTH, colour: bool = False) -> None:
    """The heading and the tables, in lines of at most `width` cells where the figures allow."""
    writer = _Writer(stream, width, colour)
    for line in heading(result):
        writer.paragraph(line, _BOLD)
    for table in tables_of(result, brief=result.brief):
        writer.table(table)
