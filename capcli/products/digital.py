"""Digital caps and floors."""

from typing import Self

import numpy as np
from pydantic import model_validator

from capcli.legs.leg import LegTerms
from capcli.models.payoffs import Digital
from capcli.products.rows import Rows
from capcli.products.trade import CapLike
from capcli.schema.dated import Dated
from capcli.schema.fields import FieldError
from capcli.schema.trades import Rates, Strike


class DigitalCapFloor(CapLike):
    """Each period pays the rate `payout` if it fixes above its strike or, on a floor, below."""

    TYPES = ("digital_cap", "digital_floor")
    PAYOUTS = ("payout",)

    strike: Strike
    payout: Rates

    @model_validator(mode="after")
    def _pays_the_holder(self) -> Self:
        if np.min(self.payout.values if isinstance(self.payout, Dated) else self.payout) < 0:
            raise FieldError("its payout is negative. Write it without the sign, and add `position: short`.", "payout")
        return self

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        strike, payout = rows["strike"], rows["payout"]
        return [rows.leg(rows.first.side_name, Digital(strike, rows.first.sign, payout), strike=strike, payout=payout)]
