"""Solve one step's balance, mostly with a single linearisation.

The water that the *linearised* flows leave at a node is carried to the next step, so the budget
closes whatever the iteration and the linear solver leave undone. What the soil curve holds at the
new head differs from it by a small *debt*, which the next step repays.
"""

from dataclasses import dataclass

import numpy as np

from silf2.flow.model import Flow
from silf2.flow.surface import DRY, FULL, PARCHED, Surface
from silf2.linalg.arrays import largest
from silf2.schemes.adaptive.balance import Balance, Iterate, Rates
from silf2.schemes.adaptive.jacobian import Jacobian
from silf2.schemes.adaptive.level import owe_surplus
from silf2.schemes.adaptive.relax import Relaxation

_ITERATIONS = 14
_POLISHES = 5  # further iterations for a step that is written out
_POLISHED = 1e-9  # the debt then, in effective saturation


@dataclass(frozen=True)
class Solution:
    iterate: Iterate
    rates: Rates  # linearised
    water: np.ndarray  # at the owned nodes, in the soil and the ponds
    correction: np.ndarray  # what holding a head brought to each owned node
    modes: np.ndarray  # of the switching nodes
    held: np.ndarray
    iterations: int


class Newton:
    """`solve` is collective. After a failure, `trouble` shows where it lay."""

    def __init__(self, flow: Flow, surface: Surface | None, head_limit: float) -> None:
        self._flow, self._surface, self._limit = flow, surface, head_limit
        self.jacobian = Jacobian(flow)
        self.relaxation = Relaxation(flow, head_limit)
        tolerance, pores = flow.case.time.tolerance, flow.medium.pores
        self._trace = 1e-12 * pores
        self._least_slope = 1e-15 * pores / self.relaxation.scale
        self._flow_error = min(tolerance**0.5, 0.1)
        local, network = flow.subdomain.with_ghosts(flow.medium.volume), flow.network
        self._link_volume = np.minimum(local[network.first], local[network.second])
        self._first_norm = 0.0
        self._peak = 0.0
        #: false if the last iterate had unsaturated soil
        self.may_be_full = True
        self._lowest_entry = min(soil.entry_head for soil in flow.medium.soils)
        self.trouble = np.zeros(flow.subdomain.owned)
        #: +1 or -1 if the failure was a head that ran away upward or downward
        self.runaway = 0

    def scale_to(self, peak: float) -> None:
        """Set the errors allowed from the greatest change of water content at any node so far.

        A debt in saturated soil is repaid by pressure, so it must be small beside what happens.
        """
        if peak != self._peak:
            self._peak = peak
            error = self._flow.case.time.tolerance * peak
            self._debt = 0.1 * error * self._flow.medium.volume
            self._roomy_debt = 10 * self._debt
            self._link_error = error * self._link_volume

    def solve(
        self,
        balance: Balance,
        guess: np.ndarray,
        modes: np.ndarray,
        unpaid: np.ndarray | None,
        polish: bool,
    ) -> Solution | None:
        """Start from a guess at the local head. `unpaid` is the debt that may remain."""
        subdomain = self._flow.subdomain
        iterate = balance.at(self._impose(balance, guess, modes), slopes=True)
        best, most, wettest, count, self.runaway = None, _ITERATIONS, np.inf, 0, 0
        while count < most:
            count += 1
            found = self._iterate(balance, iterate, modes, unpaid, count, polish)
            if found is None:
                break
            solution, new_modes, error, roughness = found
            if error <= 1:
                if not polish or roughness <= 1:
                    return solution
                most = most if best else count + _POLISHES
                best = solution
            head = solution.iterate.head
            if new_modes is not modes:
                # A full domain takes the rain at any pressure. Such an update is no guide.
                wild = subdomain.any((head - iterate.head).max() > 10 * subdomain.extent)
                head = self._impose(balance, (iterate.head if wild else head).copy(), new_modes)
                most += count < 3 * _ITERATIONS and best is None
            iterate, modes = balance.at(head, slopes=True), new_modes
            # Where wet soil has no room left, saturation spreads by one node an iteration.
            saturated = head[: subdomain.owned] >= self.relaxation.entry
            wet = subdomain.sum(np.count_nonzero(saturated))[0]
            if wet > wettest and best is None:
                most = max(most, count + _ITERATIONS // 2)
            wettest = wet if count == 1 else max(wet, wettest)
        return best

    def _impose(self, balance: Balance, head: np.ndarray, modes: np.ndarray) -> np.ndarray:
        head[self._flow.boundaries.held_nodes] = balance.forcing.heads
        if self._surface is not None and balance.limits is not None:
            self._surface.impose(head, modes, balance.limits)
        return self._flow.subdomain.share(head)

    def _iterate(
        self,
        balance: Balance,
        old: Iterate,
        modes: np.ndarray,
        unpaid: np.ndarray | None,
        count: int,
        polish: bool,
    ) -> tuple[Solution, np.ndarray, float, float] | None:
        """One linear solve. Returns the next modes too, and the error against the two targets."""
        flow, surface, limits = self._flow, self._surface, balance.limits
        subdomain, boundaries, owned = flow.subdomain, flow.boundaries, flow.subdomain.owned
        held, right = boundaries.held_nodes, balance.arrived(old.rates)
        right -= old.held_water if unpaid is None else old.held_water + unpaid
        if surface is not None and limits is not None and np.count_nonzero(modes):
            held = np.concatenate([held, surface.nodes[(modes == FULL) | (modes == DRY)]])
            right[surface.nodes] += limits.evaporation * (modes == PARCHED)
        change = self._solve(balance, old, held, right, later=count > 1 and not polish)
        if change is None:
            return None
        links = self.jacobian.flows_after(change)
        drainage = old.rates.drainage
        if len(drainage):
            slope = old.curves.conductivity_slope * flow.medium.at_points(change)
            drainage = np.maximum(drainage + boundaries.drainage(slope), 0)

        head = old.head + change
        driest = self.relaxation.driest(old.head, count)
        np.maximum(head[:owned], driest, out=head[:owned])
        new = balance.at(subdomain.share(head), slopes=False)
        for relaxed in (False, True):
            rates = Rates(links, drainage, new.rates.roots)
            water, correction = balance.arrived(rates), np.zeros(owned)
            allowed = self._allowed_debt(new.held_water)
            if rates.roots is not None and balance.transpiration:
                rates = self._trim_uptake(balance, new, rates, water, allowed)
            correction[held] = new.held_water[held] - water[held]
            new_modes = modes
            if surface is not None and limits is not None:
                fixed, needed = correction[boundaries.held_nodes], correction[surface.nodes]
                correction[surface.nodes] = surface.allowed(needed, modes, limits)
                correction[boundaries.held_nodes] = fixed
                new_modes = surface.crossed(new.head, modes, limits)
            water += correction
            misses = debt = np.abs(water - new.held_water)
            if unpaid is not None:
                misses = np.minimum(debt, np.abs(water - unpaid - new.held_water) * 4)
            misses = misses / allowed
            error = max(largest(misses), self._link_miss(balance, links, new.rates.links))
            roughness = largest(debt / flow.medium.pores) / _POLISHED if polish else 0.0
            highest, lowest = largest(new.head), new.head[new.head.argmin()]
            error, roughness, highest, lowest = subdomain.max(
                error if error == error else np.inf, roughness, highest, -lowest
            ).tolist()
            if relaxed or (error <= 1 and roughness <= 1):
                break
            wanted = water.copy() if unpaid is None else water - unpaid
            if rates.roots is not None and old.rates.roots is not None:
                wanted += balance.transpiration * (rates.roots - old.rates.roots)
            negligible = 0.1 * allowed
            negligible[held] = np.inf
            nodes, heads = self.relaxation.heads(
                balance, old, change, new, wanted, negligible, driest
            )
            if not subdomain.any(len(nodes)):
                break
            head[nodes] = heads
            new = balance.at(subdomain.share(head), slopes=False)

        if surface is not None and limits is not None:
            if count < 6 or error < 30:  # later, a rough iterate's release would only cycle
                unmet = needed - correction[surface.nodes]
                new_modes = surface.released(new_modes, unmet, 0.01 * allowed[surface.nodes])
            if subdomain.any(np.count_nonzero(new_modes != modes)):
                error = np.inf
            else:
                new_modes = modes
        self.trouble, self.may_be_full = misses, -lowest >= self._lowest_entry
        if max(highest, lowest) > self._limit and new_modes is modes:
            self.runaway, self.trouble = (1 if highest > lowest else -1), np.abs(new.head[:owned])
            if error <= 1 or count > 4:
                return None
        elif not error < 1e300 and new_modes is modes:
            return None
        return (
            Solution(new, rates, water, correction, modes, held, count),
            new_modes,
            error,
            roughness,
        )

    def _solve(
        self, balance: Balance, old: Iterate, held: np.ndarray, right: np.ndarray, later: bool
    ) -> np.ndarray | None:
        """Newton's change of head, from the water that each node has too much."""
        boundaries = self._flow.boundaries
        right[held] = 0
        diagonal = balance.storage_slope(old)
        if self.may_be_full:
            owe_surplus(self._flow, right, len(held) + int(diagonal.any()), self._debt)
        right *= 1 / balance.implicit
        diagonal += self._least_slope
        diagonal *= 1 / balance.implicit
        if len(boundaries.drain_nodes):
            slope = boundaries.drainage(old.curves.conductivity_slope)
            diagonal += boundaries.to_nodes(slope, boundaries.drain_nodes)
        self.jacobian.assemble(old.curves, old.flows, diagonal, held)
        change = self.jacobian.solver.solve(right, self._digits(right, later))
        if change is None:
            self.trouble = np.abs(right)
        else:
            change[held] = 0
        return change

    def _digits(self, right: np.ndarray, later: bool) -> float:
        """A solve's residual becomes debt, which is checked, so a few digits are enough.

        A step's later solves need get no further than its first. Small meshes can afford more,
        and then any number of ranks takes the very same steps.
        """
        subdomain = self._flow.subdomain
        if subdomain.node_count < 20_000:
            return 1e-6
        norm = subdomain.sum(right.dot(right))[0] ** 0.5 + 1e-300
        if not later:
            self._first_norm = norm
        return min(1e-4 * max(self._first_norm / norm, 1), 0.03)

    def _allowed_debt(self, water: np.ndarray) -> np.ndarray:
        """Small beside what a node holds, and ten times larger where it has room to repay it."""
        room = self._flow.medium.pores - water
        room *= 0.01
        allowed = np.minimum(np.maximum(room, self._debt), self._roomy_debt)
        return np.minimum(allowed, 0.1 * water + self._trace)

    def _trim_uptake(
        self, balance: Balance, new: Iterate, rates: Rates, water: np.ndarray, allowed: np.ndarray
    ) -> Rates:
        """Roots in spent soil take what arrives, to within the tolerance. This changes `water`.

        Such a node has no room for a debt, and compensation couples it to all the others.
        """
        assert rates.roots is not None and new.root_unstressed is not None
        surplus = (water - new.held_water) / balance.transpiration
        leeway = self._flow.case.time.tolerance * new.root_unstressed * (allowed < self._debt)
        extra = np.clip(surplus, -np.minimum(leeway, rates.roots), leeway * (rates.roots > 0))
        water -= extra * balance.transpiration
        return rates._replace(roots=rates.roots + extra)

    def _link_miss(self, balance: Balance, linear: np.ndarray, true: np.ndarray) -> float:
        """How far the linearised flows are from Darcy's law at the new head; 1 is the limit."""
        allowed = np.abs(true)
        allowed *= self._flow_error
        allowed += self._link_error * (1 / balance.implicit)
        return largest(np.abs(linear - true) / allowed)
