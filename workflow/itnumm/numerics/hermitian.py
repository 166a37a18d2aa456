"""Small Hermitian matrices, one at each of many points. A stack has the shape (..., n, n)."""

import numpy as np

from itnumm.runtime.arrays import TINY, Array, Reals

# A lowest eigenvalue is off by far less than this fraction of the diagonal entries that it is made
# of.
EIGENVALUE_ROUNDING = 1e-12


def adjoint(matrices: Array) -> Array:
    return np.asarray(matrices.conj().mT)


def diagonals(matrices: Array) -> Reals:
    """The real diagonal of each, shape (..., n)."""
    return np.asarray(np.einsum("...ii->...i", matrices).real)


def eigenvalues(matrices: Array) -> Reals:
    """Ascending, shape (..., n).

    Where a matrix is not finite they are all +∞ if its diagonal is somewhere, and else NaN.
    """
    if matrices.shape[-1] == 1:
        return diagonals(matrices)
    is_finite = np.isfinite(matrices).all(axis=(-2, -1))
    values = np.full(matrices.shape[:-1], np.nan)
    values[(diagonals(matrices) == np.inf).any(axis=-1)] = np.inf
    finite = matrices[is_finite]
    values[is_finite] = _of_pairs(finite) if matrices.shape[-1] == 2 else np.linalg.eigvalsh(finite)
    return values


def lowest_eigenvalues(matrices: Array, *, errs_upward: bool = True) -> Reals:
    """The lowest of each, which keeps its digits even if another channel lies far higher.

    Where it is the small difference of huge entries, it errs to one side by their rounding.
    Otherwise that would pass for a well, far out where two curves rise at different rates.
    """
    if matrices.shape[-1] > 1:
        rounding = EIGENVALUE_ROUNDING * np.abs(diagonals(matrices)) * (1 if errs_upward else -1)
        matrices = matrices + np.where(
            np.eye(matrices.shape[-1]), np.nan_to_num(rounding)[..., None], 0
        )
    if matrices.shape[-1] <= 2:
        return eigenvalues(matrices)[..., 0]
    lowest = np.where((diagonals(matrices) == np.inf).any(axis=-1), np.inf, np.nan)
    is_finite = np.isfinite(matrices).all(axis=(-2, -1))
    finite = matrices[is_finite]
    # It is the highest of the inverse, after a shift to below Gershgorin's bound.
    radii = np.abs(finite * (1 - np.eye(finite.shape[-1]))).sum(axis=-1)
    bounds = (diagonals(finite) - 2 * radii).min(axis=-1)
    shifts = bounds - np.abs(bounds) - TINY**0.5
    inverses = np.linalg.inv(finite - np.multiply.outer(shifts, np.eye(finite.shape[-1])))
    lowest[is_finite] = shifts + 1 / eigenvalues(inverses)[:, -1]
    return lowest


def _of_pairs(matrices: Array) -> Reals:
    """Those of 2 × 2 matrices. The small one keeps its digits however large the other is."""
    low, high = np.sort(diagonals(matrices), axis=-1).T
    coupling = np.abs(matrices[:, 1, 0])
    half_gap = high / 2 - low / 2
    repulsion = coupling * (coupling / (half_gap + np.hypot(half_gap, coupling) + TINY))
    return np.column_stack([low - repulsion, high + repulsion])


def applied(matrices: Array, columns: Array) -> Array:
    """M times columns of the shape (..., C, L). With n = 1, M is that multiple of the identity."""
    return np.asarray(matrices * columns if matrices.shape[-1] == 1 else matrices @ columns)


def expectation_values(matrices: Array, vectors: Array) -> Reals:
    """⟨v| M |v⟩ for vectors of the shape (..., C)."""
    return np.asarray(np.vecdot(vectors, applied(matrices, vectors[..., None])[..., 0]).real)


def with_ceiling(matrices: Array, ceiling: Reals | float) -> Array:
    """Matrices (..., n, n). One whose diagonal is all above the ceiling becomes the ceiling."""
    heights = diagonals(matrices)
    is_a_wall = (heights.min(axis=-1) > ceiling) | (heights == np.inf).any(axis=-1)
    if not is_a_wall.any():
        return matrices
    walls = np.multiply.outer(ceiling, np.eye(heights.shape[-1]))
    return np.where(is_a_wall[..., None, None], walls, matrices)
