"""What a pricer takes beside a batch and a market, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from capcli.arrays import Flags, Floats
from capcli.legs.batch import Batch
from capcli.market.builder import MarketTangents
from capcli.market.market import Market
from capcli.workers import Workers

if TYPE_CHECKING:
    from capcli.engines.first_order import FirstOrder

GREEKS = ("delta", "gamma", "vega", "theta", "dv01", "normal_vega")


@dataclass(frozen=True)
class Settings:
    """The options of a run. Each method reads those that concern it."""

    method: str | None = None
    greeks: bool = False
    periods: bool = False
    adjoint: bool = False
    """Whether to give a `first_order`, if the pricer has an adjoint for the trade."""
    paths: int = 65_536
    seed: int = 0
    steps: int = 1
    tolerance: float | None = None
    antithetic: bool = False
    nodes: int | None = None
    review: bool = True
    """Whether to look for what the user should be warned of. A bump or a search has no use for that."""
    workers: Workers = field(default_factory=Workers)
    """For blocks of paths."""


@dataclass
class RowValues:
    """Figures for each row of one live leg."""

    pv: Floats
    vol: Floats | None = None
    discount: Floats | None = None
    """Given only if it is not the curve's."""
    std_error: Floats | None = None
    greeks: dict[str, Floats] = field(default_factory=dict)
    lognormal: bool = False
    """Whether `vol` is a model's own Black vol, whatever the kind of the market's."""


@dataclass
class Valuation:
    """Figures for each trade of a batch. NaN stands for one that does not apply."""

    pv: Floats
    rows: list[RowValues] = field(default_factory=list)
    """One for each live leg; none if the value does not split by period."""
    std_error: Floats | None = None
    greeks: dict[str, Floats] = field(default_factory=dict)
    details: list[dict[str, Any]] = field(default_factory=list)
    """Further JSON keys for each trade, such as `model`."""
    void: bool = False
    """Whether the trades have expired or matured."""
    vega_in_bp: Flags | None = None
    """Where vega is per basis point of normal vol, and not per vol point. None if the trades read no vol."""
    first_order: "FirstOrder | None" = None
    """From an adjoint, if the settings ask for one. Without it, risk and Greeks come from pricing again."""

    @classmethod
    def from_rows(cls, batch: Batch, rows: list[RowValues], **others: Any) -> "Valuation":
        """With each trade's figures added up from its rows."""

        def total(figures: list[Floats]) -> Floats:
            by_leg = [batch.total(leg, figure) for leg, figure in zip(batch.live, figures, strict=True)]
            return sum(by_leg[1:], by_leg[0])

        greeks = {name: total([values.greeks[name] for values in rows]) for name in rows[0].greeks}
        return cls(total([values.pv for values in rows]), rows, greeks=greeks, **others)


Pricer = Callable[[Batch, Market, Settings], Valuation]
RiskFunction = Callable[[Batch, Market, MarketTangents], Floats | None]
"""Gives trades × quotes, per unit of each quote's risk; or None where this market needs bumping."""
