"""Finding the jumps and pulses of a function of time, so that no step passes over one."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from silf2.schema.values import Array

type Signal = Callable[[Array], Array]  # times (m,) to values (m, k), at k places

SIGNIFICANT = 1e-7  # of the largest value; smaller changes are not worth a step
ONSET = 1e-6  # of a pulse's height


def nudge(t: Array | float) -> Array:
    """A few roundings of t: enough to get clear of a jump that was placed at t."""
    return 16 * np.spacing(np.abs(t))


def switches(branch: Signal, times: Array) -> Array:
    """The times at which a piecewise constant signal changes, several to an interval."""
    states = branch(times)
    changed = np.flatnonzero((states[1:] != states[:-1]).any(axis=1))
    low, stop, found = times[changed], times[changed + 1], [np.empty(0)]
    for _ in range(6):
        if not len(low):
            break
        state, high = branch(low), stop.copy()
        for _ in range(52):
            middle = 0.5 * (low + high)
            same = (branch(middle) == state).all(axis=1)
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        found.append(high)
        more = (branch(high) != branch(stop)).any(axis=1)
        low, stop = high[more], stop[more]
    return np.unique(np.concatenate(found))


def _shortest(time: float) -> float:
    """The simplest decimal within rounding, so that `t <= 3` jumps at 3 exactly."""
    simple = float(f"{time:.14g}")
    return simple if abs(simple - time) <= 0.25 * nudge(time) else time


def _jumps(signal: Signal, times: Array, values: Array, scale: float) -> Array:
    """Bisect each interval whose rate of change stands out from its neighbours'."""
    widths = np.diff(times)[:, None]
    rates = np.diff(values, axis=0) / widths
    padded = np.pad(rates, ((1, 1), (0, 0)))
    earlier, later = padded[:-2], padded[2:]
    usual = np.where(np.abs(earlier) < np.abs(later), earlier, later)
    excess = np.abs(rates - usual)
    peak = (rates - earlier) * (rates - later) > 0
    excess = np.where(peak | (excess > 0.5 * np.abs(rates)), excess * widths, 0)
    rows = np.flatnonzero(excess.max(axis=1) > SIGNIFICANT * scale)
    columns = excess[rows].argmax(axis=1)
    low, high, trend = times[rows], times[rows + 1], usual[rows, columns]
    below, above = values[rows, columns], values[rows + 1, columns]
    floor = 1e-25 * (times[-1] - times[0])
    while True:
        # A smooth change shrinks with its interval, and drops out.
        live = np.abs(above - below - trend * (high - low)) > SIGNIFICANT * scale
        low, high, below, above = low[live], high[live], below[live], above[live]
        trend, columns = trend[live], columns[live]
        wide = np.flatnonzero(high - low > np.maximum(2 * np.spacing(np.abs(high)), floor))
        if not len(wide):
            return np.array([_shortest(time) for time in high.tolist()])
        middle = 0.5 * (low[wide] + high[wide])
        value = signal(middle)[np.arange(len(wide)), columns[wide]]
        drift = trend[wide] * (middle - low[wide])
        first = np.abs(value - below[wide] - drift) >= np.abs(above[wide] - value - drift)
        high[wide[first]], above[wide[first]] = middle[first], value[first]
        low[wide[~first]], below[wide[~first]] = middle[~first], value[~first]


def _turns(times: Array, values: Array, scale: float) -> list[float]:
    """The extrema of one smooth stretch, and where it sets off from or settles on a plateau."""
    change = np.diff(values)
    moving = np.flatnonzero(np.abs(change) > 1e-14 * scale)
    if not len(moving):
        return []
    reversals = np.flatnonzero(np.diff(np.sign(change[moving])))
    firsts = moving[np.append(0, reversals + 1)]
    lasts = moving[np.append(reversals, -1)] + 1
    found = [times[0]]
    for first, last in zip(firsts, lasts):
        height = values[last] - values[first]
        if abs(height) > SIGNIFICANT * scale:
            share = (values[first : last + 1] - values[first]) / height
            begins, ends = times[first], times[last]
            sets_off = times[first + np.argmax(share > ONSET) - 1]
            settles = times[first + np.argmax(share >= 1 - ONSET)]
            long = 0.1 * (ends - begins)
            begins = sets_off if sets_off - begins > long else begins
            if begins - found[-1] > 1e-3 * long:  # a rounded top is one turn
                found.append(begins)
            ends = settles if ends - settles > long else ends
            if times[-1] - ends > 1e-3 * long:
                found.append(ends)
    return found[1:]


def _rounded(kinks: Array, times: Array) -> Array:
    """The simplest decimals that the samples allow, which are likely to be output times too."""
    index = np.clip(np.searchsorted(times, kinks), 1, len(times) - 2)
    leeway = np.maximum(0.5 * (times[index + 1] - times[index - 1]), 1e-12 * np.abs(kinks))
    return np.array(
        [
            next((near for n in range(-3, 16) if abs((near := round(kink, n)) - kink) < gap), kink)
            for kink, gap in zip(kinks.tolist(), leeway.tolist())
        ]
    )


def _apart(times: Array, gap: Array | float) -> Array:
    return times[np.diff(times, prepend=-np.inf) > gap]


def find_breaks(signal: Signal, times: Array, hints: Array) -> tuple[Array, Array]:
    """The jumps and kinks of a signal, from even samples at `times` and close ones at `hints`."""
    start, end, spacing = times[0], times[-1], times[1] - times[0]
    ladder = spacing * 0.5 ** np.arange(1, 30 if len(hints) < 2000 else 2)
    near = (hints[:, None] + np.concatenate([-ladder, ladder])).ravel()
    close = np.concatenate([hints - nudge(hints), hints + nudge(hints), near])
    times = np.union1d(times, close[(close > start) & (close < end)])
    times = _apart(times, 1e-200)
    values = signal(times)
    scale = float(np.abs(values).max())
    jumps = np.unique(_jumps(signal, times, values, scale))
    jumps = _apart(jumps, nudge(jumps))

    # Take the jumps out, and what is left turns only at smooth pulses and ramps.
    change = np.diff(values, axis=0)
    for side in (-nudge(jumps), 0.0, nudge(jumps)):
        change[np.clip(np.searchsorted(times, jumps + side) - 1, 0, len(change) - 1)] = 0
    edges = np.unique([0, *np.searchsorted(times, jumps), len(times)])
    turns: list[float] = []
    for column in np.argsort(-np.abs(change).sum(axis=0))[:8]:
        if change[:, column].any():
            smooth = np.append(0, np.cumsum(change[:, column]))
            for a, b in pairwise(edges):
                turns += _turns(times[a:b], smooth[a:b], scale)
    kinks = _apart(np.unique(_rounded(np.unique(turns), times)), 1e-9 * spacing)
    margin = max(float(nudge(max(abs(start), abs(end)))), 1e-9 * spacing)
    fences = np.concatenate([[start], jumps, [end]])
    after = np.clip(np.searchsorted(fences, kinks), 1, len(fences) - 1)
    kinks = kinks[np.minimum(kinks - fences[after - 1], fences[after] - kinks) > margin]
    return jumps[(jumps > start + margin) & (jumps < end - margin)], kinks
