"""A gap and its two environments, uncoupled. That gives a preconditioner, and guesses of states."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from itnumm.runtime.arrays import Reals

# The random part of a guess, which has every symmetry, falls as this power of the excitation.
RANDOM_PART_POWER = 3


class MeanField:
    """For states over (point, left bond, right bond), flattened to the shape (state, N)."""

    def __init__(self, hamiltonians: Sequence[Reals]) -> None:
        """From the three mean-field Hamiltonians of the gap, of its left and of its right."""
        solutions = [np.linalg.eigh(hamiltonian) for hamiltonian in hamiltonians]
        self._bases = [solution.eigenvectors for solution in solutions]
        excitations = [solution.eigenvalues - solution.eigenvalues[0] for solution in solutions]
        lowest_excitation = min(each[1] for each in excitations if len(each) > 1)
        self._inverse = 1 / (lowest_excitation + reduce(np.add.outer, excitations).ravel())

    def precondition(self, residuals: Reals) -> Reals:
        """Apply an approximation of 1/(H - E) to each row."""
        in_eigenbasis = _transformed(residuals, *(basis.T for basis in self._bases))
        return _transformed(in_eigenbasis * self._inverse, *self._bases)

    def guesses(self, which: range, rng: np.random.Generator) -> Reals:
        """Its own states, counted from the lowest, each with a little of all the others."""
        mixes = rng.standard_normal((len(which), len(self._inverse)))
        mixes *= (self._inverse / self._inverse.max()) ** RANDOM_PART_POWER
        main_parts = np.argsort(-self._inverse)[which]
        mixes[np.arange(len(which)), main_parts] += np.linalg.norm(mixes, axis=1)
        return _transformed(mixes, *self._bases)


def _transformed(states: Reals, on_points: Reals, on_left: Reals, on_right: Reals) -> Reals:
    """The states with one matrix applied to each of their three indices."""
    psi = (states.reshape(-1, len(on_right)) @ on_right.T).reshape(-1, len(on_left), len(on_right))
    psi = (on_left @ psi).reshape(len(states), len(on_points), -1)
    return (on_points @ psi).reshape(states.shape)
