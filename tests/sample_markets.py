"""Markets and random books for the vanilla tests. All the market data is made up."""

import copy
import random
from datetime import date, timedelta

import numpy as np

from tests.helpers import priced

JIBAR, ZARONIA, EURIBOR = "JIBAR-3M", "ZARONIA", "EURIBOR-6M"


def percent(rate):
    return f"{rate * 100:.14f}%"


def quotes(*rows):
    return {"quotes": [{kind: term, "rate": rate} for kind, term, rate in rows]}


def jibar_quotes(level=0.07):
    short = [("deposit", "3M", level), ("fra", "3x6", level + 0.001), ("fra", "6x9", level + 0.0015)]
    return quotes(*short, *(("swap", f"{years}Y", level + 0.002 + years * 0.0008) for years in (1, 2, 3, 5, 8, 12)))


def ois_quotes(level=0.068):
    terms = ("1M", "3M", "6M", "1Y", "18M", "2Y", "3Y", "5Y", "8Y", "12Y")
    return quotes(*(("ois", term, level + at * 0.0007) for at, term in enumerate(terms)))


def euribor_quotes(level=0.02):
    swaps = (("swap", f"{years}Y", level + 0.002 + years * 0.0008) for years in (2, 3, 5, 8, 12))
    return quotes(("deposit", "6M", level), ("fra", "3x9", level + 0.0006), ("fra", "6x12", level + 0.001), *swaps)


def atm_vols(level=0.2, **fields):
    return {"tenors": ["1Y", "2Y", "5Y", "10Y"], "vols": [level * k for k in (0.8, 0.9, 1.0, 0.97)], **fields}


def smile_vols(level=0.2, axis="tenors", **fields):
    rows = [[level * k * skew for skew in (1.12, 1.02, 1.0, 1.05)] for k in (0.85, 0.95, 1.0)]
    return {axis: ["1Y", "3Y", "8Y"], "strikes": [0.05, 0.07, 0.08, 0.1], "vols": rows, **fields}


def swaption_vols(level=0.2, **fields):
    rows = [[level, level * 0.9], [level * 1.05, level * 0.85]]
    return {"expiries": ["6M", "4Y"], "tenors": ["1Y", "8Y"], "vols": rows, **fields}


def past_fixings(today, level=0.07, days=800):
    """One for every day before `today`. A day's rate does not depend on `today`."""
    past = (date.fromisoformat(str(today)) - timedelta(back) for back in range(days, 0, -1))
    return {str(day): round(level + 0.004 * float(np.sin(day.toordinal() / 37)), 5) for day in past}


def rand_market(today="2021-06-15", curve=None, vols=None, **others):
    """JIBAR alone, before its end was announced."""
    return {
        "valuation_date": str(today),
        "curves": {JIBAR: curve or jibar_quotes()},
        "cap_vols": {JIBAR: vols or {"vol": 0.2}},
        "swaption_vols": {JIBAR: swaption_vols()},
        "fixings": {JIBAR: past_fixings(today, days=400)},
    } | others


def transition_market(today="2026-09-15", decay="linear", **others):
    """JIBAR beside ZARONIA, which discounts both."""
    jibar = {day: rate for day, rate in past_fixings(today, days=400).items() if day <= "2026-12-31"}
    return {
        "valuation_date": str(today),
        "curves": {ZARONIA: ois_quotes(), JIBAR: {"flat": 0.071, "discount_curve": ZARONIA}},
        "cap_vols": {ZARONIA: smile_vols(decay=decay), JIBAR: {"vol": 0.18}},
        "swaption_vols": {ZARONIA: swaption_vols(), JIBAR: {"vol": 0.18}},
        "fixings": {ZARONIA: past_fixings(today, 0.068, 500), JIBAR: jibar},
    } | others


def random_book(seed, count, today="2021-06-15", index=JIBAR, level=0.075):
    """Vanilla trades of every type: seasoned and forward-starting, with stubs and unusual timing."""
    draw, trades = random.Random(seed), []
    for at in range(count):
        kind = ("cap", "floor", "collar", "swap", "swaption", "fra")[at % 6]
        strike, start = (
            level + draw.uniform(-0.012, 0.012),
            date.fromisoformat(today) + timedelta(draw.randint(-300, 500)),
        )
        trade = {
            "id": f"t{at}",
            "type": kind,
            "index": index,
            "notional": 1e8,
            "position": draw.choice(["long", "short"]),
        }
        trade |= {"cap_strike": strike + 0.01, "floor_strike": strike} if kind == "collar" else {"strike": strike}
        if kind in ("swap", "swaption"):
            trade |= {"side": draw.choice(["payer", "receiver"]), "spread": draw.choice([0.0, 0.002])}
            trade |= draw.choice([{}, {"fixed_frequency": "6M", "fixed_day_count": "30/360"}])
        if kind == "swaption":
            trade |= {"expiry": f"{draw.randint(2, 40)}M", "tenor": f"{draw.randint(1, 6)}Y"}
            trade["settlement"] = ("physical", "cash")[at // 6 % 2]
        elif kind == "fra" and index != ZARONIA:
            trade |= {"start": f"{draw.randint(1, 18)}M", "tenor": index.partition("-")[2]}
        else:
            trade |= {"start": str(start), "end": str(start + timedelta(draw.randint(400, 2200)))}
            if index == ZARONIA:
                trade |= {"type": kind.replace("fra", "swap"), "lookback": draw.choice([0, 5])}
            else:
                trade |= [{}, {"fixing": "arrears"}, {} if kind == "swap" else {"payment": "start"}][at // 6 % 3]
        trades.append(trade)
    return trades


def pvs(market, trades, **options):
    return np.array([record["pv"] for record in priced(market, *trades, **options)])


def quote_slots(market):
    """Each quote's name, with the keys that lead to it in the market and the unit of its risk."""
    slots = {}
    for name, curve in market["curves"].items():
        for at, quote in enumerate(curve.get("quotes", [])):
            slots["{} {} {}".format(name, *next(iter(quote.items())))] = ("curves", name, "quotes", at, "rate"), 1e-4
        for form, word in (("zero_rates", "zero"), ("forward_rates", "forward")):
            slots |= {f"{name} {word} {when}": (("curves", name, form, when), 1e-4) for when in curve.get(form, {})}
        if "flat" in curve:
            slots[f"{name} flat"] = ("curves", name, "flat"), 1e-4
    for key, word in (("cap_vols", "cap"), ("swaption_vols", "swaption")):
        for name, block in market.get(key, {}).items():
            unit = 1e-4 if block.get("type") == "normal" else 1e-2
            if "vol" in block:
                slots[f"{name} {word} vol"] = (key, name, "vol"), unit
            for row, term in enumerate(block.get("expiries") or block.get("tenors", [])):
                if word == "swaption":
                    columns = [f"swaption {term}x{tenor}" for tenor in block["tenors"]]
                else:
                    head = f"{'caplet' if 'expiries' in block else 'cap'} {term}"
                    columns = [f"{head} {strike * 100:g}%" for strike in block.get("strikes", [])]
                    slots |= {} if columns else {f"{name} {head} atm": ((key, name, "vols", row), unit)}
                slots |= {f"{name} {label}": ((key, name, "vols", row, at), unit) for at, label in enumerate(columns)}
    return slots


def bumped(market, moves):
    """The market with each named quote moved, in basis points or vol points."""
    slots = quote_slots(market)
    moved = market | copy.deepcopy({key: block for key, block in market.items() if key != "fixings"})
    for name, size in moves.items():
        (*path, last), unit = slots[name]
        holder = moved
        for key in path:
            holder = holder[key]
        holder[last] += size * unit
    return moved
