"""Which name a misspelt one was meant to be."""

from collections.abc import Iterable


def nearest(typed: str, valid: Iterable[str]) -> str | None:
    """The name that `errors.suggestion` offers for `typed`, or None where none is close and it lists them all."""
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in valid}
    close = get_close_matches(typed[:200].casefold(), by_folded, n=1, cutoff=0.6)
    return by_folded[close[0]] if close else None
