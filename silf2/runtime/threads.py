"""One thread a rank, so that the BLAS libraries do not fight MPI for the cores."""

import os
import sys

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")
_chosen_by_user = any(name in os.environ for name in _VARIABLES)


def limit_threads() -> None:
    """Ask the libraries that are not loaded yet for one thread, unless the user chose a number.

    A serial run is limited too: its vectors are too short for threads to pay for their start.
    """
    if not _chosen_by_user:
        for name in _VARIABLES:
            os.environ.setdefault(name, "1")


def limit_loaded_threads() -> None:
    """The same for a script that imported NumPy first, and so has its thread pool already."""
    if not _chosen_by_user and "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
