"""Two approximate inverses of H - E, for a group of levels near the energy E.

Each takes a block of the shape (B, size). Its `shift` is the σ of the H - σ that it stands for.
"""

import warnings
from functools import reduce

import numpy as np
from scipy import linalg

from itnumm.methods.product.basis.grid import LEADING_AXES, along
from itnumm.methods.product.hamiltonian import ProductHamiltonian, ProductTerm
from itnumm.runtime.arrays import Array, Reals

# In the mean field, W counts only up to this many times the fastest kinetic energy above the
# levels. Otherwise the last digits of ψ in a steep core would set its mean.
HIGHEST_MEAN_POTENTIAL = 1.0
# A shift that proves to lie above the lowest level is moved this many times further down.
LOWERING_FACTOR = 4


class MeanField:
    """The inverse of Σ_a h_a - σ, where h_a is H averaged over all but the axis a.

    The channels count as one more axis. It is applied by diagonalising each h_a. Where H's diagonal
    far exceeds that of the sum, as in a steep core, the result is scaled down by their ratio.

    Attributes:
        damping: That ratio at each node, which is at most 1.
    """

    def __init__(self, hamiltonian: ProductHamiltonian, block: Array, lowest: float, width: float):
        """The averages are those of a block of functions, whose levels span `width` from `lowest`."""
        grid = hamiltonian.grid
        self.shift = lowest - width
        self._shape = grid.shape
        self._axes = range(-1, len(grid.bases))
        block = block.reshape(-1, *grid.shape)
        scaled = grid.without_volume(block)
        # J is shared out among the axes, as it is among the reduced density matrices of √w ψ.
        densities = {a: _reduced_density_matrix(scaled, a) for a in self._axes}
        potential = _capped(hamiltonian, lowest)
        terms = [*hamiltonian.terms, ProductTerm(potential * grid.volume, {}, {})]
        volume = ProductTerm(grid.volume, {}, {})

        self._modes = {}
        energies = []
        diagonals = []
        for a in self._axes:
            factors = _averaged(volume, densities, a).diagonal().real ** -0.5
            matrix = sum(_averaged(term, densities, a) for term in terms) * np.outer(
                factors, factors
            )
            values, modes = np.linalg.eigh(matrix if hamiltonian.dtype is complex else matrix.real)
            if len(values) > 1:
                self._modes[a] = modes
            energies.append(values - values[0])
            diagonals.append(matrix.diagonal().real - values[0])
        self._denominators = reduce(np.add.outer, energies) + width
        own_diagonal = reduce(np.add.outer, diagonals) + width
        self.damping = own_diagonal / np.maximum(hamiltonian.diagonal - self.shift, own_diagonal)
        self._scaling = np.sqrt(self.damping)

    def __call__(self, rows: Array) -> Array:
        block = rows.reshape(-1, *self._shape) * self._scaling
        for axis, modes in self._modes.items():
            block = along(modes.conj().T, block, axis)
        block /= self._denominators
        for axis, modes in self._modes.items():
            block = along(modes, block, axis)
        block *= self._scaling
        return block.reshape(rows.shape)


def _reduced_density_matrix(block: Array, axis: int) -> Array:
    """That of one axis in the mixture of a block's functions, with the trace 1."""
    rows = np.moveaxis(block, LEADING_AXES + axis, 0).reshape(block.shape[LEADING_AXES + axis], -1)
    matrix = rows @ rows.conj().T
    return np.asarray(matrix / matrix.trace().real)


def _capped(hamiltonian: ProductHamiltonian, lowest: float) -> Array:
    potential = hamiltonian.potential
    heights = np.einsum("cc...->c...", potential).real
    reach = HIGHEST_MEAN_POTENTIAL * np.median(hamiltonian.diagonal - heights) * potential.ndim
    excess = np.maximum((heights.min(axis=0) - lowest) / reach, 1)
    identity = np.eye(len(potential)).reshape(potential.shape[:2] + (1,) * excess.ndim)
    return np.asarray(lowest * identity + (potential - lowest * identity) / excess)


def _averaged(term: ProductTerm, densities: dict[int, Array], kept: int) -> Array:
    """A term's matrix along the `kept` axis, with each other axis in its density matrix."""
    values = term.coefficient
    for axis in range(len(densities) - 1):
        density = densities[axis]
        if axis == kept:
            continue
        if axis in term.left:
            weights = ((term.right[axis] @ density) * term.left[axis].conj()).sum(axis=1)
        elif axis in term.right:
            weights = np.array([(term.right[axis] * density.T).sum()])
        elif values.shape[LEADING_AXES + axis] > 1:
            weights = density.diagonal().real
        else:
            continue
        values = along(weights[None], values, axis)
    size = len(densities[kept])
    values = values.reshape(len(values), len(values), -1)
    if kept == -1:
        return values[..., 0] if len(values) > 1 else values.item() * np.eye(size)
    values = values[0, 0] if len(values) == 1 else np.einsum("cdq,dc->q", values, densities[-1])
    return term.matrices_along(kept, values) if kept in term.right else values * np.eye(size)


class Factorised:
    """The exact inverse of H - σ, from a factorisation of the whole matrix.

    For the lowest group of levels, σ lies below all of them, as Cholesky's factorisation proves.
    """

    def __init__(self, matrix: Array, lowest: float, width: float, *, is_lowest_group: bool):
        self._is_definite = is_lowest_group
        while True:
            self.shift = lowest - width
            shifted = matrix.copy().T  # LAPACK's order, in which it is the complex conjugate
            shifted[np.diag_indices(len(matrix))] -= self.shift
            if not is_lowest_group:
                with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
                    self._factors = linalg.lu_factor(shifted, overwrite_a=True, check_finite=False)
                return
            try:
                self._factors = linalg.cho_factor(shifted, overwrite_a=True, check_finite=False)
                return
            except np.linalg.LinAlgError:
                if not width < np.abs(matrix.diagonal()).max() * len(matrix):
                    raise
                width *= LOWERING_FACTOR

    def __call__(self, rows: Array) -> Array:
        solve = linalg.cho_solve if self._is_definite else linalg.lu_solve
        return np.asarray(solve(self._factors, rows.conj().T, check_finite=False).T.conj())


def varies_strongly(hamiltonian: ProductHamiltonian, ratio: float) -> bool:
    """Whether some G_aa changes by more than this ratio along the other axes, as 1/r² does."""
    q = hamiltonian.grid.points()
    for a in range(len(q)):
        metric: Reals = np.abs(hamiltonian.form.quadratic(a, a, q)).max(axis=(-2, -1))
        others = tuple(b for b in range(len(q)) if b != a)
        if (metric.max(axis=others) > ratio * metric.min(axis=others)).any():
            return True
    return False
