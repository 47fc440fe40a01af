"""The first page's five questions, answered in sentences."""

from typing import NamedTuple

from capcli.render.layouts.books import labelled
from capcli.render.pack.position import Position, gap_in_bp, positions
from capcli.render.pack.words import amount, counted, day, is_nothing, listed, name, signed
from capcli.results.budget import Budget, Cover
from capcli.results.report import ReportDocument, ReportedTrade


class Answer(NamedTuple):
    """A question, with its answer as one figure and in full."""

    question: str
    sentences: list[str]
    figure: str = ""
    caption: str = ""
    """What the figure is."""
    complete: bool = True

    @property
    def words(self) -> str:
        """The sentences, after a warning if they leave something out."""
        return " ".join(self.sentences if self.complete else ["Incomplete.", *self.sentences])


def _none(noun: str, position: Position) -> str:
    if noun in position.failed:
        return f"No {noun} in {position.currency} could be valued."
    return f"There are no {noun}s in {position.currency}."


def _changes(change: float, currency: str, up: str, down: str, same: str) -> str:
    return same if is_nothing(change) else (up if change > 0 else down).format(amount(change, currency))


def _worth(position: Position) -> Answer:
    question, total, currency = "What are the hedges worth?", position.total, position.currency
    if not total:
        return Answer(question, [_none("hedge", position)])
    net = _changes(total["pv"], currency, "a net asset of {}", "a net liability of {}", "worth nothing, net")
    count = len(position.hedges)
    sentences = [f"The {'hedge is' if count == 1 else f'{count:,} hedges are'} {net}."]
    if total["assets"] and total["liabilities"]:
        assets, liabilities = amount(total["assets"], currency), amount(total["liabilities"], currency)
        sentences.append(f"Without netting, assets are {assets} and liabilities {liabilities}.")
    if (accrued := total["accrued"]) and not is_nothing(accrued):
        owed = "receivable" if accrued > 0 else "payable"
        sentences.append(f"The value includes {amount(accrued, currency)} of accrued interest {owed}.")
    caption = "net liability on hedges" if total["pv"] < 0 else "net asset on hedges"
    return Answer(question, sentences, amount(total["pv"], currency), caption, total["complete"])


def _banks(position: Position) -> Answer:
    question, total, currency = "Do the banks agree?", position.total, position.currency
    if not total:
        return Answer(question, ["There is no hedge to compare."])
    if total["mark"] is None or total["gap"] is None:
        return Answer(question, ["Not checked: no hedge has a bank's mark."], complete=total["complete"])
    marked = [trade for trade in position.hedges if trade["gap"] is not None]
    gap = _changes(total["gap"], currency, "{} above", "{} below", "the same as")
    which = "the hedge" if len(position.hedges) == 1 else "the hedges"
    if len(marked) < len(position.hedges):
        which = f"{len(marked):,} of the {len(position.hedges):,} hedges"
    sentences = [f"They mark {which} at {signed(total['mark'], currency)}, {gap} the value here."]
    worst = max(marked, key=lambda trade: abs(trade["gap"] or 0))
    if worst["gap"] and not is_nothing(worst["gap"]):
        move = "" if (size := gap_in_bp(worst)) is None else f": what a move of {size:.1f}bp in rates would make"
        sentences.append(f"The largest gap is {amount(worst['gap'], currency)}, on {name(worst['id'])}{move}.")
    if unmarked := [trade["pv"] for trade in position.hedges if trade["gap"] is None and trade["pv"]]:
        verb = "has" if len(unmarked) == 1 else "have"
        sentences.append(f"{counted(len(unmarked), 'hedge')} worth {signed(sum(unmarked), currency)} {verb} no mark.")
    figure = signed(total["gap"], currency, "+")
    return Answer(question, sentences, figure, "banks' marks less this value", total["complete"])


def _movement(position: Position) -> Answer:
    question, moved, currency = "Why did the value move?", position.movement, position.currency
    if not position.since:
        return Answer(question, ["Not explained: no earlier market was given."])
    if not position.total:
        return Answer(question, ["There is no hedge to explain."])
    if not moved or moved["opening"] is None or moved["closing"] is None:
        return Answer(question, [f"The hedges could not be valued at {day(position.since)}."], complete=False)
    change = moved["closing"] - moved["opening"]
    went = _changes(change, currency, "rose by {}", "fell by {}", "did not change")
    opening, closing = signed(moved["opening"], currency), signed(moved["closing"], currency)
    sentences = [f"Since {day(position.since)} the hedges' value {went}, from {opening} to {closing}."]
    if not moved["complete"]:
        sentences = ["Some deals lack a figure, so the opening and the closing value may not cover the same ones."]
    causes = {
        "the change in rates": moved["rates"],
        "the change in vols": moved["vols"],
        "the passing of time": moved["time"],
        "new deals": moved["new_trades"],
    }
    sizes = {cause: size for cause, size in causes.items() if size and not is_nothing(size)}
    if parts := [
        f"{cause} {_changes(size, currency, 'added {}', 'took off {}', '')}"
        for cause, size in sorted(sizes.items(), key=lambda item: -abs(item[1]))
    ]:
        sentences.append(f"{listed(parts)[0].upper()}{listed(parts)[1:]}.")
    if moved["cash"] and not is_nothing(moved["cash"]):
        received, paid = "Net cash of {} was received, which lowers", "Net cash of {} was paid, which raises"
        sentences.append(f"{_changes(moved['cash'], currency, received, paid, '')} the value that is left.")
    if position.expired:
        sentences.append(f"That cash holds an estimate for {counted(position.expired, 'option')} that expired.")
    figure = signed(change, currency, "+") if moved["complete"] else ""
    return Answer(question, sentences, figure, f"change in value since {day(position.since)}", moved["complete"])


def _last_day(cover: list[Cover], running: list[bool]) -> str | None:
    """The date of the entry after the last one that is running."""
    after = max((at + 1 for at, runs in enumerate(running) if runs), default=0)
    return day(cover[after]["date"]) if 0 < after < len(cover) else None


def _run_off(cover: list[Cover], currency: str) -> list[str]:
    sentences, thin = [], [one["debt"] > 0.5 and one["hedged"] < one["debt"] / 2 for one in cover]
    if any(thin) and not thin[0] and cover[0]["debt"] > 0.5:
        sentences.append(f"Cover first falls below half on {day(cover[thin.index(True)]['date'])}.")
    hedged = _last_day(cover, [one["hedged"] > 0.5 for one in cover])
    repaid = _last_day(cover, [one["debt"] > 0.5 for one in cover])
    if hedged:
        sentences.append(f"The last cover ends on {hedged}{f', and the debt on {repaid}' if repaid else ''}.")
    elif repaid:
        sentences.append(f"The debt ends on {repaid}.")
    if repaid and (over := [one for one in cover if one["hedged"] > one["debt"] + 0.5]):
        most = amount(max(one["hedged"] - one["debt"] for one in over), currency)
        sentences.append(f"Cover exceeds the debt, by up to {most}, first on {day(over[0]['date'])}.")
    return sentences


def _weak_cover(hedges: list[ReportedTrade], today: str) -> list[str]:
    """Where the share counts an option's notional that may not protect."""
    caps = [one for one in hedges if one["type"] in ("cap", "collar", "corridor") and one["terms"]["end"] > today]
    bought = [one for one in caps if one["terms"]["position"] == "long"]
    sentences = ["Bought caps count whatever their strike."] if bought else []
    if limited := [one for one in bought if one["type"] == "corridor" or "knock_out" in one.get("payoff", {})]:
        sentences.append(f"The protection of {counted(len(limited), 'deal')} stops at a barrier or an upper strike.")
    if sold := len(caps) - len(bought):
        sentences.append(f"The share does not deduct {counted(sold, 'sold cap')}.")
    return sentences


def _cover(position: Position) -> Answer:
    question, budget, currency = "How much of the debt is hedged, and until when?", position.budget, position.currency
    if not budget:
        return Answer(question, ["The debt could not be projected."], complete=False)
    cover, total = budget["cover"], budget["total"]
    debt, hedged = (cover[0]["debt"], cover[0]["hedged"]) if cover else (0.0, 0.0)
    share = f"{hedged / debt:z.0%}" if debt > 0.5 else ""
    if share:
        sentences = [f"Of {amount(debt, currency)} borrowed, {signed(hedged, currency)} ({share}) is hedged or fixed."]
    else:
        sentences = ["Nothing is borrowed at this date." if position.loans else _none("loan", position)]
    if total["hedged"] is not None:
        sentences.append(f"Up to {day(total['end'])} the average is {total['hedged']:z.0%}.")
    sentences += _run_off(cover, currency)
    if share:
        sentences += _weak_cover(position.hedges, total["start"])
    return Answer(question, sentences, share, "of the debt is hedged or fixed", budget["complete"])


def _interest(budget: Budget, currency: str) -> list[str]:
    total, size = budget["total"], f"{budget['shift'] * 1e4:g}bp"
    net = _changes(total["net"], currency, "an income of {}", "a cost of {}", "nil")
    rate = "" if total["rate"] is None else f", or {total['rate']:.2%} of the debt"
    up, down = (
        _changes(shifted - total["net"], currency, better, worse, "changes nothing")
        for shifted in (total["net_up"], total["net_down"])
        for better, worse in [("saves {}", "costs {} more") if total["net"] < 0 else ("earns {} more", "costs {}")]
    )
    return [
        f"Budgeted interest up to {day(total['end'])}, after hedges, is {net}{rate}.",
        f"A rise of {size} {up}; a fall {down}.",
    ]


def _shock(position: Position) -> Answer:
    budget, total, currency = position.budget, position.total, position.currency
    sentences, figure, caption = ["The interest could not be projected."], "", ""
    complete = bool(budget and budget["complete"]) and (not total or total["complete"])
    if budget:
        change = budget["total"]["net_up"] - budget["total"]["net"]
        sentences, figure = _interest(budget, currency), amount(change, currency)
        caption = f"a year's interest {'gained' if change > 0 else 'added'} at {budget['shift'] * 1e4:+g}bp"
    if total and total["pv_up"] is not None and total["pv_down"] is not None:
        up, down = (
            _changes(shifted - total["pv"], currency, "gain {}", "lose {}", "do not change")
            for shifted in (total["pv_up"], total["pv_down"])
        )
        sentences.append(f"In value, the hedges {up} at +100bp, and {down} at −100bp.")
    elif total:
        sentences.append("Not every hedge could be valued at ±100bp.")
        complete = False
    return Answer("What does +100bp cost?", sentences, figure, caption, complete)


def answers(position: Position) -> list[Answer]:
    """The value, the banks' marks, the movement, the cover and the cost of a rise."""
    return [answer(position) for answer in (_worth, _banks, _movement, _cover, _shock)]


def in_all_currencies(data: ReportDocument) -> list[str]:
    """The hedges' value in each currency if there are several, and in the reporting currency if one is asked for."""
    sentences, currencies = [], [one.currency for one in positions(data)]
    values = [labelled(signed(total["pv"], currency), total) for currency, total in data["totals"].items()]
    if len(currencies) > 1:
        sentences.append(f"Each currency has its own summary: {listed(currencies)}.")
    if values and len({*currencies, *data["totals"]}) > 1:
        sentences.append(f"The hedges are worth {listed(values)}.")
    if lost := [currency for currency in (*data["totals"], *data["loans"]) if currency not in currencies]:
        sentences.append(f"No deal in {listed(list(dict.fromkeys(lost)))} could be valued.")
    if reporting := data.get("reporting"):
        currency = reporting["currency"]
        loans = "" if reporting["loans"] is None else f", and the loans to {signed(reporting['loans'], currency)}"
        flag = "" if reporting["complete"] else " (incomplete)"
        sentences.append(f"In {currency} the hedges come to {signed(reporting['pv'], currency)}{flag}{loans}.")
        if missing := [other for other, rate in reporting["fx"].items() if rate is None]:
            sentences.append(f"There is no rate of exchange for {listed(missing)}.")
    return sentences
