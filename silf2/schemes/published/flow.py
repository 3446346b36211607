"""One fixed step of flow: iterated, for the (delta, mu) family, or SILF2's single solve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from silf2.flow.forcing import Forcing
from silf2.flow.medium import Curves
from silf2.flow.model import Flow
from silf2.flow.passage import Passage
from silf2.schemes.archive import Archive
from silf2.schemes.published.leapfrog import BENDS, Leapfrog
from silf2.schemes.published.picard import Picard
from silf2.schemes.published.system import FlowSystem
from silf2.schemes.published.weights import Weights
from silf2.schemes.state import Water


class Terms(NamedTuple):
    """The rates that depend on the head."""

    darcy: np.ndarray  # the net inflow of the owned nodes
    drainage: np.ndarray  # at the draining sites
    roots: np.ndarray  # the owned nodes' shares of the potential transpiration; empty if no roots

    def archived(self, archive: Archive, name: str, flow: Flow) -> Terms:
        return Terms(
            archive.owned(f"{name}_darcy", self.darcy),
            archive.some(f"{name}_drainage", self.drainage, flow.boundaries.drain_sites),
            self.roots if flow.roots is None else archive.owned(f"{name}_roots", self.roots),
        )


def combine(*pairs: tuple[float, Terms]) -> Terms:
    """The weighted sum."""
    used = [pair for pair in pairs if pair[0]] or [pairs[0]]
    parts = ([weight * terms[k] for weight, terms in used] for k in range(3))
    return Terms(*(sum(part[1:], part[0]) for part in parts))


@dataclass(frozen=True)
class FlowHistory:
    """What the next step needs besides the last two states."""

    mean: Terms  # over the last step
    gain: np.ndarray  # the last step's prescribed volumes
    current: Terms
    previous: Terms
    bends: tuple[np.ndarray, ...]  # SILF2's last ones, the latest first

    def archived(self, archive: Archive, flow: Flow) -> FlowHistory:
        return FlowHistory(
            self.mean.archived(archive, "mean", flow),
            archive.owned("gain", self.gain),
            self.current.archived(archive, "current", flow),
            self.previous.archived(archive, "previous", flow),
            tuple(archive.owned(f"bend{age}", bend) for age, bend in enumerate(self.bends)),
        )


Outcome = tuple[Water, FlowHistory, Passage]


class FixedFlow:
    """Every method is collective. A step returns None if it fails, and `trouble` shows where."""

    def __init__(self, flow: Flow, head_limit: float) -> None:
        self._flow = flow
        self.system = FlowSystem(flow)
        self._picard = Picard(flow, self.system, head_limit)
        self.trouble = np.zeros(flow.subdomain.owned)
        frozen = flow.case.time.scheme == "silf2"
        self._leapfrog = Leapfrog(flow, self.system, head_limit) if frozen else None

    def opening(self, water: Water) -> FlowHistory:
        terms, rest = self._terms(water.head, water.curves, 0.0)[0], np.zeros(len(water.stored))
        return FlowHistory(terms, rest, terms, terms, (rest,) * BENDS if self._leapfrog else ())

    def _terms(
        self, head: np.ndarray, curves: Curves, demand: float
    ) -> tuple[Terms, np.ndarray, np.ndarray | float]:
        """Also the links' conductance, and the slope of the roots' shares."""
        flow = self._flow
        conductance, drop, *_ = flow.flows(head, curves)
        drop *= conductance
        share, slope = (_NONE, 0.0) if flow.roots is None else flow.roots.shares(head, demand)[:2]
        drainage = flow.boundaries.drainage(curves.conductivity)
        return Terms(flow.network.inflow(drop), drainage, share), conductance, slope

    def iterated(
        self, water: Water, history: FlowHistory, weights: Weights, end: float
    ) -> Outcome | None:
        """A step of the mixed form, by modified Picard from the last level."""
        flow, medium, size = self._flow, self._flow.medium, end - water.time
        forcing, held = flow.schedule.over(water.time, end), flow.boundaries.held_nodes
        if flow.roots is not None:
            flow.roots.grow(end)
        past = combine(
            (weights.memory, history.mean),
            (weights.current, history.current),
            (weights.previous, history.previous),
        )
        known = water.stored + forcing.gain + self._volumes(past, size, forcing)
        implicit = weights.new * size
        last: list[Any] = []  # what the equation found at the head that it saw last

        def equation(head: np.ndarray) -> tuple[np.ndarray, Callable[[], None]]:
            curves = medium.curves(head, slopes=True)
            terms, conductance, root_slope = self._terms(head, curves, forcing.demand)
            stored = medium.stored(head, curves)
            last[:] = curves, terms, stored
            residual = (stored - known) / implicit - self._volumes(terms, size, forcing) / size
            residual[held] = 0

            def assemble() -> None:
                diagonal = medium.capacity(head, curves) / implicit
                if flow.roots is not None:
                    diagonal += root_slope * (forcing.transpiration / size)
                self.system.assemble(conductance, diagonal)

            return residual, assemble

        start = water.head.copy()
        start[held] = forcing.heads
        head = self._picard.solve(equation, start)
        if head is None:
            self.trouble = np.abs(self._picard.change)
            return None
        curves, terms, stored = last
        mean = combine((1.0, past), (weights.new, terms))
        new, passage = self._close(water, end, head, curves, stored, mean, forcing)
        return new, FlowHistory(mean, forcing.gain, terms, history.current, history.bends), passage

    def frozen(
        self, water: Water, before: Water, history: FlowHistory, end: float
    ) -> Outcome | None:
        """A step of SILF2. Its mean Darcy rates are needed, and kept, at the held nodes alone."""
        assert self._leapfrog is not None
        flow, medium, size = self._flow, self._flow.medium, end - water.time
        forcing, held = flow.schedule.over(water.time, end), flow.boundaries.held_nodes
        drainage = flow.boundaries.drainage(water.curves.conductivity)
        supply = forcing.gain + history.gain
        supply *= 0.5 / size
        if len(drainage):
            np.subtract.at(supply, flow.boundaries.drain_nodes, drainage)
        leap = self._leapfrog.solve(water, before, history.bends, supply, forcing.heads, size)
        if leap is None:
            self.trouble = self._leapfrog.trouble
            return None
        darcy = np.zeros(len(supply))
        darcy[held] = 2 * leap.darcy - history.mean.darcy[held]
        mean = Terms(darcy, 2 * drainage - history.mean.drainage, _NONE)
        curves = medium.curves(leap.head, slopes=True)
        stored = medium.stored(leap.head, curves)
        new, passage = self._close(water, end, leap.head, curves, stored, mean, forcing)
        terms, bends = (history.current, history.previous), (leap.bend, *history.bends[:-1])
        return new, FlowHistory(mean, forcing.gain, *terms, bends), passage

    def _volumes(self, terms: Terms, size: float, forcing: Forcing) -> np.ndarray:
        """What these rates bring to each owned node in a step."""
        volumes = terms.darcy * size
        if len(terms.drainage):
            np.subtract.at(volumes, self._flow.boundaries.drain_nodes, terms.drainage * size)
        if len(terms.roots):
            volumes -= terms.roots * forcing.transpiration
        return volumes

    def _close(
        self,
        water: Water,
        end: float,
        head: np.ndarray,
        curves: Curves,
        stored: np.ndarray,
        mean: Terms,
        forcing: Forcing,
    ) -> tuple[Water, Passage]:
        """The new state. What a held node's equation lacks came in through its boundary."""
        flow, boundaries, size = self._flow, self._flow.boundaries, end - water.time
        held = boundaries.held_nodes
        brought = self._volumes(mean, size, forcing)[held] + forcing.gain[held]
        inflow = forcing.supply.copy()
        inflow[boundaries.drain_sites] = -size * mean.drainage
        inflow[boundaries.held_sites] = stored[held] - water.stored[held] - brought
        uptake = None if flow.roots is None else mean.roots * forcing.transpiration
        passage = Passage(inflow, forcing.source, uptake)
        totals = water.totals + flow.totals_of(passage, forcing)
        return Water(end, head, curves, stored, water.ponds, totals), passage


_NONE = np.zeros(0)
