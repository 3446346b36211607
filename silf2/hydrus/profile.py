"""PROFILE.DAT: the nodes, with their materials, initial state and root density."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from silf2.hydrus.records import Records
from silf2.hydrus.selector import Selector

Array = NDArray[np.float64]

_MAX_NODES = 1_000_000


@dataclass(frozen=True)
class Profile:
    """Values at the nodes, from the bottom up."""

    z: Array  # height above the bottom
    state: Array  # pressure head, or water content if InitCond is set
    material: NDArray[np.int64]  # from 0
    root_density: Array
    scaling: Array  # (nodes, 3): the factors on head, conductivity and water content
    concentrations: Array  # (nodes, solutes); fewer solutes than the project's if it lists fewer
    observed: list[int]  # HYDRUS's node numbers, which count from 1 at the top


def read_counts(file: Records) -> tuple[int, int]:
    """Read up to the first node, and return the numbers of nodes and of solutes."""
    points = file.read("points#", label=False).whole("points")  # the mesh generator's, not needed
    for _ in range(points):
        file.tokens("the nodes")
    counts = file.read("NumNP#", optional="iTemp# NS#", label=False)
    file.require(2 <= counts["NumNP"] <= _MAX_NODES, f"NumNP must be from 2 to {_MAX_NODES:,}")
    return counts.whole("NumNP"), max(0, int(counts.get("NS", 0)))


def read_profile(file: Records, selector: Selector, nodes: int, solutes: int) -> Profile:
    """Read the nodes and the observation nodes, which follow `read_counts`."""
    names = "node# x h Mat# Lay# Beta Axz Bxz Dxz"
    solutes = min(solutes, len(selector.species))
    if solutes:
        names += " Temp" + "".join(f" Conc{index + 1}" for index in range(solutes))
    rows: list[list[float]] = []
    while len(rows) < nodes:
        row = file.read(names, label=False)
        file.require(row["node"] == len(rows) + 1, f"node {len(rows) + 1} is expected here")
        file.require(not rows or row["x"] < rows[-1][1], "x must fall from each node to the next")
        file.require(
            1 <= row["Mat"] <= selector["NMat"],
            f"the material is {row['Mat']:g}, but SELECTOR.IN has {selector['NMat']:g}",
        )
        file.require(
            min(row["Axz"], row["Bxz"], row["Dxz"]) > 0, "Axz, Bxz and Dxz must be positive"
        )
        if selector["InitCond"]:
            lowest = selector.materials[row.whole("Mat") - 1]["thr"]
            file.require(
                lowest <= row["h"] <= 1,
                f"InitCond makes {row['h']:g} a water content, which must be from {lowest:g} to 1",
            )
        rows.append(list(row.values()))
    observed: list[int] = []
    if file.peek():
        count = file.read("NObs#", label=False).whole("NObs")
        observed = [int(node) for node in file.numbers(count, "observation node#")]
        file.require(all(1 <= n <= nodes for n in observed), f"nodes count from 1 to {nodes}")
    table = np.array(rows[::-1])
    height = table[:, 1] - table[0, 1]
    return Profile(
        z=np.array([float(f"{z:.12g}") for z in height]),
        state=table[:, 2],
        material=table[:, 3].astype(np.int64) - 1,
        root_density=table[:, 5],
        scaling=table[:, 6:9],
        concentrations=table[:, 10:],
        observed=observed,
    )
