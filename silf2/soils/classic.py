"""The models of Gardner, Brooks and Corey, Haverkamp, and Kosugi."""

import math
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from silf2.schema import units
from silf2.schema.fields import Head, PerLength, Positive, choice, number
from silf2.schema.model import Pending
from silf2.schema.problems import Problem
from silf2.schema.values import Array
from silf2.soils.base import ClosedForm, scaled_suction

Exponent = Annotated[float, number(least=0.01, most=100)]


def _bounded(saturation: Array) -> Array:
    return np.minimum(np.maximum(saturation, 1e-300), 1.0)


class Gardner(ClosedForm):
    """S = kr = exp(alpha h), with h counted from the air-entry head."""

    model: Annotated[str, choice("model", "gardner")] = "gardner"
    alpha: PerLength
    air_entry: Head = 0.0

    @cached_property
    def entry_head(self) -> float:
        return 0.0 - abs(self.air_entry)

    def _drained(self, head: Array, slopes: bool) -> tuple[Array, ...]:
        gap = head - self.entry_head if self.air_entry else head
        saturation = np.exp(np.minimum(gap, 0.0) * self.alpha)
        if not slopes:
            return saturation, saturation.copy()
        slope = self.alpha * saturation
        return saturation, slope, saturation.copy(), slope.copy()

    def head_at(self, saturation: Array) -> Array:
        return self.entry_head + np.log(_bounded(saturation)) / self.alpha

    @cached_property
    def head_scale(self) -> float:
        return 1 / self.alpha

    @cached_property
    def steepness(self) -> float:
        return 1.0


class BrooksCorey(ClosedForm):
    """S = |alpha h|^-n below the air-entry head -1/alpha, and kr = S^(2/n + l + 2)."""

    model: Annotated[str, choice("model", "brooks-corey")] = "brooks-corey"
    alpha: PerLength | None = None
    air_entry: Head | None = None
    n: Exponent
    l: Annotated[float, number(most=100)] = 1.0

    def _check(self) -> None:
        self._exactly_one("alpha", "air_entry")
        if self.air_entry is not None and abs(self.air_entry) < 1e-100:
            raise Problem("must not be zero in this model", "air_entry")
        if self.l <= -2 - 2 / self.n:
            raise Problem(f"must be above -2 - 2/n = {-2 - 2 / self.n:.4g}", "l")
        super()._check()

    @cached_property
    def entry_head(self) -> float:
        return -1 / self.alpha if self.alpha else -abs(self.air_entry or 0.0)

    def _drained(self, head: Array, slopes: bool) -> tuple[Array, ...]:
        head = np.minimum(head, self.entry_head)
        log = np.log(head / self.entry_head)
        power = 2 + self.n * (self.l + 2)
        saturation, relative = np.exp(log * -self.n), np.exp(log * -power)
        if not slopes:
            return saturation, relative
        return saturation, saturation * -self.n / head, relative, relative * -power / head

    def head_at(self, saturation: Array) -> Array:
        return self.entry_head * np.exp(np.minimum(np.log(_bounded(saturation)) / -self.n, 322.0))

    @cached_property
    def head_scale(self) -> float:
        return -self.entry_head

    @cached_property
    def steepness(self) -> float:
        return 1.0


def _fraction(head: Array, scale: float, power: float) -> tuple[Array, Array]:
    """1 / (1 + |head / scale|^power), and its slope."""
    x = scaled_suction(head, 1 / scale, power)
    lower = x ** (power - 1)
    value = 1 / (1 + lower * x)
    return value, lower * value * value * (power / scale)


class Haverkamp(ClosedForm):
    """S = alpha / (alpha + |h|^beta) and kr = A / (A + |h|^gamma).

    alpha and A belong to the unit in which the heads were fitted, `head_unit`.
    """

    model: Annotated[str, choice("model", "haverkamp")] = "haverkamp"
    alpha: Positive
    beta: Annotated[float, number(least=0.1, most=100)]
    A: Positive
    gamma: Annotated[float, number(least=0.1, most=100)]
    head_unit: Annotated[str, choice("unit of length", *units.LENGTHS)] | None = None

    def _check(self) -> None:
        for key, power in (("alpha", self.beta), ("A", self.gamma)):
            if abs(math.log10(getattr(self, key)) / power) > 12:
                raise Problem("puts the bend of the curve beyond any real head", key)
        try:
            self._settle(_unit=units.factor(self.head_unit, units.LENGTH))
        except units.NeedsUnits:
            self._settle(head_unit=Pending(self.head_unit))
        else:
            super()._check()

    @cached_property
    def _scales(self) -> tuple[float, float]:
        unit = self.__dict__["_unit"]
        return unit * self.alpha ** (1 / self.beta), unit * self.A ** (1 / self.gamma)

    def _drained(self, head: Array, slopes: bool) -> tuple[Array, ...]:
        retention = _fraction(head, self._scales[0], self.beta)
        conduction = _fraction(head, self._scales[1], self.gamma)
        return (*retention, *conduction) if slopes else (retention[0], conduction[0])

    def head_at(self, saturation: Array) -> Array:
        saturation = np.maximum(_bounded(saturation), 1e-140 ** min(self.beta, 1.0))
        return -self._scales[0] * ((1 - saturation) / saturation) ** (1 / self.beta)

    @cached_property
    def head_scale(self) -> float:
        return self._scales[0]

    @cached_property
    def steepness(self) -> float:
        return self.gamma


class Kosugi(ClosedForm):
    """Lognormal pores: S = Q(u) and kr = S^l Q(u + sigma)^2, with u = ln(h / median_head) / sigma.

    Q is the upper tail of the normal distribution.
    """

    model: Annotated[str, choice("model", "kosugi")] = "kosugi"
    median_head: Head
    sigma: Annotated[float, number(least=0.01, most=10)]
    l: Annotated[float, number(above=-2, most=100)] = 0.5

    def _check(self) -> None:
        if abs(self.median_head) < 1e-100:
            raise Problem("must not be zero", "median_head")
        super()._check()

    def _drained(self, head: Array, slopes: bool) -> tuple[Array, ...]:
        from scipy.special import log_ndtr

        median = abs(self.median_head)
        log = np.log(scaled_suction(head, 1 / median, 1.0))
        u = log / self.sigma
        shifted = u + self.sigma
        first, second = log_ndtr(-u), log_ndtr(-shifted)
        saturation, log_relative = np.exp(first), self.l * first + 2 * second
        relative = np.exp(log_relative)
        if not slopes:
            return saturation, relative
        log += math.log(self.sigma * median * math.sqrt(2 * math.pi))
        density: Any = -0.5 * u * u - log
        relative_slope = 2 * np.exp(log_relative - second - 0.5 * shifted * shifted - log)
        relative_slope += self.l * np.exp(log_relative - first + density)
        return saturation, np.exp(density), relative, relative_slope

    def head_at(self, saturation: Array) -> Array:
        from scipy.special import ndtri

        return -abs(self.median_head) * np.exp(-self.sigma * ndtri(_bounded(saturation)))

    @cached_property
    def head_scale(self) -> float:
        return abs(self.median_head) * math.exp(-self.sigma)

    @cached_property
    def steepness(self) -> float:
        """The slope of kr is finite, but for a large sigma only at heads too small to matter."""
        heads = -self.head_scale * np.array([1e-5, 1e-4])
        near, far = 1 - self.curves(heads)[1]
        return min(1.0, math.log10(far / near)) if 1e-13 < near < far else 1.0
