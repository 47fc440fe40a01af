"""`implied`: the flat vols that give each of a trade's marks."""

from collections.abc import Callable, Sequence

from capcli.analytics.book import chosen_method, prepare
from capcli.analytics.implied import implied_record
from capcli.commands.inputs import Book, Given
from capcli.commands.options import RunOptions
from capcli.commands.runner import trades_result
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.legs.batch import one_at_a_time
from capcli.products.trade import Trade
from capcli.results import Result
from capcli.results.implied import ImpliedDocument, ImpliedTrade


def _job(book: Book, settings: Settings) -> Callable[[list[Trade]], list[ImpliedTrade]]:
    def work(trades: list[Trade]) -> list[ImpliedTrade]:
        one_at_a_time(trades)
        method = chosen_method(trades, book.market, settings)
        if trades[0].marks and method.own_vol:
            raise CapcliError(f"{method.name} has a vol of its own, and implies no flat one. Use `--method auto`.")
        return [implied_record(prepare(trades, book.market, method), book.market, settings, method)]

    return work


def implied(files: Sequence[Given], options: RunOptions) -> Result[ImpliedDocument]:
    """Each mark's flat Black and normal vol, with a warning if no trade has a mark."""
    result = trades_result("implied", files, _job, options)
    if not result.data["errors"] and not any(trade["marks"] for trade in result.data["trades"]):
        result.data["warnings"].append(
            "no trade has marks, so nothing is implied. Add them, like `marks: {dealer: 1950000}`."
        )
    return result
