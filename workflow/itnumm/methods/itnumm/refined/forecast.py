"""Tell from the ladder's first two rungs whether its last one will fit in memory.

A forecast errs on the low side: what it lets through is still stopped when its turn comes.
"""

import math
from dataclasses import replace

from itnumm.errors import OutOfMemory
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.refined.extrapolation import BARRED
from itnumm.methods.itnumm.refined.step import RATIO, Rung
from itnumm.runtime.memory import GIGABYTE

# Degrees of freedom from which meshes grow steadily. With fewer, a first mesh may be far wider
# than the later ones.
STEADY_FROM = 4
FIRST_PRUNING = 0.5  # what is left of the first mesh's region, once its tails are known
FINE_SWELL = 8  # a coarse mesh is mostly surface, so its sweeps swell more than a finer one's
CAUTION = 0.9  # without it, the first rung's forecast was 0.4 to 1.06 of the need in twenty wells
SLIMMING = 0.8  # of the lattice's growth, by which memory grows with each later rung
# Particles of one kind from which a ladder that will fall short is refused, as it is for several
# kinds. With fewer, its best result comes soon enough, and is given with a warning.
MANY = 7
# Medians for particles in smooth wells: the fourth and fifth rungs' bars over the levels' first
# step, and what each further rung leaves of the bar.
FOURTH, FIFTH, FURTHER = 10, 0.02, 0.05


def growth_to_a_bar(freedom: int) -> float:
    """The size of the first mesh that gives an error bar, over that of the very first."""
    return float(FIRST_PRUNING * RATIO ** (-freedom / 2 * (BARRED - 1)))


def require_a_bar(task: TaskInWells, first: Rung, sites: int) -> None:
    """Refuse to widen the first rung to so many sites, if the ladder could not go on to a bar.

    A search for a level that may be unbound can go on.
    """
    bound = task.system.is_trapped or not first.edge.loose[: first.plan.wanted].any()
    if bound and task.degrees_of_freedom >= STEADY_FROM:
        plan = replace(first.plan, swell=min(first.plan.swell, FINE_SWELL))
        plan.afford(task, CAUTION * sites * growth_to_a_bar(task.degrees_of_freedom), first.width)


def require_tolerance(task: TaskInWells, second: Rung, step: float) -> None:
    """Refuse now what would be refused, or fall short, only after minutes.

    `step` is the most that a level moved from the first rung to the second.
    """
    if task.degrees_of_freedom < STEADY_FROM:
        return

    def size(rungs: int) -> float:
        return float(
            len(second.mesh) * (SLIMMING * RATIO ** (-task.degrees_of_freedom / 2)) ** (rungs - 2)
        )

    def bar(rungs: int) -> float:
        return step * (FOURTH if rungs == BARRED else FIFTH * FURTHER ** (rungs - BARRED - 1))

    second.plan.afford(task, size(BARRED), second.width)
    fitting, needed, memory = BARRED, BARRED, 0.0
    many = task.system.dimension >= MANY or task.system.species_coordinates
    while many and bar(needed) > task.tolerance:
        needed += 1
        memory = second.plan.memory(task, size(needed), second.width)
        fitting += task.fits_in_memory(memory)
    if fitting < needed:
        raise OutOfMemory(
            f"a tolerance of {task.tolerance:.3g} is expected to need {memory / GIGABYTE:.3g} GB "
            f"or more, and memory_gb is {task.memory_gb:g}. Loosen the tolerance "
            f"({10 ** math.ceil(math.log10(bar(fitting))):g} should fit), lower states, "
            "or raise memory_gb."
        )
