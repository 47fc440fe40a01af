"""The `models` block of a market file. What is not given is calibrated."""

from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from capcli import limits
from capcli.schema import numbers
from capcli.schema.fields import (
    FieldError,
    Number,
    Spec,
    between,
    described,
    each,
    one_of,
    or_word,
    parse_spread,
    rising,
    text_of,
    whole,
)
from capcli.schema.history import History

SWAPTIONS = "swaptions"

_reversion = between(-1, 3)
_ROWS = Field(min_length=1, max_length=limits.PERIODS)
ShortRateVol = Annotated[float, PlainValidator(between(0, 0.2, parse_spread)), described("A normal vol: 1%")]
Loading = Annotated[
    float | tuple[float, ...],
    PlainValidator(each(partial(numbers.parse_rate, limit=numbers.BLACK_VOL))),
    described("A vol for each factor", lists=True),
]


def _history(value: Any) -> History:
    if not isinstance(value, History):
        raise ValueError(f"must be the path of a CSV file, not {text_of(value)}.")
    return value


class Correlation(Spec):
    decay: Annotated[float, PlainValidator(between(0, 100)), described("Per year apart")] = 0.1
    long_term: Annotated[float, PlainValidator(between(-1, 1)), described("The limit for distant forwards")] = 0.5
    matrix: Annotated[list[list[Number]], _ROWS] | None = None
    years: list[Number] | None = None
    history: Annotated[History, PlainValidator(_history), WithJsonSchema({"type": ["string", "object"]})] | None = None
    fit: Annotated[Literal["swaptions"], one_of(SWAPTIONS)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _word_for_fit(cls, data: Any) -> Any:
        return {"fit": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = self.model_fields_set
        sources = {"decay" if name == "long_term" else name for name in given - {"years"}}
        if len(sources) > 1:
            raise FieldError("give one of {decay, long_term}, {matrix}, {history} or swaptions.")
        if self.years is not None and len(self.years) != len(self.matrix or []):
            raise FieldError("`years` needs one entry for each row of `matrix`.", "years")
        rising(self.years or [], "years")
        if self.matrix:
            _check_correlations(self.matrix)
        return self


def _check_correlations(matrix: list[list[float]]) -> None:
    import numpy as np

    for at, row in enumerate(matrix):
        if len(row) != len(matrix):
            raise FieldError(f"the correlation matrix is not square: see row {at + 1}.", "matrix", at)
    values = np.array(matrix)
    for wrong, rule in (
        (np.diag(np.abs(np.diag(values) - 1) > 1e-8), "have ones on its diagonal"),
        (np.abs(values) > 1 + 1e-8, "hold numbers from -1 to 1"),
        (np.abs(values - values.T) > 1e-8, "be symmetric"),
    ):
        for row_at, column_at in np.argwhere(wrong)[:1].tolist():
            place = f"row {row_at + 1}, column {column_at + 1}"
            raise FieldError(f"the correlation matrix must {rule}. Correct {place}.", "matrix", row_at)
    # Entries rounded to a few decimals leave eigenvalues a little below zero.
    if (lowest := np.linalg.eigvalsh(values)[0]) < -1e-3 * np.sqrt(len(values)):
        raise FieldError(
            f"the correlation matrix is not positive semi-definite (an eigenvalue is {lowest:.3g}), so no rates "
            "can have these correlations. Correct it, or use {decay, long_term}.",
            "matrix",
        )


CorrelationField = Annotated[Correlation, Field(default_factory=lambda: Correlation.model_validate({}))]


class LmmSpec(Spec):
    factors: Annotated[int, whole(1, limits.FACTORS)] | None = None
    correlation: CorrelationField
    loadings: Annotated[list[Loading], _ROWS] | None = None
    measure: Annotated[Literal["spot", "terminal"], one_of("spot", "terminal")] = "spot"
    skew: Annotated[Literal["fit", "none"], one_of("fit", "none")] = "fit"
    fit: Annotated[Literal["caps", "swaptions"], one_of("caps", SWAPTIONS)] = "caps"

    @property
    def loading_rows(self) -> list[tuple[float, ...]]:
        """The given loadings, as whole periods left × factors."""
        return [row if isinstance(row, tuple) else (row,) for row in self.loadings or []]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        rows = self.loading_rows
        if rows and "correlation" in self.model_fields_set:
            raise FieldError("`loadings` already give the correlation. Remove one of the two.", "correlation")
        if rows and self.fit == SWAPTIONS:
            raise FieldError("`loadings` leave nothing to fit to swaptions. Remove one of the two.", "fit")
        for at, row in enumerate(rows):
            if len(row) != (factors := self.factors or min(len(rows[0]), limits.FACTORS)):
                raise FieldError(
                    f"row {at + 1} of `loadings` has {len(row)} vols for {factors} factors.", "loadings", at
                )
        return self


class SquareRootSpec(Spec):
    alpha: Annotated[float, PlainValidator(between(0, 2)), described("The vol of dL = alpha·√L·dW")] | None = None


class HoLeeSpec(Spec):
    vol: ShortRateVol | None = None
    fit: Annotated[Literal["caps", "swaptions"], one_of("caps", SWAPTIONS)] | None = None


class HullWhiteSpec(HoLeeSpec):
    mean_reversion: Annotated[float, PlainValidator(_reversion), described("Per year")] | None = None


class MarkovSpec(Spec):
    factors: Annotated[int, whole(1, 2)] = 1
    mean_reversion: Annotated[
        float | str, PlainValidator(or_word(SWAPTIONS, _reversion)), described("Per year, or swaptions")
    ] = 0.0
    correlation: CorrelationField


class ModelsSpec(Spec):
    KEEP_EMPTY = frozenset({"lmm", "square_root", "hull_white", "ho_lee", "markov"})

    lmm: LmmSpec | None = None
    square_root: SquareRootSpec | None = None
    hull_white: HullWhiteSpec | None = None
    ho_lee: HoLeeSpec | None = None
    markov: MarkovSpec | None = None
