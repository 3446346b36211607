"""Newton's linearisation of the flows on the links."""

import numpy as np

from silf2.flow.medium import Curves
from silf2.flow.model import Flow, Flows
from silf2.linalg.matrix import NodalMatrix
from silf2.linalg.solver import LinearSolver
from silf2.linalg.sparse import Sparse


class Jacobian:
    """A link carries T drop, and T depends on K at every vertex of the cells around it."""

    def __init__(self, flow: Flow) -> None:
        self._flow, network, pattern = flow, flow.network, flow.edge_pattern
        self.matrix = NodalMatrix(pattern)
        self.solver = LinearSolver(self.matrix, flow.case.solver, symmetric=False)
        width, a, b = pattern.spare + 1, network.first, network.second
        # A link's slope in the head of one end -> the rows of both ends.
        self._by_end = [
            Sparse.of_rows(
                np.column_stack([pattern.places(a, end), pattern.places(b, end)]),
                [1.0, -1.0],
                width,
            )
            for end in (a, b)
        ]
        # A link's drop -> the row of one end, through the slopes of K. The two share their values.
        weights = network.conductance
        links, nodes = weights.rows(), flow.medium.node.astype(np.int32)[weights.columns]
        self._slopes = np.zeros(len(links))
        self._by_vertex = [
            Sparse(weights.starts, pattern.places(end[links], nodes), self._slopes, width)
            for end in (a.astype(np.int32), b.astype(np.int32))
        ]
        self._held, self._held_entries = np.zeros(0, int), np.zeros(0, int)

    def assemble(
        self, curves: Curves, flows: Flows, diagonal: np.ndarray, held: np.ndarray
    ) -> None:
        """The slope of the net outflow, plus a diagonal. The held nodes' rows say "no change"."""
        flow, values, pattern = self._flow, self.matrix.values, self.matrix.pattern
        network, (conductance, drop, points, capped) = flow.network, flows
        self._flows, self._slope = flows, curves.conductivity_slope
        by_first, by_second = conductance, -conductance
        if flow.upstream is not None and points is not None:
            part = flow.upstream.part_slope(curves.conductivity, self._slope)
            self._slope = self._slope - part
            saturated, through = network.saturated * drop, part[points]
            by_first = by_first + through * np.maximum(saturated, 0)
            by_second += through * np.minimum(saturated, 0)
        if capped is not None:  # these depend on their donor's K alone
            links, by_first = capped.links, by_first.copy()
            through = capped.weights * curves.conductivity_slope[capped.donors]
            by_first[links] = conductance[links] + through * np.minimum(drop[links], 0)
            by_second[links] = through * np.maximum(drop[links], 0) - conductance[links]
            drop = drop.copy()
            drop[links] = 0
        self._ends = by_first, by_second
        values.fill(0)
        self._by_end[0].scatter(by_first, values)
        self._by_end[1].scatter(by_second, values)
        # A saturated domain with no fixed head is singular but for this trace of storage. It is
        # in the matrix alone, so it cannot change the solution.
        values[pattern.diagonal] = values[pattern.diagonal] * (1 + 1e-13) + diagonal
        self._slope.take(network.conductance.columns, out=self._slopes, mode="clip")
        self._slopes *= network.conductance.values
        self._by_vertex[0].scatter(drop, values)
        self._by_vertex[1].scatter(-drop, values)
        if len(held):
            if held is not self._held and not np.array_equal(held, self._held):
                self._held, self._held_entries = held, pattern.row_entries(held)
            self.matrix.hold(held, self._held_entries)

    def flows_after(self, change: np.ndarray) -> np.ndarray:
        """The flow on each link after this change of head, to first order."""
        network = self._flow.network
        result = network.conductance(self._slope * self._flow.medium.at_points(change))
        if self._flows.capped is not None:
            result[self._flows.capped.links] = 0
        result += self._flows.conductance
        result *= self._flows.drop
        result += self._ends[0] * change.take(network.first)
        result += self._ends[1] * change.take(network.second)
        return result
