"""A folder for a run that was given none, removed when no rank needs it any more."""

from __future__ import annotations

import fcntl
import os
import shutil
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from silf2.output import files
from silf2.output.blocks import on_root

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


class TemporaryFolder:
    """Collective to make. Each rank lets go when this object is collected, or by `release`."""

    def __init__(self, comm: Intracomm) -> None:
        self.path = on_root(comm, _make)
        # Ranks let go at different times. Each holds a shared lock, and the last one out tidies.
        share = None
        if comm.size > 1:
            with suppress(OSError):  # on another machine, which cannot see the folder
                share = os.open(self.path, os.O_RDONLY)
                fcntl.flock(share, fcntl.LOCK_SH)
        self.release = weakref.finalize(self, _let_go, self.path, share, comm.rank, os.getpid())


def _make() -> Path:
    with files.writing_to(Path("a temporary folder")):
        return Path(tempfile.mkdtemp(prefix="silf2-"))


def _let_go(path: Path, share: int | None, rank: int, process: int) -> None:
    if os.getpid() != process:  # a forked child
        return
    last = rank == 0
    if share is not None:
        try:
            fcntl.flock(share, fcntl.LOCK_UN)
            fcntl.flock(share, fcntl.LOCK_EX | fcntl.LOCK_NB)
            last = True
        except BlockingIOError:
            last = False
        except OSError:  # no locks on this file system
            pass
        os.close(share)
    if last:
        shutil.rmtree(path, ignore_errors=True)
