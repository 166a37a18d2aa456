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
    subspace = _Subspace(start, apply)
    count = len(subspace.energies)
    squared_residuals = np.zeros(count)
    worths = np.full(count, np.inf)  # Each row's error, over its squared residual.

    def corrections_of(rows: Integers, allowed: Reals) -> tuple[Integers, Array]:
        """Those of the rows that have not converged, and the step for each."""
        remainders = subspace.remainders(rows)
        squared_residuals[rows] = np.vecdot(remainders, remainders).real
        # A row that has converged hardly changes, so its last worth serves.
        is_open = ~(worths[rows] * (squared_residuals[rows] + TINY) <= allowed[rows])
        rows = rows[is_open]
        remainders = remainders[is_open]
        steps = precondition(remainders, rows) if rows.size else remainders
        # This is second-order perturbation theory in the residual.
        second_order = PRECONDITIONER_SAFETY * np.abs(np.vecdot(remainders, steps))
        worths[rows] = second_order / (squared_residuals[rows] + TINY)
        is_open = second_order > allowed[rows]
        return rows[is_open], steps[is_open]

    every_row = np.arange(count)
    rows = every_row
    is_stuck = False
    for step in range(most_steps + 1):
        allowed = targets(subspace.energies)
        is_last = is_stuck or subspace.is_whole_space or step == most_steps
        # The rows that have converged are looked at again only when the others have too.
        looked_at = every_row if is_last else rows
        rows, corrections = corrections_of(looked_at, allowed)
        if not rows.size and len(looked_at) < count:
            rows, corrections = corrections_of(every_row, allowed)
        if is_last or not rows.size:
            break
        before = subspace.energies
        is_stuck = not subspace.extend(corrections)
        rows = np.union1d(rows, np.flatnonzero(before - subspace.energies > allowed))
    return Eigenpairs(
        subspace.energies,
        subspace.vectors(),
        np.sqrt(squared_residuals),
        worths * squared_residuals,
        subspace.products,
    )


class _Subspace:
    """An orthonormal basis, its images under H, and the lowest Ritz pairs in it.

    Attributes:
        energies: The Ritz values, shape (B,).
        products: The number of vectors that H was applied to.
    """

    def __init__(self, start: Array, apply: Callable[[Array], Array]) -> None:
        width, size = start.shape
        capacity = min(BASIS_BLOCKS * width, size)
        self._apply = apply
        self._basis = np.empty((capacity, size), dtype=start.dtype)
        self._images = np.empty_like(self._basis)
        # This is the transpose of ⟨basis| H |basis⟩. Only its lower triangle is kept up.
        self._projected = np.zeros((capacity, capacity), dtype=start.dtype)
        self._filled = 0
        # The Ritz vectors in the basis, now and one step ago.
        self._rotation: Array = np.zeros((0, 0))
        self._previous_rotation = self._rotation
        self._width = width
        self.products = 0
        self.extend(start)
        self._width = len(self.energies)

    @property
    def is_whole_space(self) -> bool:
        return bool(self._filled == self._basis.shape[1])

    def vectors(self) -> Array:
        """The Ritz vectors, shape (B, N)."""
        return np.asarray(self._rotation @ self._basis[: self._filled])

    def remainders(self, rows: Integers) -> Array:
        """Hu - Eu for some of them."""
        rotation = self._rotation[rows]
        remainders = rotation @ self._images[: self._filled]
        remainders -= (self.energies[rows, None] * rotation) @ self._basis[: self._filled]
        return np.asarray(remainders)

    def extend(self, corrections: Array) -> int:
        """Add what is new in these rows, and return the number of vectors that this makes."""
        capacity, size = self._basis.shape
        if self._filled + len(corrections) > capacity and capacity < size:
            self._restart()
        added = _orthonormal_to(self._basis[: self._filled], corrections)[: capacity - self._filled]
        new = slice(self._filled, self._filled + len(added))
        self._filled = filled = new.stop
        self._basis[new] = added
        self._images[new] = self._apply(added)
        self.products += len(added)

        self._projected[new, :filled] = _overlaps(self._images[new], self._basis[:filled])
        energies, rotation = np.linalg.eigh(self._projected[:filled, :filled], UPLO="L")
        self.energies: Reals = energies[: self._width]
        self._previous_rotation = self._rotation
        self._rotation = rotation[:, : self._width].T.conj()
        return len(added)

    def _restart(self) -> None:
        """Keep the Ritz vectors and those of the step before, as conjugate gradients would."""
        filled = self._filled
        previous = self._previous_rotation
        previous = np.pad(previous, ((0, 0), (0, filled - previous.shape[1])))
        kept = np.linalg.qr(np.concatenate([self._rotation, previous]).T)[0].T
        lower = np.tril(self._projected[:filled, :filled])
        whole = lower + np.tril(lower, -1).T.conj()
        self._filled = len(kept)
        self._projected[: len(kept), : len(kept)] = kept @ whole @ kept.T.conj()
        self._basis[: len(kept)] = kept @ self._basis[:filled]
        self._images[: len(kept)] = kept @ self._images[:filled]
        self._rotation = self._rotation @ kept.T.conj()


def _overlaps(rows: Array, others: Array) -> Array:
    """⟨other|row⟩, with a row for each of the first. Only those are copied to be conjugated."""
    return np.asarray((rows.conj() @ others.T).conj())


def _orthonormal_to(basis: Array, rows: Array) -> Array:
    """Orthonormal rows that span what `rows` add to the orthonormal `basis`."""
    rows = rows * np.vecdot(rows, rows).real[:, None] ** -0.5
    for _ in range(2):
        rows -= _overlaps(rows, basis) @ basis
        values, vectors = np.linalg.eigh(_overlaps(rows, rows))
        is_kept = values > NOISE
        rows = (vectors[:, is_kept] / np.sqrt(values[is_kept])).T.conj() @ rows
        if not is_kept.any() or values[0] > INDEPENDENT:
            break
    return rows
