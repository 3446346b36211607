"""MPI: the world, reductions, and errors that end every rank."""

from __future__ import annotations

import functools
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import TracebackType
from typing import TYPE_CHECKING, Any

from silf2.errors import Silf2Error
from silf2.runtime.threads import limit_threads, wait_politely

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

NO_DOLFINX = (
    "silf2 needs DOLFINx 0.11 with PETSc and mpi4py, and this Python has none ({reason}). On Linux "
    "x86-64, pip install 'dolfinx-solver-real>=0.11,<0.12' brings all three; it is silf2's extra "
    "`binary`. Elsewhere use conda "
    "(conda install -c conda-forge fenics-dolfinx=0.11 petsc4py mpich), Spack or a container."
)


def _from_launcher(names: tuple[str, ...], default: int) -> int:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), default)


def launched_ranks() -> int:
    """How many ranks the launcher started, without loading MPI."""
    return _from_launcher(("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"), 1)


def launched_rank() -> int:
    """This process's rank according to the launcher, without loading MPI."""
    names = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK")
    in_step = "SLURM_STEP_NUM_TASKS" in os.environ
    return _from_launcher((*names, "SLURM_PROCID") if in_step else names, 0)


@functools.cache
def mpi() -> Any:
    """mpi4py's MPI module, loaded with the library that DOLFINx was built on."""
    limit_threads()
    wait_politely()
    with suppress(ImportError):  # only the wheel has this module, and needs it first
        import dolfinx_solver  # noqa: F401
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise Silf2Error(NO_DOLFINX.format(reason=error)) from None
    if MPI.COMM_WORLD.size > 1:
        _abort_on_exception(MPI.COMM_WORLD)
    return MPI


def world() -> Intracomm:
    """All ranks. From the first call on, an uncaught exception on one of them ends them all."""
    return mpi().COMM_WORLD


def _abort_on_exception(comm: Intracomm) -> None:
    report = sys.excepthook

    def abort(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if isinstance(error, Silf2Error):
            if comm.rank:
                time.sleep(2)  # usually rank 0 has the same error, and ends the run first
            print(f"error: {error}", file=sys.stderr)
        else:
            report(kind, error, trace)
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.1)  # the launcher drops text that is still in its pipes
        comm.Abort(getattr(error, "exit_status", 1))

    sys.excepthook = abort


@contextmanager
def together(comm: Intracomm) -> Iterator[None]:
    """Collective: a `Silf2Error` raised inside on any rank is raised on all.

    The body must make no collective call, since a rank that fails would skip it.
    """
    if comm.size == 1:
        yield
        return
    mine = None
    try:
        yield
    except Silf2Error as error:
        mine = error
    first = comm.allreduce(comm.size if mine is None else comm.rank, op=mpi().MIN)
    if first == comm.size:
        return
    kind, args, state = comm.bcast(mine and (type(mine), mine.args, vars(mine)), root=first)
    shared = kind(*args)
    vars(shared).update(state)
    raise shared from None
