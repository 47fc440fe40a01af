"""The products. A new one takes its own module, and a line here."""

from functools import lru_cache
from importlib import import_module
from typing import Any

from capcli.products.trade import Trade
from capcli.schema.fields import as_typed, chooser

_PRODUCTS = (
    "cap:CapFloor",
    "cap:Collar",
    "swap:Fra",
    "swap:Swap",
    "swaption:Swaption",
    "ratchet:Ratchet",
    "ratchet:Sticky",
    "ratchet:Resettable",
    "flexi:Flexi",
    "caption:Caption",
    "digital:DigitalCapFloor",
    "corridor:Corridor",
    "cancellable:CancellableSwap",
    "loan:Loan",
)
"""`module:class`. Add to the end: the order is that of their columns in CSV output."""


def _loaded(path: str) -> type[Trade]:
    module, _, name = path.partition(":")
    return getattr(import_module(f"capcli.products.{module}"), name)


TRADE_TYPES = {name: product for product in map(_loaded, _PRODUCTS) for name in product.TYPES}
"""The product for each value of a trade's `type`."""
FIELDS = list(dict.fromkeys(name for product in TRADE_TYPES.values() for name in product.model_fields))
PAYOFF_FIELDS = list(dict.fromkeys(name for one in TRADE_TYPES.values() for name in (*one.LEVELS, *one.PAYOUTS)))
"""The barriers, payouts and the like, which results give under `payoff`."""
DATED_FIELDS = frozenset(
    ("notional", "spread", "premium", *PAYOFF_FIELDS, *(name for one in TRADE_TYPES.values() for name in one.STRIKES))
)
"""Those that may be given by date."""
_choose_type = chooser(
    TRADE_TYPES,
    **dict.fromkeys(("irs", "interestrateswap", "irswap", "vanillaswap"), "swap"),
    **{f"{prefix}{name}": name for name in ("cap", "floor", "collar") for prefix in ("ir", "interestrate")},
    **dict.fromkeys(("termloan", "bankloan", "borrowing", "floatingrateloan", "fixedrateloan"), "loan"),
    **dict.fromkeys(("rcf", "revolver", "revolvingcreditfacility", "revolvingloan"), "loan"),
    zerocostcollar="collar",
    forwardrateagreement="fra",
)


@lru_cache(maxsize=256)
def type_named(typed: str) -> str:
    """The type for a usual word, such as `IRS`; empty if there is none."""
    try:
        return _choose_type(typed)
    except ValueError:
        return ""


def is_loan(kind: str) -> bool:
    """Whether trades of this type, by its proper name, add up under `loans`."""
    return TRADE_TYPES[kind].IS_LOAN


def trade_from(fields: dict[str, Any]) -> Trade:
    """A trade that capcli writes itself, from Python values."""
    return TRADE_TYPES[fields["type"]].model_validate(as_typed(fields))


def needs_a_model(kind: str, exercise: object) -> bool:
    """A guess, from a trade's `type` and `exercise` as typed, at whether its default method is slow."""
    product = TRADE_TYPES.get(type_named(kind))
    return not (product and product.is_quick(exercise))
