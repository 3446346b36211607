"""A box that picks part of the domain or of a side."""

from typing import Annotated

import numpy as np

from silf2.schema import units
from silf2.schema.fields import list_of, number
from silf2.schema.model import Model
from silf2.schema.problems import Problem
from silf2.schema.values import Array

Interval = Annotated[tuple[float, float], list_of(number(units.LENGTH), 2, 2)]


class Where(Model):
    """An interval [low, high] on any of the axes."""

    section = ("where",)

    x: Interval | None = None
    y: Interval | None = None
    z: Interval | None = None

    def _check(self) -> None:
        if not self.axes:
            raise Problem("needs an interval, as in where = { x = [0, 50] }")
        for axis in self.axes:
            low, high = getattr(self, axis)
            if low > high:
                raise Problem(f"must run from low to high: [{high:g}, {low:g}]", axis)

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the axes that are limited."""
        return tuple(axis for axis in "xyz" if getattr(self, axis) is not None)

    def bounds(self) -> Array:
        """Rows of low and high for x, y and z; infinite on an axis that is not limited."""
        return np.array([getattr(self, axis) or (-np.inf, np.inf) for axis in "xyz"])

    def __str__(self) -> str:
        return ", ".join("{} from {:g} to {:g}".format(a, *getattr(self, a)) for a in self.axes)
