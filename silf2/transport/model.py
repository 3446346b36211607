"""A case's solutes, discretised in space."""

from __future__ import annotations

import numpy as np

from silf2.flow.medium import Curves
from silf2.flow.model import Flow
from silf2.linalg.matrix import NodalMatrix, Pattern, Product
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
        self.upper = self.pattern.places(self.first, self.second)
        self.lower = self.pattern.places(self.second, self.first)
        self._held_entries = [self.pattern.row_entries(s.held_nodes) for s in self.species]
        ends, owned = np.column_stack([self.first, self.second]), self.subdomain.owned
        #: local nodal values -> first's less second's
        self.difference = Sparse.of_rows(ends, [1.0, -1.0], self.subdomain.size)
        #: the edges at each local node, with -1 where it is their first end
        self.incidence = self.difference.transposed()
        self.incidence.values *= -1
        #: flows along the edges -> net inflow of the owned nodes
        self.inflow = self.incidence.top(owned)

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

    def set_matrix(
        self, index: int, terms: list[tuple[float, Outflow]], diagonal: np.ndarray
    ) -> None:
        """A weighted sum of operators and a diagonal, but for a solute's held nodes."""
        values = self._matrix.values
        np.multiply(terms[0][1].values, terms[0][0], out=values)
        for weight, outflow in terms[1:]:
            values += weight * outflow.values
        values[self.pattern.diagonal] += diagonal
        if len(self._held_entries[index]):
            self._matrix.hold(self.species[index].held_nodes, self._held_entries[index])


class Outflow:
    """The operator from a local concentration to the owned nodes' net outflow along the edges."""

    def __init__(self, transport: Transport) -> None:
        self._transport, pattern = transport, transport.pattern
        self.values = np.zeros(pattern.spare + 1)
        self._product = Product(pattern, self.values)

    def set(self, forward: np.ndarray, backward: np.ndarray) -> None:
        transport, size = self._transport, self._transport.subdomain.size
        self.values[transport.upper] = -backward
        self.values[transport.lower] = -forward
        leaving = np.bincount(transport.first, forward, size) + np.bincount(
            transport.second, backward, size
        )
        self.values[transport.pattern.diagonal] = leaving[: transport.subdomain.owned]

    def __call__(self, concentration: np.ndarray) -> np.ndarray:
        return self._product(concentration)


def tortuosity(theta: np.ndarray, theta_s: np.ndarray, model: bool | str) -> np.ndarray | float:
    """Millington and Quirk's factor on diffusion, Moldrup's, or none."""
    if model == "moldrup":
        return 0.66 * (theta / theta_s) ** (8 / 3)
    return theta ** (7 / 3) / theta_s**2 if model else 1.0
