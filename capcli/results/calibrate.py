"""The JSON of `calibrate`. An `error` is the repriced quote less the given one, as a decimal."""

from typing import NotRequired, TypedDict

from capcli.results.common import Header, Messages
from capcli.results.models import IndexModels


class CurveNode(TypedDict):
    """Its rates are continuously compounded."""

    date: str
    time: float
    discount: float
    zero_rate: float
    forward: float
    """From the node before."""


class RepricedRate(TypedDict):
    """A curve's quote, beside the par rate that the curves give for it."""

    name: str
    end: str
    quote: float
    repriced: float | None
    error: float | None
    fitted: bool
    note: str | None
    """Why it is not fitted, or not checked."""


class CurveReport(TypedDict):
    """One index's curve."""

    discount_curve: str
    nodes: list[CurveNode]
    quotes: list[RepricedRate]
    max_error: float
    """Of the fitted quotes."""


class RepricedVol(TypedDict):
    """A quoted vol, beside the one that the calibrated vols give for it."""

    name: str
    years: float | None
    """The cap's tenor, if this is a flat cap vol."""
    quote: float
    repriced: float
    error: float


class VolReport(TypedDict):
    """One index's quoted vols."""

    type: str
    """`black`, `shifted` or `normal`."""
    shift: float
    quotes: list[RepricedVol]
    max_error: float


class SabrFit(TypedDict):
    """One expiry's SABR parameters."""

    alpha: float
    beta: float
    rho: float
    nu: float


class CapletNode(TypedDict):
    """One expiry of the caplet surface."""

    expiry: str
    time: float
    forward: float | None
    vol: float | None
    """At the money."""
    vols: list[float]
    """By strike."""
    sabr: NotRequired[SabrFit]
    repaired_vols: NotRequired[list[float | None]]
    """By strike, from the fitted smile that has no arbitrage."""


class ArbitrageQuote(TypedDict):
    """A quote whose caplets hold arbitrage at these `expiries`."""

    quote: str
    expiries: list[str]
    gap_points: float
    """The repaired vol less the caplet's, where they are furthest apart."""
    gap_bp: float
    """The same in price, in basis points of the caplet's notional and accrual."""


class SmileReport(TypedDict):
    """How far the repaired smiles lie from the caplet vols: in vol points, or basis points of normal vol."""

    median_gap_points: float
    max_gap_points: float
    arbitrage: list[ArbitrageQuote]


class CapVolReport(VolReport):
    """One index's cap vols, with the caplet vols that they give."""

    strikes: list[float] | None
    """Those of the caplets' `vols`: the quoted ones and, under an `atm` column beside them, its par rates."""
    caplets: list[CapletNode]
    smile: SmileReport | None


class SwaptionVolReport(VolReport):
    """One index's swaption vols. A constant has no expiries and no tenors."""

    expiries: list[str]
    tenors: list[str]
    offsets: list[float]
    vols: list[list[list[float]]]
    """By those three, with the cells that have no quote filled in."""


class CalibrateDocument(Header, Messages):
    """Each part of the market, by index."""

    curves: dict[str, CurveReport]
    cap_vols: dict[str, CapVolReport]
    swaption_vols: dict[str, SwaptionVolReport]
    models: dict[str, IndexModels]
