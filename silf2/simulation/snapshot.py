"""Fields, probes and budgets at one time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from silf2.flow.model import WATER_TERMS, Flow
from silf2.mesh.probes import Probes
from silf2.schemes.state import State
from silf2.transport.model import Transport
from silf2.transport.species import SOLUTE_TERMS


@dataclass(frozen=True)
class Grid:
    """The nodes and cells that this rank owns. Ids do not depend on the number of ranks."""

    dimension: int
    axisymmetric: bool
    node_count: int  # on all ranks
    cell_count: int
    node_ids: np.ndarray
    coordinates: np.ndarray  # x, y, z
    cell_ids: np.ndarray
    cell_nodes: np.ndarray  # as ids
    cell_soil: np.ndarray


@dataclass(frozen=True)
class Snapshot:
    """The fields are this rank's part. The probes and budgets are whole, on every rank."""

    time: float
    fields: dict[str, np.ndarray]
    darcy_flux: np.ndarray
    probes: dict[str, dict[str, float]]
    water: dict[str, Any]
    solutes: dict[str, dict[str, Any]]


class Camera:
    """Takes snapshots, of a state or between two. Construction and `snapshot` are collective."""

    def __init__(
        self, flow: Flow, transport: Transport | None, probes: Probes, start: State
    ) -> None:
        self._flow, self._probes = flow, probes
        self._species = [] if transport is None else transport.species
        self._first = self._contents(start)
        hidden = set()
        if not any(placed.condition.ponds for placed in flow.boundaries.placed):
            hidden |= {"rain", "evaporation", "potential_evaporation", "pond"}
        if flow.roots is None:
            hidden.add("potential_transpiration")
        self._hidden = hidden
        #: of the last snapshot: each budget's error, against all that moved
        self.imbalances: dict[str, float] = {}

    def _contents(self, state: State) -> list[np.ndarray]:
        """The water and the mass of each solute at the owned nodes."""
        stored = state.water.stored
        masses = (
            species.capacity(stored) * solute.concentration[: len(stored)]
            for species, solute in zip(self._species, state.solutes)
        )
        return [stored, *masses]

    def fields(self, old: State, new: State, weight: float) -> dict[str, np.ndarray]:
        """Not collective. A concentration is the one that holds the interpolated mass."""
        medium, owned = self._flow.medium, self._flow.subdomain.owned
        stored = _mix(old.water.stored, new.water.stored, weight)
        saturation = _mix(old.water.curves.saturation, new.water.curves.saturation, weight)
        fields = {
            "pressure_head": _mix(old.water.head, new.water.head, weight)[:owned].copy(),
            "water_content": (stored + medium.residual) / medium.volume,
            "saturation": medium.to_nodes(medium.point_volume * saturation) / medium.volume,
        }
        for species, before, after in zip(self._species, old.solutes, new.solutes):
            share = weight * species.capacity(new.water.stored) / species.capacity(stored)
            earlier, later = before.concentration[:owned], after.concentration[:owned]
            fields[f"concentration_{species.name}"] = later + (1 - share) * (earlier - later)
        return fields

    def snapshot(self, time: float, old: State, new: State, weight: float) -> Snapshot:
        subdomain, fields = self._flow.subdomain, self.fields(old, new, weight)
        flux = self._flux(new)
        if weight != 1:
            flux = _mix(self._flux(old), flux, weight)
        probed = [name for name in fields if name != "saturation"]
        values = subdomain.sum(*(v for name in probed for v in self._probes.shares(fields[name])))
        table = values.reshape(len(probed), len(self._probes.names)).T.tolist()
        probes = {name: dict(zip(probed, row)) for name, row in zip(self._probes.names, table)}

        contents = [_mix(a, b, weight) for a, b in zip(self._contents(old), self._contents(new))]
        self.imbalances = {}
        water = self._budget("water", 0, contents[0], old.water, new.water, weight)
        solutes = {}
        for k, (species, a, b) in enumerate(zip(self._species, old.solutes, new.solutes), 1):
            budget = self._budget(f"the solute {species.name}", k, contents[k], a, b, weight)
            least, budget["max"] = subdomain.max(*b.extremes).tolist()
            solutes[species.name] = budget | {"min": 0.0 - least}
        return Snapshot(time, fields, flux, probes, water, solutes)

    def _flux(self, state: State) -> np.ndarray:
        flow, subdomain = self._flow, self._flow.subdomain
        flow.set_velocity(state.water.head, state.water.curves)
        flux = np.zeros((len(subdomain.own_cells), 3))
        flux[:, subdomain.axes] = flow.velocity.by_cell()[subdomain.own_cells]
        return flux

    def _budget(
        self, label: str, index: int, content: np.ndarray, old: Any, new: Any, weight: float
    ) -> dict[str, Any]:
        """Of the water, at index 0, or of a solute."""
        names, change = self._flow.boundaries.names, content - self._first[index]
        storage, changed, moved, pond, *totals = self._flow.subdomain.sum(
            content.sum() + (0 if index else self._flow.medium.residual.sum()),
            change.sum(),
            np.abs(change).sum(),
            _mix(old.ponds, new.ponds, weight).sum(),
            *_mix(old.totals, new.totals, weight),
        ).tolist()
        terms = dict(zip(SOLUTE_TERMS if index else WATER_TERMS, totals[len(names) :]), pond=pond)
        gains = [*totals[: len(names)], terms["source"], terms.get("production", 0.0)]
        gains += [-terms["root_uptake"], -terms.get("decay", 0.0)]
        error, size = abs(changed - sum(gains)), abs(changed) + sum(map(abs, gains))
        # In a closed domain all those terms are rounding error, and what moved inside is the scale.
        least = max(1e-7 * (abs(storage) + pond + terms["runoff"]), 1e-300)
        self.imbalances[label] = error / max(size, moved, 1e4 * least)
        hidden = self._hidden | ({"runoff"} if index and "pond" in self._hidden else set())
        return {
            "storage": storage,
            "storage_change": changed,
            "inflow": dict(zip(names, totals)),
            **{name: value for name, value in terms.items() if name not in hidden},
            "relative_error": error / max(size, 0.1 * moved, least),
        }


def _mix(old: np.ndarray, new: np.ndarray, weight: float) -> np.ndarray:
    return new if weight == 1 else old + weight * (new - old)
