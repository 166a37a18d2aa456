"""The product of the three axes, and the functions on it that have a sector's symmetry.

An axial state is x_1 × x_2 times a function of the distances. That function obeys the equation of a
scalar state in two more dimensions, and takes the opposite sign under each exchange.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from itnumm.methods.perimetric.axis import Axis
from itnumm.model.cluster import Sector
from itnumm.model.symmetriser import symmetriser
from itnumm.runtime.arrays import Array, Mask, Reals
from itnumm.states.in_space.shapes import Triangles


def power_at_zero(sector: Sector) -> float:
    """The power of each u in the volume element, with that of the cross product."""
    return (sector.cluster.dimensions - 3) / 2 + sector.is_axial


def along_axis(matrix: Reals, values: Array, axis: int) -> Array:
    """The matrix applied along one of the first three axes of an array."""
    leading = math.prod(values.shape[:axis])
    result = matrix @ values.reshape(leading, values.shape[axis], -1)
    return np.asarray(result.reshape(*values.shape[:axis], -1, *values.shape[axis + 1 :]))


def interpolated(axes: Sequence[Axis], values: Reals, points: Sequence[Reals]) -> Reals:
    """From values at the nodes, shape (·, ·, ·, L), to those on another product of points."""
    for a, (axis, u) in enumerate(zip(axes, points, strict=True)):
        values = along_axis(axis.interpolation(u), values, a)
    return values


class Mesh:
    """The nodes of three `axes`. Those of identical bodies must be equal.

    Attributes:
        triangles: The nodes.
        weights: Their volumes, times the square of any cross product.
    """

    def __init__(self, sector: Sector, axes: Sequence[Axis]) -> None:
        self.sector = sector
        self.axes = axes
        self.triangles = Triangles([axis.nodes for axis in axes], sector.cluster.dimensions)
        first, second, third = np.ix_(*(axis.weights for axis in axes))
        self.weights: Reals = first * second * third * self.triangles.volume_element
        if sector.is_axial:
            self.weights *= (2 * self.triangles.areas) ** 2

    @cached_property
    def metric(self) -> Reals:
        """The g with which the kinetic energy is ∫ Σ_ab g_ab ∂_a ψ ∂_b ψ. Shape (3, 3, ·, ·, ·).

        Body a gives [u_a Σu (∂_a ψ)² + u_b u_c (∂_b ψ - ∂_c ψ)²] / (2 m_a r_ab r_ac).
        """
        u = self.triangles.u
        metric = np.zeros((3, 3, *self.weights.shape))
        for a, mass in enumerate(self.sector.cluster.masses):
            b, c = (other for other in range(3) if other != a)
            common = 1 / (2 * mass * self.triangles.distance(a, b) * self.triangles.distance(a, c))
            metric[a, a] += common * u[a] * sum(u)
            metric[[b, c], [b, c]] += common * u[b] * u[c]
            metric[[b, c], [c, b]] -= common * u[b] * u[c]
        return metric

    def symmetric_functions(self, is_kept: Mask) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Orthonormal columns P that span the sector on the kept nodes, and columns Q with YQ = P.

        Q has far fewer entries, and Pᵀ H P is Qᵀ H P. Both have a row for each node.
        """
        permutations, weights = symmetriser(3, self.sector.identical)
        if self.sector.is_axial:
            weights = weights * np.linalg.det(np.eye(3)[permutations]).round()
        # Each orbit of nodes is listed once, by the whole group, since some weights may be zero.
        bosons = [group._replace(spin=None) for group in self.sector.identical]
        group = symmetriser(3, bosons).permutations
        indices = np.indices(is_kept.shape).reshape(3, -1)
        orbits = np.array([np.ravel_multi_index(indices[each], is_kept.shape) for each in group])
        is_listed = (orbits.min(axis=0) == orbits[0]) & is_kept.ravel()[orbits].all(axis=0)
        orbits = orbits[:, is_listed]

        # Orbits whose nodes coincide in the same way have the same columns.
        patterns = (orbits[:, None] == orbits).argmax(axis=0)
        blocks: tuple[list[sparse.coo_array], list[sparse.coo_array]] = [], []
        for pattern in np.unique(patterns, axis=1).T:
            nodes = orbits[np.unique(pattern)][:, (pattern == patterns.T).all(axis=1)]
            example = indices[:, nodes[:, 0]]
            projector = np.zeros((len(nodes), len(nodes)))
            for permutation, weight in zip(permutations, weights, strict=True):
                projector += weight * (example[permutation, :, None] == example[:, None]).all(
                    axis=0
                )
            for block, columns in zip(blocks, _columns_of(projector), strict=True):
                block += [_scattered(column, nodes, is_kept.size) for column in columns.T]
        spanning, generating = (sparse.hstack(block, format="csr") for block in blocks)
        return spanning, generating


def _columns_of(projector: Reals) -> tuple[Reals, Reals]:
    """P and Q within one orbit."""
    values, vectors = np.linalg.eigh(projector)
    spanning = vectors[:, values > 0.5]
    generating = np.zeros(spanning.shape)
    if rank := spanning.shape[1]:
        pivots = qr(spanning.T, pivoting=True)[2][:rank]
        generating[pivots] = np.linalg.inv(spanning[pivots]).T
    return spanning, generating


def _scattered(column: Reals, nodes: Array, size: int) -> sparse.coo_array:
    """One column for each orbit, with these entries at its nodes."""
    rows = nodes[column != 0]
    count = nodes.shape[1]
    entries = np.repeat(column[column != 0], count)
    places = rows.ravel(), np.tile(np.arange(count), len(rows))
    return sparse.coo_array((entries, places), shape=(size, count))
