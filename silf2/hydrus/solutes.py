"""Solutes: their properties, their initial state and what the boundaries bring."""

from typing import Any

import numpy as np

from silf2.hydrus.column import Column
from silf2.hydrus.draft import Array, Draft, Keys
from silf2.hydrus.findings import Findings
from silf2.hydrus.forcing import Forcing
from silf2.hydrus.selector import Species


class Solutes:
    """The project's solutes, named solute1, solute2 and so on."""

    def __init__(self, column: Column, forcing: Forcing, findings: Findings) -> None:
        self.column = column
        self.forcing = forcing
        self.findings = findings
        self.selector = column.project.selector
        self.species = self.selector.species

    def write(self, draft: Draft, *, rooted: bool) -> None:
        """Add a section for each solute."""
        selector, by_layer = self.selector, self.column.by_layer
        for index, species in enumerate(self.species):
            name = f"solute{index + 1}"
            taken = rooted and species.max_uptake > 0
            keys = {
                "name": name,
                "initial": draft.profile(name, self.column.project.profile.z, self._initial(index)),
                "longitudinal_dispersivity": by_layer([m["DisperL"] for m in selector.transport]),
                "diffusion": species.diffusion or None,
                "tortuosity": self._tortuosity() if species.diffusion else None,
                "kd": by_layer(self._sorption(species)) or None,
                **self._decay(index),
                "parent": f"solute{index}" if index and self._passes_on(index - 1) else None,
                "root_uptake": 1 if taken else None,
                "max_root_concentration": species.max_uptake if taken else None,
                "source": self._production(species),
            }
            draft.add("[[solute]]", keys)

    def at_top(self, water: Keys) -> Keys:
        """Return the solute keys of the top, whose keys for water are given."""
        fixed = self.selector["kTopSolute"] > 0
        if self.species and water["type"] == "head" and self._rises():
            self.findings.note(
                "Water that leaves by the top takes its solutes along; HYDRUS leaves them behind."
            )
        if self.species and self.selector["kTopSolute"] == 0:
            self.findings.refuse("a zero concentration gradient at the top (kTopSolute = 0)")
        return self._boundary("top", fixed, [species.top for species in self.species])

    def at_bottom(self, water: Keys) -> Keys:
        """Return the solute keys of the bottom, whose keys for water are given."""
        code = self.selector["kBotSolute"]
        if code:
            return self._boundary("bottom", code > 0, [species.bottom for species in self.species])
        inflow = water["type"] == "flux" and (isinstance(water["flux"], dict) or water["flux"] > 0)
        rising = water["type"] == "head" and (self.selector["lWat"] or self._rises())
        if not self.species or not (inflow or rising):
            return {}
        self.findings.note(
            "Any water that enters by the bottom has the initial concentration there; with "
            "HYDRUS's zero gradient it has the concentration there at the time."
        )
        initial = {f"solute{i + 1}": self._initial(i)[0] for i in range(len(self.species))}
        return {"inflow_concentration": {name: c for name, c in initial.items() if c} or None}

    def _rises(self) -> bool:
        """Say whether the heads at the two ends drive water upward at the start."""
        heads, height = self.column.heads, self.column.project.profile.z[-1]
        return bool(heads[0] - heads[-1] > (self.selector["CosAlpha"] + 1e-6) * height)

    def _boundary(self, side: str, fixed: bool, constants: list[float]) -> Keys:
        values = {}
        for number, constant in enumerate(constants, 1):
            if self.forcing.recorded:
                value = self._recorded(side, number, fixed, constant)
            else:
                value = self._pulse(constant)
            if fixed or value:
                values[f"solute{number}"] = value
        return {"concentration" if fixed else "inflow_concentration": values or None}

    def _pulse(self, concentration: float) -> Any:
        start, end = self.forcing.edges
        pulse = self.selector["tPulse"]
        if not concentration or pulse >= end:
            return concentration
        return {"times": [start, pulse], "values": [concentration, 0]} if pulse > start else 0.0

    def _recorded(self, side: str, number: int, fixed: bool, constant: float) -> Any:
        selector, forcing = self.selector, self.forcing
        name = f"{side}_solute{number}"
        values = forcing.recorded[f"c{side[:3].title()}{number}"]
        if constant and (values != constant).any():
            self.findings.note(
                f"The concentration of solute{number} at the {side} is that of ATMOSPH.IN, which "
                f"HYDRUS takes in place of the {constant:g} in SELECTOR.IN."
            )
        if not selector["AtmInf"]:
            values = values * (forcing.edges[1:] + forcing.edges[:-1] < 2 * selector["tPulse"])
        elif side == "top" and not fixed and selector["KodTop"] < 0 and selector["lWat"]:
            rain, demand = forcing.recorded["Prec"], forcing.recorded["rSoil"]
            lost = (rain > 0) & (rain <= demand) & (values > 0)
            if lost.any():
                forcing.keep(f"{name}_recorded", values)
                load = np.abs(rain * values) * np.diff(forcing.edges)
                values = np.where(lost, 0.0, values)
                self.findings.note(
                    "As in HYDRUS, rain brings no solute in a record whose potential evaporation "
                    f"is as large. That is {100 * load[lost].sum() / load.sum():.3g} % of the load "
                    f"of solute{number}; to let it in, use the column {name}_recorded."
                )
        return forcing.series(name, values)

    def _initial(self, index: int) -> Array:
        profile = self.column.project.profile
        if index >= profile.concentrations.shape[1]:
            self.findings.note(f"solute{index + 1} starts from 0, since PROFILE.DAT lacks it.")
            return np.zeros(len(profile.z))
        values = profile.concentrations[:, index]
        if values.min() < 0:
            self.findings.note(
                f"Negative initial concentrations of solute{index + 1}, down to {values.min():g}, "
                "are set to 0."
            )
            values = np.maximum(values, 0)
        if not self.selector["lInitM"]:
            return values
        self.findings.note("Initial total concentrations (lInitM) become those of the water.")
        density = np.array([material["Bulk.d"] for material in self.selector.transport])
        sorbed = (density * self._sorption(self.species[index]))[profile.material]
        return values / (self.column.water_contents + sorbed)

    def _tortuosity(self) -> Any:
        if not self.selector["lTort"]:
            return False
        return "moldrup" if self.selector["lMoldrup"] else None

    def _sorption(self, species: Species) -> list[float]:
        materials = self.selector.transport
        return [r["Kd"] if m["Bulk.d"] else 0.0 for m, r in zip(materials, species.reactions)]

    def _passes_on(self, index: int) -> bool:
        reactions = self.species[index].reactions
        chained = any(r["SnkL1'"] or (r["SnkS1'"] and r["Kd"]) for r in reactions)
        return chained and index + 1 < len(self.species)

    def _decay(self, index: int) -> Keys:
        """Only the primed rates feed the next solute; without one, the two kinds are alike."""
        species = self.species[index]

        def rates(key: str, *marks: str) -> Keys:
            liquid, sorbed = (
                self.column.by_layer(
                    [sum(r[f"Snk{phase}1{mark}"] for mark in marks) for r in species.reactions]
                )
                for phase in "LS"
            )
            differs = sorbed != liquid and any(self._sorption(species))
            return {key: liquid or None, f"sorbed_{key}": sorbed if differs else None}

        if self._passes_on(index):
            return rates("decay", "'") | rates("loss", "")
        return rates("decay", "", "'")

    def _production(self, species: Species) -> Any:
        materials = self.selector.transport
        rates = [m["Bulk.d"] * r["SnkS0"] for m, r in zip(materials, species.reactions)]
        return self.column.by_layer(rates) or None
