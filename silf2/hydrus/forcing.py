"""ATMOSPH.IN's records as the rates that HYDRUS derives from them, and as the case's series."""

from typing import Any

import numpy as np

from silf2.errors import CaseError
from silf2.hydrus.atmosphere import MAX_RECORDS
from silf2.hydrus.draft import Array, Draft
from silf2.hydrus.findings import Findings
from silf2.hydrus.project import Project

_FILE = "forcing.csv"
_NIGHT = 0.264  # the part of a day, on either side of midnight, with the night's low demand
_PARTS_OF_A_SHOWER = 12


class Forcing:
    """Values that each hold from ``edges[i]`` to ``edges[i + 1]``.

    ``recorded`` has HYDRUS's columns, with rSoil and rRoot as potential evaporation and
    transpiration. ``rain``, ``evaporation`` and ``transpiration`` add the variation within a day.
    A project without ATMOSPH.IN has one interval and no columns.
    """

    def __init__(self, project: Project, draft: Draft, findings: Findings) -> None:
        self._draft = draft
        selector, atmosphere = project.selector, project.atmosphere
        self.edges = np.array([selector["tInit"], selector["tMax"]])
        self.recorded: dict[str, Array] = {}
        self.rain = self.evaporation = self.transpiration = np.zeros(1)
        if atmosphere is None:
            return
        options, edges, columns = atmosphere.options, atmosphere.edges, dict(atmosphere.columns)
        if options.get("lLAI"):
            cover = -np.expm1(-max(options["rExtinct"], 0.1) * np.maximum(columns["rRoot"], 0))
            columns["rRoot"] = columns["rSoil"] * cover
            columns["rSoil"] = columns["rSoil"] * (1 - cover)
            findings.note("Potential evapotranspiration is split by the leaf area index (lLAI).")

        cuts = [edges]
        if selector.species and not selector["AtmInf"]:
            cuts.append(np.array([selector["tPulse"]]))
        if options.get("DailyVar"):
            hours = np.array([edges[0], edges[-1]]) * 24 / selector.day
            if np.ptp(hours) > MAX_RECORDS:
                raise CaseError(f"ATMOSPH.IN: DailyVar needs more than {MAX_RECORDS:,} hours.")
            cuts.append(np.arange(np.ceil(hours[0]), hours[1]) * selector.day / 24)
            findings.note("The daily cycle of demand (DailyVar) is written out as hourly means.")
        if options.get("SinusVar"):
            wet = columns["Prec"] != 0
            parts = np.linspace(edges[:-1][wet], edges[1:][wet], _PARTS_OF_A_SHOWER + 1)
            cuts.append(parts[1:-1].ravel())
            findings.note(
                f"Sinusoidal rain (SinusVar) is written out in {_PARTS_OF_A_SHOWER} steps a record."
            )
        self.edges = _merge(edges, np.concatenate(cuts))
        record = np.searchsorted(edges, self.edges[:-1], side="right") - 1
        self.recorded = {name: column[record] for name, column in columns.items()}
        self.rain, self.evaporation, self.transpiration = (
            np.abs(self.recorded[name]) for name in ("Prec", "rSoil", "rRoot")
        )
        if options.get("DailyVar"):
            days = self.edges / selector.day
            cycle = np.diff(_demand_until(days)) / np.diff(days)
            self.evaporation, self.transpiration = (
                cycle * self.evaporation,
                cycle * self.transpiration,
            )
        if options.get("SinusVar"):
            begin, end = (
                2 * np.pi * (times - edges[record]) / np.diff(edges)[record]
                for times in (self.edges[:-1], self.edges[1:])
            )
            self.rain = self.rain * np.maximum(1 - (np.sin(end) - np.sin(begin)) / (end - begin), 0)

    def series(self, name: str, values: Array) -> Any:
        """Return a number if the values are all one, and else a reference to their column."""
        if np.ptp(values) == 0:
            return values[0]
        self.keep(name, values)
        keys = {"file": _FILE, "time": "time", "column": name}
        steps = np.diff(self.edges)
        return keys | ({"gaps": "span"} if steps.max() > 1.4 * steps.min() else {})

    def keep(self, name: str, values: Array) -> None:
        """Add a column to the table, whose last row only closes the last interval."""
        table = self._draft.tables.setdefault(_FILE, {"time": self.edges})
        table[name] = np.append(values, values[-1])


def _merge(edges: Array, cuts: Array) -> Array:
    """Add the cuts that fall inside the records, but none that differs from another by rounding."""
    slack = 1e-9 * np.abs(edges).max()
    cuts = np.unique(cuts[(cuts > edges[0]) & (cuts < edges[-1])])
    after = np.searchsorted(edges, cuts)
    cuts = cuts[np.minimum(edges[after] - cuts, cuts - edges[after - 1]) > slack]
    return np.union1d(edges, cuts[np.diff(cuts, prepend=-np.inf) > slack])


def _demand_until(days: Array) -> Array:
    """Integrate HYDRUS's daily cycle: 0.24 of the mean at night, and a sine of 2.75 by day."""

    def within_day(part: Any) -> Any:
        light = np.clip(part, _NIGHT, 1 - _NIGHT)
        sine = np.sin(2 * np.pi * _NIGHT) - np.sin(2 * np.pi * light)
        return 0.24 * (part - (light - _NIGHT)) + 2.75 * sine / (2 * np.pi)

    return np.floor(days) * within_day(1.0) + within_day(days % 1)
