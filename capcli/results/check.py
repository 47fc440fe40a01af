"""The JSON of `check`."""

from typing import TypedDict

from capcli.results.common import Header, Messages


class CheckedFile(TypedDict):
    """A file that could be read."""

    file: str
    kind: str
    """`trades`, `market`, `shocks`, `series`, `quotes` or `vols`."""
    entries: int
    """How many trades, quotes, scenarios or rows it holds."""
    errors: int
    """How many of its trades are bad."""


class CheckDocument(Header, Messages):
    """The files in the order given, with each bad trade under `errors`."""

    files: list[CheckedFile]
