"""A rank's cells as a DOLFINx mesh, with arrays carried to and from its numbering."""

from functools import cached_property
from typing import Any

import numpy as np

from silf2.runtime.backend import MPI, basix, dolfinx, ufl
from silf2.runtime.compiler import compile_form

_CELL_NAMES = {1: "interval", 2: "triangle", 3: "tetrahedron"}


class Space:
    """P1 elements on these simplices. Nothing here is collective.

    DOLFINx renumbers cells and nodes. Every array that goes in or out is in the caller's order.
    """

    def __init__(self, points: np.ndarray, cells: np.ndarray, axisymmetric: bool) -> None:
        self.dimension = points.shape[1]
        self._cells, self._node_count = cells, len(points)
        element = basix.ufl.element(
            "Lagrange", _CELL_NAMES[cells.shape[1] - 1], 1, shape=(self.dimension,)
        )
        self.mesh = dolfinx.mesh.create_mesh(
            MPI.COMM_SELF, cells.astype(np.int64), ufl.Mesh(element), np.ascontiguousarray(points)
        )
        self._cell_order = np.asarray(self.mesh.topology.original_cell_index)
        self._cell_rank = np.empty(len(cells), np.intp)
        self._cell_rank[self._cell_order] = np.arange(len(cells))
        # One rule for every term: FFCx can evaluate a coefficient at the wrong points when a
        # form mixes rules.
        self._rule = ufl.dx(domain=self.mesh, degree=2 if axisymmetric else 1)
        self.weight = 2 * np.pi * ufl.SpatialCoordinate(self.mesh)[0] if axisymmetric else 1
        self._cell_spaces: dict[int, Any] = {}

    def integral(self, integrand: Any, degree: int | None = None) -> Any:
        """The form of this integrand, over the full circle where the domain is axisymmetric."""
        return integrand * self.weight * (self._rule(degree=degree) if degree else self._rule)

    @cached_property
    def nodal(self) -> Any:
        """The continuous P1 space."""
        return dolfinx.fem.functionspace(self.mesh, ("Lagrange", 1))

    @cached_property
    def dof_nodes(self) -> np.ndarray:
        """The node of each degree of freedom of `nodal`."""
        nodes = np.empty(self._node_count, np.intp)
        nodes[self.nodal.dofmap.list] = self._cells[self._cell_order]
        return nodes

    def broken(self) -> Any:
        """A discontinuous P1 space, on which assembly keeps each cell's terms apart."""
        return dolfinx.fem.functionspace(self.mesh, ("DG", 1))

    def on_cells(self, width: int) -> Any:
        """The space of vectors of this length that are constant in a cell."""
        if width not in self._cell_spaces:
            self._cell_spaces[width] = dolfinx.fem.functionspace(self.mesh, ("DG", 0, (width,)))
        return self._cell_spaces[width]

    def set_nodes(self, function: Any, values: np.ndarray) -> None:
        values.take(self.dof_nodes, out=function.x.array, mode="clip")

    def set_cells(self, function: Any, values: np.ndarray, column: int | None = None) -> None:
        """Fill a function of `on_cells`, or one component of it."""
        target = function.x.array.reshape(len(self._cells), -1)
        target[:, slice(None) if column is None else column] = values.take(self._cell_order, axis=0)

    def by_cell(self, compiled: Any) -> np.ndarray:
        """Assemble a linear form on a discontinuous space: a row for each cell."""
        vector = dolfinx.fem.assemble_vector(compiled)
        return vector.array.reshape(len(self._cells), -1).take(self._cell_rank, axis=0)

    def vertex_volumes(self, broken: Any = None) -> np.ndarray:
        """The integral of each vertex's basis function over each cell: the lumped mass."""
        test = ufl.TestFunction(broken or self.broken())
        return self.by_cell(compile_form(self.integral(test)))
