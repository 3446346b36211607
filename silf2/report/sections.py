"""Plane sections of a run: the domain itself in two dimensions, and three cuts in three."""

from dataclasses import dataclass

import numpy as np
from matplotlib.tri import Triangulation
from numpy.typing import NDArray

from silf2.output.result import Result

# The edges that a plane crosses when it has one, two or three corners of a tetrahedron below it,
# as triangles. The corners are numbered from the lowest.
_CROSSED = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


@dataclass(frozen=True)
class Section:
    """Triangles whose points each lie on an edge of the mesh, a share of the way along it."""

    axes: tuple[int, int]
    position: float | None  # along the third axis, for a cut
    triangles: Triangulation
    cells: NDArray[np.intp]  # that each triangle lies in
    edges: NDArray[np.intp]
    shares: NDArray[np.float64]

    def sample(self, nodal: NDArray[np.float64]) -> NDArray[np.float64]:
        """A field at the section's points, exactly as the elements interpolate it."""
        first, second = nodal[self.edges.T]
        with np.errstate(all="ignore"):  # a run that blew up may hold infinities
            return np.asarray(first + self.shares * (second - first))


def whole(result: Result) -> Section:
    nodes = np.arange(len(result.points))
    triangles = Triangulation(result.points[:, 0], result.points[:, 2], result.cells)
    cells = np.arange(len(result.cells))
    return Section((0, 2), None, triangles, cells, np.c_[nodes, nodes], np.zeros(len(nodes)))


def cut(points: NDArray[np.float64], cells: NDArray[np.intp], axis: int, at: float) -> Section:
    """The section of tetrahedra by the plane on which one coordinate is `at`."""
    # A plane that only touched the mesh, as at the top of a hill, would show nothing.
    lowest, highest = points[:, axis].min(), points[:, axis].max()
    if at in (lowest, highest) and not ((points[:, axis] == at)[cells].sum(axis=1) == 3).any():
        at += 0.05 * (lowest + highest - 2 * at)
    # Nodes on the plane count as below it, so the top is cut from above.
    height = at - points[:, axis] if at == highest else points[:, axis] - at
    above = (height > 0)[cells]
    cells_cut = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
    corners = cells[cells_cut]
    corners = np.take_along_axis(corners, np.argsort(height[corners], axis=1), axis=1)
    below = (height[corners] <= 0).sum(axis=1)
    pieces = [(below == count, piece) for count in _CROSSED for piece in _CROSSED[count]]
    crossed = np.concatenate([corners[chosen][:, piece] for chosen, piece in pieces])
    owners = np.concatenate([cells_cut[chosen] for chosen, _ in pieces])
    # An edge that starts on the plane meets it at that node, whatever its other end is.
    crossed[..., 1] = np.where(height[crossed[..., 0]] == 0, crossed[..., 0], crossed[..., 1])
    edges, triangles = np.unique(crossed.reshape(-1, 2), axis=0, return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    low, high = height[edges.T]
    shares = np.divide(low, low - high, out=np.zeros_like(low), where=low != 0)
    first, second = points[edges.T]
    across, up = (index for index in range(3) if index != axis)
    x, y = (first + shares[:, None] * (second - first)).T[[across, up]]
    mesh = Triangulation(x, y, triangles[proper])
    return Section((across, up), at, mesh, owners[proper], edges, shares)


def busiest_point(result: Result, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The node at which the soil changes most, the most central one among near equals."""
    change = np.zeros(len(result.points))
    for field in result.field_names:
        if field in ("pressure_head", "saturation"):
            continue
        frames = np.array([result.field(field, time) for time in times])
        swing = np.nan_to_num(np.ptp(frames, axis=0))
        if swing.max() > 1e-6 * np.abs(frames).max():
            change += swing / swing.max()
    busy = result.points[change >= 0.9 * change.max()]
    return np.asarray(busy[np.linalg.norm(busy - busy.mean(axis=0), axis=1).argmin()])
