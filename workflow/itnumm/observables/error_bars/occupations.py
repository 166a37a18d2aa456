"""The occupations of the natural orbitals, and their entropy, with error bars."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from itnumm.observables.coherence import DensityMatrix
from itnumm.observables.error_bars.mixing import mixing_of, with_close_states
from itnumm.observables.error_bars.steps import remaining_change
from itnumm.runtime.arrays import NOISE, TINY, Reals
from itnumm.states.eigenstates import Eigenstates

# `DensityMatrix.error` is multiplied by this, since it is only a rough estimate.
QUADRATURE_SAFETY = 2


class Occupations(NamedTuple):
    """The eigenvalues of a density matrix.

    Attributes:
        values: In descending order.
        errors: Their error bars.
        entropy: S = -Σ p ln p, where p is each of them over their sum.
        entropy_error: Its error bar.
    """

    values: Reals
    errors: Reals
    entropy: float
    entropy_error: float


def occupations_of(
    states: Eigenstates,
    which: list[int],
    gammas: Sequence[DensityMatrix],
    matrices_of: Callable[[Eigenstates, list[int]], Sequence[DensityMatrix]],
) -> list[Occupations]:
    """Those of the `gammas`, which are what `matrices_of` gives for the states in `which`.

    That is a matrix for each of those states, and then the same again for any further species.
    """
    mixing = mixing_of(with_close_states(states))
    amplitudes = np.resize(mixing.total[which], len(gammas))
    wrong_weights = np.resize(mixing.with_missing[which], len(gammas))
    steps = [step for step in states.on_other_steps() if step.count > max(which)]
    on_steps = [matrices_of(step, which) for step in steps]
    return [
        _with_errors(
            states, gamma, [matrices[n] for matrices in on_steps], amplitudes[n], wrong_weights[n]
        )
        for n, gamma in enumerate(gammas)
    ]


def _with_errors(
    states: Eigenstates,
    gamma: DensityMatrix,
    on_steps: Sequence[DensityMatrix],
    mixing: float,
    wrong_weight: float,
) -> Occupations:
    """Other states may be mixed in with this amplitude, and this weight may be misplaced."""
    values = gamma.occupations()
    count = values.sum()
    others = [each.occupations() for each in on_steps]
    changes = remaining_change(states, values, [np.pad(each, (0, len(values))) for each in others])
    # One change may be small by chance, so the next occupation's counts too.
    changes = np.maximum(changes, np.append(changes[1:], 0))

    # The roots of the occupations are singular values of ψ, so each moves by no more than ψ does.
    from_mixing = 2 * mixing * np.sqrt(count * values)
    from_quadrature = QUADRATURE_SAFETY * gamma.error * np.sqrt(values[0] * values)
    shifts = from_mixing + from_quadrature
    stray_weight = mixing**2 + wrong_weight + NOISE
    errors = np.minimum(changes + shifts + count * stray_weight, count)

    fractions = values / count
    entropy = _entropy_terms(fractions).sum()
    entropies = [_entropy_terms(each / each.sum()).sum(keepdims=True) for each in others]
    entropy_error = remaining_change(states, np.array([entropy]), entropies)[0]
    entropy_error += _largest_changes(fractions, shifts / count).sum()
    # At the worst, the stray weight is spread evenly over all the orbitals.
    entropy_error += stray_weight * (1 + np.log(len(values) / min(stray_weight, 1)))
    return Occupations(values, errors, float(entropy), float(entropy_error))


def _entropy_terms(fractions: Reals) -> Reals:
    return np.asarray(-fractions * np.log(fractions + TINY))


def _largest_changes(fractions: Reals, errors: Reals) -> Reals:
    """Those of each term of the entropy, whose maximum at p = 1/e may lie within the error bar."""
    low = (fractions - errors).clip(0, 1)
    high = (fractions + errors).clip(0, 1)
    extremes = _entropy_terms(np.array([low, high, np.clip(1 / np.e, low, high)]))
    return np.asarray(np.abs(extremes - _entropy_terms(fractions)).max(axis=0))
