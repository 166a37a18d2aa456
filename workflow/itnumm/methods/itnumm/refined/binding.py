"""Decide when to give a level up as unbound.

On any finite mesh a free level looks like the state of a box. So the mesh is widened for it until
that has thousands of sites, and the level is given up if it still fills them.
"""

import math

import numpy as np

from itnumm.convergence.task import Task
from itnumm.errors import InputError
from itnumm.methods.itnumm.refined.levels import fewest_levels, highest_needed
from itnumm.methods.itnumm.refined.step import Step
from itnumm.runtime.arrays import Reals

# The search for room ends at these sizes, for 1, 2, 3, and 4 or more degrees of freedom.
SEARCHED_SITES = (5_000, 25_000, 80_000, 150_000)
# A level is given up after this many meshes in a row have bound no further one.
MOST_TRIES = 3
# From this many times the searched size on, one try fewer will do, since each takes so long.
AMPLE_SIZE = 3
# Levels that are good to this fraction of the well's frequency show how far they reach, and
# whether they are bound.
ROUGH_ACCURACY = 1e-3


def searched_sites(task: Task) -> int:
    return SEARCHED_SITES[: task.degrees_of_freedom][-1]


def binds_no_more(step: Step, bound_counts: list[int]) -> bool:
    """Whether to stop widening, given how many levels were bound on each mesh so far."""
    enough_sites = searched_sites(step.plan.scheme.task)
    tries = MOST_TRIES - 1 if len(step.mesh) > AMPLE_SIZE * enough_sites else MOST_TRIES
    if len(bound_counts) < tries or bound_counts[-1] > bound_counts[-tries]:
        return False
    # Levels that are followed only because they lie near the last one asked for get less patience.
    is_spare = step.ritz.energies[bound_counts[-1]] > highest_needed(step)
    return bool(is_spare) or len(step.mesh) > enough_sites


def with_only_bound_levels(step: Step, bound: int) -> Step:
    """The step, with a plan that gives up all levels but the lowest so many."""
    width = float(np.ptp(step.mesh.points, axis=0).max())
    if bound == 0:
        raise InputError(
            f"no bound level was found: the lowest spreads over a whole mesh {width:.3g} wide. "
            "It is free, leaks away, or is bound too weakly for a lattice. If the well is "
            "central, its radial form in one coordinate finds even the weakest."
        )
    return step.with_plan(bound=bound, wanted=bound, width_tried=width)


def without_spurious_level(coarse: Step, start: Reals, fine: Step) -> Step:
    """Give up a last level that only the lattice binds, as it does one that is at a threshold.

    `start` holds the coarse step's vectors on the fine one's mesh.
    """
    scheme = fine.plan.scheme
    if len(fine.mesh) <= searched_sites(scheme.task):
        return fine
    last = fine.plan.wanted - 1
    parent = np.abs(fine.ritz.vectors[:, last] @ start).argmax()
    has_spread = fine.boundary.sizes[last] > scheme.spurious_growth * coarse.boundary.sizes[parent]
    return (
        with_only_bound_levels(fine, last) if has_spread and not scheme.task.is_confined else fine
    )


def searching_again(step: Step, error: float) -> Step | None:
    """A step from which to look again for levels that a coarse Δτ left unbound, if it is time."""
    task = step.plan.scheme.task
    if step.plan.bound == math.inf or len(step.mesh) > searched_sites(task) / 2:
        return None
    if error > max(task.working_tolerance, ROUGH_ACCURACY * task.wells.frequency):
        return None
    return step.with_plan(bound=math.inf, wanted=max(step.plan.wanted, fewest_levels(task)))


def free_level_warnings(step: Step) -> tuple[str, ...]:
    """On a wide enough mesh, even a free level is within a loose tolerance of its threshold."""
    task = step.plan.scheme.task
    levels, _ = task.centre.product_states(step.ritz.energies[: step.plan.wanted], task.states)
    doubtful = np.flatnonzero(
        (step.boundary.may_be_free | step.boundary.is_clear_box_state)[levels]
    )
    if not doubtful.size or step.plan.growth_limit or task.is_confined:
        return ()
    return (
        f"state {doubtful[0]} spreads over the whole mesh, so it and those above may be free. "
        "A tighter tolerance tells.",
    )
