"""The lowest levels in a basis that may be nearly dependent.

Rounding in H and S could put a level below the true one, and an optimiser would seek that out. So a
diagonal R, which is larger than that rounding, is added to H. It costs a state Σ R_i c_i², and so
bounds the cancellation in it. S is never factorised. The problem that is solved is

    S c = μ M c,    M = H + R - σ S,    E = σ + 1/μ,

with a shift σ below the lowest level, so that M is positive.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from itnumm.methods.gaussians.basis import Basis
from itnumm.methods.gaussians.matrices import Matrices
from itnumm.runtime.arrays import Reals

# R is this fraction of the size of a function's energy, times the condition of its exponents. That
# is twenty times the rounding of one operation.
ROUNDING_MARGIN = 4e-15


class Solution(NamedTuple):
    """The lowest L levels.

    Attributes:
        energies: Shape (L,).
        coefficients: Shape (K, L), with cᵀ S c = 1.
        shift: The σ that served.
    """

    energies: Reals
    coefficients: Reals
    shift: float


def rounding_margins(basis: Basis, inverse_masses: Reals, energy: float) -> Reals:
    """R for each function, given Λ and the size of the potential energies. Shape (K,)."""
    conditions = np.linalg.cond(basis.factors) ** 2
    kinetic = (basis.exponents * inverse_masses).sum(axis=(1, 2))
    return np.asarray(ROUNDING_MARGIN * conditions * (kinetic + energy))


def shifted(matrices: Matrices, margins: Reals, shift: float) -> Reals:
    """M."""
    matrix = matrices.energy - shift * matrices.overlap
    matrix[np.diag_indices_from(matrix)] += margins
    return matrix


def lowest_levels(matrices: Matrices, margins: Reals, count: int, shift: float) -> Solution:
    """So many levels. It raises a `LinAlgError` if the shift is not below them all."""
    size = len(margins)
    values, vectors = eigh(
        matrices.overlap,
        shifted(matrices, margins, shift),
        subset_by_index=(size - count, size - 1),
        overwrite_b=True,
        check_finite=False,
    )
    if not values[0] > 0:
        raise np.linalg.LinAlgError("the Gaussians are linearly dependent")
    return Solution(shift + 1 / values[::-1], (vectors / np.sqrt(values))[:, ::-1], shift)


def is_positive(matrix: Reals) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def removal_costs(matrices: Matrices, margins: Reals, solution: Solution) -> Reals:
    """Roughly how much each level would rise without each function. Shape (K, L)."""
    inverse = np.linalg.inv(shifted(matrices, margins, solution.shift))
    return np.asarray(solution.coefficients**2 / np.abs(np.diag(inverse))[:, None])
