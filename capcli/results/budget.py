"""The JSON of `budget`."""

from typing import TypedDict

from capcli.results.common import TradeEntry, TradesDocument


class BudgetStep(TypedDict):
    """The days from `start` up to the day before `end`."""

    start: str
    end: str
    debt: float
    """The average borrowed."""
    interest: float
    hedges: float
    net: float
    rate: float | None
    """−`net` over `debt`, per year of 365 days. None with no debt, as is `hedged`."""
    hedged: float | None
    """The average notional that hedges or is fixed, over `debt`."""
    net_up: float
    net_down: float


class Cover(TypedDict):
    """The debt, and the notional that hedges it or is fixed, from `date` until the next entry's."""

    date: str
    debt: float
    hedged: float


class Benefit(TypedDict):
    """What hedges pay over their whole life against their premiums, undiscounted."""

    paid: float | None
    """Up to the valuation date. None, as is `net_benefit`, if a past fixing is missing or the option has expired."""
    to_come: float
    """At the fixings and forwards. An option that is still to be exercised counts for nothing."""
    premiums: float
    """Paid or not: negative for a buyer."""
    net_benefit: float | None


class BenefitTotal(Benefit):
    """Each figure adds up the hedges that have it."""

    complete: bool


class Budget(TypedDict):
    """One currency's interest."""

    total: BudgetStep
    steps: list[BudgetStep]
    complete: bool
    shift: float
    cover: list[Cover]
    """From the valuation date until the last loan or hedge ends."""
    benefit: BenefitTotal


class Amounts(TypedDict):
    """What one trade pays over some days: as the forwards have it, and with the rates shifted."""

    amount: float
    amount_up: float
    amount_down: float


class BudgetTrade(TradeEntry, Amounts):
    """One trade's part in the budget."""

    steps: list[Amounts]
    cover: list[Cover]
    benefit: Benefit | None
    """None for a loan."""


class BudgetDocument(TradesDocument[BudgetTrade]):
    """The `budget` by currency."""

    budget: dict[str, Budget]
