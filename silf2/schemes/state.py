"""The state that every scheme advances. A step makes a new one and leaves the old as it was."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from silf2.flow.initial import initial_head
from silf2.flow.medium import Curves
from silf2.flow.model import WATER_TERMS, Flow
from silf2.flow.surface import Surface
from silf2.schemes.archive import Archive
from silf2.transport.model import Transport


@dataclass(frozen=True)
class Water:
    time: float
    head: np.ndarray  # local
    curves: Curves
    stored: np.ndarray  # at the owned nodes, above the residual
    ponds: np.ndarray  # at the sites
    totals: np.ndarray  # this rank's part

    @classmethod
    def initial(cls, flow: Flow) -> Water:
        """Collective."""
        head = initial_head(flow.case, flow.subdomain, flow.medium)
        curves = flow.medium.curves(head, slopes=True)
        stored, ponds = flow.medium.stored(head, curves), Surface(flow.boundaries).ponds(head)
        totals = np.zeros(len(flow.boundaries.names) + len(WATER_TERMS))
        return cls(flow.case.time.start, head, curves, stored, ponds, totals)

    def archived(self, archive: Archive, name: str, flow: Flow) -> Water:
        head = archive.local(f"{name}_head", self.head)
        return Water(
            archive.value(f"{name}_time", self.time),
            head,
            self.curves if head is self.head else flow.medium.curves(head, slopes=True),
            archive.owned(f"{name}_stored", self.stored),
            archive.sites(f"{name}_ponds", self.ponds),
            archive.total(f"{name}_totals", self.totals),
        )


@dataclass(frozen=True)
class Dissolved:
    """One solute."""

    concentration: np.ndarray  # local
    ponds: np.ndarray  # the mass at the sites
    totals: np.ndarray  # this rank's part
    extremes: np.ndarray  # minus the least, and the greatest, on this rank so far

    @classmethod
    def initial(cls, transport: Transport, water: Water) -> tuple[Dissolved, ...]:
        """Collective. A pond starts with the concentration of the soil beneath it."""
        point_water, result = transport.point_water(water.head, water.curves), []
        for species in transport.species:
            values = species.initial(point_water)
            ponds = water.ponds * values[transport.flow.boundaries.node]
            extremes = np.array([-values.min(), values.max()])
            result.append(cls(values, ponds, species.totals(0 * ponds), extremes))
        return tuple(result)

    def after(self, values: np.ndarray, ponds: np.ndarray, moved: np.ndarray) -> Dissolved:
        """The state one step on, in which the totals grew by `moved`."""
        extremes = np.maximum(self.extremes, (-values[values.argmin()], values[values.argmax()]))
        return Dissolved(values, ponds, self.totals + moved, extremes)

    def archived(self, archive: Archive, name: str) -> Dissolved:
        return Dissolved(
            archive.local(f"{name}_concentration", self.concentration),
            archive.sites(f"{name}_ponds", self.ponds),
            archive.total(f"{name}_totals", self.totals),
            archive.greatest(f"{name}_extremes", self.extremes),
        )


@dataclass(frozen=True)
class State:
    water: Water
    solutes: tuple[Dissolved, ...]

    @classmethod
    def initial(cls, flow: Flow, transport: Transport | None) -> State:
        water = Water.initial(flow)
        return cls(water, () if transport is None else Dissolved.initial(transport, water))

    def archived(self, archive: Archive, name: str, flow: Flow) -> State:
        solutes = (s.archived(archive, f"{name}_solute{k}") for k, s in enumerate(self.solutes))
        return State(self.water.archived(archive, name, flow), tuple(solutes))


def head_limit(flow: Flow, water: Water) -> float:
    """Collective: a size of head that no solution has. It is ten times that of oven-dry soil."""
    given = flow.schedule.over(water.time, water.time)
    floors = given.min_heads[np.isfinite(given.min_heads)]
    largest = np.abs(np.concatenate([water.head, given.heads, floors])).max()
    return float(max(1e6 * flow.case.units.metre, 100 * flow.subdomain.max(largest)[0]))
