"""One attempt at a step of flow: predict, solve, and estimate the error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from silf2.flow.forcing import Forcing
from silf2.flow.model import Flow
from silf2.flow.passage import Passage
from silf2.flow.surface import FREE, FULL, Surface
from silf2.linalg.arrays import largest
from silf2.schemes.adaptive.balance import Balance, Rates
from silf2.schemes.adaptive.history import HEAD, POND, SATURATION, STORED, History
from silf2.schemes.adaptive.level import restore_level
from silf2.schemes.adaptive.newton import Newton, Solution
from silf2.schemes.adaptive.sizes import rounded
from silf2.schemes.state import Water, head_limit

_DRY = 0.9  # below this saturation the water content is predicted, and above it the head
_LEAST_AMPLITUDE = 3e-3


@dataclass(frozen=True)
class Attempt:
    error: float  # 1 is the tolerance
    order: int  # the error goes as the step to this power
    water: Water
    history: History
    passage: Passage
    iterations: int


class AdaptiveFlow:
    """Every method is collective."""

    def __init__(self, flow: Flow, start: Water) -> None:
        self._flow, self._start = flow, start.stored
        medium, subdomain = flow.medium, flow.subdomain
        switches = any(placed.condition.max_head is not None for placed in flow.boundaries.placed)
        self._surface = Surface(flow.boundaries) if switches else None
        self.switching = np.zeros(0, int) if self._surface is None else self._surface.nodes
        self.newton = Newton(flow, self._surface, head_limit(flow, start))
        self._volume = float(subdomain.sum(medium.volume.sum())[0])
        self._weights = 1 / (medium.volume * self._volume)
        self._main = medium.main_point[: subdomain.owned]
        self._soil = medium.soil[self._main]
        self._by_soil = np.argsort(self._soil, kind="stable")
        self._least_trend = 1e-5 * self.newton.relaxation.scale
        self._spent = -1e-12 * medium.pores
        self._least_amplitude = _LEAST_AMPLITUDE
        # Saturated soil that stores water by compression moves far less of it.
        elastic = [s.specific_storage * s.head_scale for s in medium.soils if s.specific_storage]
        if elastic and subdomain.any((start.curves.saturation == 1).any()):
            self._least_amplitude *= max(min(*elastic, 1), 1e-6)

    def opening(self) -> History:
        flow, owned = self._flow, self._flow.subdomain.owned
        trend, roots = np.zeros((4, owned)), None if flow.roots is None else np.zeros(owned)
        rates = Rates(
            np.zeros(flow.network.size), np.zeros(len(flow.boundaries.drain_sites)), roots
        )
        modes = np.zeros(len(self.switching), int)
        return History(0, (1.0, 1.0), (trend, trend), rates, np.zeros(owned), modes, 0, 0, 0)

    def _allowed(self, amplitude: float) -> float:
        """The root mean square error of water content that one step may make."""
        return 2 * self._flow.case.time.tolerance * max(amplitude, self._least_amplitude)

    def size_after_jump(self, water: Water, history: History, end: float) -> float:
        """A first step that is short enough even if the soil does not yield to the new forcing."""
        flow, size = self._flow, end - water.time
        forcing = flow.schedule.over(water.time, end)
        balance = Balance(flow, self._surface, water, forcing, size, 0.0, history.rates)
        head = water.head.copy()
        head[flow.boundaries.held_nodes] = forcing.heads
        iterate = balance.at(flow.subdomain.share(head), slopes=False)
        change = balance.arrived(iterate.rates) - iterate.held_water - history.debt
        # A node can gain no more than it has room for, and lose no more than it holds.
        pores = flow.medium.pores
        change[flow.boundaries.held_nodes] = 0
        change[(change > 0) & (water.stored > pores * (1 - 1e-4))] = 0
        change[(change < 0) & (water.stored < pores * 1e-4)] = 0
        change[self.switching[(history.modes > FULL) & (change[self.switching] < 0)]] = 0
        gap = change / size - history.trends[0][STORED]
        speed = flow.subdomain.sum(gap @ (gap * self._weights))[0] ** 0.5
        return float(min(size, 1.8 * self._allowed(history.amplitude) / max(speed, 1e-300)))

    def attempt(
        self, water: Water, history: History, end: float, polish: bool, cautious: bool
    ) -> Attempt | None:
        """None if the iteration fails. `cautious` asks for first order from the last state."""
        flow, size = self._flow, end - water.time
        forcing = flow.schedule.over(water.time, end)
        if flow.roots is not None:
            flow.roots.grow(end)
        memory, depth = history.memory(size), history.depth
        # BDF2 would go on drawing on a node that the last step nearly emptied.
        left = np.maximum(water.stored, 0) + history.trends[0][STORED] * (1.1 * memory * size)
        if cautious or (memory and flow.subdomain.any(np.count_nonzero(left < self._spent))):
            memory, depth = 0.0, min(depth, 1)
        balance = Balance(flow, self._surface, water, forcing, size, memory, history.rates)
        predicted = history.change(size, depth)
        guess = water.head.copy() if cautious or not depth else self._guess(water, predicted)
        modes = history.modes
        if self._surface is not None and balance.limits is not None:
            modes = self._surface.opening_modes(water.head, modes, balance.limits)
        self.newton.scale_to(max(history.peak, 5 * self._least_amplitude))
        solution = self.newton.solve(balance, guess, modes, _unpaid(water, history, size), polish)
        if solution is None:
            return None
        if self.newton.may_be_full:
            anchors = len(solution.held) + flow.medium.elastic + balance.ponding
            entry = self.newton.relaxation.entry
            restore_level(flow, solution.iterate.head, water.head, entry, anchors)
        rates = balance.mean(solution.rates)
        new, passage = self._close(water, end, balance, solution, rates, forcing)

        change = np.empty(predicted.shape)
        change[STORED] = new.stored - water.stored
        change[POND] = flow.boundaries.to_nodes(new.ponds - water.ponds) if balance.ponding else 0
        change[SATURATION] = (new.curves.saturation - water.curves.saturation)[self._main]
        change[HEAD] = (new.head - water.head)[: flow.subdomain.owned]
        gap, moved = change[STORED] - predicted[STORED], new.stored - self._start
        gap[solution.held] = 0
        squares = flow.subdomain.sum(
            gap.dot(gap * self._weights),
            moved.dot(moved * self._weights),
            np.abs(change[POND] - predicted[POND]).sum() if balance.ponding else 0,
            new.ponds.sum() if balance.ponding else 0,
        ).tolist()
        amplitude, pond = max(history.amplitude, squares[1] ** 0.5), max(history.pond, squares[3])
        peak, overdraft = flow.subdomain.max(
            largest(np.abs(moved) / flow.medium.volume) + 1e-30,
            self._overdraft(balance, rates, solution),
        ).tolist()
        allowed = self._allowed(amplitude)
        allowed_pond = max(allowed * self._volume, flow.case.time.tolerance * pond)
        error = max(squares[0] ** 0.5 / allowed, squares[2] / allowed_pond)
        change *= 1 / size
        if not history.depth:
            change[:, solution.held] = 0  # a jump to a held head is no trend
        after = History(
            min(history.depth + 1, 2),
            (size, history.sizes[0]),
            (change, history.trends[0]),
            rates,
            solution.water - solution.iterate.held_water,
            solution.modes,
            amplitude,
            max(history.peak, rounded(peak)),
            pond,
        )
        error = max(error * history.error_share(size, depth), overdraft)
        return Attempt(error, depth + 1, new, after, passage, solution.iterations)

    def _overdraft(self, balance: Balance, mean: Rates, solution: Solution) -> float:
        """What roots took by BDF2's memory of less stress, against what is left; 1 is the limit.

        It is little water, but in dry soil it would carry the head far past the wilting point.
        """
        if mean.roots is None or solution.rates.roots is None or not balance.memory:
            return 0.0
        taken = (mean.roots - solution.rates.roots) * balance.forcing.transpiration
        left = solution.water + 0.01 * self._flow.medium.pores
        return largest(taken / left) / (0.5 * self._flow.case.time.tolerance**0.5)

    def _guess(self, water: Water, predicted: np.ndarray) -> np.ndarray:
        """The head to linearise at."""
        medium, entry = self._flow.medium, self.newton.relaxation.entry
        guess = water.head.copy()
        heads, saturation = guess[: len(entry)], water.curves.saturation[self._main]
        wet = saturation >= _DRY
        if np.count_nonzero(wet):  # no prediction crosses the air entry: the solve decides that
            above = heads - entry
            # Still water's trend is the linear solver's error, which a parabola would grow.
            ahead = above + predicted[HEAD] * (np.abs(predicted[HEAD]) > self._least_trend)
            below = np.minimum(np.maximum(ahead, 2 * above), 0.3 * above)
            np.copyto(heads, entry + np.where(above < 0, below, np.maximum(ahead, 0)), where=wet)
        dry = (saturation > 1e-12) ^ wet  # any drier, and there is too little water to have a trend
        nodes = dry.nonzero()[0] if medium.plain else self._by_soil[dry[self._by_soil]]
        now = saturation[nodes]
        target = np.minimum(np.maximum(now + predicted[SATURATION][nodes], 0.3 * now), 0.97)
        for soil, span in medium.by_soil(self._soil[nodes]):
            heads[nodes[span]] = soil.head_at(target[span])
        return guess

    def _close(
        self,
        water: Water,
        end: float,
        balance: Balance,
        solution: Solution,
        rates: Rates,
        forcing: Forcing,
    ) -> tuple[Water, Passage]:
        """The new state, and the volumes that led to it."""
        flow, boundaries, size = self._flow, self._flow.boundaries, balance.size
        head, stored, ponds, weather = solution.iterate.head, solution.water, water.ponds, None
        inflow = forcing.supply - forcing.evaporation
        inflow[boundaries.drain_sites] = -size * rates.drainage
        inflow[boundaries.held_sites] = solution.correction[boundaries.held_nodes]
        if self._surface is not None and balance.limits is not None:
            correction = solution.correction[self.switching] * (solution.modes != FREE)
            weather = self._surface.settle(inflow, correction, forcing, balance.limits)
            if balance.ponding:
                ponds = self._surface.ponds(head)
                inflow -= ponds - water.ponds
                stored = stored - boundaries.to_nodes(ponds)
        uptake = None if rates.roots is None else rates.roots * forcing.transpiration
        links = rates.links * size if flow.case.solute else None
        passage = Passage(inflow, forcing.source, uptake, links, weather, balance.memory)
        totals = water.totals + flow.totals_of(passage, forcing)
        return Water(end, head, solution.iterate.curves, stored, ponds, totals), passage


def _unpaid(water: Water, history: History, size: float) -> np.ndarray | None:
    """The debt that a step need not repay.

    Repaying it all within a far shorter step than made it would take a spike of pressure. And no
    head repays the trace by which a spent node may be overdrawn.
    """
    share = 1 - 4 * size / history.sizes[0]
    unpaid = history.debt * share if share > 0 else None
    overdrawn = water.stored < 0
    if np.count_nonzero(overdrawn):
        unpaid = np.where(overdrawn, history.debt, 0 if unpaid is None else unpaid)
    return unpaid
