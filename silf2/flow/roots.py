"""Root water uptake: the potential transpiration, shared out by root density and stress."""

import numpy as np

from silf2.case import Roots
from silf2.errors import CaseError
from silf2.flow.medium import Medium
from silf2.mesh.subdomain import Subdomain
from silf2.runtime.parallel import together


class RootZone:
    """Every method but `stress` is collective."""

    def __init__(self, roots: Roots, subdomain: Subdomain, medium: Medium, start: float) -> None:
        self.roots, self._subdomain, self._medium = roots, subdomain, medium
        self._soil = medium.soil[medium.main_point[: subdomain.owned]]
        self._order = np.argsort(self._soil, kind="stable")
        # A node stands for the depths half way to its highest and lowest neighbours.
        z, cells = subdomain.points[:, 2], subdomain.cells
        highest, lowest = z.copy(), z.copy()
        for corner in cells.T:
            for other in cells.T:
                np.maximum.at(highest, corner, z[other])
                np.minimum.at(lowest, corner, z[other])
        self._points = subdomain.points[self._order]
        self._top = np.maximum(subdomain.surface - (z + highest) / 2, 0)[self._order]
        self._bottom = np.maximum((subdomain.surface - (z + lowest) / 2)[self._order], self._top)
        self._bottom += 1e-12 * subdomain.extent
        self._time = np.nan
        self.grow(start)
        if not roots.weights_vary_in_time and not subdomain.any(len(self.nodes)):
            raise CaseError(
                "roots.depth and roots.distribution put no roots in the domain. Give a depth above "
                "zero, and weights that are positive somewhere within it."
            )

    def grow(self, time: float) -> None:
        """Put the roots where they are at this time."""
        if self._time == time or (np.isfinite(self._time) and not self.roots.weights_vary_in_time):
            return
        with together(self._subdomain.comm):
            density = self.roots.weights(self._points, self._top, self._bottom, time)
        weights = density * self._medium.volume[self._order]
        self.nodes = self._order[weights > 0]
        total = self._subdomain.sum(weights.sum())[0]
        self._weights, self._time = weights[weights > 0] / (total or 1), time

    def stress(self, nodes: np.ndarray, heads: np.ndarray, demand: float) -> np.ndarray:
        """The stress factor of some nodes, at a table of heads with a column each."""
        result = np.empty(heads.shape)
        for number, soil in enumerate(self._medium.soils):
            mine = self._soil[nodes] == number
            if mine.any():
                block = heads[..., mine]
                factor = self.roots.stress(block.ravel(), demand, soil.name)[0]
                result[..., mine] = factor.reshape(block.shape)
        return result

    def shares(self, head: np.ndarray, demand: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At the owned nodes: the share of the potential taken, its slope, and that if unstressed.

        With compensation, the roots that have water make up for the others until the mean stress
        factor falls below the critical index. The slope leaves that coupling out, and the fall of
        uptake in wet soil too, so that it only ever strengthens a Jacobian's diagonal.
        """
        share, slope, unstressed = np.zeros((3, self._subdomain.owned))
        for soil, span in self._medium.by_soil(self._soil[self.nodes]):
            nodes = self.nodes[span]
            share[nodes], slope[nodes] = self.roots.stress(head[nodes], demand, soil.name)
        unstressed[self.nodes] = self._weights
        if self.roots.compensation < 1:
            index = self._subdomain.sum(share @ unstressed)[0]
            unstressed /= max(index, self.roots.compensation, 1e-6)
        return share * unstressed, np.maximum(slope, 0) * unstressed, unstressed
