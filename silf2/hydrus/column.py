"""The profile as a grid, layers of soil and an initial state."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from silf2.errors import CaseError
from silf2.hydrus.draft import Array, Draft, Keys
from silf2.hydrus.findings import Findings
from silf2.hydrus.materials import soil_keys
from silf2.hydrus.project import Project
from silf2.soils import MODELS, Soil

MAX_LAYERS = 300
OVEN_DRY = -1e7  # cm

_TABLE_COLUMNS = {
    "heads": "head",
    "water_contents": "water_content",
    "conductivities": "conductivity",
}


@dataclass(frozen=True)
class Layer:
    """Neighbouring nodes with one material and one set of scaling factors."""

    name: str
    material: int
    nodes: slice
    keys: Keys
    soil: Soil


class Column:
    """The layers, from the top down, and the initial heads and water contents at HYDRUS's nodes."""

    def __init__(self, project: Project, findings: Findings) -> None:
        self.project = project
        self.findings = findings
        self.layers = self._find_layers()
        state = project.profile.state
        self.heads = self._heads_of(state) if project.selector["InitCond"] else state
        self.water_contents = self.at_nodes("water_content")

    def by_layer(self, by_material: Sequence[Any]) -> Any:
        """Return one value if all layers share it, and else a table by the soils' names."""
        values = {layer.name: by_material[layer.material] for layer in self.layers}
        first = by_material[self.layers[0].material]
        return first if all(value == first for value in values.values()) else values

    def at_nodes(self, curve: str) -> Array:
        """Return one of the soils' curves at the initial heads."""
        parts = [getattr(layer.soil, curve)(self.heads[layer.nodes]) for layer in self.layers]
        return np.concatenate(parts[::-1])

    def write(self, draft: Draft) -> None:
        """Add the domain, the soils and the initial state."""
        selector, z = self.project.selector, self.project.profile.z
        # HYDRUS gives a node its material, and with it half of the cell on either side.
        bounds = np.concatenate([z[:1], (z[:-1] + z[1:]) / 2, z[-1:]])
        nodes = np.union1d(z, [bounds[layer.nodes.start] for layer in self.layers])
        if len(self.layers) > 1:
            self.findings.note(
                "A node is added midway between each two nodes of different soil, where the "
                "boundary between HYDRUS's materials lies."
            )
        even = np.allclose(nodes, np.linspace(0, z[-1], len(nodes)), rtol=0, atol=1e-6 * z[-1])
        grid = {"size": [z[-1]], "cells": [len(nodes) - 1]} if even else {"nodes": {"z": nodes}}
        tilt = math.degrees(math.acos(max(-1, min(selector["CosAlpha"], 1))))
        draft.add("[domain]", grid | {"inclination": tilt or None})
        for layer in self.layers:
            keys = {"name": layer.name, **layer.keys}
            if keys["model"] == "table":
                keys["file"] = f"{layer.name}.csv"
                draft.tables[keys["file"]] = {c: keys.pop(k) for k, c in _TABLE_COLUMNS.items()}
                if selector["iModel"] == 1:
                    self.findings.note("The modified van Genuchten model becomes a table.")
            if selector.transport:
                keys["bulk_density"] = selector.transport[layer.material]["Bulk.d"] or None
            if len(self.layers) > 1:
                keys["where"] = {"z": bounds[[layer.nodes.start, layer.nodes.stop]]}
            draft.add("[[soil]]", keys)
        draft.add("[initial]", self._initial(draft))

    def _find_layers(self) -> list[Layer]:
        profile = self.project.profile
        kinds = np.column_stack([profile.material, profile.scaling])
        cuts = [0, *(np.flatnonzero(np.diff(kinds, axis=0).any(axis=1)) + 1), len(kinds)]
        if len(cuts) > MAX_LAYERS + 1:
            self.findings.refuse(
                f"more than {MAX_LAYERS} layers, from materials or scaling factors (Axz, Bxz, Dxz)"
            )
        elif (profile.scaling != 1).any():
            self.findings.note("The scaling factors Axz, Bxz and Dxz are worked into the soils.")
        layers = []
        seen: Counter[int] = Counter()
        for low, high in list(pairwise(cuts))[::-1]:
            material = int(profile.material[low])
            seen[material] += 1
            name = f"material{material + 1}" + (f"_{seen[material]}" if seen[material] > 1 else "")
            keys = soil_keys(self.project, material, tuple(profile.scaling[low]))
            plain = {key: np.asarray(item).tolist() for key, item in keys.items()}
            try:
                soil = MODELS[keys["model"]](**plain)
            except CaseError as error:
                raise CaseError(f"SELECTOR.IN, material {material + 1}: {error}") from None
            layers.append(Layer(name, material, slice(low, high), keys, soil))
        for material in range(len(self.project.selector.materials)):
            if material not in seen:
                self.findings.note(f"Material {material + 1} is left out, since no node has it.")
        return layers

    def _heads_of(self, contents: Array) -> Array:
        heads = np.empty_like(contents)
        driest = OVEN_DRY * self.project.selector.centimetre
        for layer in self.layers:
            soil = layer.soil
            share = (contents[layer.nodes] - soil.theta_r) / (soil.theta_s - soil.theta_r)
            lowest = max(float(soil.saturation(driest)), 1e-12)
            heads[layer.nodes] = soil.head_at(np.clip(share, lowest, 1))
            if share.min() < lowest or share.max() > 1 + 1e-9:
                self.findings.note(
                    f"Initial water contents in {layer.name} are kept between those of oven-dry "
                    "and saturated soil."
                )
        return heads

    def _initial(self, draft: Draft) -> Keys:
        selector, profile = self.project.selector, self.project.profile
        if selector["InitCond"]:
            if np.allclose(self.water_contents, profile.state, rtol=1e-6, atol=0):
                ceilings = [min(layer.soil.theta_s, profile.state.max()) for layer in self.layers]
                if len(self.layers) == 1:
                    contents = np.minimum(profile.state, ceilings[0])
                    return {"water_content": draft.profile("water_content", profile.z, contents)}
                if not any(np.ptp(profile.state[layer.nodes]) for layer in self.layers):
                    return {
                        "water_content": {
                            layer.name: min(profile.state[layer.nodes.start], ceiling)
                            for layer, ceiling in zip(self.layers, ceilings)
                        }
                    }
            self.findings.note("The initial water contents are written as their pressure heads.")
        level = self.heads + profile.z
        if selector["CosAlpha"] == 1 and np.ptp(level) <= 1e-6 * profile.z[-1]:
            return {"water_table": level[0]}
        return {"head": draft.profile("head", profile.z, self.heads)}
