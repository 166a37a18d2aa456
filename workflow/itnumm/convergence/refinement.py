"""The one way to a converged spectrum: take a method's estimates until one is good enough."""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.convergence.method import Method
from itnumm.convergence.task import Estimate, Task
from itnumm.convergence.verification import failed_check
from itnumm.errors import InputError, OutOfMemory
from itnumm.runtime.arrays import Reals
from itnumm.runtime.memory import numerical_faults
from itnumm.runtime.threads import own_threads, within_quota
from itnumm.states.eigenstates import Eigenstates, OtherSteps
from itnumm.states.parity import with_definite_parity
from itnumm.states.phase_space import with_levels_above
from itnumm.states.spin import with_definite_spin
from itnumm.states.table_errors import table_warnings

# The default tolerance, as a fraction of the method's energy scale.
DEFAULT_TOLERANCE = 1e-5
# No method stops at a looser fraction than this. A coarser basis has not begun to converge, so its
# error bars mean little.
LOOSEST_TOLERANCE = 1 / 50
# While further steps cost next to nothing, they are taken down to this fraction of the tolerance.
TWO_MORE_DIGITS = 0.01
# A result that fails the last check is given this many further steps to pass it.
MOST_RETRIES = 6
# So many estimates are kept whole. Three show how fast an observable converges.
KEPT_ESTIMATES = 3


class Refinement(NamedTuple):
    """The result of the loop.

    Attributes:
        states: Those of the last estimate.
        warm_start: That of the last estimate.
        about_next_level: That of the last estimate.
        reason_to_stop: Whole sentences on why it went no further, if it fell short.
        shortfalls: Those of the states' warnings that are on their number, on whether they are
            bound, or on the tolerance.
    """

    states: Eigenstates
    warm_start: object
    about_next_level: str
    reason_to_stop: str
    shortfalls: tuple[str, ...]


def converge(
    method: Method,
    states: int,
    tolerance: float | None,
    memory_gb: float,
    progress: Callable[[str], None],
    fewest_steps: int = 0,
) -> Refinement:
    """The lowest states of the method's system, each within the tolerance or with a warning.

    The arguments are described in `Task`. Close levels come with a definite parity and spin.
    """
    system = method.system
    tolerance = tolerance or DEFAULT_TOLERANCE * method.energy_scale
    task = Task(
        system=system,
        states=states,
        tolerance=tolerance,
        working_tolerance=min(tolerance, LOOSEST_TOLERANCE * method.energy_scale),
        memory_gb=memory_gb,
        progress=progress,
        unit_of_size=method.unit_of_size,
        fewest_steps=fewest_steps,
    )
    with own_threads() if method.manages_threads else nullcontext():
        refinement = refine(
            task, method.estimates(task), method.lowest_potential, method.bound_below
        )
    found = refinement.states

    # Only in one coordinate are matrix elements so accurate that the mixing of a doublet shows.
    doublet_scale = method.energy_scale if system.dimension == 1 else 0.0
    with_symmetries = partial(_with_symmetries, found.level_errors, doublet_scale)
    other_steps = found.other_steps.changed(with_symmetries)
    as_in_a_solve = partial(_as_in_a_solve, other_steps, method.manages_threads)
    found = replace(
        with_symmetries(found), other_steps=OtherSteps(as_in_a_solve, method.fastest_contraction)
    )
    if not system.is_formula:
        found = with_levels_above(found)
    unbound = method.about_unbound_levels(found)
    warnings = (
        *method.warnings_about(found),
        *unbound,
        *found.warnings,
        *table_warnings(found, tolerance),
    )
    return refinement._replace(
        states=replace(found, method=method.name, warnings=warnings),
        shortfalls=(*unbound, *refinement.shortfalls),
    )


def _as_in_a_solve(steps: OtherSteps, manages_threads: bool) -> tuple[Eigenstates, ...]:
    """Make the steps, long after the solve, with its limits on the threads."""
    with within_quota(), numerical_faults(), own_threads() if manages_threads else nullcontext():
        return steps.states


def _with_symmetries(errors: Reals, doublet_scale: float, states: Eigenstates) -> Eigenstates:
    """The states with a definite parity and spin.

    Every step takes the final `errors`, so that the same levels count as close in all of them.
    """
    count = len(states.levels)
    errors = np.pad(errors, (0, count), "edge")[:count]
    found = with_definite_parity(replace(states, level_errors=errors), errors, doublet_scale)
    return replace(with_definite_spin(found), level_errors=states.level_errors)


def refine(
    task: Task,
    estimates: Iterator[Estimate],
    lowest_potential: float,
    bound_below: float = math.inf,
) -> Refinement:
    """The first estimate that is good enough and passes the last check, or else the last one.

    The last two arguments are as in `Method`.
    """
    history = _History(task, lowest_potential)
    reason_to_stop = "That is the best within the finest mesh that the method takes."
    result = None
    retries = 0
    try:
        for estimate in estimates:
            history.add(estimate)
            if not _may_be_final(task, estimate, len(history.steps)):
                continue
            result = history.checked_result()
            if not result.failure or estimate.reason_to_stop or retries == MOST_RETRIES:
                reason_to_stop = estimate.reason_to_stop or reason_to_stop
                break
            result = None
            retries += 1
    except (OutOfMemory, MemoryError):
        if not history.has_error_bars:
            raise
        reason_to_stop = task.out_of_memory
    if not history.has_error_bars:
        raise InputError("the levels do not settle on finer meshes. Is the potential singular?")

    result = result or history.checked_result()
    *earlier, last = history.latest
    shortfalls = tuple(_shortfalls(task, result, last, reason_to_stop, bound_below))
    states = _marked_if_failed(result._replace(states=result.states.with_warnings(*shortfalls)))
    states = replace(
        states,
        count=len(states.energies),
        refinement_steps=np.array(history.steps),
        other_steps=OtherSteps(last.other_steps or partial(_finished, earlier[::-1])),
    )
    return Refinement(states, last.warm_start, last.about_next_level, reason_to_stop, shortfalls)


def _finished(estimates: list[Estimate]) -> list[Eigenstates]:
    states = (estimate.finish() for estimate in estimates)
    return [each for each in states if len(each.levels)]


def _may_be_final(task: Task, estimate: Estimate, steps: int) -> bool:
    if estimate.may_lack_levels:
        return False
    goal = task.working_tolerance * (TWO_MORE_DIGITS if estimate.next_is_cheap else 1)
    return (estimate.error <= goal and steps >= task.fewest_steps) or bool(estimate.reason_to_stop)


class _CheckedResult(NamedTuple):
    """Eigenstates, and the sentence on how they fail the last check, if they do."""

    states: Eigenstates
    failure: str | None


class _History:
    """The estimates so far. Only the latest are kept whole, since each holds its states."""

    def __init__(self, task: Task, lowest_potential: float) -> None:
        self._task = task
        self._lowest_potential = lowest_potential
        self._ground_levels: list[float] = []
        self.latest: list[Estimate] = []
        self.steps: list[tuple[float, int, float]] = []

    def add(self, estimate: Estimate) -> None:
        self.latest = [*self.latest, estimate][-KEPT_ESTIMATES:]
        self.steps.append((estimate.dtau, estimate.size, estimate.error))
        self._ground_levels.append(estimate.ground_level)
        error = f"error {estimate.error:.1e}" if self.has_error_bars else "no error bar yet"
        self._task.progress(f"{estimate.size} {self._task.unit_of_size}, {error}")

    @property
    def has_error_bars(self) -> bool:
        return bool(self.latest) and self.latest[-1].error != math.inf

    def checked_result(self) -> _CheckedResult:
        states = self.latest[-1].finish()
        errors = [error for _, _, error in self.steps]
        failure = failed_check(states, self._lowest_potential, errors, self._ground_levels)
        return _CheckedResult(states, failure)


def fewer_levels_warning(found: int, wanted: int, about_next_level: str) -> str:
    return f"only {found} of the {wanted} levels are bound. {about_next_level}"


def tolerance_warning(tolerance: float, error: float, reason: str) -> str:
    return (
        f"the tolerance of {tolerance:g} was not reached. The error bars are up to {error:.1e}. "
        f"{reason}"
    )


def _shortfalls(
    task: Task, result: _CheckedResult, last: Estimate, reason_to_stop: str, bound_below: float
) -> Iterator[str]:
    count = len(result.states.energies)
    are_all_bound = result.states.energies[-1] < bound_below
    if count < task.states and (last.gave_up_on_levels or not are_all_bound):
        yield f"only {count} of the {task.states} levels were found. {last.about_next_level}"
    elif count < task.states:
        yield fewer_levels_warning(count, task.states, last.about_next_level)
    error = result.states.errors.max()
    if error > task.tolerance and not result.failure:
        yield tolerance_warning(task.tolerance, error, reason_to_stop)


def _marked_if_failed(result: _CheckedResult) -> Eigenstates:
    if not result.failure:
        return result.states
    states = replace(result.states, level_errors=np.full(len(result.states.levels), np.nan))
    return states.with_warnings(
        f"the levels have not converged. {result.failure} They may be far off, and have no "
        "error bars. If the potential has a narrow feature or a flat valley, say where the "
        "states are with bounds."
    )
