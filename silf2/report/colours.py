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
    """Bands of colour, each centred on a round value.

    An initial state is usually round too, and on the edge of a band its smallest drift would show.
    """

    centres: NDArray[np.float64]
    colours: Colormap

    @classmethod
    def of(cls, field: str, values: NDArray[np.float64]) -> "Scale":
        return cls(_centres(field, values), matplotlib.colormaps[_MAPS.get(field, "YlOrRd")])

    @property
    def levels(self) -> NDArray[np.float64]:
        """The edges of the bands, just off the midpoints, which may be round values too."""
        padded = np.pad(self.centres, 1, "reflect", reflect_type="odd")
        return 0.4963 * padded[1:] + 0.5037 * padded[:-1]

    @property
    def options(self) -> dict[str, Any]:
        """Arguments that make a matplotlib plot use this scale."""
        return {"cmap": self.colours, "norm": BoundaryNorm(self.levels, self.colours.N)}

    def add_bar(self, figure: Figure, axes: list[Axes], label: str) -> None:
        stride = 1 if len(self.centres) <= 7 else 2 if len(self.centres) <= 14 else 5
        step = np.diff(self.centres).min()
        even = np.allclose(np.diff(self.centres), step, atol=0)
        first = -round(self.centres[0] / step) % stride if even else 0
        ticks = self.centres[first::stride]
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
    if driest < 30 * wet or abs(np.median(suction) / driest - 0.5) < 0.4:
        return 0.0
    return float(10 ** np.floor(np.log10(max(wet, 1e-5 * driest))))


def _centres(field: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    if field == "pressure_head" and (linear := spans_decades(finite)):
        steps = linear * np.outer(10.0 ** np.arange(8), [1, 2, 5]).ravel()
        ladder = np.concatenate([-steps[::-1], [0], steps])
        return ladder[np.searchsorted(ladder, low, "right") - 1 : np.searchsorted(ladder, high) + 1]
    size = max(abs(low), abs(high))
    if high - low <= 1e-6 * size:  # uniform: colour no rounding noise
        low, high = low - 0.013 * (size or 1), high + 0.017 * (size or 1)
    centres = np.asarray(MaxNLocator(24, steps=[1, 2, 5, 10]).tick_values(low, high))
    reach = 0.52 * (centres[1] - centres[0])
    return centres[(centres > low - reach) & (centres < high + reach)]
