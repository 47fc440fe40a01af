"""The JSON of `check`."""

from typing import TypedDict

from capcli.results.common import Header, Messages

KINDS = {
    "trades": "trades",
    "market": "a market",
    "shocks": "shocks",
    "series": "fixings or a history",
    "quotes": "a quote sheet",
    "vols": "a grid of vols",
}
"""Each `kind`, in words."""


class ReadColumn(TypedDict):
    """How a column in a table of trades was read."""

    sheet: str | None
    heading: str
    field: str
    """A trade's field, or `mark`, `label` or `currency`."""
    name: str | None
    """Of a mark or a label."""
    unit: str | None
    """What the heading says of its bare numbers."""


class CheckedFile(TypedDict):
    """A file that could be read."""

    file: str
    kind: str
    """`trades`, `market`, `shocks`, `series`, `quotes` or `vols`."""
    entries: int
    """How many trades, quotes, scenarios or rows it holds."""
    errors: int
    """How many of its trades are bad."""
    columns: list[ReadColumn]


class CheckDocument(Header, Messages):
    """The files in the order given, with each bad trade under `errors`."""

    files: list[CheckedFile]
