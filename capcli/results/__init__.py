"""The typed shape of each command's JSON, in a module named after the command.

Rates and vols are decimals, dates are ISO text, and times are in years. An amount is in its trade's currency, and is
signed for the holder. A figure that does not apply is None.
"""

from capcli.results.result import Records, Result, encoded, grouped

__all__ = ["Records", "Result", "encoded", "grouped"]
