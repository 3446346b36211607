"""One solute's properties and boundary values on the mesh."""

import numpy as np

from silf2.case import Solute, for_soil
from silf2.flow.forcing import final, mean
from silf2.flow.initial import nodal_mean
from silf2.flow.model import Flow
from silf2.runtime.parallel import together

# A solute's running totals are one vector: the inflow through each named boundary, and then these.
SOLUTE_TERMS = ("source", "production", "decay", "root_uptake", "runoff")


class Species:
    """Arrays are on the owned nodes or the sites. Construction and `initial` are collective."""

    def __init__(self, solute: Solute, flow: Flow) -> None:
        self.solute, self.name, self._flow = solute, solute.name, flow
        medium, boundaries = flow.medium, flow.boundaries
        found = [solute.in_soil(soil) for soil in medium.soils]
        #: by soil; solutes that share it share a dispersion matrix
        self.spreading = tuple((p.longitudinal, p.transverse, p.diffusion) for p in found)
        self.sorption = tuple(p.sorption for p in found)
        self._point_sorption = medium.point_volume * medium.of_points(list(self.sorption))
        # A trace of capacity keeps the concentration defined where theta_r = 0 and the soil is dry.
        self._fixed = (
            medium.to_nodes(self._point_sorption) + medium.residual + 1e-11 * medium.volume
        )
        self._dissolved_rates = [[p.decay + p.loss for p in found], [p.decay for p in found]]
        sorbed_rates = [[p.sorbed_decay + p.sorbed_loss for p in found]]
        sorbed_rates.append([p.sorbed_decay for p in found])
        self._sorbed_decay = [
            medium.to_nodes(self._point_sorption * medium.of_points(r)) for r in sorbed_rates
        ]
        self.decays = bool(np.any(self._dissolved_rates) or np.any(sorbed_rates))

        holder = np.full(flow.subdomain.owned, -1)
        for placed in boundaries.placed:
            if self.name in placed.boundary.concentration:
                sites = np.arange(boundaries.size)[placed.sites][placed.inside]
                holder[boundaries.node[sites]] = sites
        #: whether some boundary fixes the concentration, on any rank
        self.is_held = any(self.name in p.boundary.concentration for p in boundaries.placed)
        self.held_nodes = np.flatnonzero(holder >= 0)
        self.held_sites = holder[self.held_nodes]
        self._points = flow.subdomain.points[: flow.subdomain.owned]
        given = [
            value
            for placed in boundaries.placed
            for values in (placed.boundary.inflow_concentration, placed.boundary.concentration)
            if (value := values.get(self.name)) is not None
        ]
        self._constant: tuple[np.ndarray, np.ndarray] | None = None
        self.varies_in_time = any(value.varies_in_time for value in given)
        if not self.varies_in_time:
            start = flow.case.time.start
            with together(flow.subdomain.comm):
                self._constant = self.entering(start, start), self.held(start, start)

    def initial(self, point_water: np.ndarray) -> np.ndarray:
        """The local concentration at the start."""
        flow = self._flow
        weights = point_water + self._point_sorption + 1e-11 * flow.medium.point_volume
        with together(flow.subdomain.comm):
            owned = nodal_mean(self.solute.initial, flow.case, flow.subdomain, flow.medium, weights)
        return flow.subdomain.with_ghosts(owned)

    def capacity(self, stored: np.ndarray) -> np.ndarray:
        """The mass at each node for a unit concentration, dissolved and sorbed."""
        return stored + self._fixed

    def decay(self, stored: np.ndarray, point_water: np.ndarray) -> list[np.ndarray]:
        """For a unit concentration: all first-order loss, and the part that feeds a daughter."""
        medium, result = self._flow.medium, []
        water = np.maximum(stored + medium.residual, 0)
        for rates, sorbed in zip(self._dissolved_rates, self._sorbed_decay):
            rate: np.ndarray | float = rates[0]
            if len(set(rates)) > 1:
                weights = point_water + 1e-11 * medium.point_volume
                rate = medium.to_nodes(weights * medium.of_points(rates)) / medium.to_nodes(weights)
            result.append(rate * water + sorbed)
        return result

    def root_share(self, concentration: np.ndarray) -> np.ndarray | float:
        """The share of the concentration that leaves with the water that roots take."""
        share, most = self.solute.root_uptake, self.solute.max_root_concentration
        if most is None:
            return share
        return np.minimum(share, most / np.maximum(concentration[: len(self._fixed)], 1e-300))

    def entering(self, start: float, end: float) -> np.ndarray:
        """The mean concentration of the water that arrives at each site."""
        if self._constant:
            return self._constant[0]
        values = np.zeros(self._flow.boundaries.size)
        for placed in self._flow.boundaries.placed:
            boundary = placed.boundary
            value = boundary.inflow_concentration.get(self.name) or boundary.concentration.get(
                self.name
            )
            if value is not None:
                values[placed.sites] = mean(value, placed.points, start, end)
        return values

    def held(self, start: float, end: float) -> np.ndarray:
        """The fixed concentrations as this span ends, at `held_nodes`."""
        if self._constant:
            return self._constant[1]
        values = np.zeros(self._flow.boundaries.size)
        for placed in self._flow.boundaries.placed:
            if self.name in placed.boundary.concentration:
                value = placed.boundary.concentration[self.name]
                values[placed.sites] = final(value, placed.points, start, end)
        return values[self.held_sites]

    def added(self, water: np.ndarray | None, start: float, end: float) -> np.ndarray | None:
        """The mass from the solute's own source, and that in the water of the case's source."""
        mass = None
        if water is not None:
            mass = np.maximum(water, 0) * mean(
                self.solute.source_concentration, self._points, start, end
            )
        if self.solute.source is not None:
            medium, points = self._flow.medium, self._flow.subdomain.points
            rates = np.empty(len(medium.node))
            for soil, span in medium.by_soil(medium.soil):
                value = for_soil(self.solute.source, soil.name)
                rates[span] = mean(value, points[medium.node[span]], start, end)
            own = medium.to_nodes(medium.point_volume * rates) * (end - start)
            mass = own if mass is None else mass + own
        return mass

    def totals(self, inflow: np.ndarray, **terms: float) -> np.ndarray:
        """This rank's vector of totals, from the inflow at the sites and some of `SOLUTE_TERMS`."""
        named = [terms.get(name, 0.0) for name in SOLUTE_TERMS]
        return np.concatenate([self._flow.boundaries.by_name(inflow), named])
