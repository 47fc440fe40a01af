"""Limits on input, well above real use, so that a slip is refused at once. docs/files.md lists them."""

FILE_BYTES = 256 * 2**20
YAML_BYTES = 64 * 2**20
NESTING = 32
ALIAS_VALUES = 5_000_000
"""How many values the aliases of one YAML file may stand for."""
VALUE_CHARACTERS = 64
TENOR_YEARS = 100
FIRST_YEAR, LAST_YEAR = 1960, 2199
LAST_VALUATION_YEAR = 2099
AMOUNT = 1e18
PERIODS = 1_300
QUOTES = 1_000
MODEL_PERIODS = 480
FACTORS = 40
FEWEST_PATHS, MOST_PATHS = 32, 2**26
STEPS = 64
JOBS = 1_024
NODES = 200
LATTICE_VALUES = 20_000_000
"""Nodes times dates, and nodes times rights."""
