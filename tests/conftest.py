"""Set the process up as the command line does: BLAS threads fight the other tests' for the cores."""

import gc
import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[variable] = "1"
gc.set_threshold(100_000, 50, 100)
