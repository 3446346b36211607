"""A case's solutes, discretised in space."""

import numpy as np

from silf2.flow.medium import Curves
from silf2.flow.model import Flow
from silf2.flow.network import net_inflow
from silf2.linalg.matrix import NodalMatrix, Pattern
from silf2.linalg.solver import LinearSolver
from silf2.linalg.sparse import Sparse
from silf2.transport.forms import EdgeForms
from silf2.transport.species import Species

Carriers = tuple[np.ndarray, np.ndarray]  # an edge carries forward c_first - backward c_second


class Transport:
    """The edges that solutes move along, and their linear systems. Construction is collective.

    `advective` includes Galerkin's advection in `carriers`; otherwise they hold dispersion alone.
    """

    def __init__(self, flow: Flow, advective: bool) -> None:
        self.flow, self.subdomain = flow, flow.subdomain
        self.species = [Species(solute, flow) for solute in flow.case.solute]
        names = [species.name for species in self.species]
        self.parents = [
            None if s.solute.parent is None else names.index(s.solute.parent) for s in self.species
        ]
        #: parents come before their daughters
        self.order = sorted(range(len(names)), key=self._generation)
        self.first, self.second = flow.edges
        self.forms = EdgeForms(flow.space, flow.velocity.flux, self.first, self.second, advective)
        self.pattern: Pattern = flow.edge_pattern
        self._matrix = NodalMatrix(self.pattern)
        self._upper = self.pattern.places(self.first, self.second)
        self._lower = self.pattern.places(self.second, self.first)
        self._held_entries = [self.pattern.row_entries(s.held_nodes) for s in self.species]
        ends = np.column_stack([self.first, self.second])
        #: flows along the edges -> net inflow of the owned nodes
        self.inflow = net_inflow(
            Sparse.of_rows(ends, [1.0, -1.0], self.subdomain.size), self.subdomain.owned
        )

    def _generation(self, index: int) -> int:
        parent = self.parents[index]
        return 0 if parent is None else 1 + self._generation(parent)

    def new_solver(self) -> LinearSolver:
        return LinearSolver(self._matrix, self.flow.case.solver, symmetric=False)

    def point_water(self, head: np.ndarray, curves: Curves) -> np.ndarray:
        """All the water at each point."""
        medium = self.flow.medium
        above = medium.water(slice(None), medium.at_points(head), curves.saturation)
        return above + medium.point_volume * medium.theta_r

    def carriers(self, head: np.ndarray, curves: Curves) -> list[Carriers]:
        """Each solute's rates on the edges, in this state of the water."""
        medium, found, result = self.flow.medium, {}, []
        self.flow.set_velocity(head, curves)
        for species in self.species:
            key = species.spreading, species.solute.tortuosity
            if key not in found:
                properties = np.array(species.spreading).take(medium.cell_soil, axis=0)
                if any(diffusion for _, _, diffusion in species.spreading):
                    theta = self.point_water(head, curves) / medium.point_volume
                    factor = tortuosity(theta, medium.theta_s, species.solute.tortuosity)
                    properties[:, 2] *= medium.cell_mean(theta * factor)
                found[key] = self.forms.assemble(properties)
            result.append(found[key])
        return result

    def carried(self, carriers: Carriers, concentration: np.ndarray) -> np.ndarray:
        """The flow of solute along each edge."""
        flow = carriers[0] * concentration.take(self.first)
        flow -= carriers[1] * concentration.take(self.second)
        return flow

    def to_nodes(self, at_first: np.ndarray, at_second: np.ndarray) -> np.ndarray:
        """Sum values at the ends of the edges onto the owned nodes."""
        size, owned = self.subdomain.size, self.subdomain.owned
        both = np.bincount(self.first, at_first, size) + np.bincount(self.second, at_second, size)
        return both[:owned]

    def set_matrix(self, index: int, carriers: Carriers, diagonal: np.ndarray) -> None:
        """The system whose rows are the diagonal plus the net outflow, but for held nodes."""
        forward, backward = carriers
        values = self._matrix.values
        values[self._upper] = -backward
        values[self._lower] = -forward
        values[self.pattern.diagonal] = diagonal + self.to_nodes(forward, backward)
        self._matrix.hold(self.species[index].held_nodes, self._held_entries[index])


def tortuosity(theta: np.ndarray, theta_s: np.ndarray, model: bool | str) -> np.ndarray | float:
    """Millington and Quirk's theta^(7/3) / theta_s^2, Moldrup's 0.66 (theta/theta_s)^(8/3), or 1."""
    if model == "moldrup":
        return 0.66 * (theta / theta_s) ** (8 / 3)
    return theta ** (7 / 3) / theta_s**2 if model else 1.0
