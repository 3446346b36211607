"""A soil given by measured points, joined by smooth monotone curves."""

import math
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import StrictStr

from silf2.schema import units
from silf2.schema.fields import COLUMN, File, Rule, Share, Velocity, choice, either, list_of, number
from silf2.schema.forms import TableFormat, reading_file
from silf2.schema.model import Pending
from silf2.schema.problems import Problem
from silf2.schema.values import Array
from silf2.soils.base import ClosedForm

Points = Annotated[
    tuple[float, ...] | str | int,
    either(lambda data: isinstance(data, list), list_of(number(), 2), COLUMN),
]
_TAIL = 0.5  # beyond the driest row, theta - theta_r falls about as suction to this power


class _Falling:
    """The monotone cubic of Fritsch and Butland through falling points, then a straight line."""

    def __init__(self, x: Array, y: Array, least_tail: float) -> None:
        widths = np.diff(x)
        secants = np.diff(y) / widths
        a, b = secants[:-1], secants[1:]
        first, second = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
        inner = np.divide(
            (first + second) * a * b, first * b + second * a, out=np.zeros_like(a), where=a * b > 0
        )
        tail = min(secants[-1], -least_tail)
        slopes = np.concatenate([secants[:1], inner, [max(tail, 2 * secants[-1])]])
        left, right = slopes[:-1], slopes[1:]
        self._x = x
        self._coefficients = np.array(
            [
                y,
                np.append(left, tail),
                np.append((3 * secants - 2 * left - right) / widths, 0),
                np.append((left + right - 2 * secants) / widths**2, 0),
            ]
        )

    def __call__(self, x: Array, piece: Any) -> tuple[Array, Array]:
        offset = x - self._x[piece]
        a, b, c, d = self._coefficients[:, piece]
        d = d * offset
        return a + offset * (b + offset * (c + d)), b + offset * (2 * c + 3 * d)


class TableSoil(ClosedForm, TableFormat):
    """Water content and conductivity at a list of heads, inline or in columns of a file.

    The logs of S and kr are interpolated against the log of suction. The wettest row is saturation.
    """

    model: Annotated[str, choice("model", "table")] = "table"
    theta_r: Share = 0.0
    theta_s: Share = 1.0
    Ks: Velocity = 1.0
    file: File | None = None
    heads: Points = "head"
    """Pressure heads, or suctions; with `file`, this and the next two name columns."""
    water_contents: Points = "water_content"
    conductivities: Points = "conductivity"
    head_unit: StrictStr | None = None
    conductivity_unit: StrictStr | None = None

    def columns(self) -> list[Array]:
        """Heads, water contents and conductivities, as given."""
        columns: dict[str, Any] = {
            key: getattr(self, key) for key in ("heads", "water_contents", "conductivities")
        }
        for key, column in columns.items():
            if isinstance(column, tuple) == (self.file is not None):
                raise Problem("must be a list of numbers, or a column's name if file is given", key)
        if self.file is None:
            if len({len(column) for column in columns.values()}) > 1:
                raise Problem("heads, water_contents and conductivities must be equally long")
            return [np.array(column) for column in columns.values()]
        from silf2.readers.series import read_columns

        with reading_file():
            return read_columns(self.file, list(columns.values()), **self.reader_keys())

    def _rows(self) -> tuple[Array, Array, Array]:
        """Suction, water content and conductivity, from the last saturated row to the driest."""
        heads, theta, conductivity = self.columns()
        if not all((np.abs(column) < 1e100).all() for column in (heads, theta, conductivity)):
            raise Problem("holds a number that is too large")
        suction = heads if heads.min() >= 0 else -heads
        order = np.argsort(suction)
        heads, suction, theta, conductivity = (
            a[order] for a in (heads, suction, theta, conductivity)
        )
        for wrong, key, rule in (
            (np.diff(suction) <= 1e-12 * np.abs(suction[1:]), "heads", "must not repeat"),
            ((theta < 0) | (theta > 1), "water_contents", "must lie from 0 to 1"),
            (np.diff(theta) > 0, "water_contents", "must not rise as the soil dries"),
            (conductivity < 0, "conductivities", "must not be negative"),
            (np.diff(conductivity) > 0, "conductivities", "must not rise as the soil dries"),
        ):
            if wrong.any():
                raise Problem(
                    f"{rule}; see the row of head {heads[-len(wrong) :][wrong][0]:g}", key
                )
        if theta[0] - theta[-1] < 1e-6:
            raise Problem("must fall as the soil dries", "water_contents")
        if conductivity[0] < 1e-100:
            raise Problem("must be positive at saturation", "conductivities")
        full = np.flatnonzero((theta == theta[0]) & (conductivity == conductivity[0]))[-1]
        if suction[full] < 0:
            raise Problem("the soil must be saturated from zero head up; add that row", "heads")
        return suction[full:], theta[full:], conductivity[full:]

    def _factor(self, key: str, dimension: units.Dimension) -> float:
        try:
            return Rule(lambda unit: units.factor(unit, dimension), {})(getattr(self, key), key)
        except units.NeedsUnits:
            self._settle(**{key: Pending(getattr(self, key))})
            return 1.0

    def _check(self) -> None:
        suction, theta, conductivity = self._rows()
        suction = suction * self._factor("head_unit", units.HEAD)
        conductivity = conductivity * self._factor("conductivity_unit", units.VELOCITY)
        if "theta_s" in self.given and not math.isclose(self.theta_s, theta[0]):
            raise Problem(f"differs from the wettest row's {theta[0]:g}; leave it out", "theta_s")
        if "theta_r" in self.given and self.theta_r > theta[-1]:
            raise Problem(f"must not exceed the driest row's {theta[-1]:g}", "theta_r")
        # Linear in head up to the first drained row, and logarithmic beyond.
        knee = suction[1] - suction[0]
        x = np.log1p((suction - suction[0]) / knee)
        if knee < 1e-50 or np.diff(x).min() < 1e-13:
            raise Problem("are too close together", "heads")
        if "theta_r" not in self.given:
            last = np.flatnonzero(theta > theta[-1])[-1]
            slope = (theta[last] - theta[-1]) / (x[-1] - x[last])
            self._settle(theta_r=float(max(0.0, theta[-1] - slope / _TAIL)))
        self._settle(theta_s=float(theta[0]))
        if "Ks" not in self.given:
            self._settle(Ks=float(conductivity[0]))
        saturation = _logs((theta - self.theta_r) / (theta[0] - self.theta_r))
        saturation -= 1e-9 * x  # a plateau, left by rounding, would have no inverse
        curves = (
            _Falling(x, saturation, 0.05),
            _Falling(x, _logs(conductivity / conductivity[0]), 1),
        )
        self._settle(entry_head=0.0 - float(suction[0]), _fit=(knee, x, *curves))
        super()._check()

    def _drained(self, head: Array, slopes: bool) -> tuple[Array, ...]:
        knee, knots, *curves = self.__dict__["_fit"]
        gap = np.minimum(np.maximum(self.entry_head - head, 0.0), 1e140)
        x = np.log1p(gap / knee)
        piece = np.searchsorted(knots, x, side="right") - 1
        results = []
        for curve in curves:
            log, slope = curve(x, piece)
            results.append(np.exp(log))
            if slopes:
                results.append(results[-1] * np.abs(slope) / (knee + gap))
        return tuple(results)

    @cached_property
    def steepness(self) -> float:
        return 1.0


def _logs(shares: Array) -> Array:
    """Logs of falling shares, in which each zero stands for a thousandth of the row before."""
    positive = shares[shares > 0]
    zeros = np.arange(1, len(shares) - len(positive) + 1)
    return np.append(np.log(positive), math.log(positive[-1]) - math.log(1000) * zeros)
