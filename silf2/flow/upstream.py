"""Upstream weighting, only where the mean conductivity would lose monotonicity.

Under gravity, wetting the node below a link raises the mean K and lowers the head difference. Once
the cell Peclet number h K'/K passes 2, the first effect wins, and the equations admit wiggles and
stall Newton's method. Van Genuchten soils with n < 2 always get there, since K' is infinite at
saturation. So the change of K *within that band* is taken from the upstream node, and the rest
keeps the cell mean, which is second order. Just below the band the weighting leans a little the
other way, so that a link that spans the band whole has the plain mean again.
"""

from collections.abc import Sequence

import numpy as np

from silf2.flow.medium import Medium
from silf2.flow.network import Network
from silf2.mesh.subdomain import Subdomain
from silf2.soils import Soil

_CLASSES, _RATIO = 4, 3.0  # cells of a soil are classed by height, so fine cells get a narrow band
_RETURN = 0.25  # how far it leans
Band = tuple[float, float, float]  # the least and greatest relative conductivity, and the weight


def zones_and_bands(
    soils: Sequence[Soil], cell_soil: np.ndarray, subdomain: Subdomain, gravity: float
) -> tuple[np.ndarray, list[Band]]:
    """Collective: the zone of each cell, and the band of each zone."""
    levels = subdomain.points[:, 2].take(subdomain.cells.T)
    heights = levels.max(axis=0) - levels.min(axis=0)
    tallest = subdomain.max(*(heights[cell_soil == k].max(initial=0) for k in range(len(soils))))
    bands = [
        _band(soil, abs(gravity) * height / _RATIO**size)
        for soil, height in zip(soils, tallest)
        for size in range(_CLASSES)
    ]
    sizes = (np.log(tallest[cell_soil] / heights) / np.log(_RATIO) + 1e-6).astype(np.int32)
    # Classes that need no weighting, and those that hardly do, need not be told apart.
    needed = np.reshape(
        [weight * (high - low) > 0.02 for low, high, weight in bands], (-1, _CLASSES)
    )
    finest = np.minimum(needed.sum(axis=1), _CLASSES - 1)
    return cell_soil * _CLASSES + np.minimum(sizes, finest[cell_soil]), bands


def _band(soil: Soil, height: float) -> Band:
    suction = np.concatenate([np.logspace(-100, -7, 94), np.logspace(-6, 4, 400)])
    _, _, conductivity, slope = soil.curves_and_slopes(soil.entry_head - soil.head_scale * suction)
    peclet = height * slope / np.maximum(conductivity, 1e-280)
    if peclet.max() <= 2:
        return 0.0, 0.0, 0.0
    steep = np.flatnonzero(peclet > 2 / (1 + _RETURN))
    low = conductivity[steep[-1] + 1] if steep[-1] + 1 < len(suction) else 0.0
    high = conductivity[steep[0] - 1] if steep[0] else 1.0
    return float(low), float(high), float(1 - 2 / peclet.max())


class Upstream:
    """The bands, at the points."""

    def __init__(self, bands: list[Band], medium: Medium, network: Network) -> None:
        self._network = network
        self._low, self._high, self._weight = np.array(bands)[medium.zone].T.copy()
        self._foot = np.maximum(self._low - self._weight * (self._high - self._low) / _RETURN, 0)
        self._onset = np.where(self._weight > 0, self._foot, np.inf)

    def rise(
        self, conductivity: np.ndarray, points: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """The share of the relative conductivity's rise through the band that is upstream's."""
        low = self._low[points]
        rise = np.minimum(np.maximum(conductivity, low), self._high[points])
        rise -= low
        rise *= self._weight[points]
        return rise

    def rise_slope(self, conductivity: np.ndarray, slope: np.ndarray) -> np.ndarray:
        return slope * self._weight * ((conductivity > self._low) & (conductivity <= self._high))

    def part(self, conductivity: np.ndarray) -> np.ndarray:
        """How much of the relative conductivity is taken from upstream and not from the mean."""
        below = np.minimum(np.maximum(conductivity, self._foot), self._low)
        below -= self._foot
        below *= -_RETURN
        below += self.rise(conductivity)
        return below

    def part_slope(self, conductivity: np.ndarray, slope: np.ndarray) -> np.ndarray:
        below = (conductivity > self._foot) & (conductivity <= self._low)
        return self.rise_slope(conductivity, slope) - _RETURN * slope * below

    def reached(self, conductivity: np.ndarray) -> bool:
        """Whether any point is wet enough for the weighting to matter."""
        return bool(np.count_nonzero(conductivity > self._onset))

    def points(self, drop: np.ndarray) -> np.ndarray:
        """The point that each link draws on, which is the lower one if it conducts backwards."""
        network = self._network
        return np.where(drop * network.saturated > 0, network.first_point, network.second_point)
