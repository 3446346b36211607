"""The water balance of one step, as equations for the head at its end.

BDF2 with variable steps says that a term's mean rate over a step is

    memory * (its mean rate over the last step) + (1 - memory) * (its rate at the end),

with memory = r / (1 + 2 r) for a ratio r of the two steps. Backward Euler has no memory.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from silf2.flow.forcing import Forcing
from silf2.flow.medium import Curves
from silf2.flow.model import Flow, Flows
from silf2.flow.surface import Surface
from silf2.schemes.state import Water


class Rates(NamedTuple):
    """The terms that depend on the head."""

    links: np.ndarray
    drainage: np.ndarray  # at the draining sites
    roots: np.ndarray | None  # each owned node's share of the potential transpiration


@dataclass
class Iterate:
    """A field of head, and what follows from it."""

    head: np.ndarray
    curves: Curves
    held_water: np.ndarray  # what the soil and the ponds hold at this head
    flows: Flows
    rates: Rates
    root_slope: np.ndarray | None = None
    root_unstressed: np.ndarray | None = None


class Balance:
    """Construction and `at` are collective."""

    def __init__(
        self,
        flow: Flow,
        surface: Surface | None,
        water: Water,
        forcing: Forcing,
        size: float,
        memory: float,
        last: Rates,
    ) -> None:
        self.flow, self.surface, self.forcing = flow, surface, forcing
        self.size, self.memory, self._last = size, memory, last
        self.implicit = (1 - memory) * size
        self.transpiration = (1 - memory) * forcing.transpiration
        self.limits = None if surface is None else surface.limits(forcing)
        self.ponding = surface is not None and surface.can_pond
        #: each owned node's water before the terms at the step's end are counted
        self.known = water.stored + forcing.gain
        if self.ponding:
            self.known += flow.boundaries.to_nodes(water.ponds)
        if memory:
            self.known += self._volumes(last, memory)

    def _volumes(self, rates: Rates, weight: float) -> np.ndarray:
        volumes = self.flow.network.inflow(rates.links)
        if len(rates.drainage):
            volumes -= self.flow.boundaries.to_nodes(
                rates.drainage, self.flow.boundaries.drain_nodes
            )
        volumes *= weight * self.size
        if rates.roots is not None:
            volumes -= rates.roots * (weight * self.forcing.transpiration)
        return volumes

    def arrived(self, rates: Rates) -> np.ndarray:
        """Each owned node's water at the step's end, if these are the rates there."""
        volumes = self._volumes(rates, 1 - self.memory)
        volumes += self.known
        return volumes

    def mean(self, rates: Rates) -> Rates:
        """The mean rates over the step."""
        if not self.memory:
            return rates
        links, drainage, roots = rates
        if roots is not None:
            roots = roots + self.memory * (self._last.roots - roots)
        return Rates(
            links + self.memory * (self._last.links - links),
            drainage + self.memory * (self._last.drainage - drainage),
            roots,
        )

    def at(self, head: np.ndarray, slopes: bool) -> Iterate:
        flow = self.flow
        curves = flow.medium.curves(head, slopes)
        water = flow.medium.stored(head, curves)
        if self.ponding and self.surface is not None:
            nodes = self.surface.nodes
            water[nodes] += self.surface.pond_area * np.maximum(head[nodes], 0)
        flows = flow.flows(head, curves)
        links, drainage = (
            flows.conductance * flows.drop,
            flow.boundaries.drainage(curves.conductivity),
        )
        if flow.roots is None:
            return Iterate(head, curves, water, flows, Rates(links, drainage, None))
        shares, *roots = flow.roots.shares(head, self.forcing.demand)
        return Iterate(head, curves, water, flows, Rates(links, drainage, shares), *roots)

    def storage_slope(self, iterate: Iterate) -> np.ndarray:
        """The slope in head of what each node holds and what roots take from it."""
        slope = self.flow.medium.capacity(iterate.head, iterate.curves)
        if self.ponding and self.surface is not None:
            nodes = self.surface.nodes
            slope[nodes] += self.surface.pond_area * (iterate.head[nodes] >= 0)
        if iterate.root_slope is not None:
            slope += iterate.root_slope * self.transpiration
        return slope
