"""Tell from the first two refinement steps whether the last one will fit in memory.

A forecast errs on the low side. What it lets through is still stopped when its turn comes.
"""

import math
from dataclasses import replace

from itnumm.convergence.cost import tolerance_out_of_reach
from itnumm.errors import OutOfMemory
from itnumm.methods.itnumm.refined.extrapolation import TERMS_FOR_A_BAR
from itnumm.methods.itnumm.refined.step import DTAU_RATIO, Step

# From this many degrees of freedom on, meshes grow steadily. With fewer, a first mesh may be far
# wider than the later ones.
STEADY_GROWTH_FROM = 4
# This fraction of the first mesh's region is left once its tails are known.
LEFT_AFTER_FIRST_PRUNING = 0.5
# A coarse mesh is mostly surface, so it has more intermediates to a site than a fine one, which
# has at most this many.
INTERMEDIATES_OF_FINE_MESH = 8
# Without this factor, the first step's forecast was 0.4 to 1.06 of the need, in twenty wells.
FIRST_FORECAST_FACTOR = 0.9
# With each later step, memory grows by this fraction of the growth of the lattice.
GROWTH_FRACTION = 0.8
# From this many particles of one kind on, a solve that will fall short is refused, as it is for
# several kinds. With fewer, its best result comes soon enough, and is given with a warning.
MANY_PARTICLES = 7
# These are medians for particles in smooth wells. The first two are the error bars of the fourth
# and the fifth step over the levels' first change. Each further step leaves the third fraction of
# that.
FOURTH_ERROR = 10
FIFTH_ERROR = 0.02
ERROR_CONTRACTION = 0.05


def growth_until_an_error_bar(freedom: int) -> float:
    """The size of the first mesh that gives an error bar, over that of the very first."""
    return float(LEFT_AFTER_FIRST_PRUNING * DTAU_RATIO ** (-freedom / 2 * (TERMS_FOR_A_BAR - 1)))


def require_memory_for_an_error_bar(first: Step, sites: int) -> None:
    """Refuse to widen the first step to so many sites, if the later ones could reach no error bar.

    A search for a level that may be unbound can go on.
    """
    task = first.plan.scheme.task
    are_bound = task.system.is_trapped or not first.boundary.is_box_state[: first.plan.wanted].any()
    if are_bound and task.degrees_of_freedom >= STEADY_GROWTH_FROM:
        plan = replace(
            first.plan, intermediates=min(first.plan.intermediates, INTERMEDIATES_OF_FINE_MESH)
        )
        size = FIRST_FORECAST_FACTOR * sites * growth_until_an_error_bar(task.degrees_of_freedom)
        plan.check_memory(size, first.width)


def require_reachable_tolerance(second: Step, change: float) -> None:
    """Refuse at the second step what would be refused, or fall short, only after minutes.

    `change` is the most that a level moved from the first step to the second.
    """
    task = second.plan.scheme.task
    if task.degrees_of_freedom < STEADY_GROWTH_FROM:
        return
    growth = GROWTH_FRACTION * DTAU_RATIO ** (-task.degrees_of_freedom / 2)

    def size_after(steps: int) -> float:
        return float(len(second.mesh) * growth ** (steps - 2))

    def error_after(steps: int) -> float:
        if steps == TERMS_FOR_A_BAR:
            return change * FOURTH_ERROR
        return change * FIFTH_ERROR * ERROR_CONTRACTION ** (steps - TERMS_FOR_A_BAR - 1)

    second.plan.check_memory(size_after(TERMS_FOR_A_BAR), second.width)
    if task.system.dimension < MANY_PARTICLES and len(task.system.species) < 2:
        return
    needed = TERMS_FOR_A_BAR
    fitting = TERMS_FOR_A_BAR
    while error_after(needed) > task.tolerance:
        needed += 1
        memory = second.plan.memory(size_after(needed), second.width)
        if task.fits_in_memory(memory):
            fitting += 1
    if fitting < needed:
        advised = 10 ** math.ceil(math.log10(error_after(fitting)))
        raise OutOfMemory(tolerance_out_of_reach(task, memory, advised))
