"""A Krylov basis that is orthogonalised only as often as it needs to be.

Lanczos's three terms keep it orthogonal but for rounding, which then grows from step to step. The
partial reorthogonalisation of Simon, Math. Comp. 42, 115 (1984), estimates that loss. Here it is
measured, by products with a few random sums of the basis vectors.
"""

import numpy as np

from itnumm.runtime.arrays import Reals

# One random sum hides nine tenths of an overlap once in 12 steps, and three do so once in 2000.
RANDOM_SUMS = 3


class KrylovBasis:
    """Up to `capacity` orthonormal `rows` of this size. The first is random."""

    def __init__(self, capacity: int, size: int, rng: np.random.Generator) -> None:
        self._storage = np.empty((capacity, size))
        self._rng = rng
        self._random_sums = np.zeros((RANDOM_SUMS, size))
        self._must_orthogonalise_next = False
        self.rows: Reals = self._storage[:0]
        self.extend(rng.standard_normal(size), 0)

    def extend(self, vector: Reals, allowed_overlap: float) -> float:
        """Add the part of a vector that is orthogonal to the rows, and return its length."""
        length = float(np.linalg.norm(vector))
        overlap = np.abs(np.dot(self._random_sums, vector)).max()
        overlaps_too_much = bool(overlap >= allowed_overlap * length)
        if overlaps_too_much or self._must_orthogonalise_next:
            vector, length = self._orthogonalised(vector)
        else:
            vector = vector / length
        # The row before is no better than this one was, and the next is made from both.
        self._must_orthogonalise_next = overlaps_too_much and not self._must_orthogonalise_next
        self.rows = self._storage[: len(self.rows) + 1]
        self.rows[-1] = vector
        for random_sum in self._random_sums:
            random_sum += self._rng.standard_normal() * vector
        return length

    def combined(self, rotation: Reals) -> Reals:
        """Linear combinations of all rows but the last, one for each column of `rotation`."""
        return np.ascontiguousarray(rotation.T) @ self.rows[:-1]

    def restart(self, rotation: Reals) -> None:
        """Keep only those combinations, and the last row."""
        kept = self.combined(rotation)
        last = self.rows[-1]
        self.rows = self._storage[: len(kept)]
        self.rows[:] = kept
        self._random_sums = self._rng.standard_normal((RANDOM_SUMS, len(kept))) @ kept
        self._must_orthogonalise_next = False
        self.extend(last, 0)

    def _orthogonalised(self, vector: Reals) -> tuple[Reals, float]:
        """The direction and the length of the part of a vector that is orthogonal to the rows."""
        for _ in range(2):  # A second pass mends what the first lost to cancellation.
            length_before = np.linalg.norm(vector)
            vector = vector - np.dot(self.rows, vector) @ self.rows
            length = float(np.linalg.norm(vector))
            if length > length_before / 2:
                return vector / length, length
        # Nothing is left, so the basis goes on in a random direction.
        direction, _length = self._orthogonalised(self._rng.standard_normal(len(vector)))
        return direction, 0.0
