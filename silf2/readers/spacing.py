"""The usual spacing of a series' rows, and the rows that it lacks."""

import calendar
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_DAY = 86400.0


class Spacing:
    """Rising times, counted in calendar months if the rows are monthly and as they are if not.

    ``missing[i]`` is the number of rows absent between rows i and i + 1. It is zero throughout
    for an irregular list of events, which has no rhythm to break. A given ``interval`` is the
    step, whatever the rows suggest.
    """

    def __init__(self, times: Array, origin: datetime | None, interval: float | None) -> None:
        self._origin = origin
        self._month_ends = False
        months = None if interval else self._months(times)
        self._monthly = months is not None
        self._counts = times if months is None else months
        steps = np.diff(self._counts)
        middle = np.sort(steps)[(len(steps) - 1) // 2]
        usual = np.abs(steps - middle) <= 0.05 * middle  # hours written as 0.042 and 0.083 days
        self.step = float(middle if origin else steps[usual].mean())
        share = usual.mean()
        regular = share >= 0.8 or (
            share > 0.5 and steps.min() >= 0.95 * middle and (bool(origin) or usual.sum() >= 3)
        )
        whole_days = origin is not None and (self._monthly or not (steps % _DAY).any())
        if whole_days and not regular and steps.max() > 1.5 * steps.min():
            # Dates with no rhythm, such as the days with rain alone, leave out the other days.
            self.step = float(np.gcd.reduce(steps.astype(np.int64)))
            regular = np.True_
        if interval:
            self.step, regular = interval, np.True_
        self._regular = bool(regular)
        with np.errstate(over="ignore"):
            absent = np.ceil(steps / self.step - 1.5).clip(0, 1e15)
        self.missing = (absent * regular).astype(np.int64)

    def may_be_events(self, blanks: bool) -> bool:
        """Whether a row may stand for less than the step, as in a list of weekly irrigations."""
        if self._monthly or not self._regular:
            return not (blanks or self.missing.any())
        return self.step > 1.05 * (_DAY if self._origin else 1)

    def beside(self, index: int, steps: int) -> float:
        """Return the time that lies a number of usual steps from a row."""
        count = float(self._counts[index] + steps * self.step)
        if not self._monthly or self._origin is None:
            return count
        year, month = divmod(int(count), 12)
        year = min(max(year, 1), 9999)
        length = calendar.monthrange(year, month + 1)[1]
        day = length if self._month_ends else min(self._origin.day, length)
        return (self._origin.replace(year, month + 1, day) - self._origin).total_seconds()

    def _months(self, times: Array) -> Array | None:
        if self._origin is None or np.diff(times).min() < 28 * _DAY or (times % _DAY).any():
            return None
        dates = [self._origin + timedelta(seconds=time) for time in times]
        self._month_ends = all(d.day == calendar.monthrange(d.year, d.month)[1] for d in dates)
        if not self._month_ends and len({date.day for date in dates}) > 1:
            return None
        return np.array([12.0 * date.year + date.month - 1 for date in dates])
