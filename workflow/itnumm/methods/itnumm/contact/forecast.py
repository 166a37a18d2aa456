"""Tell early whether a ladder of hops will fit in memory, and if not, what would.

A refusal goes by the most hopeful figures, and the advice by the least. Both were measured on
five to eight particles, at couplings from -1 to 100.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from itnumm.errors import OutOfMemory, rounded_up
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.cost import block_width, lattice_memory
from itnumm.methods.itnumm.refined.forecast import STEADY_FROM
from itnumm.methods.itnumm.refined.step import RATIO, Rung
from itnumm.runtime.memory import GIGABYTE

FITTED = 5  # rungs, from which the bar is that of a fit
# Hopeful, and cautious: that bar over the levels' first step, and what each further rung leaves
FIRST, FURTHER = (0.04, 0.4), (0.17, 0.3)
SLIMMING = (0.9, 1.0)  # of the lattice's growth, by which a mesh grows with each rung
# Sites along each coordinate on that rung: in a box, and about a separated centre of mass
HOPEFUL_ALONG, ALONG = (14, 28), (20, 36)


def require_a_fit(task: TaskInWells) -> None:
    """Refuse so many particles that no mesh need be tried."""
    if task.degrees_of_freedom >= STEADY_FROM:
        size = _sites(task, _counts(task), HOPEFUL_ALONG)
        task.check_memory(_memory(task, size), size)


class _Advised(OutOfMemory):
    """A refusal that names a tolerance which would fit."""


@contextmanager
def advising(task: TaskInWells) -> Iterator[None]:
    """Add how many particles would fit to any other refusal."""
    try:
        yield
    except _Advised as error:
        raise OutOfMemory(str(error)) from None  # keeps a private name out of tracebacks
    except OutOfMemory as error:
        counts = _counts(task)
        while task.degrees_of_freedom >= STEADY_FROM and sum(counts) > 2:
            counts[counts.index(max(counts))] -= 1
            if task.fits_in_memory(_memory(task, _sites(task, counts, ALONG))):
                advice = f"About {sum(counts)} such particles would fit, at a loose tolerance."
                raise OutOfMemory(f"{error} {advice}") from None
        raise


def _counts(task: TaskInWells) -> list[int]:
    """Of each group of particles that are held in one order."""
    symmetry = task.system.symmetry
    return list(map(len, dict.fromkeys(map(symmetry.group_of, range(symmetry.dimension)))))


def _sites(task: TaskInWells, counts: list[int], along: tuple[int, int]) -> float:
    separated = task.system.dimension - task.degrees_of_freedom
    return float(
        along[separated] ** (sum(counts) - separated) / math.prod(map(math.factorial, counts))
    )


def _memory(task: TaskInWells, size: float) -> float:
    return lattice_memory(size, task.system.dimension, block_width(1), 1)


def require_tolerance(task: TaskInWells, rung: Rung, step: float, rungs: int) -> None:
    """From one of the first two rungs. `step` is the most that a level moved between them."""
    if task.degrees_of_freedom < STEADY_FROM or rungs > 2:
        return

    def memory(last: int, cautious: bool) -> float:
        growth = SLIMMING[cautious] * RATIO ** (-task.degrees_of_freedom / 2)
        return rung.plan.memory(task, len(rung.mesh) * growth ** (last - rungs), rung.width)

    def bar(last: int, cautious: bool) -> float:
        return step * FIRST[cautious] * FURTHER[cautious] ** (last - FITTED)

    needed = fitting = FITTED
    while bar(needed, cautious=False) > task.tolerance:
        needed += 1
    if task.fits_in_memory(least := memory(needed, cautious=False)):
        return
    while task.fits_in_memory(memory(fitting + 1, cautious=True)):
        fitting += 1
    need = f"is expected to need {least / GIGABYTE:.3g} GB or more"
    need += f", and memory_gb is {task.memory_gb:g}"
    if not task.fits_in_memory(memory(fitting, cautious=False)):
        raise OutOfMemory(f"this system {need}. Lower states, or raise memory_gb.")
    looser = rounded_up(bar(fitting, cautious=True), 1)
    raise _Advised(
        f"a tolerance of {task.tolerance:.3g} {need}. Loosen the tolerance ({looser:g} should "
        "fit), lower states, or raise memory_gb."
    )
