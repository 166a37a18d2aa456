"""Tell early whether a solve with contacts will fit in memory, and if not, what would.

A refusal goes by the most hopeful figures, and the advice by the most cautious. Both were measured
on five to eight particles, at couplings from -1 to 100.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from itnumm.convergence.cost import forecast_message, tolerance_out_of_reach
from itnumm.convergence.task import Task
from itnumm.errors import OutOfMemory, rounded_up
from itnumm.methods.itnumm.cost import block_width, lattice_memory
from itnumm.methods.itnumm.refined.forecast import STEADY_GROWTH_FROM
from itnumm.methods.itnumm.refined.step import DTAU_RATIO, Step

# From this many steps on, the error bar is that of a fit.
FIRST_FITTED_STEP = 5


class _Figures(NamedTuple):
    """One set of measured figures.

    Attributes:
        first_error: The error bar of the first fitted step, over the levels' first change.
        contraction: What each further step leaves of that.
        growth_fraction: The part of the lattice's growth by which a mesh grows with each step.
        sites_in_a_box: The sites along each coordinate on the first fitted step.
        relative_sites: The same about a separated centre of mass.
    """

    first_error: float
    contraction: float
    growth_fraction: float
    sites_in_a_box: int
    relative_sites: int


HOPEFUL = _Figures(
    0.04, contraction=0.17, growth_fraction=0.9, sites_in_a_box=14, relative_sites=28
)
CAUTIOUS = _Figures(0.4, contraction=0.3, growth_fraction=1.0, sites_in_a_box=20, relative_sites=36)


class _ToleranceOutOfReach(OutOfMemory):
    """A refusal that already names a tolerance which would fit."""


def require_few_enough_particles(task: Task) -> None:
    """Refuse so many particles that no mesh need be tried."""
    if task.degrees_of_freedom >= STEADY_GROWTH_FROM:
        size = _expected_sites(task, _group_sizes(task), HOPEFUL)
        task.check_memory(_memory_of_one_level(task, size), size)


@contextmanager
def advising_fewer_particles(task: Task) -> Iterator[None]:
    """Add how many particles would fit to any refusal that has no better advice."""
    try:
        yield
    except _ToleranceOutOfReach as error:
        raise OutOfMemory(str(error)) from None  # That keeps a private name out of tracebacks.
    except OutOfMemory as error:
        sizes = _group_sizes(task)
        while task.degrees_of_freedom >= STEADY_GROWTH_FROM and sum(sizes) > 2:
            sizes[sizes.index(max(sizes))] -= 1
            if task.fits_in_memory(
                _memory_of_one_level(task, _expected_sites(task, sizes, CAUTIOUS))
            ):
                advice = f"About {sum(sizes)} such particles would fit, at a loose tolerance."
                raise OutOfMemory(f"{error} {advice}") from None
        raise


def _group_sizes(task: Task) -> list[int]:
    """The size of each group of particles that a mesh holds in one order."""
    return [group.size for group in task.system.symmetry.groups]


def _expected_sites(task: Task, group_sizes: list[int], figures: _Figures) -> float:
    if task.system.symmetry.relative:
        sites = figures.relative_sites ** (sum(group_sizes) - 1)
    else:
        sites = figures.sites_in_a_box ** sum(group_sizes)
    return float(sites / math.prod(map(math.factorial, group_sizes)))


def _memory_of_one_level(task: Task, size: float) -> float:
    return lattice_memory(size, task.system.dimension, block_width(1), 1)


def require_tolerance_within_reach(step: Step, change: float, count: int) -> None:
    """Forecast from one of the first two steps. `change` is the most that a level moved so far."""
    task = step.plan.scheme.task
    if task.degrees_of_freedom < STEADY_GROWTH_FROM or count > 2:
        return

    def memory_after(steps: int, figures: _Figures) -> float:
        growth = figures.growth_fraction * DTAU_RATIO ** (-task.degrees_of_freedom / 2)
        return step.plan.memory(len(step.mesh) * growth ** (steps - count), step.width)

    def error_after(steps: int, figures: _Figures) -> float:
        return change * figures.first_error * figures.contraction ** (steps - FIRST_FITTED_STEP)

    needed = FIRST_FITTED_STEP
    while error_after(needed, HOPEFUL) > task.tolerance:
        needed += 1
    least_memory = memory_after(needed, HOPEFUL)
    if task.fits_in_memory(least_memory):
        return

    fitting = FIRST_FITTED_STEP
    while task.fits_in_memory(memory_after(fitting + 1, CAUTIOUS)):
        fitting += 1
    if not task.fits_in_memory(memory_after(fitting, HOPEFUL)):
        advice = "Lower states, or raise memory_gb."
        raise OutOfMemory(forecast_message("this system", least_memory, task.memory_gb, advice))
    advised = rounded_up(error_after(fitting, CAUTIOUS), 1)
    raise _ToleranceOutOfReach(tolerance_out_of_reach(task, least_memory, advised))
