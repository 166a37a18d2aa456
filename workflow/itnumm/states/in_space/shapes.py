"""The shapes of two or three bodies, and a quadrature over them.

Among three, body a has the perimetric coordinate u_a = r_ab + r_ac - r_bc, so that r_ab = (u_a +
u_b) / 2. Each u runs from 0 to ∞ by itself. The volume element is r_01 r_02 r_12 A^(d - 3), where A
is the triangle's area. So no integrand with 1/r_ab in it is singular.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.model.cluster import Cluster, Sector
from itnumm.numerics.polynomials import gauss_rule
from itnumm.runtime.arrays import Array, Reals

# Two bodies get a panel with this many nodes for each node that three get on an axis.
NODES_PER_PANEL = 16


@dataclass(frozen=True)
class Separations:
    """Those of two bodies along the first direction, as `vectors` of the shape (P, 1, d)."""

    vectors: Reals


@dataclass(frozen=True)
class Triangles:
    """All combinations of some values of u_0, u_1 and u_2, which are the `axes`, in d `dimensions`.

    An array over them has one axis for each u, or is flat with the length P.
    """

    axes: Sequence[Reals]
    dimensions: int

    @cached_property
    def u(self) -> tuple[Reals, ...]:
        """The three coordinates, in shapes that broadcast."""
        return tuple(np.ix_(*self.axes))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    def distance(self, a: int, b: int) -> Reals:
        return (self.u[a] + self.u[b]) / 2

    @cached_property
    def areas(self) -> Reals:
        """By Heron's formula."""
        return np.asarray(np.sqrt(math.prod(self.u) * sum(self.u)) / 4)

    @property
    def volume_element(self) -> Reals:
        """The volume of the vectors x for each du_0 du_1 du_2, with all their orientations."""
        sides = self.distance(0, 1) * self.distance(0, 2) * self.distance(1, 2)
        return 2 * np.pi**2 * sides if self.dimensions == 3 else np.pi / 2 * sides / self.areas

    @cached_property
    def vectors(self) -> Reals:
        """x_1 along the first direction, and x_2 in the plane of the first two. Shape (P, 2, d)."""
        first = self.distance(0, 1)
        x = np.zeros((*self.shape, 2, self.dimensions))
        x[..., 0, 0] = first
        x[..., 1, 0] = self.distance(0, 2) - self.u[1] * self.u[2] / (2 * first)
        x[..., 1, 1] = 2 * self.areas / first
        return x.reshape(-1, 2, self.dimensions)


def perimetric_coordinates(x: Reals) -> list[Reals]:
    """u_0, u_1 and u_2 of configurations of the shape (P, 2, d)."""
    opposite_sides = np.linalg.norm([x[:, 1] - x[:, 0], x[:, 1], x[:, 0]], axis=-1)
    return list((opposite_sides.sum(axis=0) - 2 * opposite_sides).clip(0))


def shape_rule(
    lengths: tuple[float, float], cluster: Cluster, count: int
) -> tuple[Separations | Triangles, Reals]:
    """A rule with so many nodes on each axis, for states of these `SectorStates.lengths`.

    Its weights, shape (P,), hold the volume of all the orientations of each shape.
    """
    finest, reach = lengths
    dimensions = cluster.dimensions
    stretch = math.asinh(2 * reach / finest)
    if cluster.size == 2:
        t, weights = gauss_rule(0.0, 0.0, NODES_PER_PANEL)
        t = np.add.outer(np.arange(count), t).ravel() / count
        weights = np.tile(weights, count) / count
    else:
        t, weights = gauss_rule((dimensions - 3) / 2, 0.0, count)
    u = finest * np.sinh(stretch * t)
    weights = weights * finest * stretch * np.cosh(stretch * t)
    if cluster.size == 2:
        sphere = 2 * (dimensions - 1) * np.pi * u ** (dimensions - 1)
        return Separations(u[:, None, None] * np.eye(1, dimensions)), weights * sphere
    triangles = Triangles([u] * 3, dimensions)
    return triangles, (math.prod(np.ix_(*[weights] * 3)) * triangles.volume_element).ravel()


def orientations(sector: Sector) -> tuple[Reals, Array]:
    """O rotations, and the matrix (O, O) from a state's values in those to its components.

    The product of two states, averaged over all orientations, is the sum of those of their
    components. A shape lies in a plane, so only the L + 1 members M = L, L - 2, ... of a multiplet
    are not zero. After a turn by γ about the normal and a tilt by a right angle, the member with M
    = L has the value Σ_M 2^(-L) √C(2L, L + M) exp(iMγ) ψ_M, but for phases.
    """
    momentum = sector.angular_momentum
    if sector.cluster.dimensions == 2 or not momentum:
        return np.eye(sector.cluster.dimensions)[None], np.ones((1, 1))
    turns = np.pi * np.arange(momentum + 1) / (momentum + 1)
    rotations = [
        [[cos, 0, sin], [-sin, 0, cos], [0, -1, 0]]
        for cos, sin in zip(np.cos(turns), np.sin(turns), strict=True)
    ]
    projections = range(-momentum, momentum + 1, 2)
    shares = np.array([math.comb(2 * momentum, momentum + m) / 4**momentum for m in projections])
    fourier = np.exp(-1j * np.outer(projections, turns)) / len(turns)
    return np.array(rotations), fourier / np.sqrt((2 * momentum + 1) * shares)[:, None]
