"""The product of the bases of all the axes.

A block of B functions with C channels has the shape (B, C, N_1, ..., N_D). A coefficient of H has
the shape (n, n, N_1, ..., N_D), with the length 1 wherever it does not vary.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from itnumm.methods.product.basis.one_axis import AxisBasis
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Array, Reals, squared_modulus

# The coordinates come after these many axes of an array.
LEADING_AXES = 2


class Grid:
    """A system's product basis. Its amplitudes are √(w J) ψ at the nodes."""

    def __init__(self, system: Hamiltonian, bases: Sequence[AxisBasis]) -> None:
        self.system = system
        self.bases = tuple(bases)
        self.shape = (system.channel_count, *(basis.size for basis in bases))
        self.size = math.prod(self.shape)

    def points(self, replaced: Mapping[int, Reals] | None = None) -> list[Reals]:
        """The points at which H is sampled, as arrays that broadcast. Some axes may have others."""
        replaced = replaced or {}
        return open_mesh([replaced.get(a, basis.points) for a, basis in enumerate(self.bases)])

    @cached_property
    def node_points(self) -> Reals:
        """All the nodes, in the order of the amplitudes. Shape (N, D)."""
        mesh = np.meshgrid(*(basis.nodes for basis in self.bases), indexing="ij")
        return np.stack(mesh, axis=-1).reshape(-1, len(self.bases))

    def on_nodes(self, coefficient: Array, *, but: Sequence[int] = ()) -> Array:
        """A coefficient at the points, averaged over the two sides of each edge on some axes."""
        for a, basis in enumerate(self.bases):
            varies = coefficient.shape[LEADING_AXES + a] > 1
            if varies and basis.to_points is not None and a not in but:
                coefficient = along(squared_modulus(basis.to_points).T, coefficient, a)
        return coefficient

    @cached_property
    def volume(self) -> Reals:
        """J at the nodes, in the shape of a coefficient."""
        return self.on_nodes(self.system.volume(self.points())[None, None])

    def without_volume(self, amplitudes: Array) -> Array:
        """√w ψ, which the matrices of the axes act on."""
        return amplitudes / np.sqrt(self.volume) if self.system.volume_element else amplitudes

    def transferred(self, amplitudes: Array, other: "Grid") -> Array:
        """The same functions as amplitudes on another grid."""
        block = self.without_volume(amplitudes)
        for a, (old, new) in enumerate(zip(self.bases, other.bases, strict=True)):
            if old is not new:
                block = along(np.sqrt(new.weights)[:, None] * old.values(new.nodes), block, a)
        return np.asarray(block * np.sqrt(other.volume))


def open_mesh(axes: Sequence[Reals]) -> list[Reals]:
    """The points of each axis, shaped so that they broadcast to the whole grid."""
    return list(np.ix_(*axes))


def as_coefficient(matrices: Array) -> Array:
    """An `Operator.coefficient` on a grid, with its two axes of channels in front."""
    return np.moveaxis(matrices, (-2, -1), (0, 1))


def along(matrix: Array, block: Array, axis: int) -> Array:
    """Apply a matrix along one coordinate, or along the channels for the axis -1."""
    position = LEADING_AXES + axis
    before = block.shape[:position]
    after = block.shape[position + 1 :]
    if math.prod(after) == 1:
        result = block.reshape(-1, block.shape[position]) @ matrix.T
    else:
        slabs = np.ascontiguousarray(block).reshape(math.prod(before), block.shape[position], -1)
        if np.iscomplexobj(slabs) and not np.iscomplexobj(matrix):  # This takes half the work.
            result = (matrix @ slabs.view(slabs.real.dtype)).view(slabs.dtype)
        else:
            result = matrix @ slabs
    return np.asarray(result).reshape(*before, len(matrix), *after)


def times(coefficient: Array, block: Array) -> Array:
    """Apply a coefficient at each point."""
    if len(coefficient) == 1:
        return np.asarray(coefficient * block)
    result = coefficient[:, 0] * block[:, :1]
    for column in range(1, len(coefficient)):
        result += coefficient[:, column] * block[:, column, None]
    return np.asarray(result)


def local_expectations(coefficient: Array, block: Array) -> Reals:
    """ψ* c ψ at each point, summed over the channels. Shape (B, N_1, ..., N_D)."""
    if len(coefficient) == 1:
        return np.asarray(coefficient[0].real * squared_modulus(block).sum(axis=1))
    return np.asarray((block.conj() * times(coefficient, block)).real.sum(axis=1))


def expectations(coefficient: Array, block: Array) -> Reals:
    """ψ* c ψ, summed over the points and the channels. Shape (B,)."""
    images = times(coefficient, block)
    return np.asarray(np.vecdot(block.reshape(len(block), -1), images.reshape(len(block), -1)).real)


def marginal(values: Array, axis: int) -> Array:
    """Values of the shape (B, N_1, ..., N_D), summed over all other coordinates. (B, N_a)."""
    return np.asarray(values.sum(axis=tuple(a + 1 for a in range(values.ndim - 1) if a != axis)))
