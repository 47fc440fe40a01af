"""Cap and swaption vols as a market file gives them."""

from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, model_validator

from capcli import limits
from capcli.schema import numbers
from capcli.schema.curves import Unit, in_unit
from capcli.schema.fields import (
    DateOrTenor,
    FieldError,
    Length,
    Rate,
    Spec,
    between,
    described,
    each,
    one_of,
    rising,
    text_of,
)


def _vol(normal: bool, text: str) -> float:
    vol = numbers.parse_rate(text, numbers.SPREAD if normal else numbers.BLACK_VOL)
    if vol < 0:
        raise ValueError("is negative. A vol is zero or more.")
    if normal and vol >= 0.1:
        raise ValueError("is too large for a normal vol, which is like 100bp. For a Black vol, remove `type: normal`.")
    return vol


def _one_vol(value: Any, info: ValidationInfo) -> float:
    return _vol(info.data.get("type") == "normal", text_of(value))


def _vol_row(value: Any, info: ValidationInfo) -> Any:
    return each(partial(_vol, info.data.get("type") == "normal"))(value)


def _shift(shift: float) -> float:
    if shift < 0:
        raise ValueError("is negative. A shift is added to the rate: write it like 2%.")
    return shift


_AXIS = Field(min_length=1, max_length=2 * limits.QUOTES)
VolRow = Annotated[float | tuple[float, ...], PlainValidator(_vol_row), described("A vol, or a row", lists=True)]


class VolSpec(Spec):
    type: Annotated[
        Literal["black", "normal"], one_of("black", "normal", lognormal="black", shifted="black", bachelier="normal")
    ] = "black"
    shift: Annotated[Rate, AfterValidator(_shift)] = 0.0
    unit: Unit | None = None
    vol: Annotated[float, PlainValidator(_one_vol), described("One vol: 20% or 100bp")] | None = None
    vols: Annotated[list[VolRow], _AXIS] | None = None
    expiries: Annotated[list[DateOrTenor], _AXIS] | None = None
    tenors: Annotated[list[Length], _AXIS] | None = None

    @classmethod
    def prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        if str(data.get("type")).lower() == "shifted" and "shift" not in data:
            raise FieldError("shifted vols need a `shift`, like 2%.", "type")
        return in_unit(data, "vol", "vols", "strikes", "shift")

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.vol is None) == (self.vols is None):
            raise FieldError("give either `vol`, a constant, or `vols` with its axes.")
        if self.vol is not None and (self.expiries or self.tenors or getattr(self, "strikes", None)):
            raise FieldError("`vol` is a constant and has no axes. Use `vols`, or remove them.", "vol")
        if self.type == "normal" and self.shift:
            raise FieldError("normal vols have no shift. Remove `shift` or `type`.", "shift")
        rising([tenor.years for tenor in self.tenors or []], "tenors")
        return self

    @property
    def grid(self) -> list[tuple[float, ...]]:
        """The vols by row and column; a constant is one row of one."""
        return [row if isinstance(row, tuple) else (row,) for row in self.vols or [self.vol or 0.0]]

    def check_shape(self, rows: int, row_key: str, columns: int, column_key: str | None) -> None:
        if len(self.grid) != rows:
            raise FieldError(f"`vols` has {len(self.grid)} rows for {rows} {row_key}. Give one for each.", "vols")
        for at, row in enumerate(self.grid):
            if len(row) != columns:
                wanted = f"there are {columns} {column_key}" if column_key else "no `strikes` are given"
                raise FieldError(
                    f"row {at + 1} of `vols` has {len(row)} vols, but {wanted}. Make them match.", "vols", at
                )


class CapVolSpec(VolSpec):
    strikes: Annotated[list[Rate], _AXIS] | None = None
    interpolation: Annotated[Literal["constant", "smooth"], one_of("constant", "smooth")] = "constant"
    smile: Annotated[Literal["linear", "sabr"], one_of("linear", "sabr")] = "linear"
    beta: Annotated[float, PlainValidator(between(0, 1)), described("SABR's beta")] = 0.5
    decay: Annotated[Literal["none", "linear"], one_of("none", "linear")] = "none"

    @model_validator(mode="after")
    def _fits_its_axes(self) -> Self:
        if self.vols is not None:
            if (self.tenors is None) == (self.expiries is None):
                raise FieldError("`vols` needs either `tenors` (flat cap vols) or `expiries` (caplet vols).")
            rows, key = (self.tenors, "tenors") if self.tenors else (self.expiries or [], "expiries")
            self.check_shape(len(rows), key, len(self.strikes or [0]), "strikes" if self.strikes else None)
        rising(self.strikes or [], "strikes")
        if self.strikes and self.type == "black" and self.strikes[0] + self.shift <= 0:
            raise FieldError("a Black vol needs a strike above zero. Add a `shift`, or use `type: normal`.", "strikes")
        if self.smile == "sabr" and len(self.strikes or []) < 3:
            raise FieldError("`smile: sabr` needs at least three `strikes`.", "smile")
        return self


class SwaptionVolSpec(VolSpec):
    @model_validator(mode="after")
    def _fits_its_axes(self) -> Self:
        if self.vols is not None:
            if not self.tenors or not self.expiries:
                raise FieldError("`vols` needs `expiries` for its rows and `tenors` for its columns.")
            self.check_shape(len(self.expiries), "expiries", len(self.tenors), "tenors")
        return self
