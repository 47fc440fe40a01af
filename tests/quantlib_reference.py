"""The same trades and markets in QuantLib, as an independent reference."""

from datetime import date

import QuantLib as ql

ql.IborCoupon.createIndexedCoupons()

ZA = ql.SouthAfrica()
for _proclaimed in ("2016-12-27", "2019-05-08"):
    ZA.addHoliday(ql.DateParser.parseISO(_proclaimed))

ACT_365, BOND_BASIS, ROLL = ql.Actual365Fixed(), ql.Thirty360(ql.Thirty360.BondBasis), ql.ModifiedFollowing


def day(when: date | str):
    return ql.DateParser.parseISO(str(when))


def value_on(today):
    """QuantLib's date and fixings are global, so every reference starts here."""
    ql.IndexManager.instance().clearHistories()
    ql.Settings.instance().evaluationDate = day(today)


def discount_curve(today, factors):
    curve = ql.DiscountCurve([day(today), *map(day, factors)], [1.0, *factors.values()], ACT_365)
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def index_of(name, curve=None, fixings=None):
    curve = ql.YieldTermStructureHandle() if curve is None else curve
    family, _, tenor = name.partition("-")
    if family == "ZARONIA":
        index = ql.OvernightIndex(family, 0, ql.ZARCurrency(), ZA, ACT_365, curve)
    elif family == "JIBAR":
        index = ql.IborIndex(family, ql.Period(tenor), 0, ql.ZARCurrency(), ZA, ROLL, False, ACT_365, curve)
    else:
        index = ql.Euribor(ql.Period(tenor), curve)
    usable = {day(when): rate for when, rate in (fixings or {}).items() if index.isValidFixingDate(day(when))}
    index.addFixings(list(usable), list(usable.values()))
    return index


def schedule(index, start, end, frequency, *, forward):
    rule = ql.DateGeneration.Forward if forward else ql.DateGeneration.Backward
    return ql.Schedule(start, end, frequency, index.fixingCalendar(), ROLL, ROLL, rule, index.endOfMonth())


def fixed_terms(index):
    return (ql.Period("1Y"), BOND_BASIS) if index.endOfMonth() else (index.tenor(), ACT_365)


def _helper(index, quote, discount):
    (kind, term), rate = next(iter(quote.items())), ql.QuoteHandle(ql.SimpleQuote(quote["rate"]))
    if kind == "deposit":
        terms = (index.fixingDays(), index.fixingCalendar(), ROLL, index.endOfMonth(), index.dayCounter())
        return ql.DepositRateHelper(rate, ql.Period(term), *terms)
    if kind == "fra":
        return ql.FraRateHelper(rate, int(term.partition("x")[0]), index)
    if kind == "ois":
        return ql.OISRateHelper(0, ql.Period(term), rate, index, paymentLag=2, endOfMonth=False)
    frequency, day_count = fixed_terms(index)
    terms = (index.fixingCalendar(), frequency.frequency(), ROLL, day_count, index)
    usual = (
        ql.QuoteHandle(),
        ql.Period(0, ql.Days),
        discount,
        index.fixingDays(),
        ql.Pillar.LastRelevantDate,
        ql.Date(),
    )
    return ql.SwapRateHelper(rate, ql.Period(term), *terms, *usual, index.endOfMonth())


def bootstrap(today, name, quotes, discount=None):
    index, discount = index_of(name), ql.YieldTermStructureHandle() if discount is None else discount
    return ql.PiecewiseLogLinearDiscount(day(today), [_helper(index, quote, discount) for quote in quotes], ACT_365)
