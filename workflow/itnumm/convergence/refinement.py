"""The one way to a converged spectrum: take a solver's estimates until one is good enough."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from itnumm.convergence import verification
from itnumm.convergence.task import Estimate, Task
from itnumm.errors import InputError, OutOfMemory
from itnumm.methods.registry import choose
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential import periodicity
from itnumm.runtime.memory import Progress, numerical_faults
from itnumm.runtime.threads import own_threads, within_quota
from itnumm.states import table_errors
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.parity import with_parity
from itnumm.states.phase_space import levels_above
from itnumm.states.spin import with_spin

# Of the frequency of the deepest well: the default, and the loosest at which a solver stops.
# A coarser mesh has not begun to converge, so its bars mean little.
DEFAULT_TOLERANCE, LOOSEST = 1e-5, 1 / 50
BONUS = 0.01  # of the tolerance: two more digits are taken while they cost next to nothing
MOST_REJECTED = 6  # further steps that a result is given to pass the last check


def solve_to_tolerance(
    system: Hamiltonian,
    states: int,
    tolerance: float | None,
    method: str,
    memory_gb: float,
    name: str = "itnumm",
) -> Eigenstates:
    """The lowest `states` energies, each with a bar below `tolerance`, or else a warning."""
    with within_quota(), numerical_faults():
        progress, (solver, wells) = Progress(name), choose(system, method)
        tolerance = tolerance or DEFAULT_TOLERANCE * wells.frequency
        aim = min(tolerance, LOOSEST * wells.frequency)
        task = Task(system, wells, states, tolerance, aim, memory_gb, progress)
        with own_threads() if solver.threaded else nullcontext():
            found = refine(task, solver.estimates(task))
        found = with_parity(found, found.level_errors, wells.frequency * (system.dimension == 1))
        found = with_spin(found)
        if not system.typed_in:
            found = replace(found, levels_above=levels_above(found))
        repeats = periodicity.cautions(system, wells.points[0], found.energies[-1])
        warnings = *repeats, *found.warnings, *table_errors.cautions(found, tolerance)
        return replace(found, method=solver.method, warnings=warnings)


def refine(task: Task, estimates: Iterator[Estimate]) -> Eigenstates:
    """The first estimate that is good enough and passes the last check, or else the last one."""
    last: Estimate | None = None
    steps: list[tuple[float, int, float]] = []
    ground_levels: list[float] = []
    obstacle = "the finest mesh that the method takes"
    found: Eigenstates | None = None
    flaw = ""
    rejected = 0

    def finished(estimate: Estimate) -> tuple[Eigenstates, str]:
        states = estimate.finish()
        errors = [error for _, _, error in steps]
        return states, verification.flaw(states, task.wells.floors[0], errors, ground_levels)

    try:
        for last in estimates:
            steps.append((last.dtau, last.size, last.error))
            ground_levels.append(last.ground_level)
            bar = f"error {last.error:.1e}" if last.error < math.inf else "no error bar yet"
            task.progress(f"{last.size} points, {bar}")
            reached = last.error <= task.aim * (BONUS if last.cheap else 1)
            if last.provisional or not (reached or last.obstacle):
                continue
            found, flaw = finished(last)
            if not flaw or last.obstacle or rejected == MOST_REJECTED:
                obstacle = last.obstacle or obstacle
                break
            found = None
            rejected += 1
    except (OutOfMemory, MemoryError):
        if last is None or last.error == math.inf:
            raise
        obstacle = task.memory_obstacle
    if last is None or last.error == math.inf:
        raise InputError("the levels do not settle on finer meshes. Is the potential singular?")
    if found is None:
        found, flaw = finished(last)

    warnings = list(found.warnings)
    if (count := len(found.energies)) < task.states:
        warnings.append(
            f"only {count} of the {task.states} levels are bound. The next one {last.beyond}"
            "is free, leaks away, or is bound too weakly to find."
        )
    if flaw:
        found = replace(found, level_errors=np.full(len(found.levels), np.nan))
        warnings.append(
            f"the levels have not converged, since {flaw}. They may be far off, and have no error "
            "bars. If the potential has a narrow feature or a flat valley, say where the states "
            "are with bounds."
        )
    elif (error := found.errors.max()) > task.tolerance:
        warnings.append(
            f"the tolerance of {task.tolerance:g} was not reached. The error bars, up to "
            f"{error:.1e}, are the best within {obstacle}."
        )
    return replace(found, count=count, warnings=tuple(warnings), ladder=np.array(steps))
