"""Tell from the ladder's first two rungs whether its last one will fit in memory.

A forecast errs on the low side: what it lets through is still stopped when its turn comes.
"""

import math

from itnumm.errors import OutOfMemory
from itnumm.machine import GIGABYTE, require_memory
from itnumm.solvers.demands import lattice_memory
from itnumm.solvers.lattice.rung import RATIO, Mesher, Rung

BARRED = 4  # rungs that an error bar takes
# Degrees of freedom from which meshes grow steadily. With fewer, a first mesh may be far wider
# than the later ones.
STEADY_FROM = 4
FIRST_PRUNING = 0.5  # what is left of the first mesh's region, once its tails are known
FINE_SWELL = 8  # a coarse mesh is mostly surface, so its sweeps swell more than a finer one's
CAUTION = 0.9  # without it, the first rung's forecast was 0.4 to 1.06 of the need in twenty wells
SLIMMING = 0.8  # of the lattice's growth, by which memory grows with each later rung
# Particles from which a ladder that will fall short is refused. With fewer, its best result
# comes soon enough, and is given with a warning.
MANY = 7
# Medians for particles in smooth wells: the fourth and fifth rungs' bars over the levels' first
# step, and what each further rung leaves of the bar.
FOURTH, FIFTH, FURTHER = 10, 0.02, 0.05


def growth_to_a_bar(freedom: int) -> float:
    """The size of the first mesh that gives an error bar, over that of the very first."""
    return float(FIRST_PRUNING * RATIO ** (-freedom / 2 * (BARRED - 1)))


def require_a_bar(mesher: Mesher, rung: Rung, sites: int) -> None:
    """Refuse a first rung of so many sites, if the ladder could not go on to an error bar."""
    freedom = rung.mesh.symmetry.freedom
    if freedom >= STEADY_FROM:
        size, width = CAUTION * sites * growth_to_a_bar(freedom), len(rung.ritz.energies)
        needed = lattice_memory(size, mesher.system.dimension, width, min(mesher.swell, FINE_SWELL))
        require_memory(needed, mesher.memory_gb, f"a mesh of {size:.3g} points", "states")


def require_tolerance(mesher: Mesher, second: Rung, step: float, tolerance: float) -> None:
    """Refuse now what would be refused, or fall short, only after minutes.

    `step` is the most that a level moved from the first rung to the second.
    """
    freedom, width = second.mesh.symmetry.freedom, len(second.ritz.energies)
    if freedom < STEADY_FROM:
        return

    def size(rungs: int) -> float:
        return float(len(second.mesh) * (SLIMMING * RATIO ** (-freedom / 2)) ** (rungs - 2))

    def bar(rungs: int) -> float:
        return step * (FOURTH if rungs == BARRED else FIFTH * FURTHER ** (rungs - BARRED - 1))

    mesher.afford(size(BARRED), width)
    if mesher.system.dimension < MANY:
        return
    fitting = needed = BARRED
    while bar(needed) > tolerance:
        needed += 1
        fitting += mesher.memory(size(needed), width) <= mesher.memory_gb * GIGABYTE
    if fitting < needed:
        reachable = 10 ** math.ceil(math.log10(bar(fitting)))
        raise OutOfMemory(
            f"a tolerance of {tolerance:.3g} is expected to need "
            f"{mesher.memory(size(needed), width) / GIGABYTE:.3g} GB or more, and memory_gb is "
            f"{mesher.memory_gb:g}. Loosen the tolerance ({reachable:g} should fit), lower states, "
            "or raise memory_gb."
        )
