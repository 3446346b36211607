"""Series and plain columns of numbers from CSV files and xlsx workbooks."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from silf2.errors import CaseError
from silf2.readers.numbers import parse_number
from silf2.readers.spacing import Spacing
from silf2.readers.stamps import read_stamps
from silf2.readers.table import Column, find_columns

Array = NDArray[np.float64]

MAX_MISSING_ROWS = 5_000_000

_GAPS = ("zero", "hold", "interpolate", "span")
_GAP_CURE = 'gaps = "zero", "hold" or "interpolate"'
_NO_VALUE = {"", "-", "--", "---", "\u2013", "\u2014", ".", "?", "m", "missing"}
_NO_VALUE |= {"na", "n/a", "n.a.", "#n/a", "nan", "null", "none"}
_CODES = [sign * code for sign in (1, -1) for code in (999, 9999, 99999, 999.9, 9999.9)] + [-99.9]


@dataclass(frozen=True)
class TimeTable:
    """A series as a file gives it, in rising order of time and with its gaps filled."""

    times: Array  # the file's numbers, or seconds since `origin`
    values: Array
    origin: datetime | None  # the earliest date, if the rows are dated
    first: float  # the rows, taken as intervals, cover [first, last]
    last: float
    first_row: int  # as an editor numbers them, for messages
    last_row: int


def read_series(
    path: str | os.PathLike[str],
    *,
    time: str | int,
    column: str | int,
    stamp: str = "start",
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    date_format: str | None = None,
    replace: Mapping[str, float] | None = None,
    gaps: str | None = None,
    interval: tuple[float, float] | None = None,
) -> TimeTable:
    """Read one column against time. The keywords are those of a series in a case file.

    What the file leaves in doubt raises a `CaseError` that names the row and the keyword that
    settles it. A ``replace`` value of NaN marks a gap. ``interval`` is given twice: in the
    unit of times that are numbers, and in seconds for dates.
    """
    if stamp not in ("start", "end"):
        raise CaseError(f'{path}: stamp must be "start" or "end", not "{stamp}".')
    if gaps is not None and gaps not in _GAPS:
        raise CaseError(f'{path}: gaps must be one of {", ".join(_GAPS)}, not "{gaps}".')
    clock, data = find_columns(
        path, [time, column], sheet=sheet, encoding=encoding, separator=separator
    )
    times, origin = read_stamps(clock, decimal, day_first, date_format)
    if len(times) < 2:
        raise clock.error(0, "a series needs at least two rows. Give one value as a constant.")
    if np.abs(times).max() > 1e100:
        index = int(np.abs(times).argmax())
        raise clock.error(index, f"{clock.quote(index)} is too large for a time.")
    values = _values(data, decimal, replace or {}, gaps)
    if np.sign(np.diff(times)).sum() < 0:
        times, values, clock = times[::-1], values[::-1], _reversed(clock)  # newest first
    _check_order(clock, times)
    step = interval[origin is not None] if interval else None
    spacing = Spacing(times, origin, step)
    if step:
        _check_interval(clock, times, step)
    elif gaps == "zero" and spacing.may_be_events(blanks=bool(np.isnan(values).any())):
        raise clock.error(
            1,
            f"{clock.quote(1)} follows {clock.quote(0)}, so it is unclear how long a row lasts "
            'before gaps = "zero" takes over. Say so, as in interval = "1 d", or remove gaps if '
            "each value holds until the next.",
        )
    _check_missing_rows(clock, spacing, gaps)

    # A gap at either end has a value on one side only. If that is too few, the series is shorter.
    known = np.flatnonzero(~np.isnan(values))
    if not known.size:
        raise CaseError(f"{data.table.name}: {data.label} holds no numbers.")
    low = 0 if gaps == "zero" else int(known[0])
    high = len(times) - 1 if gaps in ("zero", "hold") else int(known[-1])
    first = spacing.beside(low, -1) if stamp == "end" else float(times[low])
    last = spacing.beside(high, 1) if stamp == "start" else float(times[high])
    start, end = times[low], times[high]
    times, values = _fill(times, values, spacing, gaps)
    kept = (times >= start) & (times <= end)
    return TimeTable(
        times[kept], values[kept], origin, first, last, clock.rows[low], clock.rows[high]
    )


def read_columns(
    path: str | os.PathLike[str],
    columns: Sequence[str | int],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> list[Array]:
    """Read columns, by name or by number from 1, in which every cell is a number."""
    arrays = []
    for column in find_columns(path, columns, sheet=sheet, encoding=encoding, separator=separator):
        values = column.numbers(decimal)
        if None in values:
            index = values.index(None)
            what = f"{column.quote(index)} is not a number" if column.cells[index] else "no value"
            raise column.error(index, f"{what}. Correct the cell or remove the row.")
        arrays.append(np.array(values, dtype=float))
    return arrays


def _reversed(column: Column) -> Column:
    return replace(column, rows=column.rows[::-1], cells=column.cells[::-1])


def _values(
    column: Column, decimal: str | None, replacements: Mapping[str, float], gaps: str | None
) -> Array:
    """Return the column's numbers, with NaN for the gaps that ``gaps`` is there to fill."""
    by_text = {text.strip().casefold(): value for text, value in replacements.items()}
    by_number = {parse_number(text, "."): value for text, value in by_text.items()}
    by_number.pop(None, None)
    values = np.empty(len(column.cells))
    unvouched = np.zeros(len(values), dtype=bool)
    for index, (cell, number) in enumerate(zip(column.cells, column.numbers(decimal))):
        value = by_text.get(cell.casefold(), by_number.get(number))
        unvouched[index] = value is None and number is not None
        value = number if value is None else value
        if value is None and cell.casefold() not in _NO_VALUE:
            raise column.error(
                index,
                f"{column.quote(index)} is not a number. Correct it, or say what it stands for, "
                f"as in replace = {{ {column.quote(index)} = 0 }}.",
            )
        values[index] = np.nan if value is None else value
    # -9999 is a code for a missing value only where it stands far from all the real ones.
    coded = unvouched & np.isin(values, _CODES)
    real = np.abs(values[~coded & ~np.isnan(values)])
    if real.size:
        values[coded & (np.abs(values) / 3 > real.max())] = np.nan
    if gaps is None and np.isnan(values).any():
        index = int(np.isnan(values).argmax())
        if not column.cells[index]:
            formula = " (or a formula never calculated)" if column.table.separator is None else ""
            raise column.error(index, f"the cell is empty{formula}. Fill it, or set {_GAP_CURE}.")
        raise column.error(
            index,
            f"{column.quote(index)} looks like a missing value. Set {_GAP_CURE}, or say what it "
            f"stands for, as in replace = {{ {column.quote(index)} = 0 }}.",
        )
    return values


def _check_order(clock: Column, times: Array) -> None:
    wrong = np.flatnonzero(np.diff(times) <= 0)
    if not wrong.size:
        return
    before = int(wrong[0])
    if times[before] == times[before + 1]:
        problem = (
            f"repeats the time of row {clock.rows[before]}. Remove one of them; if the time of day "
            'has a column of its own, name both, as in time = "Date + Time".'
        )
    else:
        problem = (
            f"is earlier than {clock.quote(before)} in row {clock.rows[before]}. "
            "Correct it, or sort the rows by time."
        )
    raise clock.error(before + 1, f"{clock.quote(before + 1)} {problem}")


def _check_interval(clock: Column, times: Array, interval: float) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        counts = np.diff(times) / interval
        wrong = np.flatnonzero(~(np.abs(counts - np.maximum(counts.round(), 1)) <= 0.05))
    if wrong.size:
        before = int(wrong[0])
        raise clock.error(
            before + 1,
            f"{clock.quote(before + 1)} follows {clock.quote(before)} by {counts[before]:.3g} "
            "times the interval. Correct the time, or give an interval that divides every step.",
        )


def _check_missing_rows(clock: Column, spacing: Spacing, gaps: str | None) -> None:
    if gaps == "span" or not spacing.missing.any():
        return
    if gaps is None:
        before = int(np.flatnonzero(spacing.missing)[0])
        cure = f'Set {_GAP_CURE} to fill it, or gaps = "span" if the rows are meant to be uneven.'
    elif spacing.missing.sum(dtype=float) > MAX_MISSING_ROWS:
        before = int(spacing.missing.argmax())
        cure = f"At most {MAX_MISSING_ROWS:,} are filled; correct the time."
    else:
        return
    count = int(spacing.missing[before])
    raise clock.error(
        before + 1,
        f"{clock.quote(before + 1)} follows {clock.quote(before)}, a gap of {count} "
        f"row{'s' * (count > 1)}. {cure}",
    )


def _fill(times: Array, values: Array, spacing: Spacing, gaps: str | None) -> tuple[Array, Array]:
    if gaps in (None, "span"):
        return times[~np.isnan(values)], values[~np.isnan(values)]
    after = np.repeat(np.arange(1, len(times)), spacing.missing)
    absent = [
        spacing.beside(int(index), step + 1)
        for index in np.flatnonzero(spacing.missing)
        for step in range(spacing.missing[index])
    ]
    times, values = np.insert(times, after, absent), np.insert(values, after, np.nan)
    known = ~np.isnan(values)
    if gaps == "zero":
        return times, np.where(known, values, 0.0)
    if gaps == "hold":
        return times, values[np.maximum.accumulate(np.where(known, np.arange(len(times)), 0))]
    return times, np.where(known, values, np.interp(times, times[known], values[known]))
