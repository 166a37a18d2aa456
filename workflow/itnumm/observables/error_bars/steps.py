"""How far an observable may still be from its limit, judged by its values on other steps.

Each observable shows its own rate of convergence. That is usually slower than the energy's, whose
error is of the second order in that of ψ.
"""

from collections.abc import Callable, Sequence

import numpy as np

from itnumm.convergence.geometric_tail import tail_factor
from itnumm.runtime.arrays import TINY, Array, Reals
from itnumm.states.eigenstates import Eigenstates

# Each change is taken to be at most this fraction of the one before it, or there would be no sum.
SLOWEST_CONTRACTION = 0.9
# The sum of the changes to come is multiplied by this, since only two changes show their rate.
SAFETY = 3


def on_other_steps(observable: Callable[[Eigenstates], Array], states: Eigenstates) -> list[Array]:
    """Its values on each other step. Those lack any state that the step does not have."""
    return [observable(step) for step in states.on_other_steps()]


def remaining_change(states: Eigenstates, values: Array, others: Sequence[Array]) -> Reals:
    """An error bar for each of the values, from those on the other steps. With none it is NaN."""
    return _filled(_sum_of_changes_to_come(states, *_last_two_changes(values, others)))


def remaining_distance(states: Eigenstates, curves: Reals, others: Sequence[Reals]) -> Reals:
    """The same for the largest error at any point of each curve, which lies along the last axis."""
    return _filled(_sum_of_changes_to_come(states, *_last_two_changes(curves, others).max(axis=-1)))


def _last_two_changes(values: Array, others: Sequence[Array]) -> Reals:
    """The size of the last change and of the one before it, or NaN where a step is lacking."""
    sequence = np.full((3, *values.shape), np.nan, dtype=np.result_type(values, *others, float))
    for row, step in zip(sequence, [values, *others], strict=False):
        shared = tuple(slice(min(sizes)) for sizes in zip(values.shape, step.shape, strict=True))
        row[shared] = step[shared]
    return np.abs(np.diff(sequence, axis=0))


def _sum_of_changes_to_come(states: Eigenstates, last: Reals, before: Reals) -> Reals:
    """That of a geometric series with these two changes, and never less than the last one.

    Where the change `before` is NaN, the last one alone counts.
    """
    observed = np.nan_to_num(last / (before + TINY), nan=0)
    contraction = np.clip(observed, states.other_steps.fastest_contraction, SLOWEST_CONTRACTION)
    return np.asarray(
        SAFETY * tail_factor(contraction) * np.maximum(last, np.nan_to_num(contraction * before))
    )


def _filled(errors: Reals) -> Reals:
    """A level that came in with the last step takes the largest error bar of the others."""
    is_known = ~np.isnan(errors)
    if not is_known.any():
        return errors
    return np.where(is_known, errors, SAFETY * errors[is_known].max())
