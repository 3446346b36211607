"""Transport through one step of flow, in as many sub-steps as its own accuracy asks for."""

from __future__ import annotations

import math

import numpy as np

from silf2.errors import SolverError
from silf2.flow.passage import Passage
from silf2.schemes.adaptive.carriage import Carriage
from silf2.schemes.adaptive.exchange import Slice
from silf2.schemes.adaptive.sizes import rounded
from silf2.schemes.adaptive.solute import Moved, SoluteStep, Trend
from silf2.schemes.archive import Archive
from silf2.schemes.state import Dissolved, State, Water
from silf2.transport.model import Transport

_LEAST_AMPLITUDE = 0.01  # of the range of a solute's data


class AdaptiveTransport:
    """Every method is collective."""

    def __init__(self, transport: Transport, start: State) -> None:
        self._transport, self._flow = transport, transport.flow
        self._step = SoluteStep(transport)
        self._start = [
            solute.concentration[: self._flow.subdomain.owned] for solute in start.solutes
        ]
        rest = np.zeros(self._flow.subdomain.owned)
        self._trends = [Trend(solute.concentration, rest, 0.0, 0.0) for solute in start.solutes]
        #: the last sub-step, and the one to try next; 0 before the first
        self.last = self.wanted = 0.0
        network, size = self._flow.network, self._flow.subdomain.size
        keys = transport.first * size + transport.second
        self._link_edges = np.searchsorted(keys, network.first * size + network.second)
        mass = transport.forms.consistent_mass()
        kinds = [(s.spreading, s.solute.tortuosity, s.sorption) for s in transport.species]
        shared = {kind: Carriage(transport, mass) for kind in dict.fromkeys(kinds)}
        self._carriages = [shared[kind] for kind in kinds]
        placed = self._flow.boundaries.placed
        self._atmospheric = self._flow.boundaries.of_sites(
            [p.condition.ponds for p in placed], bool
        )
        #: over the last step of flow, for the first solute of each carriage
        self._dispersion = {
            self._carriages.index(carriage): np.zeros(len(transport.first))
            for carriage in shared.values()
        }

    def _load(self, old: Water, new: Water, passage: Passage) -> dict[int, np.ndarray]:
        """Set the carriages, and return their dispersion.

        That is averaged over the step just as the water's flow is. Where a flow dies away, their
        ratio shapes the profile, and any other mean would distort it.
        """
        flow, carriers = self._flow, self._transport.carriers(new.head, new.curves)
        water = np.bincount(self._link_edges, passage.links, len(self._transport.first))
        water = water / (new.time - old.time)
        # The mass matrix takes the mean water, but stays definite only near the lesser end's.
        least = np.minimum(old.stored, new.stored)
        held = np.maximum(np.minimum(0.5 * (old.stored + new.stored), 1.1 * least), 0)
        means = {}
        for k, last in self._dispersion.items():
            means[k] = carriers[k][0] + passage.memory * (last - carriers[k][0])
            content = self._transport.species[k].capacity(held) / flow.medium.volume
            self._carriages[k].set(water, means[k], flow.subdomain.with_ghosts(content))
        return means

    def advance(self, state: State, water: Water, passage: Passage) -> tuple[Dissolved, ...]:
        """The solutes at the end of the flow's step, over which its volumes move evenly."""
        dispersion = self._load(state.water, water, passage)
        point_water = self._transport.point_water(water.head, water.curves)
        whole, done, refusals = water.time - state.water.time, 0.0, 0
        solutes, trends, last, wanted = state.solutes, self._trends, self.last, self.wanted or whole
        while done < 1:
            count = math.ceil((1 - done) * whole / wanted * 0.95)
            reach = 1.0 if count <= 1 else done + (1 - done) / count
            size = (reach - done) * whole
            memory = size / (last + 2 * size) if last and size < 3 * last else 0.0
            piece = self._slice(state.water, water, passage, (done, reach), memory, point_water)
            moved = self._move(solutes, trends, piece)
            error, new_trends = (1e3, trends) if moved is None else self._judge(moved, trends, size)
            shortest = size < 1e-13 * max(abs(water.time), whole) or refusals > 20
            if moved is not None and (error <= 1.5 or shortest):
                solutes, trends = tuple(one.solute for one in moved), new_trends
                grown = size * rounded(min(0.9 / max(error, 1e-9) ** 0.5, 2.5))
                done, last, refusals = reach, size, 0
                wanted = max(grown, wanted) if error < 0.1 else max(grown, 0.3 * size)
            elif shortest:
                raise SolverError(
                    f"the equations of transport could not be solved at t = {water.time:g} "
                    f'{self._flow.case.units.time}. Try solver.linear = "lu".'
                )
            else:
                wanted, refusals = size * rounded(max(0.8 / error**0.75, 1e-3)), refusals + 1
        self._trends, self.last, self.wanted = trends, last, wanted
        self._dispersion = dispersion
        return solutes

    def _slice(
        self,
        old: Water,
        new: Water,
        passage: Passage,
        span: tuple[float, float],
        memory: float,
        point_water: np.ndarray,
    ) -> Slice:
        """The part of the flow's step between two fractions of it."""
        share, boundaries = span[1] - span[0], self._flow.boundaries
        start, end = (old.time + (new.time - old.time) * at for at in span)
        before, after = (old.stored + (new.stored - old.stored) * at for at in span)
        through, evaporated, surface = passage.inflow * share, np.zeros(len(before)), None
        if passage.weather is not None:
            rain, evaporation, runoff = (volumes * share for volumes in passage.weather)
            from_soil = evaporation * (new.ponds <= 0)  # a pond that lasts gives it instead
            through, evaporated = through + from_soil, boundaries.to_nodes(from_soil)
            surface = self._atmospheric, rain, runoff, old.ponds + (new.ponds - old.ponds) * span[1]
        return Slice(
            start,
            new.time if span[1] == 1 else end,
            memory,
            (before, after),
            point_water,
            np.maximum(through, 0),
            np.maximum(-through, 0),
            evaporated,
            None if passage.source is None else passage.source * share,
            None if passage.uptake is None else passage.uptake * share,
            surface,
        )

    def _move(
        self,
        solutes: tuple[Dissolved, ...],
        trends: list[Trend],
        water: Slice,
    ) -> list[Moved] | None:
        moved: dict[int, Moved] = {}
        for k in self._transport.order:
            parent, details = self._transport.parents[k], self._transport.species[k].solute
            production = 0.0 if parent is None else moved[parent].converted * details.parent_yield
            outcome = self._step.take(
                k, solutes[k], trends[k], water, self._carriages[k], production
            )
            if outcome is None:
                return None
            moved[k] = outcome
        return [moved[k] for k in range(len(solutes))]

    def _judge(
        self, moved: list[Moved], trends: list[Trend], size: float
    ) -> tuple[float, list[Trend]]:
        """The error, where 1 is the tolerance, and the trends if the sub-step is kept.

        It is the distance from a straight continuation, which overstates a second-order step's
        error by about the number of steps that make a change, and so measures their sum.
        """
        subdomain, new, worst = self._flow.subdomain, list(trends), 0.0
        for k in self._transport.order:
            one, trend, parent = moved[k], trends[k], self._transport.parents[k]
            gap = one.change - size * trend.rate
            total = one.solute.concentration[: subdomain.owned] - self._start[k]
            squares = subdomain.sum(
                gap @ (gap * one.capacity), total @ (total * one.capacity), one.capacity.sum()
            )
            below, high = subdomain.max(*one.span)
            inherited = 0.0 if parent is None else 0.1 * new[parent].scale
            scale = max(trend.scale, high + below, 1e-3 * high, inherited)
            amplitude = max(trend.amplitude, (squares[1] / squares[2]) ** 0.5)
            new[k] = Trend(one.mean, one.change / size, float(amplitude), float(scale))
            allowed = self._flow.case.time.tolerance * max(
                amplitude, _LEAST_AMPLITUDE * scale, 1e-290
            )
            error = (squares[0] / squares[2]) ** 0.5 / (_ALLOWANCE * allowed)
            worst = max(worst, error if error < 1e9 else 1e9)
        return worst, new

    def archived(self, archive: Archive) -> None:
        self._trends = [t.archived(archive, f"solute{k}") for k, t in enumerate(self._trends)]
        self._dispersion = {
            k: archive.edges(f"solute{k}_dispersion", last) for k, last in self._dispersion.items()
        }
        self.last, self.wanted = archive.value("sub_steps", (self.last, self.wanted))


_ALLOWANCE = 3.0
