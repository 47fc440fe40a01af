"""The dispatcher: a table from each product to its methods, the default first.

It imports no pricer until one is needed, so the help text can read it too.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from capcli.errors import CapcliError, suggestion

if TYPE_CHECKING:
    from capcli.engines.valuation import Pricer, RiskFunction


class Method(NamedTuple):
    name: str
    pricer: str
    """`module:function` within this package."""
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

    def load(self) -> "Pricer":
        return _loaded(self.pricer)

    def load_risk(self) -> "RiskFunction | None":
        return _loaded(self.analytic_risk) if self.analytic_risk else None


def _loaded(path: str) -> Any:
    module, _, function = path.partition(":")
    return getattr(import_module(f"capcli.engines.{module}"), function)


_BLACK = Method("black", "black:price", batched=True, quick=True, analytic_risk="black_risk:of_legs")
_SWAPTION = Method("black", "european:price", batched=True, quick=True, analytic_risk="black_risk:of_swaptions")
_SAFEX = Method("safex-jibar", "black:price_safex", batched=True, quick=True, analytic_risk="black_risk:of_safex_legs")
_SQUARE_ROOT = Method("square-root", "square_root:price")
_SHORT_RATE = tuple(
    Method(name, f"short_rate:{name.replace('-', '_')}", rate_bump=2e-4, own_vol=True)
    for name in ("hull-white", "ho-lee")
)
_MARKOV = Method("markov", "markov:price", rate_bump=4e-4, vol_bump=0.25)
_SIMULATION, _SQUARE_ROOT_SIMULATION = (
    Method(name, f"simulation:{name.replace('-', '_')}", rate_bump=10e-4, vol_bump=0.5, simulated=True)
    for name in ("monte-carlo", "monte-carlo-square-root")
)
_SIMULATIONS = (_SIMULATION, _SQUARE_ROOT_SIMULATION)


def _formulas(*names: str) -> tuple[Method, ...]:
    return tuple(Method(name, f"ratchets:{name.replace('-', '_')}") for name in ("quadrature", *names))


METHODS: dict[str, tuple[Method, ...]] = {
    product: methods
    for products, methods in {
        ("cap", "floor", "collar"): (_BLACK, _SAFEX, _SQUARE_ROOT, *_SHORT_RATE, _MARKOV, *_SIMULATIONS),
        ("fra", "swap"): (_BLACK, _MARKOV, *_SIMULATIONS),
        ("swaption",): (_SWAPTION, *_SHORT_RATE, _MARKOV, *_SIMULATIONS),
        ("bermudan swaption",): (_MARKOV, *_SHORT_RATE, *_SIMULATIONS),
        ("ratchet_cap", "ratchet_floor"): (*_formulas("byun-1", "byun-2"), *_SIMULATIONS),
        ("resettable_cap", "resettable_floor"): (
            *_formulas("pang-1", "pang-2", "pang-lower", "pang-upper"),
            *_SIMULATIONS,
        ),
        ("sticky_cap", "sticky_floor"): _SIMULATIONS,
        ("flexi_cap", "flexi_floor"): (*_SIMULATIONS, _MARKOV),
        ("chooser flexi_cap", "chooser flexi_floor", "caption", "floortion"): (_MARKOV, *_SIMULATIONS),
    }.items()
    for product in products
}
NAMES = ("auto", *dict.fromkeys(method.name for methods in METHODS.values() for method in methods))


def method_name(typed: str) -> str:
    name = "-".join(typed.lower().replace("_", " ").replace("-", " ").split())
    if name not in NAMES:
        raise CapcliError(f'method "{typed}" is not known. {suggestion(name, NAMES)}')
    return name


def method_for(product: str, typed: str) -> Method:
    name, methods = method_name(typed), METHODS[product]
    for method in methods:
        if name in ("auto", method.name):
            return method
    raise CapcliError(
        f"the method {name} does not price a {product}. Use one of: {', '.join(one.name for one in methods)}."
    )
