"""The chain's error bars, from how far the levels have moved between its last sweeps.

The weight that a train drops is no guide: an energy may be off by thousands of times as much.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.methods.dmrg.mps.tensors import Tensors
from itnumm.methods.dmrg.mps.wavefunctions import chain_wavefunctions
from itnumm.methods.dmrg.sine_dvr import SineDVR
from itnumm.methods.dmrg.solver.grids import Well
from itnumm.methods.dmrg.suitability import roughness
from itnumm.methods.in_wells import TaskInWells
from itnumm.runtime.arrays import TINY, Reals
from itnumm.states.eigenstates import Eigenstates

BARRED, REMEMBERED = 3, 4  # grids that a bar takes, and the most that it looks back on
CONTRACTION = (0.2, 0.9)  # of a step: no faster is trusted, and a slower one would have no sum
SAFETY = 2  # on that sum, since the contraction is seen on only a few steps
SUM_NOISE = 1e-13  # of an energy, from rounding in sums over a whole grid
NOISY = 0.01  # of the aim: noise that can keep the loop from its two more digits
SLIGHT = 0.2  # of what a rough pair adds to the bar: finer grids could take off no more
PATIENCE = 4  # more grids, each of which takes twice as long
WORK = (1e9, 1e12)  # of a sweep that takes well under a second, and of one that takes minutes


class Solved(NamedTuple):
    """What a sweep leaves. The gaps are in the order of the cores."""

    wells: list[Well]
    axes: list[SineDVR]
    cores: Tensors
    energies: Reals  # (B,)
    residuals: Reals  # (B,)
    errors: Reals  # (B,): those that are measured, the eigensolver's and the fit's
    poles: float  # and that of summing over a pole
    size: int
    work: float


def estimate(task: TaskInWells, history: Sequence[Solved], count: int) -> Estimate:
    """For the `count` lowest levels of the last of these."""
    last = history[-1]
    levels = last.energies[:count]
    noise = SUM_NOISE * np.abs(levels)
    steps = np.abs(np.diff([each.energies[:count] for each in history[-REMEMBERED:]], axis=0))
    truncation = _remaining(steps, noise) + last.errors[:count] + last.poles
    reach = min(axis.x[0] for axis in last.axes), sum(axis.x[-1] for axis in last.axes)
    # Each particle has a neighbour or two where the pair is rough, on the grid and off it.
    rough = 2 * task.degrees_of_freedom * roughness(task.system, task.wells, *reach)
    obstacle = ""
    if (truncation <= np.maximum(noise, max(task.working_tolerance / 2, SLIGHT * rough))).all():
        if rough > NOISY * task.working_tolerance:
            obstacle = (
                "the DVR, whose points may miss a kink, a jump or a spike in the pair potential"
            )
        elif noise.max() > NOISY * task.working_tolerance:
            obstacle = "rounding"
    elif _stalled(history, task.working_tolerance) and truncation.max() < 2 * last.poles:
        obstacle = "the finest grid at contact, where the pair potential has a weak pole"
    elif last.work > WORK[1]:
        obstacle = "sweeps of a few minutes each"
    bars = truncation + noise + rough
    finish = partial(_finish, task, last, bars)
    error = task.largest_error(levels, bars)
    return Estimate(
        error=error,
        ground_level=float(levels[0]),
        size=last.size,
        finish=finish,
        next_is_cheap=last.work < WORK[0],
        reason_to_stop=obstacle and f"That is the best within {obstacle}.",
    )


def _stalled(history: Sequence[Solved], aim: float) -> bool:
    """Whether the grids close in no further, and the poles' error falls too slowly for the aim."""
    before, last = history[-2:]
    old, new = (
        sum(axis.map.scale for axis in each.axes if not axis.map.exponential)
        for each in (before, last)
    )
    if not (before.poles and math.isclose(old, new, rel_tol=1e-3)):
        return False
    return last.poles * min(last.poles / before.poles, 1) ** PATIENCE > aim


def _remaining(steps: Reals, noise: Reals) -> float:
    """What the steps to come could add up to, from the recent ones, shape (grids - 1, L)."""
    clear = np.maximum(steps - 2 * noise, 0).max(axis=1)
    seen = clear[1:] / np.maximum(steps.max(axis=1), TINY)[:-1]
    contraction = float(np.clip(seen.max(), *CONTRACTION))
    # A level's own step may be small by chance. So all take the largest recent one.
    aged = steps * contraction ** np.arange(len(steps))[::-1, None]
    return float(SAFETY * max(1, contraction / (1 - contraction)) * aged.max())


def _finish(task: TaskInWells, last: Solved, bars: Reals) -> Eigenstates:
    count, levels = len(bars), last.energies
    cores = [last.cores[0][:, :count], *last.cores[1:]]
    held = chain_wavefunctions(task.system, last.axes, cores, bars.min() / task.wells.frequency)
    excitation, floors = levels[count - 1] - levels[0], task.wells.floors
    warnings: tuple[str, ...] = ()
    if (floors[1:] < levels[count - 1]).any() or any(w.has_rival(excitation) for w in last.wells):
        warnings = (
            "the pair potential has a barrier, and the chain another arrangement behind it. The "
            "DVR may miss the levels of that one, and its error bars do not cover this.",
        )
    return Eigenstates(
        system=task.system,
        wavefunctions=held,
        levels=levels[:count],
        level_errors=bars,
        residuals=last.residuals[:count],
        count=task.states,
        warnings=warnings,
        next_level=float(levels[count]),
    )
