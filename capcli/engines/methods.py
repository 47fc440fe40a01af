"""The table of methods. Each product lists those that price it.

It imports no pricer until one is needed, so the help text can read it too.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from capcli.errors import CapcliError, suggestion

if TYPE_CHECKING:
    from capcli.engines.valuation import Pricer, RiskFunction, Settings, Valuation
    from capcli.legs.batch import Batch
    from capcli.market.market import Market


def _loaded(path: str) -> Any:
    module, _, function = path.partition(":")
    return getattr(import_module(f"capcli.engines.{module}"), function)


class Method(NamedTuple):
    """A way to price, and what it can take."""

    name: str
    pricer: str
    """`module:function` within this package."""
    payoffs: tuple[str, ...]
    features: tuple[str | None, ...] = (None,)
    """The names of the payoffs and features that it knows. None stands for periods that stand alone."""
    batched: bool = False
    """Whether the pricer takes many trades at once; otherwise it gets one."""
    quick: bool = False
    """Whether a price costs next to nothing."""
    analytic_risk: str | None = None
    """`module:function` that gives its risk per quote. Without one, the quotes are bumped."""
    rate_bump: float = 0.5e-4
    vol_bump: float = 0.05
    """The half-widths of the differences behind its Greeks: in rate, and in vol points."""
    simulated: bool = False
    own_vol: bool = False
    """Whether it has a vol of its own, given or fitted to all the quotes, and does not read each period's."""
    takes_scenarios: bool = False
    """Whether the pricer takes a market with an axis of scenarios; otherwise it gets one market at a time."""

    def price(self, batch: "Batch", market: "Market", settings: "Settings") -> "Valuation":
        """The value of a batch that has been checked."""
        return _loaded("pricing:price")(self, batch, market, settings)

    def load_pricer(self) -> "Pricer":
        """Its own function, which takes no trade apart and reviews nothing."""
        return _loaded(self.pricer)

    def load_risk(self) -> "RiskFunction | None":
        """Its analytic risk, if it has one."""
        return _loaded(self.analytic_risk) if self.analytic_risk else None

    def check(self, batch: "Batch") -> None:
        """Refuse a payoff or a feature that it does not know, whatever the product says."""
        unknown = [f"{one.name} payoff" for leg in batch.legs for one in leg.payoffs if one.name not in self.payoffs]
        if (feature := batch.feature.name if batch.feature else None) not in self.features:
            unknown.append(feature or "periods that stand alone")
        if unknown:
            raise CapcliError(f"the method {self.name} cannot value its {unknown[0]}. Use another method.")


_OPTIONS, _SWAPS = ("option",), ("linear",)
_PERIODS = (*_SWAPS, *_OPTIONS, "digital")
_RESET, _RIGHTS, _SWAP, _PURCHASE = "strike reset", "limit on its rights", "right to enter a swap", "right to buy"
_CANCEL = "right to cancel"

BLACK = Method(
    "black", "black:price", _PERIODS, batched=True, quick=True, analytic_risk="black_risk:of_legs", takes_scenarios=True
)
SAFEX = BLACK._replace(name="safex-jibar", pricer="black:price_safex", analytic_risk="black_risk:of_safex_legs")
BLACK_SWAPTION = BLACK._replace(
    pricer="european:price", payoffs=_SWAPS, features=(_SWAP,), analytic_risk="black_risk:of_swaptions"
)
SQUARE_ROOT = Method("square-root", "square_root:price", _PERIODS)
SHORT_RATE = tuple(
    Method(name, f"short_rate:{name.replace('-', '_')}", _PERIODS, (None, _SWAP, _CANCEL), rate_bump=2e-4, own_vol=True)
    for name in ("hull-white", "ho-lee")
)
CO_TERMINAL = Method("co-terminal", "co_terminal:price", _SWAPS, (_SWAP, _CANCEL), rate_bump=2e-4)
MARKOV = Method(
    "markov", "markov:price", _PERIODS, (None, _RIGHTS, _SWAP, _CANCEL, _PURCHASE), rate_bump=4e-4, vol_bump=0.25
)
SIMULATIONS = tuple(
    Method(
        name,
        f"simulation:{name.replace('-', '_')}",
        _PERIODS,
        (*MARKOV.features, _RESET),
        rate_bump=10e-4,
        vol_bump=0.5,
        simulated=True,
    )
    for name in ("monte-carlo", "monte-carlo-square-root")
)


def _formulas(*names: str) -> tuple[Method, ...]:
    return tuple(Method(name, f"ratchets:{name.replace('-', '_')}", _OPTIONS, (_RESET,)) for name in names)


QUADRATURE = _formulas("quadrature")[0]._replace(rate_bump=10e-4)
"""Its price has a kink wherever a forward meets a quoted strike, and its gamma must span those."""
BYUN = _formulas("byun-1", "byun-2")
PANG = _formulas("pang-1", "pang-2", "pang-lower", "pang-upper")

CAPLET_METHODS = (BLACK, SAFEX, SQUARE_ROOT, *SHORT_RATE, MARKOV, *SIMULATIONS)
"""For options whose periods stand alone."""
NAMES = ("auto", *(method.name for method in (*CAPLET_METHODS, CO_TERMINAL, QUADRATURE, *BYUN, *PANG)))
QUICK_NAMES = frozenset(("auto", *(method.name for method in CAPLET_METHODS if method.quick)))


def method_name(typed: str) -> str:
    """The proper spelling of a method's name, or `auto`."""
    name = "-".join(typed.lower().replace("_", " ").replace("-", " ").split())
    if name not in NAMES:
        raise CapcliError(f'method "{typed}" is not known. {suggestion(name, NAMES)}')
    return name
