"""The pack's HTML elements. Every word passes through `escaped`, so a user's text stays text."""

from html import escape

from capcli.render.table import Column, Table, printable

_LONGEST_UNBROKEN, _LONGEST_UNSPLIT_TABLE = 12, 18


def escaped(words: str) -> str:
    """Safe inside an element, or a quoted attribute."""
    return escape(printable(words))


def tag(name: str, words: str, kind: str = "") -> str:
    """An element that holds text."""
    return f"""<{name}{f' class="{kind}"' if kind else ""}>{escaped(words)}</{name}>"""


def block(name: str, kind: str, *elements: str) -> str:
    """An element that holds others."""
    return "\n".join((f'<{name} class="{kind}">', *filter(None, elements), f"</{name}>"))


def link(anchor: str, words: str) -> str:
    """To a place in the same page."""
    return f'<a href="#{escaped(anchor)}">{escaped(words)}</a>'


def css_string(words: str) -> str:
    """A string for a style sheet, with all but letters and digits spelt as codes."""
    return '"' + "".join(one if one.isalnum() else f"\\{ord(one):06x} " for one in printable(words)) + '"'


def _kind(column: Column) -> str:
    if column.numeric:
        return "figure"
    if max((len(word) for cell in column.cells for word in cell.split()), default=0) > 16:
        return "long"
    return "words" if max(map(len, column.cells), default=0) > _LONGEST_UNBROKEN else ""


def table_block(table: Table) -> str:
    """The title, the table and its notes. A short one is kept on one page."""
    kinds = list(map(_kind, table.columns))
    rows = list(zip(*(column.cells for column in table.columns), strict=True))
    head = "".join(tag("th", column.heading, kind) for column, kind in zip(table.columns, kinds, strict=True))
    body = [
        ('<tr class="total">' if at >= len(rows) - table.footer_rows else "<tr>")
        + "".join(tag("td", cell, kind) for cell, kind in zip(row, kinds, strict=True))
        + "</tr>"
        for at, row in enumerate(rows)
    ]
    grid = "\n".join(("<table>", f"<thead><tr>{head}</tr></thead>", "<tbody>", *body, "</tbody></table>"))
    notes = (tag("p", note, "note") for note in table.notes)
    kind = "table whole" if len(rows) <= _LONGEST_UNSPLIT_TABLE else "table"
    return block("div", kind, tag("h3", table.title), block("div", "scroll", grid), *notes)
