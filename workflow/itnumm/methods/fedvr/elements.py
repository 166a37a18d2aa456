"""Spectral elements along one coordinate: a polynomial on each, held by its values at its nodes.

At an end where ψ vanishes as d^ν, that factor is taken out, and the nodes are those of
Jacobi's weight d^(2ν - 1). A wall has ν = 1, which gives Lobatto's nodes again.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import Mesh
from itnumm.runtime.arrays import TINY, Integers, Reals

DEGREE = 20  # a lower one needs more nodes to a wavelength, and a higher one more work for each


@dataclass(frozen=True)
class Shape:
    """An element on 0 ≤ t ≤ 1, on which ψ = t^left (1 - t)^right · u(t), with u a polynomial."""

    left: float
    right: float
    nodes: Reals  # (P,), both ends included
    weights: Reals  # (P,): 0 at an end where ψ vanishes

    @property
    def live(self) -> slice:
        return slice(bool(self.left), len(self.nodes) - bool(self.right))

    def envelope(self, t: Reals) -> Reals:
        return t**self.left * (1 - t) ** self.right

    def values(self, t: Reals) -> Reals:
        """The matrix from ψ at the nodes to ψ(t), shape (len(t), P)."""
        matrix, nodes = np.zeros((len(t), len(self.nodes))), self.nodes[self.live]
        matrix[:, self.live] = lagrange(nodes, t) * self.envelope(t)[:, None] / self.envelope(nodes)
        return matrix

    @cached_property
    def slopes(self) -> Reals:
        """The matrix from ψ to envelope · du/dt, both at the nodes. Shape (P, P)."""
        matrix, nodes = np.zeros((len(self.nodes),) * 2), self.nodes[self.live]
        envelope = self.envelope(nodes)
        matrix[self.live, self.live] = derivative(nodes) * envelope[:, None] / envelope
        return matrix

    @cached_property
    def orthonormal_polynomials(self) -> Reals:
        """The matrix from a function at the nodes to its coefficients in the envelope times the
        orthonormal polynomials, in ascending degree. Shape (live nodes, P).
        """
        nodes, root = self.nodes[self.live], np.sqrt(self.weights[self.live])
        powers = np.polynomial.legendre.legvander(2 * nodes - 1, len(nodes) - 1)
        orthonormal = np.linalg.qr((root * self.envelope(nodes))[:, None] * powers)[0]
        matrix = np.zeros((len(nodes), len(self.nodes)))
        matrix[:, self.live] = orthonormal.T * root
        return matrix


@lru_cache(maxsize=256)
def shape(left: float, right: float, degree: int = DEGREE) -> Shape:
    """The Gauss rule between the two ends, each of which is a node if ψ is free there."""
    b, a = (2 * exponent - 1 if exponent else 1.0 for exponent in (left, right))
    n = np.arange(1, degree - 1)
    s = 2 * np.arange(degree - 1) + a + b
    diagonal = (b**2 - a**2) / np.maximum(s * (s + 2), TINY)
    diagonal[0] = (b - a) / (a + b + 2)
    s = s[1:]
    beside = 2 / s * np.sqrt(n * (n + a) * (n + b) * (n + a + b) / (s**2 - 1))
    t = (1 + np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))) / 2
    gauss = _barycentric(t) ** 2 / (t * (1 - t))
    gauss *= _beta(a + 1, b + 1) / gauss.sum()
    first = 0.0 if left else 1 / (degree * (degree + a))  # Radau's weight for a free end
    last = 0.0 if right else 1 / (degree * (degree + b))
    weights = np.concatenate([[first], gauss / (t**b * (1 - t) ** a), [last]])
    return Shape(left, right, np.concatenate([[0], t, [1]]), weights)


def _beta(a: float, b: float) -> float:
    return math.exp(math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b))


def _barycentric(nodes: Reals) -> Reals:
    return np.asarray(1 / (nodes[:, None] - nodes + np.eye(len(nodes))).prod(axis=1))


def lagrange(nodes: Reals, t: Reals) -> Reals:
    """The matrix from a polynomial's values at the nodes to those at t."""
    offsets = t[:, None] - nodes
    terms = _barycentric(nodes) / np.where(offsets == 0, TINY, offsets)
    return np.asarray(terms / terms.sum(axis=1, keepdims=True))


def derivative(nodes: Reals) -> Reals:
    """The matrix from a polynomial's values at the nodes to its slopes there."""
    weights, unit = _barycentric(nodes), np.eye(len(nodes))
    matrix = (1 - unit) * weights / (weights[:, None] * (nodes[:, None] - nodes + unit))
    return np.asarray(matrix - np.diag(matrix.sum(axis=1)))


@dataclass(frozen=True)
class Elements:
    edges: Reals  # (E + 1,), ascending
    exponents: Reals  # (E, 2): ν at the two ends of each, or 0 where ψ is free

    def __len__(self) -> int:
        return len(self.exponents)

    @cached_property
    def widths(self) -> Reals:
        return np.diff(self.edges)

    def shapes(self, degree: int = DEGREE) -> list[tuple[Shape, Integers]]:
        """Each kind of element, and the rows that are of it."""
        if not (special := self.exponents.any(axis=1)).any():
            return [(shape(0.0, 0.0, degree), np.arange(len(self)))]
        found = [(shape(0.0, 0.0, degree), np.flatnonzero(~special))]
        for row in np.flatnonzero(special):
            found.append((shape(*self.exponents[row].tolist(), degree), np.array([row])))
        return found


@dataclass(frozen=True)
class ElementMesh(Mesh):
    """The nodes at which ψ may differ from 0. On a ring, the last edge is the first again."""

    edges: Reals  # (E + 1,)
    exponents: Reals  # (E, 2)
    rows: Integers  # (E, P): each node's point, or -1 where ψ vanishes

    @cached_property
    def elements(self) -> Elements:
        return Elements(self.edges, self.exponents)
