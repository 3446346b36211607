"""A case's water flow, discretised in space."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from silf2.case import Case
from silf2.flow.backflow import Backflow, Capped
from silf2.flow.boundaries import Boundaries
from silf2.flow.forcing import Forcing, Schedule
from silf2.flow.forms import Velocity, cell_conductances
from silf2.flow.medium import Curves, Medium, assign_soils
from silf2.flow.network import Network
from silf2.flow.passage import Passage
from silf2.flow.roots import RootZone
from silf2.flow.upstream import Band, Upstream, zones_and_bands
from silf2.linalg.matrix import Pattern, mesh_edges
from silf2.mesh.space import Space
from silf2.mesh.subdomain import Subdomain

# Water's running totals are one vector: the inflow through each named boundary, and then these.
WATER_TERMS = (
    "source",
    "root_uptake",
    "potential_transpiration",
    "runoff",
    "rain",
    "evaporation",
    "potential_evaporation",
)


class Flows(NamedTuple):
    """Darcy's law on the links, at one field of head."""

    conductance: np.ndarray
    drop: np.ndarray
    upstream_points: np.ndarray | None  # None where the weighting plays no part
    capped: Capped | None


class Flow:
    """The terms of the discrete water balance. Construction is collective.

    `monotone` adds `silf2.flow.upstream` and `silf2.flow.backflow`, which the published schemes
    do not have.
    """

    def __init__(self, case: Case, subdomain: Subdomain, *, monotone: bool) -> None:
        self.case, self.subdomain = case, subdomain
        gravity, soils = case.domain.gravity, case.soil
        cell_soil = assign_soils(case, subdomain)
        zones = cell_soil
        bands: list[Band] = []
        if monotone:
            zones, bands = zones_and_bands(soils, cell_soil, subdomain, gravity)
        points = subdomain.points[:, subdomain.axes]
        self.space = Space(points, subdomain.cells, subdomain.axisymmetric)
        broken = self.space.broken()
        self.medium = Medium(case, subdomain, cell_soil, zones, self.space.vertex_volumes(broken))
        self.boundaries = Boundaries(case, subdomain, self.medium)
        self._saturated = np.array(
            [soil.Ks * np.array(soil.axis_factors(subdomain.dimension)) for soil in soils]
        )
        conductances = cell_conductances(self.space, broken, self._saturated[cell_soil])
        del broken
        self.network = Network(subdomain, self.medium, conductances, gravity)
        del conductances
        self.upstream = None
        if any(weight for _, _, weight in bands):
            self.upstream = Upstream(bands, self.medium, self.network)
        backflow = Backflow(self.network) if monotone else None
        self._backflow = backflow if backflow and len(backflow.links) else None
        self.schedule = Schedule(case, subdomain, self.medium, self.boundaries)
        self.roots = None
        if case.roots is not None:
            self.roots = RootZone(case.roots, subdomain, self.medium, case.time.start)
        self.velocity = Velocity(self.space)
        self.elevation = gravity * subdomain.points[:, 2]

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """All edges of the mesh, of which the links are those that conduct."""
        return mesh_edges(self.subdomain)

    @cached_property
    def edge_pattern(self) -> Pattern:
        """Collective at first use: the pattern of Newton's and of the transport matrices."""
        return Pattern(self.subdomain, *self.edges)

    def flows(self, head: np.ndarray, curves: Curves) -> Flows:
        network, conductivity = self.network, curves.conductivity
        drop = network.drop(head)
        if self.upstream is None or not self.upstream.reached(conductivity):
            conductance, points = network.conductance(conductivity), None
        else:
            part, points = self.upstream.part(conductivity), self.upstream.points(drop)
            conductance = network.conductance(conductivity - part)
            conductance += network.saturated * part[points]
        if self._backflow is None:
            return Flows(conductance, drop, points, None)
        return Flows(conductance, drop, points, self._backflow.cap(conductance, drop, conductivity))

    def set_velocity(self, head: np.ndarray, curves: Curves) -> None:
        """Give `velocity` the flux of this field of head."""
        conductivity = self._saturated.take(self.medium.cell_soil, axis=0)
        conductivity *= self.medium.cell_mean(curves.conductivity)[:, None]
        self.velocity.set(head + self.elevation, conductivity)

    def totals_of(self, passage: Passage, forcing: Forcing) -> np.ndarray:
        """This rank's part of what a step adds to the totals."""
        terms = dict.fromkeys(WATER_TERMS, 0.0)
        if passage.source is not None:
            terms["source"] = passage.source.sum()
        if passage.uptake is not None:
            terms["root_uptake"] = passage.uptake.sum()
            terms["potential_transpiration"] = forcing.transpiration / self.subdomain.comm.size
        if passage.weather is not None:
            terms["rain"], terms["evaporation"], terms["runoff"] = map(
                np.add.reduce, passage.weather
            )
            terms["potential_evaporation"] = forcing.evaporation.sum()
        return np.concatenate([self.boundaries.by_name(passage.inflow), list(terms.values())])
