"""A project's folder, read into HYDRUS's own terms."""

import re
from dataclasses import dataclass
from pathlib import Path

from silf2.errors import CaseError
from silf2.hydrus.atmosphere import Atmosphere, read_atmosphere, read_options
from silf2.hydrus.findings import Findings
from silf2.hydrus.profile import Profile, read_counts, read_profile
from silf2.hydrus.records import Record, Records, find_file
from silf2.hydrus.selector import TABLE_MODEL, Selector, read_selector
from silf2.readers.text import read_text

# Modules with solvers of their own, which only the interface's HYDRUS1D.DAT is sure to name.
_MODULES = {
    "Unsatchem": "major ion chemistry (Unsatchem)",
    "CO2Transport": "carbon dioxide transport (CO2Transport)",
    "HP1": "geochemistry with HP1 (lHP1)",
}


@dataclass(frozen=True)
class Project:
    """All that HYDRUS would read."""

    selector: Selector
    profile: Profile
    atmosphere: Atmosphere | None
    curves: list[list[Record]]  # by material, the rows of MATER.IN if the project has tables


def read_project(folder: Path, findings: Findings) -> Project:
    """Read the project's files. Unsupported options go to ``findings``; damage is raised."""
    selector_file = _open(folder, "SELECTOR.IN", "it is not the folder of a HYDRUS-1D project")
    _check_modules(folder, findings)
    profile_file = _open(folder, "PROFILE.DAT", "the profile is not defined")
    nodes, solutes = read_counts(profile_file)
    selector = read_selector(selector_file, findings, profile_solutes=solutes)
    atmosphere = None
    if selector["TopInf"] or selector["BotInf"] or selector["AtmInf"]:
        file = _open(folder, "ATMOSPH.IN", "the boundary values that change in time are missing")
        options = read_options(file, findings)
        if not findings.unread:
            atmosphere = read_atmosphere(file, options, selector, findings)
    if findings.unread:
        findings.raise_refusals(folder)
    profile = read_profile(profile_file, selector, nodes, solutes)
    curves = []
    if selector["iModel"] == TABLE_MODEL:
        file = _open(folder, "MATER.IN", "the tables of the soils are missing")
        curves = _read_curves(file, len(selector.materials))
    return Project(selector, profile, atmosphere, curves)


def _open(folder: Path, name: str, consequence: str) -> Records:
    path = find_file(folder, name)
    if path is None:
        inside = [
            p.name for p in sorted(folder.glob("*/")) if any(p.glob("[Ss][Ee][Ll]*.[Ii][Nn]"))
        ]
        hint = f' Did you mean "{folder / inside[0]}"?' if inside and name == "SELECTOR.IN" else ""
        raise CaseError(f"{folder} has no {name}, so {consequence}.{hint}")
    return Records(path)


def _check_modules(folder: Path, findings: Findings) -> None:
    if path := find_file(folder, "HYDRUS1D.DAT"):
        text = read_text(path)
        for key, option in _MODULES.items():
            if re.search(rf"^{key}\s*=\s*1", text, re.IGNORECASE | re.MULTILINE):
                findings.refuse(option)
    path = find_file(folder, "OPTIONS.IN")
    if path and re.search(r"^\s*\.?t(rue)?\b", read_text(path), re.IGNORECASE | re.MULTILINE):
        findings.refuse(f"special options that are switched on in {path.name}")


def _read_curves(file: Records, materials: int) -> list[list[Record]]:
    file.read("iCap#")
    curves = []
    for _ in range(materials):
        count = file.read("NTab#").whole("NTab")
        file.require(count >= 2, "a table needs at least two rows")
        curves.append([file.read("theta h K", label=index == 0) for index in range(count)])
    return curves
