"""FreeFem++ and OpenGeoSys on the same problems."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyvista as pv
from processes import CASES, HERE, timed


def freefem(end: float) -> tuple[float, float]:
    """SILF2 on Test 1: the seconds in the time loop for each step, and the error at the end."""
    program = shutil.which("FreeFem++-nw")
    if program is None:
        raise SystemExit("FreeFem++ is missing. On Debian: apt-get install freefem++")
    options = ["-cells", 100, "-dt", 0.0025, "-T", end]
    words = timed(program, "-v", 0, "-ne", CASES / "green_ampt.edp", *options).text.split()
    seconds, error = (float(words[words.index(key) + 1]) for key in ("cpu", "error"))
    return seconds / round(end / 0.0025), error


def opengeosys(folder: Path, across: int, up: int) -> tuple[float, np.ndarray]:
    """The water table case: the whole process's seconds, and the head in cm, x running fastest."""
    folder.mkdir()
    _write_meshes(folder, across, up)
    shutil.copy(CASES / "water_table.prj", folder)
    timing = timed(_install_ogs(), "water_table.prj", "-o", "out", cwd=folder)
    last = max((folder / "out").glob("*.vtu"), key=lambda path: path.stat().st_mtime_ns)
    return timing.seconds, np.asarray(pv.read(last)["pressure"]) / 98.1


def _install_ogs() -> Path:
    """In an environment of its own, since it brings its own VTK and HDF5."""
    home = Path(os.environ.get("SILF2_OGS_ENV", HERE / ".peers" / "ogs"))
    if not (home / "bin" / "ogs").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin" / "pip", "install", "--quiet", "ogs"], check=True)
    return home / "bin" / "ogs"


def _write_meshes(folder: Path, across: int, up: int) -> None:
    grids = np.meshgrid(np.linspace(0, 3, across + 1), np.linspace(0, 2, up + 1))
    x, z = (grid.ravel() for grid in grids)
    points, row = np.column_stack([x, z, 0 * x]), across + 1
    corner = (np.arange(up)[:, None] * row + np.arange(across)).ravel()[:, None]
    halves = np.array([[0, 1, row + 1], [0, row + 1, row]])
    triangles = np.concatenate([corner + half for half in halves])
    domain = pv.UnstructuredGrid({pv.CellType.TRIANGLE: triangles}, points)
    domain["p0"] = 9810 * (0.65 - z)
    domain.save(folder / "domain.vtu")
    sides = {"top": (z > 1.9999) & (x < 0.5001), "right": (x > 2.9999) & (z < 0.6501)}
    for name, inside in sides.items():
        nodes = np.flatnonzero(inside)
        lines = np.column_stack([np.arange(len(nodes) - 1), np.arange(1, len(nodes))])
        side = pv.UnstructuredGrid({pv.CellType.LINE: lines}, points[nodes])
        side.point_data["bulk_node_ids"] = nodes.astype(np.uint64)
        owners = [np.isin(triangles, nodes[line]).sum(axis=1).argmax() for line in lines]
        side.cell_data["bulk_element_ids"] = np.array(owners, np.uint64)
        side.save(folder / f"{name}.vtu")
