"""One fixed step of Galerkin transport, with the flow's weights.

The family weighs each level's own operator. SILF2 applies the operator of level n to all three
concentrations.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from silf2.flow.passage import Passage
from silf2.schemes.archive import Archive
from silf2.schemes.published.weights import Weights
from silf2.schemes.state import Dissolved, State, Water
from silf2.transport.model import Carriers, Transport


@dataclass(frozen=True)
class Masses:
    """What a step moved, by the terms that the recursion of `Weights` applies to."""

    spread: np.ndarray  # by advection and dispersion, into the owned nodes
    decayed: np.ndarray
    converted: np.ndarray  # the part of that which feeds daughters
    rooted: np.ndarray
    withdrawn: np.ndarray  # with a negative source
    crossed: np.ndarray  # into the sites, but for what prescribed water brings

    def archived(self, archive: Archive, name: str) -> Masses:
        *nodal, sites = (field.name for field in fields(self))
        kept = (archive.owned(f"{name}_{key}", getattr(self, key)) for key in nodal)
        return Masses(*kept, archive.sites(f"{name}_{sites}", self.crossed))  # type: ignore[call-arg]

    def plus(self, other: Masses) -> Masses:
        return Masses(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


class FixedTransport:
    """Every method is collective."""

    def __init__(self, transport: Transport) -> None:
        self._transport, self._flow = transport, transport.flow
        self._solver = transport.new_solver()
        self._known: list[tuple[Water, list[Carriers]]] = []
        boundaries = self._flow.boundaries
        conditions = [placed.condition for placed in boundaries.placed]
        self._prescribed = boundaries.of_sites([c.flux is not None for c in conditions], bool)
        self._drains = boundaries.of_sites([c.drains for c in conditions], bool)

    def opening(self) -> tuple[Masses, ...]:
        nodal, sites = np.zeros(self._flow.subdomain.owned), np.zeros(self._flow.boundaries.size)
        return (Masses(nodal, nodal, nodal, nodal, nodal, sites),) * len(self._transport.species)

    def _carriers(self, water: Water) -> list[Carriers]:
        """Assembled once for each level."""
        for known, carriers in self._known:
            if known is water:
                return carriers
        carriers = self._transport.carriers(water.head, water.curves)
        self._known = [*self._known[-2:], (water, carriers)]
        return carriers

    def step(
        self,
        states: tuple[State, State],
        water: Water,
        passages: tuple[Passage, Passage],
        last: tuple[Masses, ...],
        weights: Weights,
        frozen: bool,
    ) -> tuple[tuple[Dissolved, ...], tuple[Masses, ...]] | None:
        """From the states at levels n-1 and n, the water at n+1, and the two steps' passages."""
        before, now = states
        levels = (now.water,) * 3 if frozen else (before.water, now.water, water)
        shares = (weights.previous, weights.current, weights.new)
        carriers = [self._carriers(level) if w else None for level, w in zip(levels, shares)]
        solutes, masses = list(now.solutes), list(last)
        for index in self._transport.order:
            parent = self._transport.parents[index]
            outcome = self._solve(
                index,
                states,
                water,
                passages,
                last[index],
                weights,
                [(level, found and found[index]) for level, found in zip(levels, carriers)],
                0.0 if parent is None else masses[parent].converted,
            )
            if outcome is None:
                return None
            solutes[index], masses[index] = outcome
        return tuple(solutes), tuple(masses)

    def _solve(
        self,
        index: int,
        states: tuple[State, State],
        water: Water,
        passages: tuple[Passage, Passage],
        last: Masses,
        weights: Weights,
        levels: list[tuple[Water, Carriers | None]],
        converted: np.ndarray | float,
    ) -> tuple[Dissolved, Masses] | None:
        transport, boundaries = self._transport, self._flow.boundaries
        species, owned = transport.species[index], self._flow.subdomain.owned
        (before, now), (earlier, passage) = states, passages
        start, end, memory = now.water.time, water.time, weights.memory
        old, current = before.solutes[index].concentration, now.solutes[index].concentration
        with self._flow.schedule.guard():
            entering = species.entering(start, end)
            centred = entering
            if memory:
                centred = entering - memory * species.entering(before.water.time, start)
                centred /= 1 - memory
            added = species.added(passage.source, start, end)
            fixed = species.held(start, end)

        def weighed(new: np.ndarray | None, last: np.ndarray | None) -> np.ndarray:
            """The scheme's weighted rate times the step, from the volumes of two steps."""
            return np.zeros(owned) if new is None or last is None else new - memory * last

        def loss(volumes: np.ndarray | None) -> np.ndarray | None:
            return None if volumes is None else np.maximum(-volumes, 0)

        brought = np.maximum(passage.inflow, 0) * self._prescribed * entering
        through = weighed(*(np.where(self._prescribed, np.minimum(p.inflow, 0), p.inflow)
                            for p in (passage, earlier)))  # fmt: skip
        enters = (through > 0) & ~self._prescribed & ~self._drains
        leaving = np.where(enters, 0, -through)
        roots = weighed(passage.uptake, earlier.uptake) * species.root_share(current)
        withdrawal = weighed(loss(passage.source), loss(earlier.source))
        production = converted * species.solute.parent_yield
        given = boundaries.to_nodes(brought) + production + (0 if added is None else added)

        shares = np.array([weights.previous, weights.current, weights.new])
        rates = np.zeros((3, 2, owned))
        for k, (level, carriers) in enumerate(levels):
            if species.decays and carriers:
                point_water = transport.point_water(level.head, level.curves)
                rates[k] = species.decay(level.stored, point_water)
        rates *= (end - start) * shares[:, None, None]

        def moved(values: np.ndarray) -> Masses:
            """Affine in the new concentration."""
            three = old, current, values
            flows = sum(
                transport.carried(carriers, share * (end - start) * c)
                for (_, carriers), share, c in zip(levels, shares, three)
                if carriers
            )
            decayed = sum(rate * c[:owned] for rate, c in zip(rates, three))
            mean = sum(share * c[:owned] for share, c in zip(shares / shares.sum(), three))
            crossing = np.where(enters, through * centred, -leaving * mean[boundaries.node])
            return Masses(
                memory * last.spread + transport.inflow(flows),
                memory * last.decayed + decayed[0],
                memory * last.converted + decayed[1],
                memory * last.rooted + roots * mean,
                memory * last.withdrawn + withdrawal * mean,
                memory * last.crossed + crossing,
            )

        capacity = species.capacity(water.stored)
        available = species.capacity(now.water.stored) * current[:owned] + given

        def surplus(values: np.ndarray, masses: Masses) -> np.ndarray:
            lost = masses.decayed + masses.rooted + masses.withdrawn
            gained = masses.spread + boundaries.to_nodes(masses.crossed)
            return available + gained - lost - capacity * values[:owned]

        values = current.copy()
        values[species.held_nodes] = fixed
        right = surplus(self._flow.subdomain.share(values), moved(values))
        right[species.held_nodes] = 0
        implicit = levels[2][1]
        assert implicit is not None
        sinks = (boundaries.to_nodes(leaving) + roots + withdrawal) * shares[2] / shares.sum()
        scale = shares[2] * (end - start)
        transport.set_matrix(
            index, (scale * implicit[0], scale * implicit[1]), capacity + sinks + rates[2, 0]
        )
        change = self._solver.solve(right, 1e-10)
        if change is None or self._flow.subdomain.any(not np.abs(change).max() < 1e100):
            return None
        values += change
        masses = moved(values)
        inflow = brought + masses.crossed
        inflow[species.held_sites] -= surplus(values, masses)[species.held_nodes]
        totals = species.totals(
            inflow,
            source=(0 if added is None else added.sum()) - masses.withdrawn.sum(),
            production=float(np.sum(production)),
            decay=masses.decayed.sum(),
            root_uptake=masses.rooted.sum(),
        )
        return now.solutes[index].after(values, now.solutes[index].ponds, totals), masses
