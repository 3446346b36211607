"""A solute's sources, sinks and boundaries over one sub-step."""

from dataclasses import dataclass

import numpy as np

from silf2.flow.model import Flow
from silf2.schemes.state import Dissolved
from silf2.transport.species import Species


@dataclass(frozen=True)
class Slice:
    """The water's part in a sub-step, as volumes."""

    start: float
    end: float
    memory: float  # BDF2's weight on the last sub-step
    stored: tuple[np.ndarray, np.ndarray]  # at the start and the end
    point_water: np.ndarray
    entering: np.ndarray  # at the sites
    leaving: np.ndarray  # at the sites; evaporation is not in it
    evaporated: np.ndarray  # from the owned nodes
    source: np.ndarray | None
    uptake: np.ndarray | None
    #: which sites are atmospheric, and their rain, their runoff, and their pond at the end
    surface: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray] | None


class Exchange:
    """What a sub-step adds to each owned node, and what it takes for a unit concentration."""

    def __init__(
        self,
        flow: Flow,
        species: Species,
        solute: Dissolved,
        water: Slice,
        production: np.ndarray | float,
    ) -> None:
        self._species, self._solute, self._water = species, solute, water
        self._boundaries, self._production = flow.boundaries, production
        size = water.end - water.start
        with flow.schedule.guard():
            self.given = self.arriving = species.entering(water.start, water.end)
            self.added = species.added(water.source, water.start, water.end)
            opening = water.start + 1e-9 * size
            self.fixed = species.held(opening, opening), species.held(water.start, water.end)
        if water.surface is not None:  # rain mixes with the pond before it soaks in or runs off
            self._atmospheric, rain, runoff, pond = water.surface
            self._pooled = solute.ponds + rain * self.given
            outlets = pond + runoff + water.entering
            mixed = self._pooled / np.maximum(outlets, 1e-300) * (outlets > 0)
            self.arriving = np.where(self._atmospheric, mixed, self.given)
        self.made = production if self.added is None else production + self.added
        self.gain = flow.boundaries.to_nodes(water.entering * self.arriving) + self.made

        self._sinks: dict[str, np.ndarray] = {}
        self.decay = self.converts = None
        if species.decays:
            rates = species.decay(0.5 * (water.stored[0] + water.stored[1]), water.point_water)
            self.decay, self.converts = size * rates[0], size * rates[1]
            self._sinks["decay"] = self.decay
        #: the water that leaves without its solute
        self.left_behind = water.evaporated
        if water.uptake is not None:
            uptake = np.maximum(water.uptake, 0)
            self._sinks["root_uptake"] = uptake * species.root_share(solute.concentration)
            self.left_behind = self.left_behind + uptake - self._sinks["root_uptake"]
        if water.source is not None:
            self._sinks["source"] = np.maximum(-water.source, 0)
        self.sink = sum(self._sinks.values(), flow.boundaries.to_nodes(water.leaving))

    def settle(self, values: np.ndarray, taken: np.ndarray, held: np.ndarray) -> Dissolved:
        """The new state, if the sinks took this concentration and the held nodes this mass."""
        water, ponds = self._water, self._solute.ponds
        terms = {name: float(volumes @ taken) for name, volumes in self._sinks.items()}
        terms["source"] = (0 if self.added is None else self.added.sum()) - terms.get("source", 0)
        inflow = water.entering * self.arriving - water.leaving * taken[self._boundaries.node]
        if water.surface is not None:
            _, _, runoff, pond = water.surface
            pooled = self._pooled - inflow * self._atmospheric
            lost = pooled * runoff / np.maximum(pond + runoff, 1e-300)
            ponds, terms["runoff"] = pooled - lost, lost.sum()
        inflow[self._species.held_sites] += held
        if isinstance(self._production, np.ndarray):
            terms["production"] = self._production.sum()
        return self._solute.after(values, ponds, self._species.totals(inflow, **terms))
