"""The colour scale that all pictures of one field share."""

from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from silf2.report.drawing import plain
from silf2.report.markup import number

_MAPS = {"pressure_head": "viridis", "water_content": "YlGnBu"}


@dataclass(frozen=True)
class Scale:
    levels: NDArray[np.float64]
    colours: Colormap

    @classmethod
    def of(cls, field: str, values: NDArray[np.float64]) -> "Scale":
        return cls(_levels(field, values), matplotlib.colormaps[_MAPS.get(field, "YlOrRd")])

    @property
    def options(self) -> dict[str, Any]:
        """Arguments that make a matplotlib plot use this scale."""
        return {"cmap": self.colours, "norm": BoundaryNorm(self.levels, self.colours.N)}

    def inside(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Values kept off the ends of the scale, where filled contours would leave a hole."""
        margin = 1e-6 * np.diff(self.levels).min()
        return np.clip(values, self.levels[0] + margin, self.levels[-1] - margin)

    def add_bar(self, figure: Figure, axes: list[Axes], label: str) -> None:
        ticks = self.levels[:: 1 + len(self.levels) // 9]
        bar = figure.colorbar(ScalarMappable(**self.options), ax=axes, aspect=16, pad=0.015)
        bar.set_ticks(list(ticks), labels=[number(tick, 8) for tick in ticks])
        bar.minorticks_off()
        bar.set_label(plain(label))


def spans_decades(heads: NDArray[np.float64]) -> float:
    """The head beyond which a scale should be logarithmic, or 0 if a linear one serves.

    A dry crust, or dry soil ahead of a front, would otherwise leave all the rest in one colour.
    """
    suction = -heads[heads < 0]
    if not suction.size or -suction.max() > -10 * max(heads.max(), 0):
        return 0.0
    wet, driest = np.quantile(suction, 0.05), suction.max()
    if driest < 100 * wet or abs(np.median(suction) / driest - 0.5) < 0.4:
        return 0.0
    return float(10 ** np.floor(np.log10(max(wet, 1e-5 * driest))))


def _levels(field: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    if field == "pressure_head" and (linear := spans_decades(finite)):
        steps = linear * np.outer(10.0 ** np.arange(8), [1, 2, 5]).ravel()
        ladder = np.concatenate([-steps[::-1], [0], steps])
        return ladder[np.searchsorted(ladder, low, "right") - 1 : np.searchsorted(ladder, high) + 1]
    size = max(abs(low), abs(high))
    if high - low <= 1e-6 * size:  # uniform: colour no rounding noise
        low, high = low - 0.013 * (size or 1), high + 0.017 * (size or 1)
    # An overshoot by rounding is not worth a colour of its own.
    slack = 1e-4 * (high - low)
    return np.asarray(MaxNLocator(16, steps=[1, 2, 5, 10]).tick_values(low + slack, high - slack))
