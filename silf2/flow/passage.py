"""What a step of flow hands to transport."""

from dataclasses import dataclass

import numpy as np

from silf2.flow.surface import Weather


@dataclass(frozen=True)
class Passage:
    """The volumes of water that moved. With the change of storage they balance at every node."""

    inflow: np.ndarray  # at the sites, net into the soil
    source: np.ndarray | None  # at the owned nodes
    uptake: np.ndarray | None  # at the owned nodes
    links: np.ndarray | None = None  # from first to second; the published schemes do without
    weather: Weather | None = None
    memory: float = 0.0  # the weight of the last step's rates in the links' flows
