"""Find the faults of a mesh that would otherwise give a wrong answer without an error."""

import numpy as np

from silf2.errors import CaseError

_JOIN = (
    "Make neighbouring parts share their boundary: with Coherence or BooleanFragments, or by "
    "giving the outer part the inner one's loop as a hole"
)


def domain_coordinates(points: np.ndarray, dimension: int) -> np.ndarray:
    """Drop the axes along which a line or a plane mesh does not extend."""
    if not np.isfinite(points).all():
        raise CaseError("a node has a coordinate that is not a number. Export it again")
    extent = np.ptp(points, axis=0)
    axes = np.flatnonzero(extent > 1e-9 * extent.max()).tolist()
    if dimension == 3:
        return points
    if len(axes) == dimension and axes != [1, 2]:
        return np.ascontiguousarray(points[:, axes])
    if len(axes) < dimension:
        raise CaseError("all its cells are degenerate: they have no length or area")
    if dimension == 1:
        raise CaseError(
            "it holds only lines, and they do not lie along one axis. gmsh saves only what is in "
            "a physical group, so a 2D mesh needs a Plane Surface and a Physical Surface"
        )
    raise CaseError(
        "it holds only triangles, and they do not lie in the xy or the xz plane. Draw a 2D domain "
        "in one of those; a 3D one needs a Volume and a Physical Volume"
    )


def row_numbers(rows: np.ndarray) -> np.ndarray:
    """Number the rows so that those which hold the same nodes, in any order, get one number."""
    rows = np.sort(rows, axis=1)
    order = np.lexsort(rows.T)
    rows = rows[order]
    numbers = np.zeros(len(rows), dtype=np.int64)
    numbers[order[1:]] = np.cumsum((rows[1:] != rows[:-1]).any(axis=1))
    return numbers


def check_cells(points: np.ndarray, cells: np.ndarray) -> None:
    """Refuse flat cells, and parts that touch or overlap without being joined."""
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    flat = np.abs(np.linalg.det(edges)) <= 1e-12 * np.linalg.norm(edges, axis=2).prod(axis=1)
    if flat.any():
        measure = ("length", "area", "volume")[points.shape[1] - 1]
        raise CaseError(
            f"{flat.sum()} of its cells are degenerate, with no {measure}; the first is at "
            f"{_place(points[cells[flat][0]])}. Remove repeated points and mesh it again"
        )
    _check_joined(points, cells)


def check_facets(points: np.ndarray, cells: np.ndarray, sides: dict[str, np.ndarray]) -> None:
    """Refuse overlapping cells, and named facets that are no cell's."""
    facets = np.concatenate([np.delete(cells, i, axis=1) for i in range(cells.shape[1])])
    numbers = row_numbers(np.concatenate([facets, *sides.values()]))
    own, *named = np.split(numbers, np.cumsum([len(facets), *map(len, sides.values())])[:-1])
    uses = np.bincount(own, minlength=numbers.max() + 1)
    if uses.max() > 2:
        raise CaseError(
            f"its cells overlap at {_place(points[facets[uses[own].argmax()]])}. {_JOIN}"
        )
    for name, side in zip(sides, named):
        if not uses[side].all():
            raise loose_side(name)


def loose_side(name: str) -> CaseError:
    """The error for a physical group of facets that is not attached to the cells."""
    return CaseError(
        f'the physical group "{name}" does not lie on the sides of the cells. Make it part of '
        "the domain's outline, or remove it"
    )


def _check_joined(points: np.ndarray, cells: np.ndarray) -> None:
    """Separate pieces are allowed, but where two touch the user expects water to cross."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = np.repeat(cells[:, 0], cells.shape[1] - 1), cells[:, 1:].ravel()
    graph = coo_array((np.ones(len(links[0]), dtype=bool), links), shape=(len(points),) * 2)
    count, piece = connected_components(graph, directed=False)
    if count == 1:
        return
    from scipy.spatial import KDTree

    margin = 1e-9 * np.ptp(points, axis=0).max()
    for number in range(count):
        corners = points[cells[piece[cells[:, 0]] == number]]
        low, high = corners.min(axis=(0, 1)) - margin, corners.max(axis=(0, 1)) + margin
        others = points[(piece != number) & ((points >= low) & (points <= high)).all(axis=1)]
        if not len(others):
            continue
        ranks = range(1, min(len(corners), 12) + 1)
        for nearest in KDTree(corners.mean(axis=1)).query(others, k=list(ranks))[1].T:
            near = corners[nearest]
            edges = (near[:, 1:] - near[:, :1]).transpose(0, 2, 1)
            weights = np.linalg.solve(edges, (others - near[:, 0])[..., None])[..., 0]
            inside = (weights.min(axis=1) > -1e-6) & (weights.sum(axis=1) < 1 + 1e-6)
            if inside.any():
                raise CaseError(
                    f"two of its parts touch or overlap at {_place(others[inside][:1])} but share "
                    f"no nodes, so no water could pass between them. {_JOIN}"
                )


def _place(corners: np.ndarray) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in corners.mean(axis=0)) + ")"
