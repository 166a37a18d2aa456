"""Decide how many levels a refinement step must solve for.

Those that the states need are not enough. A level just above them may yet fall among them on a
finer lattice, so it is followed too.
"""

from dataclasses import replace

import numpy as np

from itnumm.convergence.task import Task
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.refined.step import Plan, Step, solve_step
from itnumm.runtime.arrays import Reals, count_leading

# The boundary's error may be this many times its goal, and the eigensolver's this many times less.
BOUNDARY_SLACK = 4
# A level may yet fall by this many times its last change, or by this fraction of its height.
FURTHER_CHANGES = 3
FRACTION_OF_HEIGHT = 1 / 8
# It may fall this many times further where jumps are smoothed, or where levels mix.
SLOW_CONVERGENCE = 2
# At most this many levels past twice the states are followed. A continuum is not worth following.
MOST_SPARE_LEVELS = 32


def fewest_levels(task: Task) -> int:
    """The fewest levels that could give all the states."""
    return task.states // len(task.centre.energies(task.states))


def highest_needed(step: Step) -> float:
    """The highest of the step's bound levels that the wanted states could draw on."""
    bound = int(min(step.plan.bound, step.width))
    return step.plan.scheme.task.highest_level_needed(step.ritz.energies[:bound])


def solve_with_close_levels(
    plan: Plan,
    dtau: float,
    mesh: LatticeMesh,
    start: Reals,
    changes: Reals,
    slack: Reals | float = 0.0,
) -> Step:
    """Solve a step, and again with more levels for as long as another could be among the lowest.

    `changes` are how far each level moved on the way to the step before. `slack` is the error that
    will do for each level while its mesh is still far too small.
    """
    task = plan.scheme.task
    while True:
        targets = np.maximum(np.resize(slack, plan.wanted), plan.boundary_goal / BOUNDARY_SLACK)
        step = solve_step(plan, dtau, mesh, start, targets)
        most = min(plan.bound, len(mesh), 2 * task.states + MOST_SPARE_LEVELS)
        wanted = int(min(max(fewest_levels(task), _levels_that_may_matter(step, changes)), most))
        if wanted <= plan.wanted:
            return step
        plan = replace(step.plan, wanted=wanted)
        start = step.ritz.vectors


def _levels_that_may_matter(step: Step, changes: Reals) -> int:
    """How many levels there are up to the last that may yet fall among the needed ones."""
    scheme = step.plan.scheme
    task = scheme.task
    is_box_state = step.boundary.is_box_state
    if is_box_state[: fewest_levels(task)].any():
        return 0  # The close levels of a box are of no interest.
    energies = step.ritz.energies
    top = highest_needed(step)
    further = FURTHER_CHANGES * np.pad(changes, (0, step.width))[: step.width]
    limit_by_height = FRACTION_OF_HEIGHT * (energies - energies[0])
    if task.system.has_jumps:  # A level beside a jump starts far off, and settles slowly.
        margin = SLOW_CONVERGENCE * further + task.working_tolerance
    else:
        margin = np.minimum(further, limit_by_height) + task.working_tolerance
    doubt = np.minimum(step.ritz.errors, margin) + np.where(is_box_state, 0, step.boundary.errors)
    count = count_leading(energies - margin - doubt <= top)
    if not scheme.uses_overlaps or task.system.has_jumps:
        return count

    # A finer lattice may also mix a higher level with the last needed one.
    last_needed = max(count_leading(energies <= top) - 1, 0)
    reach = np.minimum(
        SLOW_CONVERGENCE * np.maximum(further, further[last_needed]), limit_by_height
    )
    return max(count, count_leading((energies - reach <= top) & ~is_box_state))
