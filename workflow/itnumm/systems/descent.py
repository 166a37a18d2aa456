"""Roll many points downhill at once, without derivatives and without a length scale."""

from collections.abc import Callable

import numpy as np

from itnumm.arrays import Mask, Reals


def descend(
    height: Callable[[Reals], Reals],
    starts: Reals,
    steps: Reals,
    settled: Callable[[Reals, Reals], Mask],
    *,
    longest: Reals | float = np.inf,
    iterations: int = 150,
) -> tuple[Reals, Mask]:
    """Pattern search from each start, shape (M, D). Returns the ends, and which came to rest.

    Each axis has its own step, which doubles on success. `settled(steps, rises)` says for
    each axis whether its step is small enough, given the larger rise on its two sides.
    """
    points, steps = starts.copy(), np.broadcast_to(steps, starts.shape).copy()
    count, dimension = points.shape
    values, drift = height(points), np.zeros_like(points)
    moving = np.flatnonzero(np.isfinite(values))
    rested, was_calm = np.zeros((2, count), dtype=bool)
    compass = np.concatenate([np.eye(dimension), -np.eye(dimension)])
    with np.errstate(all="ignore"):
        for _ in range(iterations):
            if not moving.size:
                break
            here, step, value = points[moving], steps[moving], values[moving]
            probes = here[:, None] + compass * step[:, None]
            rises = _heights(height, probes) - value[:, None]
            up, down = rises[:, :dimension], rises[:, dimension:]
            downhill = np.minimum(up, down) < 0
            # The vertex of each axis's parabola, and the drift that follows a narrow valley.
            vertex = np.where(up + down > 0, (down - up) / (2 * (up + down)), np.sign(down - up))
            move = np.clip(np.nan_to_num(vertex), -1, 1) * step
            leaps = here[:, None] + np.stack([move, move / 2, move + drift[moving]], axis=1)
            trials = np.concatenate([probes, leaps], axis=1)
            heights = np.concatenate([rises + value[:, None], _heights(height, leaps)], axis=1)
            rows, best = np.arange(moving.size), heights.argmin(axis=1)
            better = heights[rows, best] < value
            there = np.where(better[:, None], trials[rows, best], here)
            points[moving], values[moving] = there, np.where(better, heights[rows, best], value)
            drift[moving] = np.clip(1.5 * (there - here), -longest, longest)
            steps[moving] = np.minimum(step * np.where(downhill, 2, 0.25), longest)
            # Twice in a row, because one long step can jump clean over a well.
            calm = (~downhill & settled(step, np.maximum(up, down))).all(axis=1)
            done = calm & was_calm[moving]
            was_calm[moving] = calm
            rested[moving[done]] = True
            moving = moving[~done & (np.abs(there).max(axis=1) < 1e15) & (values[moving] > -np.inf)]
    return points, rested


def _heights(height: Callable[[Reals], Reals], points: Reals) -> Reals:
    return height(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
