"""The `models` in the JSON of `calibrate`. A `max_error` is the worst miss of a vol that the model is fitted to."""

from typing import NotRequired, TypedDict


class RepricedSwaption(TypedDict):
    """A quoted vol at the money, beside the model's."""

    name: str
    quote: float
    repriced: float
    error: float


class LmmFit(TypedDict, total=False):
    """How the market model fits the caplet vols. Absent if its loadings are given."""

    correlation: dict[str, float | str]
    stationary: bool
    max_error: float
    swaption_max_error: float | None
    largest_correlation_change: float | None
    swaptions: list[RepricedSwaption]
    shifts: list[float]
    """For each forward, what is added to it to make it lognormal."""
    scales: list[float]
    """For each forward, what multiplies its loadings so that it reprices its caplet."""


class LmmReport(LmmFit):
    """The LIBOR market model."""

    factors: int
    measure: str
    shift: float
    variance_explained: list[float]
    """Each factor's share."""
    loadings: list[list[float]]
    """Vols, as whole periods left × factors."""


class CapletAlpha(TypedDict):
    """The square-root model's vol that reprices one caplet at the money."""

    expiry: str
    alpha: float | None


class SquareRootReport(TypedDict):
    """The given `alpha`, or else one fitted to each of the `caplets`."""

    alpha: float | None
    caplets: NotRequired[list[CapletAlpha]]


class ShortRateReport(TypedDict):
    """Hull-White, or Ho-Lee, which has no mean reversion."""

    mean_reversion: NotRequired[float]
    """Per year."""
    vol: float
    """The short rate's normal vol."""
    fitted_to: str | None
    """`caps` or `swaptions`; None if every parameter is given."""
    max_error: float | None


class MarkovReport(TypedDict):
    """The Markov-functional model. `swaptions` stands for a parameter that is fitted for each trade."""

    factors: int
    mean_reversion: float | str
    """Per year."""
    correlation: NotRequired[dict[str, float | str] | str]


class IndexModels(TypedDict, total=False):
    """The models that the market file names for an index, and `lmm` wherever it can be calibrated."""

    lmm: LmmReport
    square_root: SquareRootReport
    hull_white: ShortRateReport
    ho_lee: ShortRateReport
    markov: MarkovReport
