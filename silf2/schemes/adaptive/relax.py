"""Newton's update, taken in the variable that each node's own equation is linear in.

No one variable suits soil. Dry soil's equation is linear in the water content, saturated soil's in
the head, and that of clay near saturation in the conductivity. A node's own terms are

    g(psi) = what it holds + what roots take + a K(psi) + d psi,

where a and d are its outflow's slopes in its upstream conductivity and in its head. g rises with
the head, and Newton's step says by how much g should change. Solving that scalar equation gives the
new head, and switches variables without being told to.
"""

import numpy as np

from silf2.flow.model import Flow
from silf2.schemes.adaptive.balance import Balance, Iterate

_OUTWARD = np.append(0, 2.5 ** np.arange(-14.0, 1))[:, None]
_EVEN = np.linspace(0, 1, 16)[:, None]
_NEAREST = 1e-200  # the least suction, in units of the soil's scale, that is not saturation


class Relaxation:
    """Nothing here is collective."""

    def __init__(self, flow: Flow, head_limit: float) -> None:
        self._flow, self._limit = flow, head_limit
        medium, size = flow.medium, flow.subdomain.size

        def least(by_soil: list[float]) -> np.ndarray:
            values = np.full(size, np.inf)
            np.minimum.at(values, medium.node, medium.of_points(by_soil))
            return values[: flow.subdomain.owned]

        self.entry = -least([-soil.entry_head for soil in medium.soils])
        self.scale = least([soil.head_scale for soil in medium.soils])
        self.power = least([min(max(soil.steepness, 0.005), 1) for soil in medium.soils])
        self._leeway = 19 * self.entry + 0.2 * self.scale
        self._length = flow.subdomain.extent / flow.subdomain.node_count ** (
            1 / flow.space.dimension
        )

    def driest(self, head: np.ndarray, count: int) -> np.ndarray:
        """How far one iteration may dry each owned node.

        A linearisation in saturated soil knows of no storage, and overshoots without bound.
        Later iterations stop ever nearer the air entry, which breaks a cycle across it.
        """
        driest = np.minimum(head[: len(self.entry)], self.entry)
        driest *= 20
        driest -= self._leeway if count < 3 else 19 * self.entry + self.scale * 0.1 ** min(count, 7)
        return np.maximum(driest, -2 * self._limit, out=driest)

    def heads(
        self,
        balance: Balance,
        old: Iterate,
        change: np.ndarray,
        trial: Iterate,
        wanted: np.ndarray,
        negligible: np.ndarray,
        driest: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The nodes at which the plain update `trial` misses, and better heads for them.

        `wanted` is the water that the linearised flows leave at each node.
        """
        flow, medium, network = self._flow, self._flow.medium, self._flow.network
        owned, (conductance, drop, upstream, _) = flow.subdomain.owned, old.flows
        size = flow.subdomain.size
        d = np.bincount(network.first, conductance, size) + np.bincount(
            network.second, conductance, size
        )
        d = np.abs(d[:owned]) * balance.implicit
        linear = (old.head + change)[:owned]
        target = wanted + d * linear
        reached = trial.held_water + d * trial.head[:owned]
        start = old.held_water + d * old.head[:owned]
        a = None
        if flow.upstream is not None:
            upstream = flow.upstream.points(drop) if upstream is None else upstream
            a = np.bincount(upstream, np.abs(network.saturated * drop), len(medium.node))
            a = (a + flow.boundaries.point_drain_rate) * balance.implicit
            part = flow.upstream.rise(old.curves.conductivity)
            slope = flow.upstream.rise_slope(old.curves.conductivity, old.curves.conductivity_slope)
            target += medium.to_nodes(a * (part + slope * medium.at_points(change)))
            reached += medium.to_nodes(a * flow.upstream.rise(trial.curves.conductivity))
            start += medium.to_nodes(a * part)
        if old.rates.roots is not None and trial.rates.roots is not None:
            target += balance.transpiration * old.rates.roots  # `wanted` lacks this much
            reached += balance.transpiration * trial.rates.roots
            start += balance.transpiration * old.rates.roots
        miss = np.abs(reached - target)
        nodes = np.flatnonzero((miss > 0.02 * np.abs(target - start)) & (miss > negligible))
        if not len(nodes):
            return nodes, np.zeros(0)

        points, rows = medium.points_of(nodes)
        pond_area = np.zeros(owned)
        if balance.surface is not None:
            pond_area[balance.surface.nodes] = balance.surface.pond_area

        def excess(heads: np.ndarray) -> np.ndarray:
            """g less its target, for a table of heads with a column a node."""
            at_points = heads if medium.plain else heads[:, rows]
            curves = medium.curves_at(points, at_points)
            g = medium.water(points, at_points, curves.saturation)
            if flow.upstream is not None and a is not None:
                g += a[points] * flow.upstream.rise(curves.conductivity, points)
            if not medium.plain:
                places = rows + len(nodes) * np.arange(len(heads))[:, None]
                g = np.bincount(places.ravel(), g.ravel()).reshape(heads.shape)
            if balance.ponding:
                g += pond_area[nodes] * np.maximum(heads, 0)
            if flow.roots is not None and old.root_unstressed is not None:
                stress = flow.roots.stress(nodes, heads, balance.forcing.demand)
                g += balance.transpiration * old.root_unstressed[nodes] * stress
            return g + d[nodes] * heads - target[nodes]

        rising = (target > start)[nodes]
        bound = np.where(
            rising,
            np.maximum(linear[nodes], 0) + flow.subdomain.extent,
            driest[nodes],
        )
        near = self._stretch(nodes, old.head[nodes])
        far = self._stretch(nodes, np.minimum(bound, 2 * self._limit))
        columns, sign = np.arange(len(nodes)), np.where(rising, 1, -1)
        for fractions in (_OUTWARD, _EVEN):
            table = near + (far - near) * fractions
            values = excess(self._unstretch(nodes, table)) * sign
            passed = values >= 0
            passed[-1] = True
            after = np.maximum(passed.argmax(axis=0), 1)
            near, far = table[after - 1, columns], table[after, columns]
        below, above = values[after - 1, columns], values[after, columns]
        fraction = np.clip(-below / np.maximum(above - below, 1e-300), 0, 1)
        return nodes, self._unstretch(nodes, near + (far - near) * fraction)

    def _stretch(self, nodes: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """A scale on which oven-dry soil and the last trace of suction are both in reach."""
        above, power = heads - self.entry[nodes], self.power[nodes]
        suction = np.maximum(-above, 0) / self.scale[nodes]
        return np.log1p(np.maximum(above, 0) / self._length) - np.log1p(suction**power)

    def _unstretch(self, nodes: np.ndarray, stretched: np.ndarray) -> np.ndarray:
        grown = np.expm1(np.abs(stretched))
        suction = np.maximum((grown * (stretched < 0)) ** (1 / self.power[nodes]), _NEAREST)
        below = -self.scale[nodes] * suction
        return self.entry[nodes] + np.where(stretched < 0, below, self._length * grown)
