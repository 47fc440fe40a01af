"""Mistakes that a developer can make, which must end in a refusal or in lost speed, and never in a wrong price."""

import re
from collections import Counter

import numpy as np
import pytest

import capcli
from capcli.commands.inputs import Inputs
from capcli.dates.calendars import Calendar
from capcli.dates.daycount import year_fraction
from capcli.engines import black
from capcli.engines.methods import BLACK, QUADRATURE, Method
from capcli.engines.valuation import Settings
from capcli.products.registry import TRADE_TYPES, trade_from
from capcli.products.resolve import batch_key, rows_of, terms_of
from capcli.products.trade import CapLike
from tests.helpers import ROOT, grid_market, pv

MARKET = grid_market(cap_vols={"vol": "20%"})
CAP = {"id": "cap", "type": "cap", "index": "GRID", "notional": "1m", "tenor": "3Y", "strike": "5%"}


def test_a_new_field_is_shared_by_a_batch_unless_it_is_declared_per_trade():
    class Geared(TRADE_TYPES["cap"]):
        gearing: float = 1.0

    plain, geared, struck = (Geared.model_validate(CAP | own) for own in ({}, {"gearing": 2}, {"strike": "6%"}))
    assert batch_key(plain) == batch_key(struck) != batch_key(geared)


def test_a_method_that_takes_whole_batches_does_not_get_blacks_risk():
    assert Method("new", "square_root:price", ("option",), batched=True).load_risk() is None


def test_an_unknown_day_count_or_calendar_has_no_fall_through():
    with pytest.raises(KeyError):
        year_fraction("ACT/364", 27_000, 27_090)
    with pytest.raises(KeyError):
        Calendar("JP").is_open(27_000)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (OverflowError, "broke down"),
        (MemoryError, "broke down"),
        (np.linalg.LinAlgError, "broke down"),
        (IndexError, "a bug in capcli"),
        (ValueError, "a bug in capcli"),
        (TypeError, "a bug in capcli"),
    ],
)
def test_a_breakdown_or_a_bug_is_named_as_such_and_fails_alone(monkeypatch, error, words):
    sound = black.price

    def price(batch, market, settings, **options):
        if not options and (batch.legs[0].amount.max() > 1e6 or market.cap_vols["GRID"].vols.max() > 0.2):
            raise error
        return sound(batch, market, settings, **options)

    monkeypatch.setattr(black, "price", price)
    large = CAP | {"id": "large", "notional": "2m"}
    prices = capcli.price([CAP, large], market=MARKET, jobs=1)
    assert [trade["id"] for trade in prices["trades"]] == ["cap"]
    assert words in prices["errors"][0]["message"]
    assert "terms" not in prices["errors"][0]["message"]
    compared = capcli.compare([large], market=MARKET, method="black,safex-jibar", jobs=1)["trades"][0]
    assert list(compared["prices"]) == ["safex-jibar"]
    assert words in compared["notes"][0]
    shocks = [{"name": "up", "vols": "1%"}, {"name": "down", "vols": "-1%"}]
    up, down = capcli.scenarios([CAP], market=MARKET, shocks=shocks, jobs=1)["scenarios"]
    assert words in up["error"]
    assert down["pnl"]["USD"] < 0


@pytest.mark.parametrize(
    ("kind", "terms", "method", "words"),
    [
        ("digital_cap", {"payout": "1%"}, BLACK._replace(payoffs=("option",)), "cannot value its digital payoff"),
        ("flexi_cap", {"rights": 1}, BLACK, "cannot value its limit on its rights"),
        ("cap", {}, QUADRATURE, "cannot value its periods that stand alone"),
    ],
)
def test_an_engine_refuses_what_it_does_not_know(monkeypatch, kind, terms, method, words):
    monkeypatch.setattr(TRADE_TYPES[kind], "METHODS", (method,))
    assert words in capcli.price([CAP | terms | {"type": kind}], market=MARKET)["errors"][0]["message"]


def test_a_product_with_no_legs_of_its_own_is_not_priced_as_a_cap():
    class New(CapLike):
        pass

    assert "legs" in New.__abstractmethods__


def test_one_set_of_legs_is_valued_on_two_days():
    trade = CAP | {"start": "2020-07-15"}
    later = MARKET | {"valuation_date": "2021-01-15", "fixings": {"GRID": {"2020-07-15": "6%"}}}
    markets = [Inputs().market(given).market for given in (MARKET, later)]
    terms = terms_of(rows_of([trade_from(trade)], markets[0].static))
    values = [BLACK.price(terms.as_of(market.static), market, Settings()).pv[0] for market in markets]
    assert values == [pv(MARKET, trade), pv(later, trade)]


def test_no_code_outside_the_products_asks_for_a_trades_type():
    products = {product.__name__ for product in TRADE_TYPES.values()}
    asks = re.compile(
        rf"(trade|trades\[0\]|first)\.(type|product)\b( [=!]=| in |\.)|import .*\b({'|'.join(products)})\b"
    )
    sources = [path for path in (ROOT / "capcli").rglob("*.py") if path.parent.name != "products"]
    assert [path.name for path in sources if asks.search(path.read_text("utf-8"))] == []


def test_no_name_is_given_to_two_classes():
    sources = (path.read_text("utf-8") for path in (ROOT / "capcli").rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"^class (\w+)", source, re.MULTILINE))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
