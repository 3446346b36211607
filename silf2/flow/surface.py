"""Boundaries that switch, node by node, between a flux and a head: weather and seepage faces.

Such a node takes its prescribed fluxes while its head stays between a floor and a ceiling. At
either limit the head is held, and the water that this needs or spares is the *correction*. It may
only leave at the ceiling, as runoff or seepage, and at the floor it may only cancel evaporation.
"""

from typing import NamedTuple

import numpy as np

from silf2.flow.boundaries import Boundaries
from silf2.flow.forcing import Forcing

#: The modes of a node. PARCHED is drier than the floor, so that nothing evaporates.
FREE, FULL, DRY, PARCHED = 0, 1, 2, 3


class Weather(NamedTuple):
    """Volumes at the sites over a step; zero at those that are not atmospheric."""

    rain: np.ndarray
    evaporation: np.ndarray
    runoff: np.ndarray


class Limits(NamedTuple):
    """At the switching nodes, over a step."""

    floor: np.ndarray
    evaporation: np.ndarray  # potential
    net: np.ndarray  # the prescribed fluxes


class Surface:
    """The switching nodes: those of seepage and atmospheric boundaries."""

    def __init__(self, boundaries: Boundaries) -> None:
        self._boundaries = boundaries
        conditions = [placed.condition for placed in boundaries.placed]
        limits = [np.inf if c.max_head is None else c.max_head for c in conditions]
        ceilings = boundaries.of_sites(limits, float)
        self.atmospheric = boundaries.of_sites([c.ponds for c in conditions], bool)
        self.can_pond = any(c.ponds and c.max_head for c in conditions)
        self._sites = np.flatnonzero(np.isfinite(ceilings))
        self._ceilings, self._ponds = ceilings[self._sites], self.atmospheric[self._sites]
        self.nodes, self._rows = np.unique(boundaries.node[self._sites], return_inverse=True)
        self._follow_boundaries()

    def _follow_boundaries(self) -> None:
        """A node has no limits while its boundary is idle, or while another fixes its head."""
        boundaries, sites = self._boundaries, self._sites
        self._active = boundaries.active
        self._acting = boundaries.acting[sites]
        self._acting &= ~np.isin(boundaries.node[sites], boundaries.held_nodes)
        self.ceiling = np.full(len(self.nodes), np.inf)
        np.minimum.at(self.ceiling, self._rows[self._acting], self._ceilings[self._acting])
        area = boundaries.area[sites] * self._acting
        self._site_pond_area = area * self._ponds * (self.ceiling[self._rows] > 0)
        self.pond_area = self._sum(self._site_pond_area)
        # What the rain cannot account for leaves by a seepage face if the node is on one.
        seeps = self._acting & ~self._ponds
        outlet = np.where(self._sum(1.0 * seeps)[self._rows] > 0, seeps, area)
        self._outlet = outlet / np.maximum(self._sum(outlet), 1e-300)[self._rows]

    def _sum(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._rows, values, len(self.nodes)).astype(float, copy=False)

    def limits(self, forcing: Forcing) -> Limits:
        if self._active is not self._boundaries.active:
            self._follow_boundaries()
        evaporation = self._sum(forcing.evaporation[self._sites] * self._acting)
        floor = np.full(len(self.nodes), -np.inf)
        np.maximum.at(floor, self._rows, forcing.min_heads[self._sites])
        floor[evaporation <= 0] = -np.inf
        return Limits(floor, evaporation, forcing.gain[self.nodes])

    def ponds(self, head: np.ndarray) -> np.ndarray:
        """The water that stands on each site."""
        volumes = np.zeros(self._boundaries.size)
        if self.can_pond:
            depth = np.maximum(np.minimum(head[self.nodes], self.ceiling), 0)
            volumes[self._sites] = self._site_pond_area * depth[self._rows]
        return volumes

    def opening_modes(self, head: np.ndarray, modes: np.ndarray, limits: Limits) -> np.ndarray:
        """A guess at a step's modes, from the last step's head and modes."""
        heads = head[self.nodes]
        modes = np.where((modes == FULL) & (self.ceiling < np.inf), FULL, FREE)
        modes[heads > self.ceiling] = FULL
        modes[(heads == limits.floor) & (limits.net < 0)] = DRY
        modes[heads < limits.floor] = PARCHED
        return modes

    def impose(self, head: np.ndarray, modes: np.ndarray, limits: Limits) -> None:
        """Put each head where its mode says, or within the range that the mode allows."""
        heads = np.minimum(head[self.nodes], np.where(modes >= DRY, limits.floor, self.ceiling))
        least = np.where(modes == FULL, self.ceiling, limits.floor)
        head[self.nodes] = np.where(modes == PARCHED, heads, np.maximum(heads, least))

    def allowed(self, needed: np.ndarray, modes: np.ndarray, limits: Limits) -> np.ndarray:
        """The correction: what the held nodes need, cut to what their modes allow."""
        least = np.where(modes == FULL, -np.inf, limits.evaporation * (modes == PARCHED))
        return np.minimum(np.maximum(needed, least), limits.evaporation * (modes >= DRY))

    def crossed(self, head: np.ndarray, modes: np.ndarray, limits: Limits) -> np.ndarray:
        """The modes after the nodes that have passed a limit are held at it."""
        heads, modes = head[self.nodes], modes.copy()
        beyond = np.where(modes == PARCHED, heads > limits.floor, heads < limits.floor)
        modes[beyond] = DRY
        modes[(heads > self.ceiling) & (modes == FREE)] = FULL
        return modes

    @staticmethod
    def released(modes: np.ndarray, unmet: np.ndarray, slack: np.ndarray) -> np.ndarray:
        """The modes after held nodes are let go whose needs exceed the allowed correction."""
        modes, dry = modes.copy(), modes == DRY
        modes[(modes == FULL) & (unmet > slack)] = FREE
        modes[dry & (unmet < -slack)] = FREE
        modes[dry & (unmet > slack)] = PARCHED
        return modes

    def settle(
        self, inflow: np.ndarray, correction: np.ndarray, forcing: Forcing, limits: Limits
    ) -> Weather:
        """Add the correction to the inflow at the sites, and say what became of the weather."""
        rain, evaporation = forcing.supply * self.atmospheric, forcing.evaporation.copy()
        runoff, sites = np.zeros(len(rain)), self._sites
        if np.count_nonzero(correction):
            spared = np.maximum(correction, 0) / np.maximum(limits.evaporation, 1e-300)
            excess = np.maximum(-correction, 0)
            surplus = np.maximum(rain - evaporation, 0)[sites]
            total = self._sum(surplus)
            shed = np.minimum(excess, total)
            leaving = surplus * (shed / np.maximum(total, 1e-300))[self._rows]
            leaving += self._outlet * (excess - shed)[self._rows]
            kept = evaporation[sites] * spared[self._rows]
            inflow[sites] += kept - leaving
            evaporation[sites] -= kept
            runoff[sites] = leaving * self._ponds
        return Weather(rain, evaporation, runoff)
