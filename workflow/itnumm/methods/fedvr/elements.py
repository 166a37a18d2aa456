"""Finite elements along one coordinate: a polynomial on each, given by its values at its nodes.

At an end where ψ vanishes as d^ν, that factor is taken out, and the nodes are those of Jacobi's
weight d^(2ν - 1). A wall has ν = 1, which gives Lobatto's nodes again.

E is the number of elements, and P that of the nodes on each, with both ends included.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from itnumm.numerics.polynomials import (
    differentiation_matrix,
    gauss_jacobi_rule,
    interpolation_matrix,
)
from itnumm.runtime.arrays import Integers, Reals
from itnumm.states.mesh import Mesh
from itnumm.states.store_layout import StoreLayout

# A lower degree needs more nodes to a wavelength, and a higher one more work for each node.
DEGREE = 20
# The slope of an envelope is 0/0 at its end, so it is read this fraction of the element inside.
SLOPE_INSET = 1e-15
# An overlap with a function whose kinks lie elsewhere takes this many points.
OVERLAP_POINTS = 8000


@dataclass(frozen=True)
class ReferenceElement:
    """An element on 0 ≤ t ≤ 1, on which ψ = t^left (1 - t)^right u(t), with u a polynomial.

    The factor in front of u is called the envelope. The `nodes` and `weights` have the shape (P,),
    and the weight is 0 at an end where ψ vanishes.
    """

    left: float
    right: float
    nodes: Reals
    weights: Reals

    @property
    def free_nodes(self) -> slice:
        """The nodes at which ψ may differ from 0."""
        return slice(bool(self.left), len(self.nodes) - bool(self.right))

    def envelope(self, t: Reals) -> Reals:
        return t**self.left * (1 - t) ** self.right

    def values(self, t: Reals) -> Reals:
        """The matrix from ψ at the nodes to ψ(t). Shape (len(t), P)."""
        nodes = self.nodes[self.free_nodes]
        matrix = np.zeros((len(t), len(self.nodes)))
        polynomial = interpolation_matrix(nodes, t)
        matrix[:, self.free_nodes] = polynomial * self.envelope(t)[:, None] / self.envelope(nodes)
        return matrix

    def slopes_at(self, t: Reals) -> Reals:
        """The matrix from ψ at the nodes to dψ/dt. Shape (len(t), P)."""
        inner = t.clip(SLOPE_INSET, 1 - SLOPE_INSET)
        values = self.values(inner)
        return (
            values @ self.slopes + (self.left / inner - self.right / (1 - inner))[:, None] * values
        )

    @cached_property
    def slopes(self) -> Reals:
        """The matrix from ψ to envelope · du/dt, both at the nodes. Shape (P, P)."""
        free = self.free_nodes
        envelope = self.envelope(self.nodes[free])
        matrix = np.zeros((len(self.nodes), len(self.nodes)))
        matrix[free, free] = differentiation_matrix(self.nodes[free]) * envelope[:, None] / envelope
        return matrix

    @cached_property
    def orthonormal_polynomials(self) -> Reals:
        """The matrix from a function at the nodes to its expansion coefficients, (free nodes, P).

        The expansion is in the envelope times the orthonormal polynomials, in ascending degree.
        """
        nodes = self.nodes[self.free_nodes]
        root_weights = np.sqrt(self.weights[self.free_nodes])
        legendre = np.polynomial.legendre.legvander(2 * nodes - 1, len(nodes) - 1)
        orthonormal = np.linalg.qr((root_weights * self.envelope(nodes))[:, None] * legendre)[0]
        matrix = np.zeros((len(nodes), len(self.nodes)))
        matrix[:, self.free_nodes] = orthonormal.T * root_weights
        return matrix


@lru_cache(maxsize=256)
def reference_element(left: float, right: float, degree: int = DEGREE) -> ReferenceElement:
    """The element with these exponents ν at its two ends."""
    return ReferenceElement(left, right, *gauss_jacobi_rule(left, right, degree))


@dataclass(frozen=True)
class Elements:
    """A division of the coordinate into elements.

    Attributes:
        edges: Ascending, shape (E + 1,).
        exponents: ν at the two ends of each element, or 0 where ψ is free. Shape (E, 2).
    """

    edges: Reals
    exponents: Reals

    def __len__(self) -> int:
        return len(self.exponents)

    @cached_property
    def widths(self) -> Reals:
        return np.diff(self.edges)

    def locate(self, x: Reals) -> tuple[Integers, Reals]:
        """The element of each point, and the fraction t of the way along it."""
        owners = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self) - 1)
        return owners, np.clip((x - self.edges[owners]) / self.widths[owners], 0, 1)

    def fine_rule(self, count: int) -> tuple[Reals, Reals]:
        """Points and weights for an overlap, in panels of so many of Gauss's points."""
        panels = math.ceil(OVERLAP_POINTS / (count * len(self)))  # on each element
        nodes, weights = np.polynomial.legendre.leggauss(count)
        t = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels
        x = self.edges[:-1, None] + self.widths[:, None] * t
        return x.ravel(), np.outer(self.widths, np.tile(weights, panels) / (2 * panels)).ravel()

    def by_kind(self, degree: int = DEGREE) -> list[tuple[ReferenceElement, Integers]]:
        """The ordinary elements together and each other one alone, with their reference element."""
        has_envelope = self.exponents.any(axis=1)
        kinds = [(reference_element(0.0, 0.0, degree), np.flatnonzero(~has_envelope))]
        for row in np.flatnonzero(has_envelope):
            left, right = self.exponents[row].tolist()
            kinds.append((reference_element(left, right, degree), np.array([row])))
        return kinds


@dataclass(frozen=True)
class ElementMesh(Mesh):
    """The nodes at which ψ may differ from 0. On a ring, the last edge is the first one again.

    `rows` gives the point of each node of each element, or -1 where ψ vanishes. Shape (E, P).
    """

    kind = "elements"

    elements: Elements
    rows: Integers

    @property
    def degree(self) -> int:
        """That of the polynomials, which a store may have other than `DEGREE`."""
        return int(self.rows.shape[1]) - 1

    def store_layout(self) -> StoreLayout:
        arrays, description = super().store_layout()
        own = {
            "edges": ("edge", self.elements.edges),
            "exponents": ("element side", self.elements.exponents),
            "rows": ("element node", self.rows),
        }
        return StoreLayout({**arrays, **own}, description)
