"""Seeded random vanilla trades, on made-up curves, against QuantLib."""

import math
import random
from datetime import date, timedelta

import pytest
import QuantLib as ql

from tests import quantlib_reference as reference
from tests.helpers import priced
from tests.sample_markets import ZARONIA, past_fixings

NOTIONAL = 1e8
TOLERANCE = 1e-4
"""In money, on that notional."""


def factors(today, level):
    years = (0.3, 1, 2, 4, 7, 20)
    return {str(today + timedelta(round(365 * t))): math.exp(-(level + 0.002 * math.log1p(t)) * t) for t in years}


class World:
    """One market, as capcli's file and as QuantLib's objects."""

    def __init__(self, today, name, level, vols, two_curves):
        self.today, self.name, self.level, self.vols = today, name, level, vols
        own, other = factors(today, level), factors(today, level - 0.004)
        fixings = past_fixings(today, level)
        curves = {name: {"discount_factors": own} | ({"discount_curve": "OIS"} if two_curves else {})}
        self.market = {"valuation_date": str(today), "curves": curves | {"OIS": {"discount_factors": other}}}
        self.market |= {"cap_vols": {name: vols}, "swaption_vols": {name: vols}, "fixings": {name: fixings}}
        reference.value_on(today)
        self.index = reference.index_of(name, reference.discount_curve(today, own), fixings)
        self.discount = reference.discount_curve(today, other if two_curves else own)

    def engine(self, black, bachelier):
        given = (self.discount, ql.QuoteHandle(ql.SimpleQuote(self.vols["vol"])))
        if self.vols.get("type") == "normal":
            return bachelier(*given)
        return black(*given, reference.ACT_365, self.vols.get("shift", 0.0))

    def swap(self, trade, start, end, *, forward=True):
        frequency, day_count = reference.fixed_terms(self.index)
        fixed, floating = (
            reference.schedule(self.index, start, end, tenor, forward=forward)
            for tenor in (frequency, self.index.tenor())
        )
        side = ql.Swap.Payer if trade["side"] == "payer" else ql.Swap.Receiver
        terms = (trade["strike"], day_count, floating, self.index, trade["spread"], self.index.dayCounter())
        swap = ql.VanillaSwap(side, NOTIONAL, fixed, *terms)
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.discount))
        return swap


def random_term(draw, world):
    """A start, often at a month's end, and either whole years or a short first period."""
    start = reference.day(world.today) + draw.randint(-700, 700)
    start = ql.Date.endOfMonth(start) - draw.choice([0, 0, 1, 2]) if draw.random() < 0.3 else start
    start = world.index.fixingCalendar().adjust(start, reference.ROLL) if world.index.endOfMonth() else start
    tenor = f"{draw.randint(1, 9)}Y"
    end = start + ql.Period(tenor)
    if draw.random() < 0.6:
        return {"start": start.ISO(), "tenor": tenor}, start, whole_years(world, start, tenor), True
    end += draw.randint(12, 20) + draw.choice([0, 31, 61])
    return {"start": start.ISO(), "end": end.ISO()}, start, end, False


def whole_years(world, start, tenor):
    end = start + ql.Period(tenor)
    at_month_end = world.index.endOfMonth() and world.index.fixingCalendar().isEndOfMonth(start)
    return ql.Date.endOfMonth(end) if at_month_end else end


def random_option(draw, world, kind, strike):
    trade, start, end, forward = random_term(draw, world)
    dates = reference.schedule(world.index, start, end, world.index.tenor(), forward=forward)
    notionals = [NOTIONAL * (1 - at / 150) for at in range(len(dates) - 1)] if draw.random() < 0.3 else [NOTIONAL]
    leg = ql.IborLeg(notionals, dates, world.index, world.index.dayCounter(), reference.ROLL)
    if kind == "collar":
        trade |= {"cap_strike": strike + 0.01, "floor_strike": strike}
        option = ql.Collar(leg, [strike + 0.01], [strike])
    else:
        trade["strike"], option = strike, (ql.Cap if kind == "cap" else ql.Floor)(leg, [strike])
    option.setPricingEngine(world.engine(ql.BlackCapFloorEngine, ql.BachelierCapFloorEngine))
    return trade | {"notional": notionals if len(notionals) > 1 else NOTIONAL}, option.NPV()


def random_fra(draw, world, kind, strike):
    start = world.index.fixingCalendar().adjust(reference.day(world.today) + draw.randint(1, 700))
    position = draw.choice([ql.Position.Long, ql.Position.Short])
    fra = ql.ForwardRateAgreement(world.index, start, position, strike, NOTIONAL, world.discount)
    side = "payer" if position == ql.Position.Long else "receiver"
    return {"start": start.ISO(), "tenor": str(world.index.tenor()), "strike": strike, "side": side}, fra.NPV()


def random_swap(draw, world, kind, strike):
    trade = {"strike": strike, "side": draw.choice(["payer", "receiver"]), "spread": draw.choice([0.0, 0.003])}
    if kind == "swap":
        term, start, end, forward = random_term(draw, world)
        return trade | term, world.swap(trade, start, end, forward=forward).NPV()
    expiry = world.index.fixingCalendar().adjust(reference.day(world.today) + draw.randint(1, 2000))
    start, tenor = world.index.valueDate(expiry), f"{draw.randint(1, 9)}Y"
    option = ql.Swaption(world.swap(trade, start, whole_years(world, start, tenor)), ql.EuropeanExercise(expiry))
    option.setPricingEngine(world.engine(ql.BlackSwaptionEngine, ql.BachelierSwaptionEngine))
    return trade | {"expiry": expiry.ISO(), "tenor": tenor}, option.NPV()


MAKERS = dict.fromkeys(("cap", "floor", "collar"), random_option)
MAKERS |= {"fra": random_fra, "swap": random_swap, "swaption": random_swap}


@pytest.mark.parametrize(
    ("today", "name", "level", "vols", "two_curves"),
    [
        (date(2016, 8, 24), "JIBAR-3M", 0.075, {"vol": 0.2}, False),
        (date(2019, 4, 30), "JIBAR-6M", 0.07, {"vol": 0.012, "type": "normal"}, True),
        (date(2024, 2, 29), "JIBAR-1M", 0.08, {"vol": 0.15, "shift": 0.02}, True),
        (date(2023, 9, 24), "JIBAR-3M", 0.08, {"vol": 0.3}, True),
        (date(2023, 3, 29), "EURIBOR-6M", 0.03, {"vol": 0.35}, True),
        (date(2020, 10, 15), "EURIBOR-3M", -0.005, {"vol": 0.2, "shift": 0.03}, True),
        (date(2021, 5, 29), "EURIBOR-6M", -0.004, {"vol": 0.005, "type": "normal"}, False),
    ],
)
def test_random_trades_on_term_rates(today, name, level, vols, two_curves):
    world, draw, trades, expected = World(today, name, level, vols, two_curves), random.Random(str(today)), [], []
    for at, kind in enumerate(list(MAKERS) * 15):
        trade, value = MAKERS[kind](draw, world, kind, level + draw.uniform(-0.015, 0.015))
        position = draw.choice(["long", "short"])
        trades.append({"id": str(at), "type": kind, "index": name, "notional": NOTIONAL, "position": position} | trade)
        expected.append(value if position == "long" else -value)
    for trade, record, value in zip(trades, priced(world.market, *trades), expected, strict=True):
        assert record["pv"] == pytest.approx(value, abs=TOLERANCE), trade


@pytest.mark.parametrize("today", ["2026-03-10", "2026-04-03", "2026-06-13", "2026-12-16", "2027-01-04"])
@pytest.mark.parametrize("fixed_today", [False, True])
def test_random_overnight_swaps(today, fixed_today):
    """The dates hold Good Friday, a Saturday and the Day of Reconciliation."""
    world = World(date.fromisoformat(today), ZARONIA, 0.068, {"vol": 0.2}, True)
    if fixed_today:
        world.market["fixings"][ZARONIA][today] = 0.09
        reference.index_of(ZARONIA, fixings={today: 0.09})
    draw, trades, expected = random.Random(today), [], []
    for at in range(25):
        start, months = reference.day(today) + draw.randint(-500, 60), draw.choice([1, 3, 6, 12])
        count, lookback, lag = draw.randint(1, 24 // months), draw.choice([0, 2, 5]), draw.choice([0, 2, 3])
        tenor = ql.Period(months * count, ql.Months)
        dates = reference.schedule(world.index, start, start + tenor, ql.Period(months, ql.Months), forward=True)
        terms = (dates, 0.07, reference.ACT_365, world.index, 0.001, lag)
        usual = (ql.Following, reference.ZA, False, ql.RateAveraging.Compound)
        swap = ql.OvernightIndexedSwap(ql.Swap.Payer, NOTIONAL, *terms, *usual, lookback)
        swap.setPricingEngine(ql.DiscountingSwapEngine(world.discount))
        rates = [
            ql.as_coupon(paid).rate() - 0.001 for paid in swap.overnightLeg() if paid.date() > reference.day(today)
        ]
        expected.append((swap.NPV(), rates))
        trades.append({"id": str(at), "start": start.ISO(), "tenor": f"{months * count}M", "frequency": f"{months}M"})
        trades[-1] |= {"lookback": lookback, "payment_lag": lag}
    defaults = {"type": "swap", "index": ZARONIA, "notional": NOTIONAL, "strike": 0.07, "spread": 0.001}
    records = priced(world.market, *trades, defaults=defaults, periods=True)
    for trade, record, (value, rates) in zip(trades, records, expected, strict=True):
        assert [row["forward"] for row in record["periods"]] == pytest.approx(rates, abs=1e-12), trade
        assert record["pv"] == pytest.approx(value, abs=TOLERANCE), trade
