"""The soils on the mesh.

A soil belongs to cells. A *point* is a node as one zone of soil sees it, so a node on an interface
has one head, and a water content and a conductivity at each of its points. With one zone the
points are the nodes. Water is counted above the residual content, which keeps the digits of dry
soil.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from silf2.case import Case
from silf2.errors import CaseError
from silf2.linalg.arrays import runs
from silf2.mesh.patches import within
from silf2.mesh.subdomain import Subdomain
from silf2.soils import Soil


class Curves(NamedTuple):
    """Effective saturation and relative conductivity at the points, with their slopes in head."""

    saturation: np.ndarray
    conductivity: np.ndarray
    saturation_slope: np.ndarray = np.empty(0)
    conductivity_slope: np.ndarray = np.empty(0)


def assign_soils(case: Case, subdomain: Subdomain) -> np.ndarray:
    """Collective: the soil of each cell. A later soil covers an earlier one."""
    cells = subdomain.cells
    chosen = np.full(len(cells), -1, np.int32)
    for index, soil in enumerate(case.soil):
        key, inside = f"soil[{index}]", np.ones(len(cells), bool)
        if soil.region is not None:
            if soil.region not in subdomain.regions:
                names = ", ".join(map(repr, subdomain.regions)) or "none"
                raise CaseError(
                    f"{key}.region = {soil.region!r} is not a physical region of the mesh. "
                    f"Its regions are: {names}."
                )
            inside &= subdomain.regions[soil.region]
        if soil.where is not None:
            check_axes(f"{key}.where", soil.where.axes, subdomain)
            inside &= within(_centres(subdomain), soil.where.bounds(), subdomain.extent)
        if not subdomain.any(inside.any()):
            raise CaseError(
                f"{key}.where selects no cell. A cell belongs to a soil if its centre does: "
                "widen the range or refine the mesh. z points up."
            )
        chosen[inside] = index
    if subdomain.any((chosen < 0).any()):
        bare = np.bincount(cells[chosen < 0].ravel(), minlength=subdomain.size)
        raise CaseError(
            f"no soil covers the cells at {subdomain.place_of_max(bare[: subdomain.owned])}. "
            "Put first a [[soil]] with no `where` or `region`, to fill what the others leave."
        )
    return chosen


def check_axes(key: str, names: tuple[str, ...], subdomain: Subdomain) -> None:
    """Refuse a range along an axis that the mesh lacks."""
    present = ["xyz"[axis] for axis in subdomain.axes]
    for name in names:
        if name not in present:
            raise CaseError(
                f"{key}.{name}: a {len(present)}D domain has no {name}. Use {', '.join(present)}."
            )


def _centres(subdomain: Subdomain) -> np.ndarray:
    corners = subdomain.cells.T
    return sum((subdomain.points[nodes] for nodes in corners), np.zeros(3)) / len(corners)


class Medium:
    """Soil curves at the points, and the water that they put at the owned nodes."""

    def __init__(
        self,
        case: Case,
        subdomain: Subdomain,
        cell_soil: np.ndarray,
        cell_zone: np.ndarray,
        vertex_volumes: np.ndarray,
    ) -> None:
        """Zones must be numbered in the order of their soils."""
        self.soils: tuple[Soil, ...] = tuple(case.soil)
        self.cell_soil, self._owned = cell_soil, subdomain.owned
        zones = np.flatnonzero(np.bincount(cell_zone))
        self.plain = len(zones) == 1
        self.cell_points = subdomain.cells if self.plain else np.empty_like(subdomain.cells)
        nodes, soils, count = [], [], 0
        for zone in zones:
            inside = cell_zone == zone
            cells = subdomain.cells[inside]
            used = np.bincount(cells.ravel(), minlength=subdomain.size) > 0
            self.cell_points[inside] = (np.cumsum(used) - 1 + count)[cells]
            nodes.append(np.flatnonzero(used))
            soils.append(cell_soil[inside.argmax()])
            count += len(nodes[-1])
        sizes = [len(members) for members in nodes]
        self.node = np.concatenate(nodes)
        self.zone, self.soil = np.repeat(zones, sizes), np.repeat(soils, sizes)
        self._groups = list(self.by_soil(self.soil))
        self.main_point = np.unique(self.node, return_index=True)[1]  # of each local node
        self._by_node = np.argsort(self.node, kind="stable")
        self._node_starts = np.searchsorted(self.node[self._by_node], np.arange(subdomain.size + 1))

        self.point_volume = np.bincount(self.cell_points.ravel(), vertex_volumes.ravel())
        self.theta_r = self.of_points([soil.theta_r for soil in self.soils])
        self.theta_s = self.of_points([soil.theta_s for soil in self.soils])
        self.entry = self.of_points([soil.entry_head for soil in self.soils])
        self._pores = self.point_volume * (self.theta_s - self.theta_r)
        self._elasticity = self.of_points([soil.specific_storage for soil in self.soils])
        self.elastic = any(soil.specific_storage for soil in self.soils)
        self.volume = self.to_nodes(self.point_volume)
        self.pores = self.to_nodes(self._pores)
        self.residual = self.to_nodes(self.point_volume * self.theta_r)

    def of_points(self, by_soil: list[float]) -> np.ndarray:
        return np.array(by_soil, float)[self.soil]

    def by_soil(self, soils: np.ndarray) -> Iterator[tuple[Soil, slice]]:
        """Each soil's run in an ascending array of soil numbers."""
        if len(self.soils) == 1:
            yield self.soils[0], slice(None)
            return
        edges = np.searchsorted(soils, np.arange(len(self.soils) + 1))
        for soil, start, stop in zip(self.soils, edges, edges[1:]):
            if start < stop:
                yield soil, slice(start, stop)

    def at_points(self, local: np.ndarray) -> np.ndarray:
        return local if self.plain else local[self.node]

    def to_nodes(self, values: np.ndarray) -> np.ndarray:
        """Sum values at the points onto the owned nodes."""
        return (values if self.plain else np.bincount(self.node, values))[: self._owned]

    def curves(self, head: np.ndarray, slopes: bool = False) -> Curves:
        """Evaluate each soil once at each of its points."""
        heads, parts = self.at_points(head), []
        for soil, span in self._groups:
            if slopes:
                saturation, capacity, conductivity, slope = soil.curves_and_slopes(heads[span])
                parts.append(Curves(saturation, conductivity, capacity, slope))
            else:
                parts.append(Curves(*soil.curves(heads[span])))
        return parts[0] if len(parts) == 1 else Curves(*map(np.concatenate, zip(*parts)))

    def stored(self, head: np.ndarray, curves: Curves) -> np.ndarray:
        """The volume of water above the residual at each owned node."""
        if self.elastic:
            return self.to_nodes(self.water(slice(None), self.at_points(head), curves.saturation))
        return self.to_nodes(self._pores * curves.saturation)

    def water(
        self, points: np.ndarray | slice, heads: np.ndarray, saturation: np.ndarray
    ) -> np.ndarray:
        """The same at some points. The last axis of the heads runs over the points."""
        water = self._pores[points] * saturation
        if self.elastic:
            compression = np.maximum(heads - self.entry[points], 0)
            water += self.point_volume[points] * self._elasticity[points] * compression
        return water

    def capacity(self, head: np.ndarray, curves: Curves) -> np.ndarray:
        """The slope of `stored` in head."""
        slope = self._pores * curves.saturation_slope
        if self.elastic:
            slope += self.point_volume * self._elasticity * (self.at_points(head) >= self.entry)
        return self.to_nodes(slope)

    def points_of(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points of some nodes, ordered by soil, and each one's place among the nodes."""
        if self.plain:
            return nodes, np.arange(len(nodes))
        entries, places = runs(self._node_starts, nodes)
        order = np.argsort(self._by_node[entries])
        return self._by_node[entries[order]], places[order]

    def curves_at(self, points: np.ndarray, heads: np.ndarray) -> Curves:
        """The curves of some points, ordered by soil, at a table of heads with a column each."""
        saturation, conductivity = np.empty(heads.shape), np.empty(heads.shape)
        for soil, span in self.by_soil(self.soil[points]):
            block = heads[..., span]
            for result, flat in zip((saturation, conductivity), soil.curves(block.ravel())):
                result[..., span] = flat.reshape(block.shape)
        return Curves(saturation, conductivity)

    def cell_mean(self, values: np.ndarray) -> np.ndarray:
        """The mean over each cell's vertices of values at the points."""
        corners = self.cell_points.T
        return sum((values.take(points) for points in corners), np.zeros(1)) / len(corners)
