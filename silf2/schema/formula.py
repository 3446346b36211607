"""Arithmetic formulas on arrays. The text is parsed and checked, and never run as Python."""

import ast
import functools
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from silf2.schema.problems import Problem, shown, unknown

MAX_FORMULA_LENGTH = 10_000


def _special(name: str) -> Callable[[Any], Any]:
    def function(x: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return function


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """True and false are 1 and 0. An undefined operand stays undefined, so it is reported."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _where(test: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test, yes, no))


def _all(*tests: Any) -> Any:
    return functools.reduce(lambda a, b: _where(a, np.sign(np.abs(b)), 0.0), tests)


def _any(*tests: Any) -> Any:
    return functools.reduce(lambda a, b: _where(a, 1.0, np.sign(np.abs(b))), tests)


def _not(test: Any) -> Any:
    return _where(test, 0.0, 1.0)


_PLAIN = "sin cos tan sinh cosh tanh exp expm1 log log2 log10 log1p sqrt cbrt abs sign floor ceil"
_INVERSE = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
# name: (function, number of arguments, or None for two or more)
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in [*_PLAIN.split(), "radians", "degrees"]},
    **{start + name: (getattr(np, "arc" + name), 1) for name in _INVERSE for start in ("a", "arc")},
    **{name: (_special(name), 1) for name in ("erf", "erfc")},
    "ln": (np.log, 1),
    "round": (np.rint, 1),
    "atan2": (np.arctan2, 2),
    "arctan2": (np.arctan2, 2),
    "pow": (np.power, 2),
    "mod": (np.mod, 2),
    "hypot": (lambda *terms: functools.reduce(np.hypot, terms), None),
    "min": (lambda *terms: functools.reduce(np.minimum, terms), None),
    "max": (lambda *terms: functools.reduce(np.maximum, terms), None),
    "minimum": (np.minimum, 2),
    "maximum": (np.maximum, 2),
    "clip": (np.clip, 3),
    "where": (_where, 3),
}
CONSTANTS = {"pi": math.pi, "e": math.e}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.FloorDiv: np.floor_divide,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: _not,
    ast.And: _all,
    ast.Or: _any,
    ast.BitAnd: _all,
    ast.BitOr: _any,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: _truth(np.less),
    ast.LtE: _truth(np.less_equal),
    ast.Gt: _truth(np.greater),
    ast.GtE: _truth(np.greater_equal),
    ast.Eq: _truth(np.equal),
    ast.NotEq: _truth(np.not_equal),
}
_STAIRS = (np.floor, np.ceil, np.rint, np.floor_divide)


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any]
    count: int


@dataclass(frozen=True)
class _Chain:
    """A comparison such as `1 < t <= 2`."""

    tests: list[Callable[..., Any]]

    def __call__(self, *terms: Any) -> Any:
        return _all(*(test(a, b) for test, a, b in zip(self.tests, terms, terms[1:])))


class Formula:
    """A checked formula in the given variables, held as a program for a stack."""

    def __init__(self, text: str, variables: Sequence[str] = ("x", "y", "z", "t")) -> None:
        self._text, self._variables = text, variables
        self._program: list[np.float64 | str | _Call] = []
        waiting = [_parse(text)]
        while waiting:
            instruction, operands = self._translate(waiting.pop())
            self._program.append(instruction)
            waiting += operands
        self._program.reverse()
        self.names = frozenset(step for step in self._program if isinstance(step, str))
        self.may_jump = any(
            isinstance(step.function, _Chain)
            or step.function in (*_STAIRS, np.mod, np.sign, np.arctan2, _where, _not, _all, _any)
            for step in self._program
            if isinstance(step, _Call)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self._text, self._variables)

    def _translate(self, node: ast.expr) -> tuple[np.float64 | str | _Call, list[ast.expr]]:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if not abs(value) < 1e308:
                    raise Problem("a number in the formula is too large")
                return np.float64(value), []
            case ast.Name(id=name) if name in self._variables:
                return name, []
            case ast.Name(id=name) if name in CONSTANTS:
                return np.float64(CONSTANTS[name]), []
            case ast.Name(id=name):
                raise Problem(unknown("name", name, [*self._variables, *CONSTANTS]))
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr(), left=left, right=right) if not all(
                _is_test(side) for side in (left, right)
            ):
                raise Problem("join comparisons with `and` and `or`, as in t > 1 and t < 2")
            case ast.BinOp(op=operator, left=left, right=right) if type(operator) in _OPERATORS:
                return _Call(_OPERATORS[type(operator)], 2), [left, right]
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return _Call(_OPERATORS[type(sign)], 1), [operand]
            case ast.BoolOp(op=word, values=values):
                return _Call(_OPERATORS[type(word)], len(values)), values
            case ast.Compare(ops=tests) if all(type(test) in _COMPARISONS for test in tests):
                chain = _Chain([_COMPARISONS[type(test)] for test in tests])
                return _Call(chain, len(tests) + 1), [node.left, *node.comparators]
            case ast.IfExp(test=test, body=yes, orelse=no):
                return _Call(_where, 3), [test, yes, no]
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                if name not in FUNCTIONS:
                    raise Problem(unknown("function", name, sorted(FUNCTIONS)))
                function, count = FUNCTIONS[name]
                if len(arguments) != (count or max(2, len(arguments))):
                    raise Problem(f"{name}() takes {count or 'two or more'} argument(s)")
                return _Call(function, len(arguments)), arguments
            case ast.Tuple():
                raise Problem("a comma may only separate arguments; write decimals with a point")
        raise Problem(
            f"a formula holds only numbers, {', '.join(self._variables)}, arithmetic, comparisons "
            f"and functions such as sin(x); column {node.col_offset + 1} starts something else"
        )

    def _run(self, variables: Mapping[str, Any]) -> Iterator[tuple[Any, list[Any], Any]]:
        """The function, operands and result of each instruction in turn."""
        stack: list[Any] = []
        for step in self._program:
            if isinstance(step, _Call):
                operands = stack[-step.count :]
                stack[-step.count :] = [step.function(*operands)]
                yield step.function, operands, stack[-1]
            else:
                stack.append(variables[step] if isinstance(step, str) else step)
        yield None, [], stack[-1]

    def __call__(self, variables: Mapping[str, Any]) -> Any:
        """The value, which is NaN or infinite where the formula is undefined."""
        with np.errstate(all="ignore"):
            for step in self._run(variables):
                result = step[2]
        return result

    def branch(self, variables: Mapping[str, Any]) -> Any:
        """A number that changes whenever a term changes sign or a comparison its outcome.

        Its changes betray a pulse however short, as in `abs(t - 5) < 1e-6`.
        """
        code: Any = 0.0
        with np.errstate(all="ignore"):
            for index, (function, operands, result) in enumerate(self._run(variables)):
                if function in _STAIRS:
                    states = [result]
                elif function is np.mod:
                    states = [np.floor_divide(*operands)]
                elif isinstance(function, _Chain):
                    states = [np.sign(a - b) for a, b in pairwise(operands)]
                else:
                    states = [result < 0]
                for place, state in enumerate(states):
                    weight = math.sqrt(index + 2 + place / math.pi) + 1 / math.e
                    code = code + weight * np.where(np.isfinite(state), state, 0.0)
        return code


def _is_test(node: ast.expr) -> bool:
    joined = isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr)
    return joined or isinstance(node, ast.Compare | ast.BoolOp)


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_FORMULA_LENGTH:
        raise Problem(f"the formula is over {MAX_FORMULA_LENGTH:,} characters long; use a table")
    if "#" in text:
        raise Problem("a formula cannot hold a comment")
    source = " ".join(text.replace("^", "**").replace("−", "-").split())
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError) as error:
        reason = getattr(error, "msg", "invalid text")
        raise Problem(f"cannot read the formula {shown(text)}: {reason}") from None
    except (RecursionError, MemoryError):
        raise Problem("the formula is nested too deeply") from None
