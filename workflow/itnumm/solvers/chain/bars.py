"""The DVR's error bars, from how far the levels have moved between its last grids."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from itnumm.arrays import TINY, Reals
from itnumm.solvers.chain.product import Grid
from itnumm.solvers.chain.resampling import on_lattice
from itnumm.solvers.task import Estimate, Task
from itnumm.states.eigenstates import Eigenstates

MAX_GRIDS = 30  # far more than exponential convergence takes
BARRED, REMEMBERED = 3, 4  # grids that a bar takes, and the most that it looks back on
CONTRACTION = (0.2, 0.9)  # of a step: no faster is trusted, and a slower one would have no sum
SAFETY = 2  # on that sum, since the contraction is seen on only a few steps
NOISY = 0.01  # of the aim: noise that can keep the loop from its two more digits


def estimate(task: Task, history: Sequence[Reals], grid: Grid, count: int, cheap: int) -> Estimate:
    """For the `count` lowest levels. `history` ends in the grid's own. `cheap` is a size."""
    noise, size = grid.noise[:count], grid.vectors.shape[1]
    steps = np.abs(np.diff([levels[:count] for levels in history[-REMEMBERED:]], axis=0))
    truncation = _remaining(steps, noise) + grid.quadrature_errors[:count]
    bars, obstacle = truncation + noise, ""
    if noise.max() > NOISY * task.aim and (truncation <= np.maximum(noise, task.aim / 2)).all():
        obstacle = "rounding, or the leak through a barrier"
    error = task.error(grid.energies[:count], bars)
    return Estimate(error, size, partial(_finish, task, grid, bars), size < cheap, obstacle)


def _remaining(steps: Reals, noise: Reals) -> float:
    """What the steps to come could add up to, from the recent ones, shape (grids - 1, L)."""
    clear = np.maximum(steps - 2 * noise, 0).max(axis=1)
    seen = clear[1:] / np.maximum(steps.max(axis=1), TINY)[:-1]
    contraction = float(np.clip(seen.max(), *CONTRACTION))
    # A level's own step may be small by chance. So all take the largest recent one.
    aged = steps * contraction ** np.arange(len(steps))[::-1, None]
    return float(SAFETY * max(1, contraction / (1 - contraction)) * aged.max())


def _finish(task: Task, grid: Grid, bars: Reals) -> Eigenstates:
    count = len(bars)
    held, levels = on_lattice(task.system, grid, count), grid.energies[:count]
    solved = task.system, held, levels, bars, grid.residuals[:count], task.states
    return Eigenstates(*solved, splitting=None, next_level=float(grid.energies[count]))
