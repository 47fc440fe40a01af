"""Which hedges run beside which loans once an index has ceased, and whether they then float on the same rate."""

from collections.abc import Mapping

from capcli.notices import warn_of_trade
from capcli.products.registry import is_loan
from capcli.results.transition import HedgedLoan, Mismatch, TransitionTrade


def _run_together(loan: TransitionTrade, hedge: TransitionTrade, last_fixings: Mapping[str, str]) -> bool:
    """After a cessation that concerns either; and in one book, if both name theirs."""
    terms = loan["terms"], hedge["terms"]
    ceased = [last_fixings[one["index"]] for one in terms if one["index"] in last_fixings]
    if not ceased or loan["currency"] != hedge["currency"] or len({loan["book"], hedge["book"]} - {None}) > 1:
        return False
    return max(*ceased, loan["valuation_date"], *(one["start"] for one in terms)) < min(one["end"] for one in terms)


def _moved(trade: TransitionTrade) -> str:
    return "an unknown amount" if trade["difference"] is None else f"{trade['difference']:,.2f}"


def pair_off(trades: list[TransitionTrade], last_fixings: Mapping[str, str]) -> tuple[list[HedgedLoan], list[Mismatch]]:
    """A hedge belongs to the loans on its own index or, if there is none, to the others that have no hedge on theirs.

    `last_fixings` holds the dates of the indices that cease.
    """
    loans = [trade for trade in trades if is_loan(trade["type"]) and trade["rate_after"]]
    hedges = [trade for trade in trades if not is_loan(trade["type"]) and trade["rate_after"]]
    pairs = [(loan, hedge) for loan in loans for hedge in hedges if _run_together(loan, hedge, last_fixings)]
    alike = [(loan, hedge) for loan, hedge in pairs if loan["terms"]["index"] == hedge["terms"]["index"]]
    taken = {trade["id"] for pair in alike for trade in pair}
    own_index = {loan["terms"]["index"] for loan in loans} - last_fixings.keys()
    spare = [
        (loan, hedge) for loan, hedge in pairs if hedge["id"] not in taken and hedge["terms"]["index"] not in own_index
    ]
    beside, mismatches = {loan["id"]: list[str]() for loan in loans}, list[Mismatch]()
    for loan, hedge in alike + [(loan, hedge) for loan, hedge in spare if loan["id"] not in taken]:
        beside[loan["id"]].append(hedge["id"])
        own, theirs = loan["rate_after"] or "", hedge["rate_after"] or ""
        if own != theirs:
            mismatches.append({"loan": loan["id"], "hedge": hedge["id"], "loan_rate": own, "hedge_rate": theirs})
            warn_of_trade(
                loan["id"],
                f'after the cessation it floats on {own}, but "{hedge["id"]}" beside it on {theirs}. The fallback '
                f"moves its value by {_moved(loan)}, and that hedge's by {_moved(hedge)}. Check both contracts.",
            )
    return [{"loan": loan, "hedges": ids} for loan, ids in beside.items()], mismatches
