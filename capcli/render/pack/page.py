"""The pack as one HTML file that needs no other."""

from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import TextIO

from capcli.render.pack.answers import Answer, answers, in_all_currencies
from capcli.render.pack.basis import LEFT_OUT, SIGNS
from capcli.render.pack.figures import budget_chart, cover_chart, movement_chart
from capcli.render.pack.markup import block, css_string, link, table_block, tag
from capcli.render.pack.position import Position, positions
from capcli.render.pack.sections import sections
from capcli.render.pack.words import counted, day, listed, name
from capcli.render.table import Table, text
from capcli.results import Result
from capcli.results.report import ReportDocument
from capcli.version import __version__

_MOST_NAMED = 3
_MESSAGES = "Warnings and errors"


def _faults(data: ReportDocument) -> list[tuple[str, str]]:
    """Each id with a reason why it, or one of its figures, is missing."""
    moved = data["movement"]["trades"] if "movement" in data else []
    found = [(error["id"], error["message"]) for error in data["errors"]]
    for deal, error in [(trade["id"], trade["error"]) for trade in (*data["trades"], *moved)]:
        if error and not any(deal == other and error in message for other, message in found):
            found.append((deal, error))
    return found


def _is_complete(data: ReportDocument) -> bool:
    moved = data.get("movement")
    sums: list[Mapping[str, Mapping[str, object]]] = [data["totals"], data["loans"], data["budget"]]
    sums += [moved["totals"], moved["loans"]] if moved else []
    converted = "reporting" not in data or data["reporting"]["complete"]
    return converted and all(total["complete"] for totals in sums for total in totals.values())


def _alert(data: ReportDocument) -> str:
    warnings = counted(len(data["warnings"]), "warning")
    if (ids := list(dict(_faults(data)))) or not _is_complete(data):
        named = [*map(name, ids[:_MOST_NAMED]), *([f"{len(ids) - _MOST_NAMED:,} more"] if ids[_MOST_NAMED:] else [])]
        missing = f"Figures are missing for {listed(named)}." if ids else "Some figures are missing."
        also = f" It also has {warnings}." if data["warnings"] else ""
        return tag("p", f"This pack is incomplete. {missing}{also} See “{_MESSAGES}”.", "error")
    return tag("p", f"This pack has {warnings}. See “{_MESSAGES}”.", "warning") if data["warnings"] else ""


def _answer(answer: Answer, chart: str = "") -> str:
    words = block("div", "words", tag("h2", answer.question), tag("p", answer.words))
    return block("div", "answer charted" if chart else "answer", words, chart)


def _tile(answer: Answer) -> str:
    caption = answer.caption if answer.complete else f"{answer.caption} (incomplete)"
    return block("div", "tile" if answer.complete else "tile partial", tag("b", answer.figure), tag("span", caption))


def _summary(position: Position) -> list[str]:
    found = worth, banks, movement, cover, shock = answers(position)
    return [
        block("div", "tiles", *(_tile(answer) for answer in found if answer.figure)),
        block("div", "pair", _answer(worth), _answer(banks)),
        _answer(movement, movement_chart(position)),
        _answer(cover, cover_chart(position)),
        _answer(shock, budget_chart(position)),
        tag("p", f"{SIGNS} {LEFT_OUT}", "note basis"),
    ]


def _subject(data: ReportDocument) -> str:
    dates = [data["valuation_date"]] if data["valuation_date"] else [one["valuation_date"] for one in data["markets"]]
    return f"Interest-rate hedges and loans at {listed([day(one) for one in sorted(set(dates))])}"


def _summaries(data: ReportDocument, headings: list[str]) -> Iterator[str]:
    """A page for each currency. The first has what concerns them all."""
    found, subject = positions(data), _subject(data)
    title = data["title"] or "Period-end report"
    opening = [
        block("header", "", tag("h1", title, "lengthy" if len(title) > 50 else ""), tag("p", subject)),
        _alert(data),
        tag("p", " ".join(overall), "overall") if (overall := in_all_currencies(data)) else "",
    ]
    first = _summary(found[0]) if found else [tag("p", "No deal was valued.")]
    contents = (link(f"part-{number}", f"{number}. {heading}") for number, heading in enumerate(headings, 1))
    yield block("section", "summary", *opening, *first, block("nav", "note", *contents))
    for position in found[1:]:
        header = block("header", "", tag("h1", f"Deals in {position.currency}"), tag("p", subject))
        yield block("section", "summary", header, *_summary(position))


def _messages(data: ReportDocument) -> list[str]:
    faults = [
        tag("p", line if deal in line else f"{deal}: {line}", "error")
        for deal, message in _faults(data)
        for line in message.split("\n")
    ]
    return [*faults, *(tag("p", words, "warning") for words in data["warnings"])] or [tag("p", "There are none.")]


def _details(result: Result[ReportDocument], data: ReportDocument) -> dict[str, list[str]]:
    """The elements of each section, by its heading."""
    parts = {section.heading: list(map(table_block, section.tables)) for section in sections(data)}
    if quotes := parts.get("Market data"):
        parts["Market data"] = [block("div", "quotes", *quotes)]
    if facts := list(dict.fromkeys(result.assumptions)):
        columns = [text("Item", [item for item, _ in facts]), text("As used", [fact for _, fact in facts])]
        parts.setdefault("Methods", []).append(table_block(Table("How the markets were read", columns)))
    parts[_MESSAGES] = _messages(data)
    parts["Files"] = [tag("p", f"Made by capcli {__version__}. Amounts are rounded, so a total may differ by a unit.")]
    if result.inputs:
        hashes = Table("Input files", [text("File", result.inputs), text("SHA-256", result.inputs.values())])
        parts["Files"].append(block("div", "hashes", table_block(hashes)))
    return parts


def write_pack(result: Result[ReportDocument], stream: TextIO) -> None:
    """The summaries, and then the numbered sections."""
    data = result.document()
    title = " · ".join(filter(None, (data["title"] and name(data["title"]), _subject(data))))
    footer = title if _is_complete(data) and not _faults(data) else f"INCOMPLETE · {title}"
    style = files(__package__).joinpath("style.css").read_text("utf-8")
    stream.write(
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{tag('title', title)}\n<style>\n{style}@page {{ @bottom-left {{ content: {css_string(footer)} }} }}\n"
        "</style>\n</head>\n<body>\n"
    )
    parts = _details(result, data)
    stream.writelines(f"{summary}\n" for summary in _summaries(data, list(parts)))
    stream.write('<main class="details">\n')
    for number, (heading, elements) in enumerate(parts.items(), 1):
        lines = (f'<section id="part-{number}">', tag("h2", f"{number}. {heading}"), *elements, "</section>")
        stream.writelines(f"{line}\n" for line in lines)
    stream.write("</main>\n</body>\n</html>\n")
