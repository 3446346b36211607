"""A record of step sizes whose memory does not grow with the run."""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


class StepLog:
    """The time and size of every step at first, then of every second, every fourth and so on."""

    CAPACITY = 2048

    def __init__(self, stride: int = 1, pairs: Sequence[float] = ()) -> None:
        self.stride = stride
        self.pairs = array("d", pairs)

    @property
    def due(self) -> int:
        """The number of the next step to add, counting from 1."""
        return 1 + self.stride * (len(self.pairs) // 2)

    def add(self, time: float, size: float) -> None:
        self.pairs.extend((time, size))
        if len(self.pairs) == 2 * self.CAPACITY:
            self.pairs = array("d", np.reshape(self.pairs, (-1, 4))[:, :2].ravel())
            self.stride *= 2

    def table(self) -> NDArray:
        """CAPACITY rows of time and size, the unused ones NaN."""
        table = np.full(2 * self.CAPACITY, np.nan)
        table[: len(self.pairs)] = self.pairs
        return table.reshape(-1, 2)
