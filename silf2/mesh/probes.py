"""Interpolation of nodal fields at a few points."""

from collections.abc import Mapping, Sequence

import numpy as np

from silf2.errors import CaseError
from silf2.mesh.subdomain import Subdomain


class Probes:
    """Each rank weighs the nodes that it owns, and a sum over the ranks does the rest."""

    def __init__(self, subdomain: Subdomain, points: Mapping[str, Sequence[float]]) -> None:
        self.names = list(points)
        self._terms = [_locate(subdomain, name, point) for name, point in points.items()]

    def shares(self, owned: np.ndarray) -> list[float]:
        """This rank's part of each probe's value."""
        return [float(owned[nodes] @ weights) for nodes, weights in self._terms]


def _locate(
    subdomain: Subdomain, name: str, point: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Collective. Of the cells that hold the point, every rank takes the one with the least id."""
    axes, letters = subdomain.axes, ", ".join("xyz"[axis] for axis in subdomain.axes)
    if len(point) != len(axes):
        raise CaseError(
            f"output.probes.{name} has {len(point)} coordinates, and the domain is "
            f"{len(axes)}D. Give it as [{letters}]."
        )
    near = np.arange(len(subdomain.cells))
    for axis, value in reversed(list(zip(axes, point))):
        offset = subdomain.points[:, axis] - value
        side = (np.sign(offset) * (np.abs(offset) > 1e-7 * subdomain.extent)).astype(np.int8)
        near = near[np.abs(side[subdomain.cells[near]].sum(axis=1)) <= len(axes)]
    corners = subdomain.points[subdomain.cells[near]][..., axes]
    spans = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    weights = np.linalg.solve(spans, (np.array(point) - corners[:, 0])[..., None])[..., 0]
    weights = np.column_stack([1 - weights.sum(axis=1), weights])
    ids = np.where(weights.min(axis=1) > -1e-6, subdomain.cell_ids[near], np.inf)
    chosen = -subdomain.max(-ids.min(initial=np.inf))[0]
    if np.isinf(chosen):
        spread = ", ".join(
            f"{'xyz'[a]} from {subdomain.low[a]:g} to {subdomain.high[a]:g}" for a in axes
        )
        raise CaseError(
            f"output.probes.{name} = {list(point)} lies outside the domain, which reaches "
            f"{spread}. Move the probe inside; z points up."
        )
    nodes = subdomain.cells[near[ids == chosen]].ravel()
    mine = nodes < subdomain.owned
    return nodes[mine], weights[ids == chosen].ravel()[mine]
