"""A gap, its left and its right, uncoupled: a preconditioner, and guesses for new states."""

import functools
from collections.abc import Sequence

import numpy as np

from itnumm.runtime.arrays import Reals

MIXING = 3  # a guess's random part, of every symmetry, falls as this power of the excitation


class MeanField:
    """For states over (point, left, right), flattened to shape (state, N)."""

    def __init__(self, hamiltonians: Sequence[Reals]) -> None:
        values, self.bases = zip(*map(np.linalg.eigh, hamiltonians), strict=True)
        least = min(each[1] - each[0] for each in values if len(each) > 1)
        excitations = functools.reduce(np.add.outer, [each - each[0] for each in values])
        self.inverse = 1 / (least + excitations.ravel())

    def precondition(self, misses: Reals) -> Reals:
        return self._back(self._into(misses) * self.inverse)

    def guesses(self, which: range, rng: np.random.Generator) -> Reals:
        """Its own states, counted from the lowest, with a little of all the others."""
        mixes = rng.standard_normal((len(which), len(self.inverse)))
        mixes *= (self.inverse / self.inverse.max()) ** MIXING
        places = np.argsort(-self.inverse)[which]
        mixes[np.arange(len(which)), places] += np.linalg.norm(mixes, axis=1)
        return self._back(mixes)

    def _into(self, states: Reals) -> Reals:
        return _rotated(states, *(basis.T for basis in self.bases))

    def _back(self, states: Reals) -> Reals:
        return _rotated(states, *self.bases)


def _rotated(states: Reals, points: Reals, left: Reals, right: Reals) -> Reals:
    psi = (states.reshape(-1, len(right)) @ right.T).reshape(-1, len(left), len(right))
    return (points @ (left @ psi).reshape(len(states), len(points), -1)).reshape(states.shape)
