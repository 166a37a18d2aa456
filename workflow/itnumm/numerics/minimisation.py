"""Minimise a function from many starting points at once, with no length scale to go by.

This is Newton's method on finite differences, with a pattern search to fall back on. Each axis has
a step of its own, which doubles when it leads downhill and shrinks when it does not.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from itnumm.runtime.arrays import HUGE, NOISE, TINY, Integers, Mask, Reals

# Newton's step is tried at these multiples, which suit a steeper well, a parabola and a quartic.
NEWTON_MULTIPLES = np.array([0.25, 1, 3])
# Where the function is too straight for Newton's step, that is limited to this many axis steps.
LONGEST_NEWTON_STEP = 30
# A step that finds no way down shrinks faster than a successful one grows, so that the search ends.
SHRINK_FACTOR = 0.25
# This many iterations can double a step across all scales.
ITERATIONS = 150
# A point at this distance is far beyond any minimum that is looked for, and has escaped.
ESCAPE_DISTANCE = 1e15

# A function from points, shape (N, D), to its values, shape (N,).
Objective = Callable[[Reals], Reals]


@np.errstate(all="ignore")
def minimise(
    objective: Objective,
    starts: Reals,
    steps: Reals | float,
    is_small_enough: Callable[[Reals, Reals], Mask],
    longest_steps: Reals | float = np.inf,
    iterations: int = ITERATIONS,
) -> tuple[Reals, Mask]:
    """The points that the starts lead down to, shape (M, D), and which of them came to rest.

    Args:
        objective: What to minimise.
        starts: Shape (M, D).
        steps: The first step along each axis.
        is_small_enough: Says whether each step may be the last. It is given the steps, and the
            larger of the rises on their two sides.
        longest_steps: The limit of each step.
        iterations: The most that are made.
    """
    count, dimension = starts.shape
    points = starts.copy()
    steps = np.broadcast_to(steps, starts.shape).copy()
    longest = np.broadcast_to(longest_steps, starts.shape)
    values = objective(points)
    moving = np.flatnonzero(np.isfinite(values))
    has_converged = np.zeros(count, dtype=bool)
    was_at_rest = np.zeros(count, dtype=bool)
    pattern = _search_pattern(dimension)

    for _ in range(iterations):
        if not moving.size:
            break
        here = points[moving]
        step = steps[moving]
        value = values[moving]
        probes = here[:, None] + pattern * step[:, None]
        rises = _values_at(objective, probes) - value[:, None]

        newton = _newton_step(rises, dimension)[:, None] * step[:, None] * NEWTON_MULTIPLES[:, None]
        limit = 2 * longest[moving, None]
        newton_points = here[:, None] + np.clip(newton, -limit, limit)

        trials = np.concatenate([probes, newton_points], axis=1)
        trial_values = np.hstack([rises + value[:, None], _values_at(objective, newton_points)])
        best = np.arange(moving.size), trial_values.argmin(axis=1)
        is_better = trial_values[best] < value
        points[moving] = np.where(is_better[:, None], trials[best], here)
        values[moving] = np.where(is_better, trial_values[best], value)

        forward = rises[:, :dimension]
        backward = rises[:, dimension : 2 * dimension]
        larger_rise = np.maximum(forward, backward)
        leads_down = np.minimum(forward, backward) < 0
        is_above_rounding = larger_rise > NOISE * np.abs(value)[:, None]
        factors = np.where(leads_down, 2, np.where(is_above_rounding, SHRINK_FACTOR, 1))
        steps[moving] = np.minimum(step * factors, longest[moving])

        # A point must be at rest twice in a row, because one long step can jump over a well.
        is_settled = ~is_above_rounding | is_small_enough(step, larger_rise)
        is_at_rest = (~leads_down & is_settled).all(axis=1)
        is_done = is_at_rest & was_at_rest[moving]
        was_at_rest[moving] = is_at_rest
        has_converged[moving[is_done]] = True
        is_near = np.abs(points[moving]).max(axis=1) < ESCAPE_DISTANCE
        moving = moving[~is_done & is_near & (values[moving] > -np.inf)]
    return points, has_converged


def never_small_enough(steps: Reals, rises: Reals) -> Mask:
    """For `minimise`, where it should take all of its iterations."""
    return np.zeros(steps.shape, dtype=bool)


@cache
def _pairs_of_axes(dimension: int) -> tuple[Integers, ...]:
    return np.triu_indices(dimension, 1)


def _search_pattern(dimension: int) -> Reals:
    """A step forward along each axis, then one backward, and then the same along each diagonal."""
    axes = np.eye(dimension)
    first, second = _pairs_of_axes(dimension)
    diagonals = axes[first] + axes[second]
    return np.concatenate([axes, -axes, diagonals, -diagonals])


def _newton_step(rises: Reals, dimension: int) -> Reals:
    """Newton's step in units of the axis steps, from the rises on the pattern. Shape (M, D)."""
    first, second = _pairs_of_axes(dimension)
    rises = np.where(np.isnan(rises), 0, rises).clip(-HUGE, HUGE)
    forward = rises[:, :dimension]
    backward = rises[:, dimension : 2 * dimension]
    on_diagonals = rises[:, 2 * dimension :]

    second_differences = forward + backward
    diagonal_differences = on_diagonals[:, : len(first)] + on_diagonals[:, len(first) :]
    mixed = diagonal_differences - second_differences[:, first] - second_differences[:, second]
    hessian = second_differences[:, :, None] * np.eye(dimension)
    hessian[:, second, first] = mixed / 2  # `eigh` reads only the lower triangle.

    curvatures, axes = np.linalg.eigh(hessian)
    slopes = np.einsum("mab,ma->mb", axes, (forward - backward) / 2)
    lengths = slopes / (np.abs(curvatures) + np.abs(slopes) / LONGEST_NEWTON_STEP + TINY)
    return np.asarray(-np.einsum("mab,mb->ma", axes, lengths))


def _values_at(objective: Objective, points: Reals) -> Reals:
    return objective(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
