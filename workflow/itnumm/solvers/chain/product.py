"""Eigenstates on a product of DVR axes."""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Reals
from itnumm.solvers.chain.axis import Axis


@dataclass(frozen=True)
class Grid:
    axes: list[Axis]
    energies: Reals  # (B,)
    vectors: Reals  # (B, N): coefficients, flattened
    residuals: Reals  # (B,)
    noise: Reals  # (B,): errors that no finer grid would show
    quadrature_errors: Reals  # (B,): of ⟨V⟩, where they can be measured

    def tensor(self, n: int) -> Reals:
        return self.vectors[n].reshape([axis.size for axis in self.axes])

    def transformed(self, n: int, matrices: list[Reals]) -> Reals:
        psi = self.tensor(n)
        for a, matrix in enumerate(matrices):
            psi = along(matrix, psi, a)
        return psi

    def carried_to(self, axes: list[Axis]) -> Reals:
        """The vectors' coefficients on other axes, shape (B, N')."""
        pairs = zip(self.axes, axes, strict=True)
        matrices = [np.sqrt(new.weights)[:, None] * old.values(new.x) for old, new in pairs]
        return np.array([self.transformed(n, matrices).ravel() for n in range(len(self.vectors))])


def along(matrix: Reals, tensor: Reals, axis: int) -> Reals:
    """The matrix applied to one index of a tensor."""
    shape = (*tensor.shape[:axis], len(matrix), *tensor.shape[axis + 1 :])
    if axis == tensor.ndim - 1:
        return (tensor.reshape(-1, tensor.shape[axis]) @ matrix.T).reshape(shape)
    return (matrix @ tensor.reshape(math.prod(shape[:axis]), tensor.shape[axis], -1)).reshape(shape)
