"""Algebraic flux correction: as much of the accurate solution as keeps within bounds.

The accurate and the monotone solution differ by flows along the edges and by terms at the nodes.
Zalesak's limiter starts from none of that difference, and cuts too much of it at long steps, where
large flows nearly cancel. This one starts from all of it, and cuts only what feeds an excess.
"""

import numpy as np

from silf2.transport.model import Transport

_PASSES = 5


class Limiter:
    """Every method is collective."""

    def __init__(self, transport: Transport) -> None:
        self._transport, self._subdomain = transport, transport.subdomain

    def neighbourhood(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least of `low` and the greatest of `high` around each owned node."""
        first, second = self._transport.first, self._transport.second
        least, most = low.copy(), high.copy()
        for here, there in ((first, second), (second, first)):
            np.minimum.at(least, here, low.take(there))
            np.maximum.at(most, here, high.take(there))
        return least[: self._subdomain.owned], most[: self._subdomain.owned]

    def correct(
        self,
        monotone: np.ndarray,
        capacity: np.ndarray,
        flows: np.ndarray,
        nodal: np.ndarray,
        bounds: tuple[np.ndarray, np.ndarray],
        free: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The owned values, and the share of `nodal` that is in them. `flows` is used up.

        Nodes that are not `free` have no bounds: the caller holds their values.
        """
        transport, subdomain, (low, high) = self._transport, self._subdomain, bounds
        share = np.ones(len(nodal))
        for remaining in range(_PASSES, -1, -1):
            values = monotone + (transport.inflow(flows) + share * nodal) / capacity
            inside = np.minimum(np.maximum(values, low), high)
            excess = (values - inside) * capacity * free
            if not remaining or not subdomain.any((np.abs(excess) > 1e-11 * capacity * high).any()):
                break
            forth, back, own = np.maximum(flows, 0), np.maximum(-flows, 0), share * nodal
            feeding = transport.to_nodes(back, forth) + np.maximum(own, 0)
            draining = transport.to_nodes(forth, back) + np.maximum(-own, 0)
            take = subdomain.with_ghosts(_kept(excess, feeding))
            give = subdomain.with_ghosts(_kept(-excess, draining))
            forth *= np.minimum(give.take(transport.first), take.take(transport.second))
            back *= np.minimum(take.take(transport.first), give.take(transport.second))
            flows = forth - back
            share *= np.where(own > 0, take[: len(own)], give[: len(own)])

        # What still sticks out is clipped, and its mass goes to the nodes that have room for it.
        above, below = (high - inside) * capacity * free, (inside - low) * capacity * free
        clipped, room_above, room_below = subdomain.sum(excess.sum(), above.sum(), below.sum())
        room, total = (above, room_above) if clipped > 0 else (below, room_below)
        if abs(clipped) >= total:
            return monotone, 0 * share
        return np.where(free, inside + room * (clipped / total) / capacity, values), share


def _kept(excess: np.ndarray, cause: np.ndarray) -> np.ndarray:
    """The share of the cause that leaves no excess."""
    return 1 - np.minimum(np.maximum(excess, 0), cause) / np.maximum(cause, 1e-300)
