"""Moving distributed arrays through rank 0, a block of global ids at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from silf2.errors import Silf2Error

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

BLOCK_ROWS = 1 << 16


def on_root[T](comm: Intracomm, action: Callable[[], T]) -> T:
    """Collective: run `action` on rank 0, and give every rank its result or its Silf2Error."""
    if comm.size == 1:
        return action()
    outcome: tuple[T | None, Silf2Error | None] = (None, None)
    if comm.rank == 0:
        try:
            outcome = (action(), None)
        except Silf2Error as error:
            outcome = (None, error)
    result, failure = comm.bcast(outcome)
    if failure is not None:
        raise failure
    return result


class Blocks:
    """The rows of a global array, of which this rank owns those in `ids` (ascending).

    The callbacks run on rank 0 only, and a Silf2Error from one is raised on every rank.
    """

    def __init__(self, comm: Intracomm, ids: NDArray, count: int) -> None:
        self._comm, self._ids, self.count = comm, ids, count
        self._edges = [*range(0, count, BLOCK_ROWS), count]
        self._cuts = np.searchsorted(ids, self._edges).tolist()

    def __iter__(self) -> Iterator[tuple[int, int, slice]]:
        """Each block's first row and the row after its last, and this rank's share of it."""
        return zip(self._edges, self._edges[1:], map(slice, self._cuts, self._cuts[1:]))

    def write(self, owned: NDArray, put: Callable[[int, NDArray], None]) -> None:
        """Collective: call `put(first row, rows)` for each block, in order."""
        for first, last, mine in self:
            self._write_block(first, last, self._ids[mine], owned[mine], put)

    def read(self, owned: NDArray, get: Callable[[int, int], NDArray]) -> None:
        """Collective: fill `owned` from `get(first row, row after the last)`, in order."""
        for first, last, mine in self:
            owned[mine] = self._read_block(first, last, self._ids[mine], get)

    def _write_block(
        self,
        first: int,
        last: int,
        ids: NDArray,
        rows: NDArray,
        put: Callable[[int, NDArray], None],
    ) -> None:
        if self._comm.size == 1:
            put(first, rows)
            return
        shares = self._comm.gather((ids, rows)) or []

        def merge() -> None:
            block = np.empty((last - first, *rows.shape[1:]), rows.dtype)
            for their_ids, their_rows in shares:
                block[their_ids - first] = their_rows
            put(first, block)

        on_root(self._comm, merge)

    def _read_block(
        self, first: int, last: int, ids: NDArray, get: Callable[[int, int], NDArray]
    ) -> NDArray:
        wanted = self._comm.gather(ids) or []
        shares: list[NDArray] = []

        def split() -> None:
            block = get(first, last)
            shares.extend(block[their_ids - first] for their_ids in wanted)

        on_root(self._comm, split)
        return self._comm.scatter(shares)
