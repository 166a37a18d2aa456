"""The lowest eigenpairs of a Hermitian operator, by block Davidson iteration.

Vectors are the B rows of a block (Davidson, J. Comput. Phys. 17, 87, 1975).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import NOISE, TINY, Array, Integers, Reals

# The basis holds this many blocks before it restarts.
BASIS_BLOCKS = 4
# With the basis's images and the temporaries of a step, this many are in memory.
BLOCKS_IN_MEMORY = 2 * BASIS_BLOCKS + 8
# The preconditioner may understate an error by this factor.
PRECONDITIONER_SAFETY = 10
# From this least eigenvalue of the overlaps on, one pass of orthogonalisation will do.
INDEPENDENT = 1e-3


class Eigenpairs(NamedTuple):
    """The result of the iteration.

    Attributes:
        energies: Shape (B,).
        vectors: Shape (B, N).
        residuals: |Hu - Eu|.
        errors: Those of the energies.
        products: The number of vectors that the operator was applied to.
    """

    energies: Reals
    vectors: Array
    residuals: Reals
    errors: Reals
    products: int


def davidson(
    apply: Callable[[Array], Array],
    precondition: Callable[[Array, Integers], Array],
    start: Array,
    targets: Callable[[Reals], Reals],
    most_steps: int,
) -> Eigenpairs:
    """Iterate each row of a block until the error of its energy is below its target.

    Args:
        apply: Applies H to each row of a block.
        precondition: Applies a positive approximation of the inverse of H - E to each row of a
            block, given their numbers in the whole one.
        start: The first block, shape (B, N). It must be complex if H is.
        targets: Gives the error that may be left in each energy, from the energies so far.
        most_steps: The limit on the steps.
    """
    width, size = start.shape
    capacity = min(BASIS_BLOCKS * width, size)
    basis = np.empty((capacity, size), dtype=start.dtype)
    images = np.empty_like(basis)
    # This is the transpose of ⟨basis| H |basis⟩. Only its lower triangle is kept up.
    projected = np.zeros((capacity, capacity), dtype=start.dtype)
    filled = 0
    corrections = start
    previous_rotation = np.zeros((0, 0))
    products = 0
    worths = np.full(width, np.inf)  # Each row's error, over its squared residual.
    for _ in range(most_steps + 1):
        corrections = _orthonormal_to(basis[:filled], corrections)[: capacity - filled]
        new = slice(filled, filled + len(corrections))
        basis[new] = corrections
        images[new] = apply(corrections)
        filled = new.stop
        products += len(corrections)

        projected[new, :filled] = _overlaps(images[new], basis[:filled])
        energies, rotation = np.linalg.eigh(projected[:filled, :filled], UPLO="L")
        energies = energies[:width]
        rotation = rotation[:, :width].T.conj()
        vectors = rotation @ basis[:filled]
        remainders = rotation @ images[:filled]
        remainders -= energies[:, None] * vectors

        if filled + width > capacity and capacity < size:
            # A restart keeps the step before as well, which converges like conjugate gradients.
            padded = np.pad(previous_rotation, ((0, 0), (0, filled - previous_rotation.shape[1])))
            kept = np.linalg.qr(np.concatenate([rotation, padded]).T)[0].T
            lower = np.tril(projected[:filled, :filled])
            whole = lower + np.tril(lower, -1).T.conj()
            projected[: len(kept), : len(kept)] = kept @ whole @ kept.T.conj()
            basis[: len(kept)] = kept @ basis[:filled]
            images[: len(kept)] = kept @ images[:filled]
            rotation = rotation @ kept.T.conj()
            filled = len(kept)
        previous_rotation = rotation

        squared_residuals = np.vecdot(remainders, remainders).real
        allowed = targets(energies)
        # A row that has converged hardly changes, so its last worth serves.
        rows = np.flatnonzero(~(worths[: len(energies)] * (squared_residuals + TINY) <= allowed))
        steps = precondition(remainders[rows], rows) if rows.size else remainders[:0]
        # This is second-order perturbation theory in the residual.
        second_order = PRECONDITIONER_SAFETY * np.abs(np.vecdot(remainders[rows], steps))
        worths[rows] = second_order / (squared_residuals[rows] + TINY)
        errors = worths[: len(energies)] * squared_residuals
        is_unconverged = (errors > allowed)[rows]
        if not is_unconverged.any() or not len(corrections) or filled == size:
            break
        corrections = steps[is_unconverged]
    return Eigenpairs(energies, vectors, np.sqrt(squared_residuals), errors, products)


def _overlaps(rows: Array, others: Array) -> Array:
    """⟨other|row⟩, with a row for each of the first. Only those are copied to be conjugated."""
    return np.asarray((rows.conj() @ others.T).conj())


def _orthonormal_to(basis: Array, rows: Array) -> Array:
    """Orthonormal rows that span what `rows` add to the orthonormal `basis`."""
    rows = rows / np.sqrt(np.einsum("ij,ij->i", rows.conj(), rows).real)[:, None]
    for _ in range(2):
        rows -= _overlaps(rows, basis) @ basis
        values, vectors = np.linalg.eigh(_overlaps(rows, rows))
        is_kept = values > NOISE
        rows = (vectors[:, is_kept] / np.sqrt(values[is_kept])).T.conj() @ rows
        if not is_kept.any() or values[0] > INDEPENDENT:
            break
    return rows
