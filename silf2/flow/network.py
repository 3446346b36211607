"""Darcy's law as flows along the edges of the mesh.

The conduction matrix is symmetric with zero row sums, so it equals a set of *links*, each carrying
T (H_first - H_second) between two nodes. It is also linear in the relative conductivity, so the
compiled element matrices are assembled once, and T is one sparse product away from then on. A link
is an edge within one zone of soil.
"""

import numpy as np

from silf2.flow.medium import Medium
from silf2.linalg.matrix import Pattern
from silf2.linalg.sparse import Sparse
from silf2.mesh.slots import Slots
from silf2.mesh.subdomain import Subdomain


class Network:
    """The links that touch an owned node."""

    def __init__(
        self,
        subdomain: Subdomain,
        medium: Medium,
        conductances: dict[tuple[int, int], np.ndarray],
        gravity: float,
    ) -> None:
        self._subdomain, self._medium = subdomain, medium
        points = len(medium.node)
        keys, cells, values = [], [], []
        for (a, b), conductance in conductances.items():
            ours = np.minimum(subdomain.cells[:, a], subdomain.cells[:, b]) < subdomain.owned
            chosen = np.flatnonzero(ours & (conductance != 0)).astype(np.int32)
            one, other = medium.cell_points[chosen, a], medium.cell_points[chosen, b]
            keys.append(np.minimum(one, other).astype(np.int64) * points + np.maximum(one, other))
            cells.append(chosen)
            values.append(conductance[chosen])
        key, cell = np.concatenate(keys), np.concatenate(cells)
        order = np.lexsort((cell, key))
        key = key[order]
        starts = np.flatnonzero(np.diff(key, prepend=-1))
        self.first_point, self.second_point = np.divmod(key[starts], points)
        shares = Sparse(
            np.append(starts, len(key)),
            cell[order],
            np.concatenate(values)[order],
            len(subdomain.cells),
        )
        corners = np.sort(medium.cell_points, axis=1)
        #: relative conductivity at the points -> T of the links
        self.conductance = shares.times(Sparse.of_rows(corners, [1 / corners.shape[1]], points))
        self.saturated = self.conductance(np.ones(points))
        self.first = medium.node[self.first_point]
        self.second = medium.node[self.second_point]
        self.size = len(self.first)
        ends = np.column_stack([self.first, self.second])
        #: local nodal values -> first's less second's
        self.difference = Sparse.of_rows(ends, [1.0, -1.0], subdomain.size)
        #: flows along the links -> net inflow of the owned nodes
        self.inflow = self.difference.transposed().top(subdomain.owned)
        self.inflow.values *= -1
        self._fall = gravity * self.difference(np.ascontiguousarray(subdomain.points[:, 2]))

    def drop(self, head: np.ndarray) -> np.ndarray:
        """The fall of total head along each link."""
        drop = self.difference(head)
        drop += self._fall
        return drop

    def stiffness(self, pattern: Pattern, held: np.ndarray) -> Sparse:
        """T of the links -> values of the conduction matrix, without the held nodes' couplings."""
        a, b = self.first, self.second
        pairs = ((a, a), (b, b), (a, b), (b, a))
        places = np.column_stack([pattern.places(row, column) for row, column in pairs])
        places[held[a] | held[b], 2:] = pattern.spare
        return Sparse.of_rows(places, [1.0, 1.0, -1.0, -1.0], pattern.spare + 1)

    def slots(self) -> tuple[Slots, np.ndarray]:
        """Collective: a table for the links' flows, and the sign that frees them of numbering."""
        ids = self._subdomain.node_ids
        nodes = np.concatenate([self.first, self.second])
        others = np.concatenate([self.second, self.first])
        items, zones = np.arange(self.size), self._medium.zone[self.first_point]
        slots = Slots(self._subdomain, nodes, np.tile(items, 2), np.tile(zones, 2), ids[others])
        return slots, np.sign(ids[self.second] - ids[self.first])
