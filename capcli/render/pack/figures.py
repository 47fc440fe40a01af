"""The first page's three charts. Each is empty if there is nothing to draw."""

from datetime import date
from itertools import accumulate, pairwise

from capcli.render.layouts.budget import shift_words
from capcli.render.layouts.explain import CAUSES, settled
from capcli.render.pack.position import Position, unexplained
from capcli.render.pack.svg import LEFT, RIGHT, Frame
from capcli.render.pack.words import is_nothing, short_day
from capcli.render.sums import flagged

_MOST_LABELS = 8


def _slots(count: int) -> tuple[list[float], float]:
    """The middles of equal slots across the frame, and their width."""
    width = (RIGHT - LEFT) / count
    return [LEFT + (at + 0.5) * width for at in range(count)], width


def movement_chart(position: Position) -> str:
    """A waterfall from the hedges' opening value to their closing one."""
    moved = position.movement
    if not moved or moved["opening"] is None or moved["closing"] is None:
        return ""
    steps = {words.removesuffix(" settled"): settled(moved)[key] or 0.0 for key, words in CAUSES.items()}
    steps["Missing"] = 0.0 if moved["complete"] else unexplained(moved)
    steps = {words: size for words, size in steps.items() if not is_nothing(size)}
    levels = list(accumulate(steps.values(), initial=moved["opening"]))
    bars = [
        ("Opening", 0.0, moved["opening"], "level"),
        *(
            (words, start, end, "missing" if words == "Missing" else "gain" if end > start else "loss")
            for words, (start, end) in zip(steps, pairwise(levels), strict=True)
        ),
        ("Closing", 0.0, moved["closing"], "level"),
    ]
    title = flagged("Value of the hedges", complete=moved["complete"])
    frame, (middles, width) = Frame(title, position.currency, levels), _slots(len(bars))
    for (left, right), level in zip(pairwise(middles), levels, strict=True):
        frame.line([(left, level), (right, level)], "link")
    for x, (words, start, end, kind) in zip(middles, bars, strict=True):
        frame.bar(x, min(0.62 * width, 44), start, end, kind)
        frame.label(x, frame.y(max(start, end)) - 4, frame.figure(end - start, "" if kind == "level" else "+"), "value")
        frame.below(x, words)
    return frame.svg()


def cover_chart(position: Position) -> str:
    """The debt, and the notional that hedges it, until both have run off."""
    budget = position.budget
    if not budget or len(cover := budget["cover"]) < 2:
        return ""
    days = [date.fromisoformat(one["date"]) for one in cover]
    debts, hedged = [one["debt"] for one in cover], [one["hedged"] for one in cover]
    if not any(debts + hedged):
        return ""
    frame = Frame(flagged("Debt and cover", complete=budget["complete"]), position.currency, debts + hedged)

    def x(day: date) -> float:
        return LEFT + (RIGHT - LEFT) * (day - days[0]).days / (days[-1] - days[0]).days

    def outline(amounts: list[float]) -> list[tuple[float, float]]:
        levels = [(x(day), amount) for span, amount in zip(pairwise(days), amounts, strict=False) for day in span]
        return [(LEFT, 0.0), *levels, (RIGHT, 0.0)]

    frame.line(outline(debts), "debt")
    frame.line(outline(hedged), "cover")
    frame.line(outline(debts)[1:], "edge")
    frame.legend([("Debt", "debt key"), ("Hedged or fixed", "cover")])
    years = range(days[0].year + 1, days[-1].year + 1)
    if len(years) < 3:
        frame.below(LEFT + 28, short_day(cover[0]["date"]))
        frame.below(RIGHT - 28, short_day(cover[-1]["date"]))
        return frame.svg()
    for year in years[:: -(-len(years) // _MOST_LABELS)]:
        frame.below(min(x(date(year, 1, 1)), RIGHT - 18), f"Jan {year}")
        frame.bar(x(date(year, 1, 1)), 0.8, frame.low - (frame.high - frame.low) / 40, frame.low, "level")
    return frame.svg()


def budget_chart(position: Position) -> str:
    """Each step's net interest, between what a fall and a rise would make it."""
    budget = position.budget
    if not budget:
        return ""
    sign, title = (-1, "Net interest cost") if budget["total"]["net"] < 0 else (1, "Net interest income")
    rows = [[sign * step["net_down"], sign * step["net"], sign * step["net_up"]] for step in budget["steps"]]
    if not any(map(any, rows)):
        return ""
    values = [1.08 * value for row in rows for value in row]  # Room for the figures.
    frame = Frame(flagged(title, complete=budget["complete"]), position.currency, values)
    (up, down), (middles, width), kinds = shift_words(budget), _slots(len(rows)), ("fall", "level", "rise")
    frame.legend(list(zip((down.replace("-", "−"), "Budget", up), kinds, strict=True)))
    for x, row, step in zip(middles, rows, budget["steps"], strict=True):
        for place, value, kind in zip((-0.29, 0, 0.29), row, kinds, strict=True):
            frame.bar(x + place * width, 0.26 * width, 0, value, kind)
            frame.label(x + place * width, frame.y(max(value, 0)) - 3, frame.figure(value), "value small")
        frame.below(x, f"to {short_day(step['end'])}")
    return frame.svg()
