"""Check `capcli reproduce` against a list of published cells with tolerances. Usage: check_published.py FILE.csv"""

import csv
import sys
from pathlib import Path

import capcli

KEYS = ("paper", "table", "row", "column")

cells = {tuple(cell[key] for key in KEYS): cell for cell in capcli.reproduce()["cells"]}
passed = failed = 0
for row in csv.DictReader(Path(sys.argv[1]).read_text("utf-8").splitlines()):
    cell = cells.get(tuple(row[key] for key in KEYS))
    good = cell is not None and cell["printed"] == float(row["printed"])
    if good and row["tolerance"]:
        good = cell["computed"] is not None and abs(cell["difference"]) <= float(row["tolerance"])
    elif good:
        good = bool(cell["note"])
    if not good:
        print(f"{row} is not met by {cell}")
    passed, failed = passed + good, failed + (not good)
print(f"{passed} passed, {failed} failed")
sys.exit(failed > 0)
