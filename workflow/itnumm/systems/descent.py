"""Roll many points downhill at once, by differences and without a length scale."""

from collections.abc import Callable

import numpy as np

from itnumm.arrays import Mask, Reals

STRIDES = np.array([0.25, 1, 3])  # of Newton's step


def descend(
    height: Callable[[Reals], Reals],
    starts: Reals,
    steps: Reals,
    settled: Callable[[Reals, Reals], Mask],
    *,
    longest: Reals | float = np.inf,
    iterations: int = 150,
) -> tuple[Reals, Mask]:
    """The ends of the ways down from the starts, shape (M, D), and which came to rest.

    This is Newton's method, with a pattern search to fall back on.
    Each axis has its own step, which doubles on success. `settled(steps, rises)` says for
    each axis whether its step is small enough, given the larger rise on its two sides.
    """
    points, steps = starts.copy(), np.broadcast_to(steps, starts.shape).copy()
    count, dimension = points.shape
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
            felt = np.maximum(up, down) > 1e-14 * np.abs(value)[:, None]  # above rounding
            move = _newton(rises, dimension)[:, None] * step[:, None] * STRIDES[:, None]
            leaps = here[:, None] + np.clip(move, -2 * longest, 2 * longest)
            trials = np.concatenate([probes, leaps], axis=1)
            heights = np.concatenate([rises + value[:, None], _heights(height, leaps)], axis=1)
            rows, best = np.arange(moving.size), heights.argmin(axis=1)
            better = heights[rows, best] < value
            there = np.where(better[:, None], trials[rows, best], here)
            points[moving], values[moving] = there, np.where(better, heights[rows, best], value)
            steps[moving] = np.minimum(
                step * np.where(downhill, 2, np.where(felt, 0.25, 1)), longest
            )
            # Twice in a row, because one long step can jump clean over a well.
            calm = (~downhill & (~felt | settled(step, np.maximum(up, down)))).all(axis=1)
            done = calm & was_calm[moving]
            was_calm[moving] = calm
            rested[moving[done]] = True
            moving = moving[~done & (np.abs(there).max(axis=1) < 1e15) & (values[moving] > -np.inf)]
    return points, rested


def _newton(rises: Reals, dimension: int) -> Reals:
    """The way down in units of the steps, from the rises at the compass's points. Shape (M, D)."""
    rises = np.clip(np.nan_to_num(rises), -1e150, 1e150)
    up, down, corners = np.split(rises, [dimension, 2 * dimension], axis=1)
    (first, second), bend = np.triu_indices(dimension, 1), up + down
    hessian = bend[:, :, None] * np.eye(dimension)
    across = corners[:, : len(first)] + corners[:, len(first) :]
    hessian[:, second, first] = (across - bend[:, first] - bend[:, second]) / 2
    curvatures, axes = np.linalg.eigh(hessian)
    slopes = np.einsum("mab,ma->mb", axes, (up - down) / 2)
    return np.asarray(
        -np.einsum("mab,mb->ma", axes, slopes / (np.abs(curvatures) + np.abs(slopes) / 30 + 1e-300))
    )


def _heights(height: Callable[[Reals], Reals], points: Reals) -> Reals:
    return height(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
