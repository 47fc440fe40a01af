"""From a value's derivatives in the LIBOR market model to the trade's `FirstOrder`."""

from collections.abc import Callable

from capcli.calibration.forward_vols import vol_times
from capcli.calibration.lmm_fits import market_model, read_by
from capcli.engines.first_order import FirstOrder, Inputs, trade_inputs
from capcli.engines.on_tape import chained
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.models.lmm import MarketModel


def has_adjoint(modelled: ModelTrade, model: MarketModel) -> bool:
    """Not in the square-root model; nor where a rate has no vol, since a price has a kink there."""
    return not model.square_root and bool((model.variance_after(0) > 1e-14)[vol_times(modelled) > 0].all())


def _inputs(modelled: ModelTrade, model: MarketModel) -> Inputs:
    return trade_inputs(modelled) | {"shift": model.shift, "loadings": model.loadings}


def first_order(
    modelled: ModelTrade, model: MarketModel, market: Market, slopes: Inputs, laid_out: Callable[[Market], ModelTrade]
) -> FirstOrder | None:
    """`slopes` are those of a long position, and `laid_out` gives the same trade on another market."""

    def inputs(on: Market) -> Inputs:
        moved = laid_out(on)
        return _inputs(moved, market_model(moved, read_by(moved.batch, on)).model)

    held = {name: modelled.position * slope for name, slope in slopes.items()}
    return chained(held, _inputs(modelled, model), inputs, market)
