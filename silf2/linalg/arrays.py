"""Small operations on arrays, in the forms that cost least when the arrays are short."""

import numpy as np


def largest(values: np.ndarray) -> float:
    """The maximum: NaN if there is one, and 0 of no values. `ndarray.max` is slower."""
    return float(values[values.argmax()]) if len(values) else 0.0


def runs(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The entries of some compressed rows, and for each its row's place in `rows`."""
    stops = starts[rows + 1]
    counts = stops - starts[rows]
    places = np.repeat(np.arange(len(rows)), counts)
    return np.arange(len(places)) + (stops - counts.cumsum())[places], places
