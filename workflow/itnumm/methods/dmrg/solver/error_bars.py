"""DMRG's error bars, from how far the levels have moved between its last sweeps.

The discarded weight is no guide: an energy may be off by thousands of times as much.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.convergence.geometric_tail import aged_steps, observed_contractions, tail_factor
from itnumm.convergence.refinement import TWO_MORE_DIGITS
from itnumm.convergence.task import Estimate
from itnumm.methods.dmrg.mps.tensors import Tensors
from itnumm.methods.dmrg.mps.wavefunctions import chain_wavefunctions
from itnumm.methods.dmrg.sine_dvr import SineDVR
from itnumm.methods.dmrg.solver.grids import GapPotential
from itnumm.methods.dmrg.suitability import pair_misfit
from itnumm.methods.in_wells import TaskInWells
from itnumm.runtime.arrays import Reals
from itnumm.states.eigenstates import LOW_LYING_FRACTION, Eigenstates

# An error bar takes this many sweeps, and looks back on at most this many.
FEWEST_SWEEPS = 3
REMEMBERED_SWEEPS = 4
# No faster contraction of the steps is trusted, and a slower one would have no sum.
FASTEST_CONTRACTION = 0.2
SLOWEST_CONTRACTION = 0.9
# That sum is multiplied by this, since the contraction is seen on only a few steps.
SAFETY = 2
# The relative rounding of an energy, from sums over a whole grid.
ENERGY_ROUNDING = 1e-13
# Finer grids could take off no more than this fraction of what a rough pair adds to the error bar.
GAIN_WITH_ROUGH_PAIR = 0.2
# A pole's error is given this many more steps to fall, each of which takes twice as long.
STEPS_FOR_A_POLE = 4
# The eigensolver's error is a bound, and the largest at any gap. About this fraction of it is
# there.
LIKELY_SOLVER_FRACTION = 0.05
# The operations of a sweep that takes well under a second, and of one that takes minutes.
CHEAP_OPERATIONS = 1e9
MOST_OPERATIONS = 1e12


class ChainState(NamedTuple):
    """The chain after a sweep, with the gaps in the order of the tensors.

    Attributes:
        gaps: The potential of each gap.
        grids: Its DVR.
        tensors: Its site tensor. They are right-canonical.
        energies: The levels, with the guards above the wanted ones.
        residuals: |Hψ - Eψ| of each.
        measured_errors: Those of the eigensolver and of the MPO.
        solver_errors: Those of the eigensolver alone.
        pole_error: That of summing over a pole.
        size: The most unknowns that a level had on any gap.
        operations: Roughly what the sweep took.
    """

    gaps: list[GapPotential]
    grids: list[SineDVR]
    tensors: Tensors
    energies: Reals = np.zeros(1)
    residuals: Reals = np.zeros(1)
    measured_errors: Reals = np.zeros(1)
    solver_errors: Reals = np.zeros(1)
    pole_error: float = 0.0
    size: int = 0
    operations: float = 0.0


def estimate_from(task: TaskInWells, history: Sequence[ChainState], count: int) -> Estimate:
    """The estimate of the `count` lowest levels after the last of these sweeps."""
    last = history[-1]
    levels = last.energies[:count]
    rounding = ENERGY_ROUNDING * np.abs(levels)
    recent = [state.energies[:count] for state in history[-REMEMBERED_SWEEPS:]]
    steps = np.abs(np.diff(recent, axis=0))
    truncation = _remaining_error(steps, rounding) + last.measured_errors[:count] + last.pole_error

    # Each particle has a neighbour or two where the pair is rough, on the grid and off it.
    nearest = min(grid.x[0] for grid in last.grids)
    furthest = sum(grid.x[-1] for grid in last.grids)
    from_rough_pair = 2 * len(last.grids) * pair_misfit(task.system, task.wells, nearest, furthest)

    errors = truncation + rounding + from_rough_pair
    return Estimate(
        error=task.largest_error(levels, errors),
        ground_level=float(levels[0]),
        size=last.size,
        finish=partial(_finish, task, last, errors),
        other_steps=partial(_earlier_sweeps, task, history[-FEWEST_SWEEPS:-1], errors),
        next_is_cheap=last.operations < CHEAP_OPERATIONS,
        reason_to_stop=_reason_to_stop(task, history, truncation, rounding, from_rough_pair),
    )


def _remaining_error(steps: Reals, rounding: Reals) -> float:
    """What the steps to come could add up to. All levels take the largest recent step of any."""
    seen = observed_contractions(steps, 2 * rounding).max()
    contraction = float(np.clip(seen, FASTEST_CONTRACTION, SLOWEST_CONTRACTION))
    return float(SAFETY * tail_factor(contraction) * aged_steps(steps, contraction).max())


def _reason_to_stop(
    task: TaskInWells,
    history: Sequence[ChainState],
    truncation: Reals,
    rounding: Reals,
    from_rough_pair: float,
) -> str:
    last = history[-1]
    good_enough = max(task.working_tolerance / 2, GAIN_WITH_ROUGH_PAIR * from_rough_pair)
    if (truncation <= np.maximum(rounding, good_enough)).all():
        noticeable = TWO_MORE_DIGITS * task.working_tolerance
        if from_rough_pair > noticeable:
            return "The points of DMRG may miss a kink, a jump or a spike in the pair potential."
        if rounding.max() > noticeable:
            return "That is the best within rounding."
    elif (
        _pole_error_stalls(history, task.working_tolerance)
        and truncation.max() < 2 * last.pole_error
    ):
        return "The pair potential has a weak pole at contact, where the grid can become no finer."
    elif last.operations > MOST_OPERATIONS:
        return "Each further sweep would take more than a few minutes."
    return ""


def _pole_error_stalls(history: Sequence[ChainState], tolerance: float) -> bool:
    """Whether the grids come no closer to contact, and the error there falls too slowly."""
    before, last = history[-2:]

    def total_scale(state: ChainState) -> float:
        return sum(grid.map.scale for grid in state.grids if not grid.map.exponential)

    if not (
        before.pole_error and math.isclose(total_scale(before), total_scale(last), rel_tol=1e-3)
    ):
        return False
    contraction = min(last.pole_error / before.pole_error, 1)
    return last.pole_error * contraction**STEPS_FOR_A_POLE > tolerance


def _earlier_sweeps(
    task: TaskInWells, sweeps: Sequence[ChainState], errors: Reals
) -> list[Eigenstates]:
    """Their levels have no error bars of their own, so the last sweep's `errors` stand in."""
    return [_finish(task, sweep, errors, back) for back, sweep in enumerate(sweeps[::-1], start=1)]


def _finish(task: TaskInWells, last: ChainState, errors: Reals, steps_back: int = 0) -> Eigenstates:
    """Those of as many levels as there are `errors`. `steps_back` is as for `on_lattice`."""
    count = len(errors)
    levels = last.energies[:count]
    first, *others = last.tensors
    wrong_weight = errors.min() / task.wells.frequency
    states = Eigenstates(
        system=task.system,
        wavefunctions=chain_wavefunctions(
            task.system, last.grids, [first[:, :count], *others], wrong_weight, steps_back
        ),
        levels=levels,
        level_errors=errors,
        residuals=last.residuals[:count],
        solver_errors=LOW_LYING_FRACTION * LIKELY_SOLVER_FRACTION * last.solver_errors[:count],
        count=task.states,
        next_level=float(last.energies[count]),
    )
    other_well_is_low = (task.wells.floors[1:] < levels[-1]).any()
    if other_well_is_low or any(gap.has_second_well(levels[-1] - levels[0]) for gap in last.gaps):
        return states.with_warnings(
            "the pair potential has a barrier, and the chain another arrangement behind it. DMRG "
            "may miss the levels of that one, and its error bars do not cover this."
        )
    return states
