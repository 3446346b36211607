"""One sub-step of one solute: a monotone solution, an accurate one, and the limiter between them.

The solute moves with the very volumes that the flow step moved, so a uniform concentration stays
uniform. The monotone solution is backward Euler with the least added dispersion that makes an
M-matrix. The accurate one has central advection, consistent mass, and a mean concentration over
the sub-step that is three parts Crank-Nicolson to one of BDF2, which damps what the first would not.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from silf2.schemes.adaptive.limiter import Limiter
from silf2.schemes.archive import Archive
from silf2.schemes.state import Dissolved
from silf2.transport.model import Transport

_BDF2_SHARE = 0.25
_DIGITS = 1e-9


@dataclass(frozen=True)
class Trend:
    """What a solute's next sub-step needs from the last."""

    mean: np.ndarray  # the local concentration's, over the sub-step
    rate: np.ndarray  # of change, at the owned nodes
    amplitude: float  # the greatest root mean square change so far
    scale: float  # the range of its data

    def archived(self, archive: Archive, name: str) -> Trend:
        return Trend(
            archive.local(f"{name}_mean", self.mean),
            archive.owned(f"{name}_rate", self.rate),
            archive.value(f"{name}_amplitude", self.amplitude),
            archive.value(f"{name}_scale", self.scale),
        )


@dataclass(frozen=True)
class Slice:
    """The water's part in a sub-step, as volumes."""

    start: float
    end: float
    memory: float  # BDF2's weight on the last sub-step
    stored: tuple[np.ndarray, np.ndarray]  # at the start and the end
    point_water: np.ndarray
    edges: np.ndarray
    entering: np.ndarray  # at the sites
    leaving: np.ndarray  # at the sites; evaporation is not in it
    evaporated: np.ndarray  # from the owned nodes
    source: np.ndarray | None
    uptake: np.ndarray | None
    #: at the atmospheric sites: the rain, the runoff, and the pond at the end
    surface: tuple[np.ndarray, np.ndarray, np.ndarray] | None


@dataclass(frozen=True)
class Moved:
    solute: Dissolved
    mean: np.ndarray
    change: np.ndarray  # at the owned nodes, but for jumps of held values
    capacity: np.ndarray
    converted: np.ndarray | float  # the mass that decay offers to daughters
    span: tuple[float, float]  # minus the least, and the greatest, of this rank's data


class SoluteStep:
    """`take` is collective."""

    def __init__(self, transport: Transport) -> None:
        self._transport, self._flow = transport, transport.flow
        self._limiter = Limiter(transport)
        self._monotone, self._accurate = transport.new_solver(), transport.new_solver()
        self._mass = transport.forms.consistent_mass()
        boundaries = self._flow.boundaries
        self._atmospheric = boundaries.of_sites(
            [p.condition.ponds for p in boundaries.placed], bool
        )

    def take(
        self,
        index: int,
        solute: Dissolved,
        trend: Trend,
        water: Slice,
        dispersion: np.ndarray,
        production: np.ndarray | float,
    ) -> Moved | None:
        """None if a linear solve fails."""
        transport, flow = self._transport, self._flow
        species, subdomain, boundaries = transport.species[index], flow.subdomain, flow.boundaries
        owned, held, size = subdomain.owned, species.held_nodes, water.end - water.start
        with flow.schedule.guard():
            arriving = species.entering(water.start, water.end)
            added = species.added(water.source, water.start, water.end)
            opening = water.start + 1e-9 * size
            fixed = species.held(opening, opening), species.held(water.start, water.end)
        if water.surface is not None:  # rain mixes with the pond before it soaks in or runs off
            rain, runoff, pond = water.surface
            pooled = solute.ponds + rain * arriving
            outlets = pond + runoff + water.entering
            mixed = pooled / np.maximum(outlets, 1e-300) * (outlets > 0)
            arriving = np.where(self._atmospheric, mixed, arriving)
        made = production if added is None else production + added
        gain = boundaries.to_nodes(water.entering * arriving) + made

        before, capacity = (
            species.capacity(np.maximum(s, -1e-12 * flow.medium.pores)) for s in water.stored
        )
        decay = converts = roots = withdrawal = np.zeros(owned)
        if species.decays:
            rates = species.decay(0.5 * (water.stored[0] + water.stored[1]), water.point_water)
            decay, converts = size * rates[0], size * rates[1]
        left_behind = water.evaporated
        if water.uptake is not None:
            uptake = np.maximum(water.uptake, 0)
            roots = uptake * species.root_share(solute.concentration)
            left_behind = left_behind + uptake - roots
        if water.source is not None:
            withdrawal = np.maximum(-water.source, 0)
        sink = boundaries.to_nodes(water.leaving) + decay + roots + withdrawal

        old, monotone = solute.concentration.copy(), solute.concentration.copy()
        old[held], monotone[held] = fixed
        subdomain.share(old)
        available = before * solute.concentration[:owned] + gain
        spread, half = dispersion * size, 0.5 * water.edges
        central = spread + half, spread - half
        spread = np.maximum(spread, np.abs(half))
        upwind = spread + half, spread - half

        def surplus(values: np.ndarray, flows: np.ndarray, mean: np.ndarray) -> np.ndarray:
            result = available + transport.inflow(flows) - sink * mean[:owned]
            result -= capacity * values[:owned]
            result[held] = 0
            return result

        right = surplus(monotone, transport.carried(upwind, subdomain.share(monotone)), monotone)
        norms = subdomain.sum(right @ right, available @ available) ** 0.5
        noise = _DIGITS * norms[0] + 1e-15 * norms[1]
        transport.set_matrix(index, upwind, capacity + sink)
        change = self._monotone.solve(right, 0, noise)
        if change is None:
            return None
        monotone += change
        monotone_flows = transport.carried(upwind, monotone)

        share = _BDF2_SHARE if water.memory else 0.0
        weight = share * (1 - water.memory) + (1 - share) / 2
        past = (1 - share) / 2 * old + share * water.memory * trend.mean
        past[held] = 0.5 * (fixed[0] + fixed[1]) - weight * fixed[1]
        subdomain.share(past)
        content = subdomain.with_ghosts(np.minimum(before, capacity) / flow.medium.volume)
        mass = self._mass * np.minimum(
            content.take(transport.first), content.take(transport.second)
        )

        def accurate(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            mean, grown = past + weight * values, values - old
            flows = transport.carried(central, mean)
            flows -= mass * (grown.take(transport.first) - grown.take(transport.second))
            return flows, mean

        carriers = weight * central[0] - mass, weight * central[1] - mass
        transport.set_matrix(index, carriers, capacity + weight * sink)
        change = self._accurate.solve(surplus(monotone, *accurate(monotone)), 0, 30 * noise)
        if change is None:
            return None
        flows, mean = accurate(monotone + change)

        # Bounds: the neighbourhood before and after, widened by what may really go beyond it.
        low, high = self._limiter.neighbourhood(
            np.minimum(old, monotone), np.maximum(old, monotone)
        )
        fed = np.flatnonzero(water.entering > 0)
        np.minimum.at(low, boundaries.node[fed], arriving[fed])
        np.maximum.at(high, boundaries.node[fed], arriving[fed])
        low += (np.minimum(made, 0) - np.maximum(low, 0) * np.minimum(decay, capacity)) / capacity
        high += (np.maximum(made, 0) + np.maximum(high, 0) * left_behind) / capacity
        free = np.ones(owned, bool)
        free[held] = False
        lag = np.maximum(mean[:owned], np.minimum(low, 0)) - monotone[:owned]
        flows -= monotone_flows
        values, kept = self._limiter.correct(
            monotone[:owned], capacity, flows, -sink * lag, (low, high), free
        )

        # What the sinks took, and what the held nodes' equations lack.
        taken = monotone[:owned] + kept * lag
        inflow = water.entering * arriving - water.leaving * taken[boundaries.node]
        ponds, shed = solute.ponds, 0.0
        if water.surface is not None:
            pooled -= inflow * self._atmospheric
            lost = pooled * runoff / np.maximum(pond + runoff, 1e-300)
            ponds, shed = pooled - lost, lost.sum()
        if len(held):
            lacking = (
                (capacity + sink) * monotone[:owned] - available - transport.inflow(monotone_flows)
            )
            inflow[species.held_sites] += (lacking + capacity * (monotone[:owned] - values))[held]
        values = values.copy()
        values[held] = fixed[1]
        totals = species.totals(
            inflow,
            source=(0 if added is None else added.sum()) - withdrawal @ taken,
            production=float(np.sum(production)),
            decay=decay @ taken,
            root_uptake=roots @ taken,
            runoff=shed,
        )
        new = solute.after(subdomain.with_ghosts(values), ponds, totals)
        data = [species.entering(water.start, water.end)[fed], [-new.extremes[0], new.extremes[1]]]
        if added is not None:  # a source has no concentration, but what it adds in the run has
            run = flow.case.time.end - flow.case.time.start
            data.append(old[:owned] + 0.03 * added / capacity * (run / size))
        given = np.concatenate(data)
        span = -given.min(), given.max()
        return Moved(
            new,
            past + weight * new.concentration,
            values - old[:owned],
            capacity,
            converts * taken,
            span,
        )
