"""Run the speed benchmarks, and print a Markdown table. Usage: python benchmarks/run.py [JOB...]

Every figure is a ratio to a peer that is timed in the same run. It needs the `test` extra, and an idle machine.
"""

import compileall
import sys
import tempfile
from pathlib import Path

import book_jobs
import books
import model_jobs
import risk_jobs
import scenario_jobs
import smile_jobs
from threadpoolctl import threadpool_limits

import capcli

JOBS = {
    job.__name__: job
    for job in (
        book_jobs.startup,
        book_jobs.scale,
        book_jobs.price,
        scenario_jobs.var,
        scenario_jobs.scenarios,
        book_jobs.zaronia,
        book_jobs.conventions,
        book_jobs.pack,
        model_jobs.simulation,
        model_jobs.lattice,
        model_jobs.co_terminal,
        book_jobs.risk,
        risk_jobs.exotics,
        smile_jobs.calibrate,
        smile_jobs.sabr,
    )
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(JOBS):
        raise SystemExit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(JOBS)}.")
    compileall.compile_dir(Path(capcli.__file__).parent, quiet=1)  # As an installed package is.
    missed = 0
    print("| job | capcli | peer | result | target |\n|---|--:|--:|---|---|")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        books.write_market(Path(folder))
        for name in names or JOBS:
            for row in JOBS[name](Path(folder)):
                print(f"| {' | '.join(row[:5])}{'' if row.met else ' (missed)'} |", flush=True)
                missed += not row.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
