"""The last two steps, from which the next is predicted and its error estimated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from silf2.flow.model import Flow
from silf2.schemes.adaptive.balance import Rates
from silf2.schemes.archive import Archive

#: The rows of a table of trends, each on the owned nodes.
STORED, POND, SATURATION, HEAD = range(4)


@dataclass(frozen=True)
class History:
    depth: int  # how many of the two steps came after the last jump in the forcing
    sizes: tuple[float, float]  # the latest first
    trends: tuple[np.ndarray, np.ndarray]  # mean rates of change
    rates: Rates  # means over the last step
    debt: np.ndarray
    modes: np.ndarray  # of the switching nodes
    amplitude: float  # the greatest root mean square change of water content so far
    peak: float  # the greatest at any node, roughly
    pond: float  # the greatest volume of the ponds so far

    def memory(self, size: float) -> float:
        """BDF2's weight on the last step."""
        return size / (self.sizes[0] + 2 * size) if self.depth else 0.0

    def change(self, size: float, depth: int) -> np.ndarray:
        """The trends continued for a step: along a parabola, or for a depth of 1 a line."""
        latest, earlier = self.trends
        if depth < 2:
            return latest * size
        reach = (size + self.sizes[0]) / (self.sizes[0] + self.sizes[1])
        return latest * (size * (1 + reach)) - earlier * (size * reach)

    def error_share(self, size: float, depth: int) -> float:
        """The part of the gap between result and prediction that is the result's own error."""
        last, earlier = self.sizes
        if depth < 2:
            return size / (size + last) if self.depth else 0.5
        own = size * (size + last) / (2 * size + last)
        return own / (own + size + last + earlier)

    def archived(self, archive: Archive, flow: Flow, switching: np.ndarray) -> History:
        modes = np.zeros(flow.subdomain.owned)
        modes[switching] = self.modes
        latest, earlier = (
            np.array([archive.owned(f"trend{age}_{k}", row) for k, row in enumerate(table)])
            for age, table in enumerate(self.trends)
        )
        links, drainage, roots = self.rates
        return History(
            archive.value("depth", self.depth),
            tuple(archive.value("sizes", self.sizes)),
            (latest, earlier),
            Rates(
                archive.links("links", links),
                archive.some("drainage", drainage, flow.boundaries.drain_sites),
                None if roots is None else archive.owned("roots", roots),
            ),
            archive.owned("debt", self.debt),
            archive.owned("modes", modes)[switching].astype(int),
            archive.value("amplitude", self.amplitude),
            archive.value("peak", self.peak),
            archive.value("pond", self.pond),
        )
