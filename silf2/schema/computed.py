"""Values that are computed when asked for: formulas and Python functions."""

import hashlib
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from silf2.errors import CaseError
from silf2.schema import scan
from silf2.schema.formula import Formula
from silf2.schema.problems import Problem, shown, unknown
from silf2.schema.values import Array, Clock, Range, Value

FORMULA_SAMPLES = 2**16
FUNCTION_SAMPLES = 2**13
SCANNED_POINTS = 8
GAUSS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))


class Function:
    """A user's function, called with whichever of the variables its signature names."""

    may_jump = True

    def __init__(self, function: Callable[..., Any], variables: Sequence[str]) -> None:
        self.function = function
        self.label = getattr(function, "__qualname__", type(function).__name__)
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            raise Problem(
                f"wrap {self.label} so that it names its variable: lambda t: ..."
            ) from None
        self._positional = [p.name for p in parameters if p.kind is p.POSITIONAL_ONLY]
        self._positional = [name for name in self._positional if name in variables]
        names: set[str] = set()
        for parameter in parameters:
            if parameter.kind is parameter.VAR_KEYWORD:
                names.update(variables)
            elif parameter.name in variables:
                names.add(parameter.name)
            elif parameter.default is parameter.empty:
                raise Problem(unknown("function argument", parameter.name, variables))
        self.names = frozenset(names)
        self.digest = function_digest(function)  # now, before calls change what it refers to

    def _call(self, variables: Mapping[str, Any]) -> Any:
        keys = {name: variables[name] for name in self.names}
        return self.function(*(keys.pop(name) for name in self._positional), **keys)

    def __call__(self, variables: Mapping[str, Any]) -> Any:
        arrays = {name: variables[name] for name in self.names if np.ndim(variables[name])}
        with np.errstate(all="ignore"):
            try:
                result = self._call(variables)
            except (TypeError, ValueError):
                if not arrays:
                    raise
            else:
                if "x" in arrays and len(arrays) == 1 and np.ndim(result) == 0:
                    self._refuse_indexing(variables)
                return result
            # Written for single numbers, with `if` or the math module.
            rows = zip(*(array.tolist() for array in arrays.values()))
            return [self._call({**variables, **dict(zip(arrays, row))}) for row in rows]

    def _refuse_indexing(self, variables: Mapping[str, Any]) -> None:
        """The DOLFINx habit `lambda x: x[0]` would give every point the first one's value."""
        try:
            self._call({**variables, "x": variables["x"][0]})
        except IndexError:
            raise IndexError("x is one coordinate of all points; write lambda x, z: ...") from None
        except TypeError:
            pass


class Computed(Value):
    """A formula or a function, times a factor, whose results are checked as they are made."""

    def __init__(self, source: Formula | Function, scale: float, allowed: Range, spec: Any) -> None:
        self.source, self.scale, self.allowed, self.spec = source, scale, allowed, spec
        self.varies_in_time = "t" in source.names
        self.varies_in_space = bool(source.names - {"t", "root_depth"})
        axes = source.names & frozenset("xyz")
        # f(x, y, z) may serve any dimension, but f(x, y) in a section has taken y for the height.
        if isinstance(source, Formula) or len(axes) == 1 or "z" not in axes:
            self.axes = axes
        self._run = (-math.inf, math.inf)

    def bind(self, clock: Clock) -> None:
        self._run = (clock.start, clock.end)

    def evaluate(self, points: Array, t: float, **others: Any) -> float | Array:
        """The value at exactly t, with any further variables that it may use."""
        variables = {"t": t, **others}
        if self.varies_in_space:
            if not len(points):
                return np.empty(0)
            variables.update(zip("xyz", np.array(points.T, dtype=float)))
        try:
            result = self.source(variables)
            if result is None or np.iscomplexobj(result):
                raise TypeError(f"it returned {shown(result)}")
            values = self.scale * np.asarray(result, dtype=float)
            if not self.varies_in_space or values.shape != (len(points),):
                values = np.full(len(points) if self.varies_in_space else 1, values)
        except Exception as error:
            raise CaseError(
                f"{self.key}: {self} failed at t = {t:g} ({type(error).__name__}: {error}); "
                "it must return one number, or one for each point"
            ) from error
        low, high = float(values.min()), float(values.max())
        if self.allowed.fault(low, high):
            values = self._forgive_rounding(values, points, t)
        return values if self.varies_in_space else float(values[0])

    def _forgive_rounding(self, values: Array, points: Array, t: float) -> Array:
        """Let sin(pi), a hair beyond zero, pass as zero; refuse anything else out of range."""
        clipped = np.clip(values, self.allowed.least, self.allowed.most)
        with np.errstate(invalid="ignore"):
            wrong = np.flatnonzero(~(np.abs(values - clipped) <= 1e-12 * abs(self.scale)))
        if not len(wrong):
            return clipped
        value = float(values[wrong[0]])
        used = [(axis, name) for axis, name in enumerate("xyz") if name in self.source.names]
        place = "".join(f", {name} = {points[wrong[0], axis]:g}" for axis, name in used)
        raise CaseError(
            f"{self.key}: {self} {self.allowed.fault(value, value)} at t = {t:g}{place}"
        )

    def _beside(self, t: float, side: int) -> float:
        if self.varies_in_time and self.source.may_jump:
            beside = t + side * 16 * math.ulp(t)  # as far as scan.nudge
            if self._run[0] <= beside <= self._run[1]:
                return beside
        return t

    def at(self, points: Array, t: float) -> float | Array:
        return self.evaluate(points, self._beside(t, 1))

    def before(self, points: Array, t: float) -> float | Array:
        return self.evaluate(points, self._beside(t, -1))

    def mean(self, points: Array, t0: float, t1: float) -> float | Array:
        if not self.varies_in_time or t1 <= t0:
            return self.at(points, t0)
        return sum(weight * self.evaluate(points, t0 + s * (t1 - t0)) for s, weight in GAUSS)

    def _signal(self, points: Array, branch: bool = False) -> scan.Signal:
        """The value at a few points as a function of an array of times."""
        source = self.source

        def signal(times: Array) -> Array:
            if isinstance(source, Function):
                rows = [self.evaluate(points, t) for t in times.tolist()]
                return np.array(rows).reshape(len(times), len(points))
            variables = {"t": times[:, None], **dict(zip("xyz", points.T))}
            values = source.branch(variables) if branch else source(variables)
            values = np.broadcast_to(values, (len(times), len(points)))
            return np.where(np.abs(values) < 1e100, values, 0.0)  # reported when the run gets there

        return signal

    def _liveliest(self, points: Array, times: Array) -> Array:
        """A few points from all over, and a few where the value changes most."""
        if len(points) <= SCANNED_POINTS:
            return points
        signal = self._signal(points)
        low = high = signal(times[:1])[0]
        for index in range(1, len(times)):
            values = signal(times[index : index + 1])[0]
            low, high = np.minimum(low, values), np.maximum(high, values)
        lively = np.flatnonzero(high > low)
        chosen = [np.argmax(high - low), *_spread(lively, SCANNED_POINTS - 3)]
        return points[np.unique([*chosen, *_spread(np.arange(len(points)), 3)])]

    def breaks(self, points: Array, start: float, end: float) -> tuple[Array, Array]:
        if not self.varies_in_space:
            points = np.zeros((1, 3))
        if not self.varies_in_time or not len(points) or end <= start:
            return np.empty(0), np.empty(0)
        is_formula = isinstance(self.source, Formula)
        samples = FORMULA_SAMPLES if is_formula else FUNCTION_SAMPLES
        times = np.linspace(start, end, samples + 1)
        if not is_formula:  # it may be undefined at the very ends, as 1 / sqrt(t) is
            times[[0, -1]] += np.array([1e-3, -1e-3]) * (end - start) / samples
        times = np.unique(times)
        hints = np.empty(0)
        if is_formula:
            branch = self._signal(_spread(points, 3), branch=True)
            hints = scan.switches(branch, times)
            if len(hints):  # a pulse around a hint has both its edges in one interval
                hints = np.union1d(hints, scan.switches(branch, np.union1d(times, hints)))
        trials = [_spread(times, 48), _spread(hints, 24), _spread(hints[1:] + hints[:-1], 24) / 2]
        points = self._liveliest(points, np.concatenate(trials))
        return scan.find_breaks(self._signal(points), times, hints)

    def history(self, until: float) -> Any:
        if isinstance(self.source, Formula):
            return ["".join(self.spec["formula"].split()), self.scale]
        return self.source.digest

    def __str__(self) -> str:
        if isinstance(self.source, Function):
            return f"the function {self.source.label}"
        return f"the formula {shown(self.spec['formula'])}"


def _spread(items: Any, count: int) -> Any:
    return items[np.linspace(0, len(items) - 1, min(count, len(items))).astype(int)]


def function_digest(function: Any) -> str:
    """Tells a function from an edited one, by its code and the plain data that it refers to."""
    seen: set[int] = set()

    def parts(item: Any) -> Any:
        if isinstance(item, bool | int | float | str | bytes | None):
            return item
        if isinstance(item, np.ndarray):
            numeric = item.dtype.kind in "biuf"
            return hashlib.sha256(item.tobytes()).hexdigest() if numeric else None
        if isinstance(item, tuple) and len(seen) < 1000:
            return [parts(entry) for entry in item]
        if inspect.iscode(item):
            return [item.co_code, item.co_names, parts(item.co_consts)]
        item = getattr(item, "__func__", item)
        if not inspect.isfunction(item) or id(item) in seen:
            return type(item).__qualname__
        if item.__module__ != getattr(function, "__module__", None):
            return item.__qualname__
        seen.add(id(item))
        try:
            outer = inspect.getclosurevars(item)
        except ValueError:  # it refers to a variable that is not yet set
            return parts(item.__code__)
        named = sorted({**outer.globals, **outer.nonlocals}.items())
        return [parts(item.__code__), parts(item.__defaults__), [parts(v) for _, v in named]]

    return hashlib.sha256(repr(parts(function)).encode()).hexdigest()
