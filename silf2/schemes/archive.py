"""What a scheme must remember across a restart, in a form that no rank count shapes.

Saving and restoring are one piece of code, `x = archive.kind("name", x)`, so they cannot drift
apart. The names and their meanings are part of the checkpoint's format.
"""

from functools import cached_property
from typing import Any

import numpy as np

from silf2.flow.model import Flow
from silf2.mesh.slots import Slots


class Archive:
    """Every method is collective."""

    def __init__(self, flow: Flow) -> None:
        self._flow, self._subdomain = flow, flow.subdomain
        self.open({}, {}, restoring=False)

    def open(self, scalars: dict[str, Any], nodal: dict[str, np.ndarray], restoring: bool) -> None:
        """Fill these two dictionaries, or read from them."""
        self._scalars, self._nodal, self.restoring = scalars, nodal, restoring

    def value(self, name: str, value: Any) -> Any:
        """Plain data that is the same on every rank."""
        if not self.restoring:
            self._scalars[name] = value
        return self._scalars[name]

    def total(self, name: str, part: np.ndarray) -> np.ndarray:
        """Values whose sum over the ranks is what counts."""
        whole = np.array(self.value(name, self._subdomain.sum(*part).tolist()))
        return whole * (self._subdomain.comm.rank == 0) if self.restoring else part

    def greatest(self, name: str, part: np.ndarray) -> np.ndarray:
        """Values whose maximum over the ranks is what counts."""
        whole = np.array(self.value(name, self._subdomain.max(*part).tolist()))
        return whole if self.restoring else part

    def owned(self, name: str, values: np.ndarray) -> np.ndarray:
        if self.restoring:
            return np.array(self._nodal[name][:, 0], float)
        self._nodal[name] = np.asarray(values[: self._subdomain.owned, None], float)
        return values

    def local(self, name: str, values: np.ndarray) -> np.ndarray:
        values = self.owned(name, values)
        return self._subdomain.with_ghosts(values) if self.restoring else values

    def sites(self, name: str, values: np.ndarray) -> np.ndarray:
        """Left out where they are all zero, as ponds mostly are."""
        if self.restoring:
            table = self._nodal.get(name)
            return np.zeros(len(values)) if table is None else self._sites.unpack(table)
        if self._subdomain.any(values.any()):
            self._nodal[name] = self._sites.pack(values)
        return values

    def some(self, name: str, values: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """Values at these sites only."""
        spread = np.zeros(self._flow.boundaries.size)
        spread[sites] = values
        return self.sites(name, spread)[sites]

    def links(self, name: str, flows: np.ndarray) -> np.ndarray:
        slots, signs = self._links
        if self.restoring:
            return slots.unpack(self._nodal[name]) * signs
        self._nodal[name] = slots.pack(flows * signs)
        return flows

    def edges(self, name: str, values: np.ndarray) -> np.ndarray:
        """Values on the mesh's edges that have no direction. The slots are too large to keep."""
        first, second = self._flow.edges
        others = self._subdomain.node_ids[np.concatenate([second, first])]
        items = np.tile(np.arange(len(first), dtype=np.int32), 2)
        slots = Slots(self._subdomain, np.concatenate([first, second]), items, others)
        if self.restoring:
            return slots.unpack(self._nodal[name])
        self._nodal[name] = slots.pack(values)
        return values

    @cached_property
    def _sites(self) -> Slots:
        return self._flow.boundaries.slots()

    @cached_property
    def _links(self) -> tuple[Slots, np.ndarray]:
        return self._flow.network.slots()
