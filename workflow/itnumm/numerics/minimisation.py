"""Roll many points downhill at once, by differences and without a length scale."""

from collections.abc import Callable

import numpy as np

from itnumm.runtime.arrays import HUGE, NOISE, TINY, Integers, Mask, Reals

STRIDES = np.array([0.25, 1, 3])  # of Newton's step: for a steeper well, a parabola, and a quartic
LONGEST_LEAP = 30  # steps, where the ground is too straight for Newton's
SHRINK = 0.25  # of a step that finds no way down: faster than it grows, so that the search ends
ITERATIONS = 150  # enough to double a step across all scales
ESCAPED = 1e15  # a distance far beyond any well that is looked for

Height = Callable[[Reals], Reals]  # of points, from (N, D) to (N,)


def descend(
    height: Height,
    starts: Reals,
    steps: Reals | float,
    settled: Callable[[Reals, Reals], Mask],
    longest: Reals | float = np.inf,
    iterations: int = ITERATIONS,
) -> tuple[Reals, Mask]:
    """The ends of the ways down from the starts, shape (M, D), and which came to rest.

    This is Newton's method, with a pattern search to fall back on.
    Each axis has its own step, which doubles on success. `settled(steps, rises)` says for
    each axis whether its step is small enough, given the larger rise on its two sides.
    """
    points, steps = starts.copy(), np.broadcast_to(steps, starts.shape).copy()
    (count, dimension), most = points.shape, np.broadcast_to(longest, starts.shape)
    values = height(points)
    moving = np.flatnonzero(np.isfinite(values))
    rested, was_calm = np.zeros((2, count), dtype=bool)
    unit, (first, second) = np.eye(dimension), np.triu_indices(dimension, 1)
    compass = np.concatenate([unit, -unit, unit[first] + unit[second], -unit[first] - unit[second]])
    with np.errstate(all="ignore"):
        for _ in range(iterations):
            if not moving.size:
                break
            here, step, value = points[moving], steps[moving], values[moving]
            probes = here[:, None] + compass * step[:, None]
            rises = _heights(height, probes) - value[:, None]
            up, down = rises[:, :dimension], rises[:, dimension : 2 * dimension]
            downhill = np.minimum(up, down) < 0
            felt = np.maximum(up, down) > NOISE * np.abs(value)[:, None]
            move = (
                _newton(rises, dimension, first, second)[:, None] * step[:, None] * STRIDES[:, None]
            )
            leaps = here[:, None] + np.clip(move, -2 * most[moving, None], 2 * most[moving, None])
            trials = np.concatenate([probes, leaps], axis=1)
            heights = np.concatenate([rises + value[:, None], _heights(height, leaps)], axis=1)
            rows, best = np.arange(moving.size), heights.argmin(axis=1)
            better = heights[rows, best] < value
            there = np.where(better[:, None], trials[rows, best], here)
            points[moving], values[moving] = there, np.where(better, heights[rows, best], value)
            steps[moving] = np.minimum(
                step * np.where(downhill, 2, np.where(felt, SHRINK, 1)), most[moving]
            )
            # Twice in a row, because one long step can jump clean over a well.
            calm = (~downhill & (~felt | settled(step, np.maximum(up, down)))).all(axis=1)
            done = calm & was_calm[moving]
            was_calm[moving] = calm
            rested[moving[done]] = True
            moving = moving[
                ~done & (np.abs(there).max(axis=1) < ESCAPED) & (values[moving] > -np.inf)
            ]
    return points, rested


def never_settled(steps: Reals, rises: Reals) -> Mask:
    """For `descend`, where no step counts as small enough to stop at."""
    return np.zeros(steps.shape, dtype=bool)


def _newton(rises: Reals, dimension: int, first: Integers, second: Integers) -> Reals:
    """The way down in units of the steps, from the rises at the compass's points. Shape (M, D)."""
    rises = np.where(np.isnan(rises), 0, rises).clip(-HUGE, HUGE)
    up, down = rises[:, :dimension], rises[:, dimension : 2 * dimension]
    corners, bend = rises[:, 2 * dimension :], up + down
    hessian = bend[:, :, None] * np.eye(dimension)
    across = corners[:, : len(first)] + corners[:, len(first) :]
    hessian[:, second, first] = (across - bend[:, first] - bend[:, second]) / 2
    curvatures, axes = np.linalg.eigh(hessian)
    slopes = np.einsum("mab,ma->mb", axes, (up - down) / 2)
    leaps = slopes / (np.abs(curvatures) + np.abs(slopes) / LONGEST_LEAP + TINY)
    return np.asarray(-np.einsum("mab,mb->ma", axes, leaps))


def _heights(height: Height, points: Reals) -> Reals:
    return height(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
