"""Keep BLAS's threads and MPI's waiting ranks from fighting for the cores."""

import functools
import os
import sys

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


@functools.cache
def limit_threads() -> None:
    """Give the whole process one BLAS thread, unless the user has chosen a number.

    A serial run is limited too. Its vectors are too short to gain from threads, and on a busy
    machine waiting for them makes a step ten times slower.
    """
    if any(name in os.environ for name in _VARIABLES):
        return
    os.environ.update(dict.fromkeys(_VARIABLES, "1"))
    if "numpy" in sys.modules:  # it has read the environment already
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def wait_politely() -> None:
    """Before MPI starts: have MPICH nap in a long wait, unless the user has chosen otherwise.

    A spinning rank starves any that shares its core, which makes a run several times slower.
    """
    os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
    os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", "1024")
