"""A rank's own sparse matrices, applied to NumPy arrays."""

from __future__ import annotations

import mmap

import numpy as np

from silf2.runtime.backend import PETSc

_SHORT = 2500


def _scratch(size: int) -> np.ndarray:
    """An array that, if long, takes no memory until it is written. Reused heap would."""
    return np.empty(size) if size < _SHORT else np.frombuffer(mmap.mmap(-1, 8 * size))


class Sparse:
    """Compressed rows. `values` is shared with PETSc, and may be changed in place."""

    def __init__(
        self, starts: np.ndarray, columns: np.ndarray, values: np.ndarray, width: int
    ) -> None:
        self.starts = np.ascontiguousarray(starts, PETSc.IntType)
        self.columns = np.ascontiguousarray(columns.ravel(), PETSc.IntType)
        self.values = np.ascontiguousarray(values.ravel(), float)
        self.height, self.width = len(starts) - 1, width
        self._matrix = PETSc.Mat().createAIJWithArrays(
            (self.height, width), (self.starts, self.columns, self.values), comm=PETSc.COMM_SELF
        )
        # Short arrays are copied through these two, and long ones laid into the vectors instead.
        self._short = max(width, self.height) < _SHORT
        self._input, self._output = _scratch(width), _scratch(self.height)
        self._right, self._left = (
            PETSc.Vec().createWithArray(array, comm=PETSc.COMM_SELF)
            for array in (self._input, self._output)
        )

    @classmethod
    def of_rows(cls, columns: np.ndarray, values: np.ndarray | list[float], width: int) -> Sparse:
        """Rows of equal length, given as a table of columns."""
        starts = np.arange(len(columns) + 1) * columns.shape[1]
        return cls(starts, columns, np.broadcast_to(values, columns.shape).copy(), width)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """The product with a contiguous vector."""
        if self._short:
            self._input[:] = vector
            self._matrix.mult(self._right, self._left)
            return self._output.copy()
        result = np.empty(self.height)
        self._right.placeArray(vector)
        self._left.placeArray(result)
        self._matrix.mult(self._right, self._left)
        self._right.resetArray()
        self._left.resetArray()
        return result

    def scatter(self, vector: np.ndarray, onto: np.ndarray) -> np.ndarray:
        """Add the transpose's product to `onto`, and return that."""
        self._left.placeArray(vector)
        self._right.placeArray(onto)
        self._matrix.multTransposeAdd(self._left, self._right, self._right)
        self._right.resetArray()
        self._left.resetArray()
        return onto

    def times(self, other: Sparse) -> Sparse:
        """The matrix product. Both need ascending columns in each row."""
        return self._adopt(self._matrix.matMult(other._matrix))

    def transposed(self) -> Sparse:
        return self._adopt(self._matrix.transpose(PETSc.Mat()))

    def top(self, height: int) -> Sparse:
        """The first rows, on the same memory."""
        stop = self.starts[height]
        return Sparse(
            self.starts[: height + 1], self.columns[:stop], self.values[:stop], self.width
        )

    def rows(self) -> np.ndarray:
        """The row of each entry."""
        return np.repeat(np.arange(self.height, dtype=np.int32), np.diff(self.starts))

    @staticmethod
    def _adopt(matrix: PETSc.Mat) -> Sparse:
        starts, columns, values = matrix.getValuesCSR()
        width = matrix.getSize()[1]
        matrix.destroy()
        return Sparse(starts, columns, values, width)
