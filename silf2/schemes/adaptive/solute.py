"""One sub-step of one solute: a monotone solution, an accurate one, and the limiter between them.

The solute moves with the very volumes that the flow step moved, so a uniform concentration stays
uniform. The monotone solution is backward Euler on an M-matrix. The accurate one has central
advection and consistent mass. Its mean concentration over the sub-step is three parts
Crank-Nicolson's to one of BDF2's, which damps what the first would leave ringing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from silf2.linalg.arrays import largest
from silf2.schemes.adaptive.carriage import Carriage
from silf2.schemes.adaptive.exchange import Exchange, Slice
from silf2.schemes.adaptive.limiter import Limiter
from silf2.schemes.archive import Archive
from silf2.schemes.state import Dissolved
from silf2.transport.model import Outflow, Transport

_BDF2_SHARE = 0.25
_DIGITS = 1e-9
_NEGLIGIBLE = 1e-7  # of the range of a solute's data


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
        # Only a source can make a concentration negative. Otherwise that is rounding error.
        signed = any(species.solute.source is not None for species in transport.species)
        self._floor = -np.inf if signed else 0.0
        self._spent = -1e-12 * self._flow.medium.pores

    def take(
        self,
        index: int,
        solute: Dissolved,
        trend: Trend,
        water: Slice,
        carriage: Carriage,
        production: np.ndarray | float,
    ) -> Moved | None:
        """None if a linear solve fails. The equations are divided by the sub-step."""
        transport, subdomain = self._transport, self._flow.subdomain
        species, owned, size = transport.species[index], subdomain.owned, water.end - water.start
        exchange = Exchange(self._flow, species, solute, water, production)
        held, fixed = species.held_nodes, exchange.fixed
        before, after = (species.capacity(np.maximum(s, self._spent)) for s in water.stored)
        capacity, sink = after / size, exchange.sink / size
        available = (before * solute.concentration[:owned] + exchange.gain) / size
        old, accurate = solute.concentration.copy(), solute.concentration.copy()
        if species.is_held:
            old[held], accurate[held] = fixed
            subdomain.share(old)
            subdomain.share(accurate)
        share = _BDF2_SHARE if water.memory else 0.0
        weight = share * (1 - water.memory) + (1 - share) / 2
        past = (1 - share) / 2 * old + share * water.memory * trend.mean
        if species.is_held:
            past[held] = 0.5 * (fixed[0] + fixed[1]) - weight * fixed[1]
            subdomain.share(past)

        def surplus(operator: Outflow, values: np.ndarray, mean: np.ndarray) -> np.ndarray:
            result = available - operator(mean) - capacity * values[:owned] - sink * mean[:owned]
            if operator is carriage.central and species.is_held:
                result += carriage.lumping((values - old) / size)
            return result

        right = surplus(carriage.central, accurate, past + weight * accurate)
        right[held] = 0
        norms = subdomain.sum(right.dot(right), available.dot(available)) ** 0.5
        noise = _DIGITS * norms[0] + 1e-15 * norms[1]
        terms = [(weight, carriage.central), (-1 / size, carriage.lumping)]
        transport.set_matrix(index, terms, capacity + weight * sink)
        change = self._accurate.solve(right, 0, noise)
        if change is None:
            return None
        accurate += change
        mean = past + weight * accurate

        # With no new extremum it needs no limiting, and the monotone solution is spared.
        low, high = self._bounds(old, accurate, after, water, exchange, own=False)
        values, taken = accurate[:owned], mean[:owned]
        beyond = np.maximum(np.maximum(low - values, values - high), self._floor - taken)
        beyond[held] = 0
        lacking = np.zeros(0)  # what the held nodes' equations lack came in through the boundary
        if not subdomain.any(not largest(beyond) <= 1e-13 * trend.scale):
            values = np.maximum(values, self._floor)
            if len(held):
                lacking = -size * surplus(carriage.central, accurate, mean)[held]
        else:
            right = surplus(carriage.monotone, accurate, accurate)
            right[held] = 0
            transport.set_matrix(index, [(1.0, carriage.monotone)], capacity + sink)
            change = self._monotone.solve(right, 0, noise)
            if change is None:
                return None
            monotone, free = accurate + change, np.ones(owned, bool)
            free[held] = False
            bounds = self._bounds(old, monotone, after, water, exchange, own=True)
            flows = carriage.correction(monotone, mean, (accurate - old) / size)
            lag = np.maximum(taken, np.minimum(bounds[0], 0)) - monotone[:owned]
            values, kept = self._limiter.correct(
                monotone[:owned],
                capacity,
                flows,
                -sink * lag,
                bounds,
                free,
                _NEGLIGIBLE * trend.scale,
            )
            taken = monotone[:owned] + kept * lag
            if len(held):
                corrected = capacity * (values - monotone[:owned])
                lacking = -size * (corrected + surplus(carriage.monotone, monotone, monotone))[held]
                values[held] = fixed[1]
        new = exchange.settle(subdomain.with_ghosts(values), taken, lacking)

        data = [exchange.given[water.entering > 0], new.extremes * (-1, 1)]
        if exchange.added is not None:  # a source has no concentration, but its sum over a run has
            run = self._flow.case.time.end - self._flow.case.time.start
            data.append(old[:owned] + 0.03 * exchange.added / after * (run / size))
        given = np.concatenate(data)
        return Moved(
            new,
            past + weight * new.concentration,
            values - old[:owned],
            after,
            0.0 if exchange.converts is None else exchange.converts * taken,
            (largest(-given), largest(given)),
        )

    def _bounds(
        self,
        old: np.ndarray,
        new: np.ndarray,
        capacity: np.ndarray,
        water: Slice,
        exchange: Exchange,
        own: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The neighbourhood before and after, widened by what may really go beyond it."""
        low, high = self._limiter.neighbourhood(old, new, own)
        fed = np.flatnonzero(water.entering > 0)
        np.minimum.at(low, self._flow.boundaries.node[fed], exchange.arriving[fed])
        np.maximum.at(high, self._flow.boundaries.node[fed], exchange.arriving[fed])
        if exchange.decay is not None:
            low -= np.maximum(low, 0) * np.minimum(exchange.decay / capacity, 1)
        low += np.minimum(exchange.made, 0) / capacity
        high += (
            np.maximum(exchange.made, 0) + np.maximum(high, 0) * exchange.left_behind
        ) / capacity
        return np.maximum(low, self._floor), np.maximum(high, self._floor)
