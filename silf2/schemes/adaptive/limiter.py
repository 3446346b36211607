"""Algebraic flux correction: as much of the accurate solution as keeps within bounds.

The accurate and the monotone solution differ by flows along the edges and by terms at the nodes.
Zalesak's limiter starts from none of that difference, and cuts too much of it at long steps, where
large flows nearly cancel. This one starts from all of it, and cuts only what feeds an excess.
"""

import numpy as np

from silf2.linalg.arrays import runs
from silf2.transport.model import Transport

_PASSES = 5


class Limiter:
    """Every method is collective."""

    def __init__(self, transport: Transport) -> None:
        self._transport, self._subdomain = transport, transport.subdomain
        self._cuts = np.zeros(len(transport.first))

    def neighbourhood(
        self, old: np.ndarray, new: np.ndarray, own: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest of two fields around each owned node.

        A node's new value counts for itself only with `own`.
        """
        first, second = self._transport.first, self._transport.second
        low, high = np.minimum(old, new), np.maximum(old, new)
        least, most = (low.copy(), high.copy()) if own else (old.copy(), old.copy())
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
        negligible: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The owned values, and the share of `nodal` that is in them. `flows` is used up.

        Nodes that are not `free` have no bounds: the caller holds their values. An excess below
        `negligible` is left to the last stage.
        """
        transport, subdomain, (low, high) = self._transport, self._subdomain, bounds
        share, weight = np.ones(len(nodal)), capacity * free
        for remaining in range(_PASSES, -1, -1):
            values = monotone + (transport.inflow(flows) + share * nodal) / capacity
            inside = np.minimum(np.maximum(values, low), high)
            excess = (values - inside) * weight
            nodes = np.flatnonzero(np.abs(excess) > negligible * capacity)
            if not remaining or not subdomain.any(len(nodes)):
                break
            self._cut(nodes, excess[nodes], flows, share, nodal)

        # What still sticks out is clipped, and its mass goes to the nodes that have room for it.
        above, below = (high - inside) * weight, (inside - low) * weight
        clipped, room_above, room_below = subdomain.sum(excess.sum(), above.sum(), below.sum())
        room, total = (above, room_above) if clipped > 0 else (below, room_below)
        if abs(clipped) >= total:
            return np.minimum(np.maximum(monotone, low), high), 0 * share
        return np.where(free, inside + room * (clipped / total) / capacity, values), share

    def _cut(
        self,
        nodes: np.ndarray,
        excess: np.ndarray,
        flows: np.ndarray,
        share: np.ndarray,
        nodal: np.ndarray,
    ) -> None:
        """Scale down what feeds each of these nodes' excess, by just enough to remove it."""
        subdomain, signs = self._subdomain, np.sign(excess)
        edges, places, feeding = self._causes(nodes, signs, flows)
        own = np.maximum(share[nodes] * nodal[nodes] * signs, 0)
        cut = np.minimum(
            np.abs(excess) / (np.bincount(places, feeding, len(nodes)) + own + 1e-300), 1
        )
        share[nodes] *= 1 - cut * (own > 0)
        if subdomain.parallel:  # the rank at an edge's other end must cut it alike
            signed = np.zeros(subdomain.size)
            signed[nodes] = cut * signs
            ghosts = subdomain.owned + np.flatnonzero(subdomain.share(signed)[subdomain.owned :])
            more = self._causes(ghosts, np.sign(signed[ghosts]), flows)
            edges, places = np.append(edges, more[0]), np.append(places, more[1] + len(nodes))
            cut = np.append(cut, np.abs(signed[ghosts]))
        np.maximum.at(self._cuts, edges, cut[places])
        flows[edges] *= 1 - self._cuts[edges]
        self._cuts[edges] = 0

    def _causes(
        self, nodes: np.ndarray, signs: np.ndarray, flows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The edges that push these nodes the way of their signs, whose they are, and how hard."""
        incidence = self._transport.incidence
        entries, places = runs(incidence.starts, nodes)
        edges = incidence.columns[entries].astype(np.intp)
        push = incidence.values[entries] * flows[edges] * signs[places]
        pushing = np.flatnonzero(push > 0)
        return edges[pushing], places[pushing], push[pushing]
