"""Markets for the tests of the term-structure models. Every figure in them is made up."""

from datetime import date, timedelta

import capcli

RAND_CAPS = {"tenors": ["1Y", "2Y", "3Y", "5Y", "7Y", "10Y"], "vols": ["14%", "17%", "19%", "21%", "21.5%", "21%"]}
SMILE = {
    "expiries": ["1Y", "5Y"],
    "strikes": ["4%", "5%", "6%", "7%", "8%", "10%", "13%"],
    "vols": [[0.230, 0.215, 0.205, 0.200, 0.198, 0.200, 0.207], [0.220, 0.206, 0.196, 0.190, 0.187, 0.186, 0.190]],
}


def _for(index, blocks):
    return {key: {index: block} for key, block in blocks.items() if block is not None}


def rand(**blocks):
    """JIBAR in 2016, with the fixings of a trade from 2015-10-15."""
    curve = {"zero_rates": {"3M": "7.2%", "2Y": "7.5%", "5Y": "7.9%", "12Y": "8.4%"}}
    fixings = {"2015-10-15": "6.3%", "2016-01-15": "6.9%", "2016-04-15": "6.7%", "2016-07-15": "7.35%"}
    usual = {"curves": curve, "cap_vols": {"vol": "20%"}, "fixings": fixings}
    return {"valuation_date": "2016-08-24"} | _for("JIBAR-3M", usual | blocks)


def euro(rate="3%", **blocks):
    """EURIBOR-6M, discounted on a curve of its own."""
    curves = {"EURIBOR-6M": {"flat": rate, "discount_curve": "OIS"}, "OIS": {"zero_rates": {"1Y": "0%", "30Y": "2%"}}}
    usual = {"cap_vols": {"vol": "25%"}}
    return {"valuation_date": "2019-03-13", "curves": curves} | _for("EURIBOR-6M", usual | blocks)


def zaronia(today="2026-12-21", decay="none", **blocks):
    """ZARONIA, and the JIBAR that falls back to it."""
    days = [date(2026, 6, 1) + timedelta(count) for count in range(500)]
    past = [day for day in days if day.isoformat() < today and day.weekday() < 5]
    market = {"valuation_date": today} | _for("ZARONIA", blocks)
    market["curves"] = {
        "ZARONIA": {"zero_rates": {"3M": "6.6%", "10Y": "7.6%"}},
        "JIBAR-3M": {"flat": "6.9%", "discount_curve": "ZARONIA"},
    }
    market["cap_vols"] = {
        "ZARONIA": blocks.get("cap_vols", {"vol": "20%"}) | {"decay": decay},
        "JIBAR-3M": {"vol": "18%"},
    }
    market["fixings"] = {
        "ZARONIA": {day.isoformat(): f"{6.4 + at / 1000:.3f}%" for at, day in enumerate(past)},
        "JIBAR-3M": {"2026-07-20": "6.7%", "2026-10-20": "6.8%"},
    }
    return market


def outcome(market, trade, **options):
    """The whole result for one trade, with its warnings and errors."""
    return capcli.price({"trades": [{"id": "it"} | trade]}, market=market, **{"greeks": False, "jobs": 1} | options)


def record(market, trade, method=None, **options):
    result = outcome(market, {"notional": "1m"} | trade, method=method, **options)
    assert not result["errors"], result["errors"]
    if greeks := result["trades"][0]["greeks"]:
        del greeks["vega_unit"]  # So that they can be compared as numbers.
    return result["trades"][0] | {"warnings": " ".join(result["warnings"])}


def value(market, trade, method=None, **options):
    return record(market, trade, method, **options)["pv"]


def error(market, trade, method=None, **options):
    (found,) = outcome(market, {"notional": "1m"} | trade, method=method, **options)["errors"]
    return found["message"]
