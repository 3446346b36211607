"""A bound on the flow that runs uphill along a link.

An obtuse angle, as anisotropy sees it, gives a link a negative conductance. In wet soil its
neighbours outweigh it. Ahead of a front it would draw on a dry node with the conductivity of the
wet ones, and empty it. So it may use at most twice the conductivity of the node that it draws on.
That leaves smooth fields alone, and boxes have no such link.
"""

from typing import NamedTuple

import numpy as np

from silf2.flow.network import Network

_RATIO = 2.0


class Capped(NamedTuple):
    """The links at their bound. The conductance of each is its weight times K at its donor."""

    links: np.ndarray
    donors: np.ndarray  # points
    weights: np.ndarray


class Backflow:
    """The links whose conductance can be negative."""

    def __init__(self, network: Network) -> None:
        shares = network.conductance
        negative = np.flatnonzero(shares.values < 0)
        self.links, places = np.unique(shares.rows()[negative], return_inverse=True)
        self._weights = _RATIO * np.bincount(places, shares.values[negative], len(self.links))
        self._first = network.first_point[self.links]
        self._second = network.second_point[self.links]

    def cap(
        self, conductance: np.ndarray, drop: np.ndarray, conductivity: np.ndarray
    ) -> Capped | None:
        """Raise `conductance` to its bounds, and say where, if anywhere."""
        donors = np.where(drop.take(self.links) > 0, self._second, self._first)
        bounds = self._weights * conductivity.take(donors)
        beyond = np.flatnonzero(conductance.take(self.links) < bounds)
        if not len(beyond):
            return None
        conductance[self.links[beyond]] = bounds[beyond]
        return Capped(self.links[beyond], donors[beyond], self._weights[beyond])
