"""How a step of flow carries a solute: the operators that all its sub-steps share."""

import numpy as np

from silf2.transport.model import Outflow, Transport


class Carriage:
    """Rates on the edges, for the solutes that have one dispersion and one sorption."""

    def __init__(self, transport: Transport, consistent_mass: np.ndarray) -> None:
        self._transport, self._consistent_mass = transport, consistent_mass
        #: central advection and dispersion
        self.central = Outflow(transport)
        #: the same with the least added dispersion that makes an M-matrix
        self.monotone = Outflow(transport)
        #: the lumped mass matrix less the consistent one
        self.lumping = Outflow(transport)

    def set(self, water: np.ndarray, dispersion: np.ndarray, content: np.ndarray) -> None:
        """From the flow of water along each edge, and the local capacity per volume."""
        first, second = self._transport.first, self._transport.second
        self._water, self._dispersion, half = water, dispersion, 0.5 * water
        self._added = np.maximum(np.abs(half) - dispersion, 0)
        forward, backward = dispersion + half, dispersion - half
        self.central.set(forward, backward)
        self.monotone.set(forward + self._added, backward + self._added)
        self._mass = self._consistent_mass * np.minimum(content.take(first), content.take(second))
        self.lumping.set(self._mass, self._mass)

    def correction(self, monotone: np.ndarray, mean: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """The accurate solution's flows less the monotone one's.

        `mean` is the accurate one's mean over the sub-step, and `rate` its rate of change.
        """
        difference, lag = self._transport.difference, mean - monotone
        drop = difference(lag)
        flows = lag.take(self._transport.first)
        flows -= 0.5 * drop
        flows *= self._water
        for factor, along in (
            (self._dispersion, drop),
            (self._added, difference(-monotone)),
            (self._mass, difference(-rate)),
        ):
            along *= factor
            flows += along
        return flows
