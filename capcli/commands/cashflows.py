"""`cashflows`: each period's rate and settlement amount."""

from collections.abc import Callable, Sequence

from capcli.analytics.book import chosen_method, prepare
from capcli.analytics.cashflows import cashflow_records
from capcli.commands.inputs import Book, Given
from capcli.commands.options import RunOptions
from capcli.commands.runner import trades_result
from capcli.engines.valuation import Settings
from capcli.products.trade import Trade
from capcli.results import Result
from capcli.results.cashflows import CashflowsDocument, CashflowTrade


def _job(book: Book, settings: Settings) -> Callable[[list[Trade]], list[CashflowTrade]]:
    def work(trades: list[Trade]) -> list[CashflowTrade]:
        # A method is needed only for a zero-cost strike. The types whose periods interact have one-trade methods.
        method = chosen_method(trades, book.market, settings)
        return cashflow_records(prepare(trades, book.market, method), book.market)

    return work


def cashflows(files: Sequence[Given], options: RunOptions) -> Result[CashflowsDocument]:
    """Every period of each trade, with what the holder receives, undiscounted."""
    return trades_result("cashflows", files, _job, options)
