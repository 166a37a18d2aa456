"""A Krylov basis that is orthogonalised only as often as it needs to be.

Lanczos's three terms keep it orthogonal but for rounding, which then grows from step to step.
Simon's partial reorthogonalisation estimates that drift. Here it is measured, by one product
with a random sum of the rows.
"""

import numpy as np

from itnumm.arrays import Reals


class Basis:
    def __init__(self, most: int, size: int, rng: np.random.Generator) -> None:
        self._room, self._rng = np.empty((most, size)), rng
        self.rows: Reals = self._room[:0]
        self._probe, self._owed = np.zeros(size), False
        self.extend(rng.standard_normal(size), 0)

    def extend(self, vector: Reals, drift: float) -> float:
        """Add what the rows leave of a vector, and return the length of that.

        The vector may keep an overlap with them of `drift` times its squared length. It is the
        faint new directions that need the most care.
        """
        length = float(np.linalg.norm(vector))
        drifted = abs(float(self._probe @ vector)) >= drift * length**2
        if drifted or self._owed:
            vector, length = self._rest(vector)
        else:
            vector = vector / length
        # The row before is no better than this one was, and the next is made from both.
        self._owed = drifted and not self._owed
        self.rows = self._room[: len(self.rows) + 1]
        self.rows[-1] = vector
        self._probe += self._rng.standard_normal() * vector
        return length

    def combined(self, rotation: Reals) -> Reals:
        """Rows from all but the last one, by the columns of `rotation`."""
        return np.ascontiguousarray(rotation.T) @ self.rows[:-1]

    def restart(self, rotation: Reals) -> None:
        """Keep only those, and the last row."""
        kept, last = self.combined(rotation), self.rows[-1]
        self.rows = self._room[: len(kept)]
        self.rows[:] = kept
        self._probe, self._owed = self._rng.standard_normal(len(kept)) @ kept, False
        self.extend(last, 0)

    def _rest(self, vector: Reals) -> tuple[Reals, float]:
        """What the rows leave of a vector: its direction and its length."""
        for _ in range(2):  # a second pass mends what the first lost to cancellation
            before = np.linalg.norm(vector)
            vector = vector - np.dot(self.rows, vector) @ self.rows
            if (length := float(np.linalg.norm(vector))) > before / 2:
                return vector / length, length
        return self._rest(self._rng.standard_normal(len(vector)))[0], 0.0  # nothing is left
