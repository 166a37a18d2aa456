"""A Krylov basis that is orthogonalised only as often as it needs to be.

Lanczos's three terms keep it orthogonal but for rounding, which then grows from step to step.
Simon's partial reorthogonalisation estimates that drift. Here it is measured, by products
with a few random sums of the rows.
"""

import numpy as np

from itnumm.runtime.arrays import Reals

# One random sum hides nine tenths of an overlap once in 12 steps, and three do once in 2000.
PROBES = 3


class Basis:
    def __init__(self, most: int, size: int, rng: np.random.Generator) -> None:
        self._room, self._rng = np.empty((most, size)), rng
        self.rows: Reals = self._room[:0]
        self._probes = np.zeros((PROBES, size))
        self._owed = False
        self.extend(rng.standard_normal(size), 0)

    def extend(self, vector: Reals, drift: float) -> float:
        """Add what the rows leave of a vector, and return the length of that.

        The new row may keep an overlap of `drift` with the others.
        """
        length = float(np.linalg.norm(vector))
        drifted = bool(np.abs(np.dot(self._probes, vector)).max() >= drift * length)
        if drifted or self._owed:
            vector, length = self._rest(vector)
        else:
            vector = vector / length
        # The row before is no better than this one was, and the next is made from both.
        self._owed = drifted and not self._owed
        self.rows = self._room[: len(self.rows) + 1]
        self.rows[-1] = vector
        for probe in self._probes:
            probe += self._rng.standard_normal() * vector
        return length

    def combined(self, rotation: Reals) -> Reals:
        """Rows from all but the last one, by the columns of `rotation`."""
        return np.ascontiguousarray(rotation.T) @ self.rows[:-1]

    def restart(self, rotation: Reals) -> None:
        """Keep only those, and the last row."""
        kept, last = self.combined(rotation), self.rows[-1]
        self.rows = self._room[: len(kept)]
        self.rows[:] = kept
        self._probes = self._rng.standard_normal((PROBES, len(kept))) @ kept
        self._owed = False
        self.extend(last, 0)

    def _rest(self, vector: Reals) -> tuple[Reals, float]:
        """What the rows leave of a vector: its direction and its length."""
        for _ in range(2):  # a second pass mends what the first lost to cancellation
            before = np.linalg.norm(vector)
            vector = vector - np.dot(self.rows, vector) @ self.rows
            if (length := float(np.linalg.norm(vector))) > before / 2:
                return vector / length, length
        return self._rest(self._rng.standard_normal(len(vector)))[0], 0.0  # nothing is left
