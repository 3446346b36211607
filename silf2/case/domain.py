"""The region that is simulated: a box, a graded box or a gmsh file."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from silf2.schema import fields, units
from silf2.schema.fields import File, Flag, list_of, number
from silf2.schema.model import Model
from silf2.schema.problems import Problem, unknown
from silf2.schema.values import Array

AXES = {1: ("z",), 2: ("x", "z"), 3: ("x", "y", "z")}
SIDES = {
    "top": ("z", 1),
    "bottom": ("z", 0),
    "left": ("x", 0),
    "right": ("x", 1),
    "front": ("y", 0),
    "back": ("y", 1),
}


class Domain(Model):
    """Give size and cells, or nodes, or mesh. Coordinates are (z), (x, z) or (x, y, z)."""

    section = ("domain",)

    size: Annotated[tuple[float, ...], list_of(number(units.LENGTH, above=0), 1, 3)] | None = None
    """The lengths of a box from the origin, z last."""
    cells: Annotated[tuple[int, ...], list_of(fields.COUNT, 1, 3)] | None = None
    nodes: (
        Annotated[dict[str, tuple[float, ...]], fields.table_of(list_of(number(units.LENGTH), 2))]
        | None
    ) = None
    """The coordinates of the nodes along each axis of a graded box."""
    mesh: File | None = None
    """A gmsh .geo or .msh file, relative to the case file."""
    parameters: Annotated[dict[str, float], fields.table_of(number())] = Field(default_factory=dict)
    """Numbers that the .geo file reads."""
    axisymmetric: Flag = False
    """x is the radius, and totals are for the full circle."""
    inclination: Annotated[float, number(least=0, most=180)] = 0.0
    """Degrees between a column's z axis and straight up; 90 is horizontal."""

    def _check(self) -> None:
        self._exactly_one("size", "nodes", "mesh")
        if self.size is None and self.cells is not None:
            raise Problem("goes only with size", "cells")
        if self.size is not None and len(self.cells or ()) != len(self.size):
            raise Problem(f"needs {len(self.size)} count(s), one for each entry of size", "cells")
        if self.nodes is not None:
            for axis, coordinates in self.nodes.items():
                if axis not in AXES[3]:
                    raise Problem(unknown("axis", axis, AXES[3]), "nodes", axis)
                fields.increasing(coordinates, "nodes", axis)
            if tuple(sorted(self.nodes)) not in AXES.values():
                raise Problem("needs z, or x and z, or x, y and z", "nodes")
        suffix = self.mesh.suffix.lower() if self.mesh else None
        if suffix not in (None, ".geo", ".msh"):
            raise Problem("must be a gmsh file, ending in .geo or .msh", "mesh")
        if self.parameters and suffix != ".geo":
            raise Problem("go only with a mesh from a .geo file", "parameters")
        if self.axisymmetric and self.dimension not in (None, 2):
            raise Problem("needs a domain in two dimensions, radius and height", "axisymmetric")
        if self.axisymmetric and self.nodes is not None and self.nodes["x"][0] < 0:
            raise Problem("is a radius, and must not be negative", "nodes", "x")
        if self.inclination and self.dimension not in (None, 1):
            raise Problem("is for columns; draw a slope in a gmsh file instead", "inclination")

    @property
    def dimension(self) -> int | None:
        """1, 2 or 3; None for a mesh file, which has yet to be read."""
        return len(self.size or self.nodes or ()) or None

    @property
    def gravity(self) -> float:
        """The share of gravity that acts along z."""
        return 0.0 if self.inclination == 90 else math.cos(math.radians(self.inclination))

    def shape(self) -> tuple[int, ...] | None:
        """The number of cells along each axis of a box."""
        if self.nodes is not None:
            return tuple(len(self.nodes[axis]) - 1 for axis in sorted(self.nodes))
        return self.cells

    def axes(self) -> list[Array] | None:
        """The coordinates of the nodes along each axis of a box, z last."""
        if self.nodes is not None:
            return [np.array(self.nodes[axis]) for axis in sorted(self.nodes)]
        if self.size is None or self.cells is None:
            return None
        return [np.linspace(0, size, cells + 1) for size, cells in zip(self.size, self.cells)]

    def extent(self) -> dict[str, tuple[float, float]]:
        """The low and high end of each axis of a box; empty for a mesh file."""
        if self.nodes is not None:
            return {axis: (nodes[0], nodes[-1]) for axis, nodes in sorted(self.nodes.items())}
        if self.size is None:
            return {}
        return {axis: (0.0, size) for axis, size in zip(AXES[len(self.size)], self.size)}
