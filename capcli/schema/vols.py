"""Cap and swaption vols as a market file gives them."""

import math
from itertools import pairwise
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
    one_of,
    or_word,
    rising,
    text_of,
)
from capcli.schema.gaps import is_gap

ATM = "atm"


def _vol(normal: bool, text: str) -> float:
    vol = numbers.parse_rate(text, numbers.SPREAD if normal else numbers.BLACK_VOL)
    if vol < 0:
        raise ValueError("is negative. A vol is zero or more.")
    if normal and vol >= 0.1:
        raise ValueError("is too large for a normal vol, which is like 100bp. For a Black vol, remove `type: normal`.")
    return vol


def _one_vol(value: Any, info: ValidationInfo) -> float:
    return _vol(info.data.get("type") == "normal", text_of(value))


def _row(value: Any, info: ValidationInfo, depth: int) -> Any:
    """A vol, or lists of them down to `depth`, with NaN for no quote."""

    def read(item: Any, *path: int) -> Any:
        if isinstance(item, list) and item and len(path) < depth:
            return tuple(read(inner, *path, at) for at, inner in enumerate(item))
        try:
            return math.nan if is_gap(item) else _one_vol(item, info)
        except ValueError as error:
            if not path:
                raise
            raise FieldError(f"{item[:60] if isinstance(item, str) else 'a cell'} {error}", *path) from None

    return read(value)


def _vol_row(value: Any, info: ValidationInfo) -> Any:
    return _row(value, info, 1)


def _cube_row(value: Any, info: ValidationInfo) -> Any:
    return _row(value, info, 2)


def _offset(value: Any) -> float:
    offset = numbers.parse_number(text_of(value))
    if abs(offset) > 0.2:
        raise ValueError("is too far from the par rate. Write its unit, like -100bp or -1%.")
    return offset


def _shift(shift: float) -> float:
    if shift < 0:
        raise ValueError("is negative. A shift is added to the rate: write it like 2%.")
    return shift


_AXIS = Field(min_length=1, max_length=2 * limits.QUOTES)
_strike = or_word(ATM, lambda value: numbers.parse_rate(text_of(value)))
Strike = Annotated[float | str, PlainValidator(_strike), described("A rate: 7.5%, 25bp or 0.075; or atm")]
VolRow = Annotated[float | tuple[float, ...], PlainValidator(_vol_row), described("A vol, or a row", lists=True)]


class VolSpec(Spec):
    """What cap and swaption vols share."""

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
        return in_unit(data, "vol", "vols", "strikes", "offsets", "shift")

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.vol is None) == (self.vols is None):
            raise FieldError("give either `vol`, a constant, or `vols` with its axes.")
        if self.vol is not None and (self.expiries or self.tenors or self.model_fields_set & {"strikes", "offsets"}):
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
        """Refuse `vols` that do not fit their axes."""
        if len(self.grid) != rows:
            raise FieldError(f"`vols` has {len(self.grid)} rows for {rows} {row_key}. Give one for each.", "vols")
        for at, row in enumerate(self.grid):
            if len(row) != columns:
                wanted = f"there are {columns} {column_key}" if column_key else "no `strikes` are given"
                remedy = "Make them match, with N/A for no quote."
                raise FieldError(f"row {at + 1} of `vols` has {len(row)} vols, but {wanted}. {remedy}", "vols", at)


class CapVolSpec(VolSpec):
    """Flat cap vols by `tenors`, caplet vols by `expiries`, or a constant."""

    strikes: Annotated[list[Strike], _AXIS] | None = None
    interpolation: Annotated[Literal["constant", "smooth"], one_of("constant", "smooth")] = "constant"
    smile: Annotated[Literal["linear", "sabr"], one_of("linear", "sabr")] = "linear"
    beta: Annotated[float, PlainValidator(between(0, 1)), described("SABR's beta")] = 0.5
    decay: Annotated[Literal["none", "linear"], one_of("none", "linear")] = "none"
    stripped_from: Annotated[list[Length], _AXIS] | None = None

    @model_validator(mode="after")
    def _fits_its_axes(self) -> Self:
        if self.vols is not None:
            if (self.tenors is None) == (self.expiries is None):
                raise FieldError("`vols` needs either `tenors` (flat cap vols) or `expiries` (caplet vols).")
            rows, key = (self.tenors, "tenors") if self.tenors else (self.expiries or [], "expiries")
            self.check_shape(len(rows), key, len(self.strikes or [0]), "strikes" if self.strikes else None)
            if all(math.isnan(vol) for row in self.grid for vol in row):
                raise FieldError("`vols` holds no quote. Add one.", "vols")
        strikes = [(at, strike) for at, strike in enumerate(self.strikes or []) if isinstance(strike, float)]
        if len(self.strikes or []) > len(strikes) + 1:
            raise FieldError("`strikes` has atm twice. Keep one.", "strikes")
        for (_, before), (at, strike) in pairwise(strikes):
            if strike <= before:
                raise FieldError(
                    f"strikes must rise from each to the next, and number {at + 1} does not.", "strikes", at
                )
        rising([tenor.years for tenor in self.stripped_from or []], "stripped_from")
        if self.stripped_from and not self.expiries:
            raise FieldError("`stripped_from` is for caplet vols, by `expiries`. Remove it.", "stripped_from")
        if strikes and self.type == "black" and strikes[0][1] + self.shift <= 0:
            raise FieldError("a Black vol needs a strike above zero. Add a `shift`, or use `type: normal`.", "strikes")
        if self.smile == "sabr" and sum(not all(map(math.isnan, one)) for one in zip(*self.grid, strict=True)) < 3:
            raise FieldError("`smile: sabr` needs at least three `strikes` with quotes.", "smile")
        return self


Offset = Annotated[float, PlainValidator(_offset), described("The strike less the par rate: -100bp")]
CubeRow = Annotated[Any, PlainValidator(_cube_row), described("By tenor, a vol or one for each offset", lists=True)]


class SwaptionVolSpec(VolSpec):
    """Vols by expiry and tenor and, with `offsets` from the par rate, by those too; or a constant."""

    vols: Annotated[list[CubeRow], _AXIS] | None = None
    offsets: Annotated[list[Offset], _AXIS] | None = None

    @property
    def cells(self) -> list[list[tuple[float, ...]]]:
        """The vols by expiry, tenor and offset. A cell with one vol has it at the money."""
        offsets = self.offsets or [0.0]

        def by_offset(cell: Any) -> tuple[float, ...]:
            return cell if isinstance(cell, tuple) else tuple(math.nan if offset else cell for offset in offsets)

        return [list(map(by_offset, row)) for row in self.grid]

    @model_validator(mode="after")
    def _fits_its_axes(self) -> Self:
        if self.vols is None:
            return self
        if not self.tenors or not self.expiries:
            raise FieldError("`vols` needs `expiries` for its rows and `tenors` for its columns.")
        self.check_shape(len(self.expiries), "expiries", len(self.tenors), "tenors")
        rising(offsets := self.offsets or [0.0], "offsets")
        if 0 not in offsets:
            raise FieldError("`offsets` must hold 0, for the vols at the money. Add them.", "offsets")
        for row, (expiry, cells) in enumerate(zip(self.expiries, self.cells, strict=True)):
            for at, (tenor, cell) in enumerate(zip(self.tenors, cells, strict=True)):
                if len(cell) != len(offsets):
                    wanted = f"there are {len(offsets)} offsets" if self.offsets else "no `offsets` are given"
                    reason = f"has {len(cell)} vols, but {wanted}. Make them match, with N/A for no quote."
                    raise FieldError(f"{expiry}x{tenor} {reason}", "vols", row, at)
                if math.isnan(cell[offsets.index(0)]) and not all(map(math.isnan, cell)):
                    raise FieldError(f"{expiry}x{tenor} has a smile, but no vol at offset 0. Add it.", "vols", row, at)
        if all(math.isnan(vol) for cells in self.cells for cell in cells for vol in cell):
            raise FieldError("`vols` holds no quote. Add one.", "vols")
        return self
