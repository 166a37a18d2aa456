"""Solve the points of a scan. A point that fails gives a warning, and the others are kept."""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from itnumm.convergence.refinement import DEFAULT_TOLERANCE, Refinement
from itnumm.errors import InputError
from itnumm.methods.registry import choose_method
from itnumm.methods.solve import solve_to_tolerance
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.quantities import operator_of
from itnumm.observables.error_bars.matrix_elements import elements_with_errors
from itnumm.runtime.capacity import usable_memory
from itnumm.runtime.memory import GIGABYTE, numerical_faults
from itnumm.runtime.processes import in_processes, useful_workers
from itnumm.runtime.progress import Progress, ProgressBar
from itnumm.scans.results import Points, joined, one_point
from itnumm.scans.task import ScanTask
from itnumm.states.eigenstates import Eigenstates, OtherSteps
from itnumm.states.spin import level_table

Result = TypeVar("Result")

# The wavefunctions of all points together may take this fraction of `memory_gb`.
KEPT_FRACTION = 0.2
# The workers together may take this fraction of the machine's memory.
WORKERS_FRACTION = 0.8
# A solve that is over in this many seconds has had no time to fill much memory.
BRIEF_SECONDS = 0.2
KILLED = "its process was killed, most often because the machine ran out of memory."


class SolvedPoint(NamedTuple):
    """The `results` at one point, and its `Eigenstates` as a pickle, if those were kept."""

    results: Points
    pickled_states: bytes | None = None


def solve_scan(task: ScanTask) -> tuple[Points, list[bytes | None]]:
    """Solve every point, on all the cores if that pays. It also returns the pickled states."""
    first, *others = task.segments
    kept_bytes = KEPT_FRACTION * task.settings["memory_gb"] * GIGABYTE / task.grid.size
    with ProgressBar("itnumm", task.grid.size) as bar:
        # The first point also loads and compiles what the workers will need.
        start = time.perf_counter()
        solved = {first: _solve_segment(task, kept_bytes, first, name="itnumm")}
        seconds = time.perf_counter() - start
        bar.advance(len(first))

        workers = _worker_count(task, seconds)
        for segment, found in in_processes(
            partial(_solve_segment, task, kept_bytes), others, workers
        ):
            solved[segment] = found or [_failed_point(KILLED)] * len(segment)
            bar.advance(len(segment))
    in_order = [point for segment in (first, *others) for point in solved[segment]]
    return _results_of(task, in_order), [point.pickled_states for point in in_order]


def solve_part(task: ScanTask, segments: Sequence[range], name: str) -> Points:
    """Solve some of the task's segments in this process, and keep no wavefunctions."""
    solved = []
    with ProgressBar(name, sum(map(len, segments)), as_lines=True) as bar:
        for segment in segments:
            solved += _solve_segment(task, 0, segment, name)
            bar.advance(len(segment))
    return _results_of(task, solved)


def states_at(task: ScanTask, point: int, pickled_states: bytes | None) -> Eigenstates:
    """The states at one point. If they were not kept, they are solved again in the same way."""
    if not pickled_states:
        return _solved_again(task, point)
    states: Eigenstates = pickle.loads(pickled_states)
    other_steps = OtherSteps(
        lambda: _solved_again(task, point).other_steps.states,
        states.other_steps.fastest_contraction,
    )
    return replace(states, system=task.system_at(point), other_steps=other_steps)


def _solved_again(task: ScanTask, point: int) -> Eigenstates:
    segment = next(segment for segment in task.segments if point in segment)
    *_, states = _states_along(task, range(segment.start, point + 1), "itnumm")
    if isinstance(states, str):
        raise InputError(f"at {task.grid.describe(point)}, {states}")
    return states


def _worker_count(task: ScanTask, seconds_per_point: float) -> int:
    if task.has_callable:  # It may not bear being copied, or being called elsewhere.
        return 1
    workers = min(useful_workers(seconds_per_point * (task.grid.size - 1)), len(task.segments) - 1)
    if workers > 1 and seconds_per_point > BRIEF_SECONDS:
        workers = min(workers, int(WORKERS_FRACTION * usable_memory() / _memory_of_a_solve(task)))
    return max(workers, 1)


def _memory_of_a_solve(task: ScanTask) -> float:
    """The bytes that the first point is expected to take."""
    settings = task.settings
    allowed = float(settings["memory_gb"] * GIGABYTE)
    try:
        with numerical_faults():
            method = choose_method(task.system_at(0), settings["method"], settings["states"])
            tolerance = settings["tolerance"] or DEFAULT_TOLERANCE * method.energy_scale
            return min(method.cost(settings["states"], tolerance).memory, allowed)
    except InputError:
        return allowed


def _solve_segment(
    task: ScanTask, kept_bytes: float, segment: range, name: str | None = None
) -> list[SolvedPoint]:
    """`kept_bytes` is the most that the states of one point may take, if they are to be kept."""
    return [
        _failed_point(states)
        if isinstance(states, str)
        else _solved_point(task, states, kept_bytes)
        for states in _states_along(task, segment, name)
    ]


def _states_along(task: ScanTask, segment: range, name: str | None) -> Iterator[Eigenstates | str]:
    """The states at each point, or the reason for a failure. With a name, long solves report."""
    # Making the systems all together takes half as long, since that code then stays in the cache.
    systems = [_result_or_reason(task.system_at, point) for point in segment]
    start = None
    for point, system in zip(segment, systems, strict=True):
        if isinstance(system, str):
            yield system
            continue
        progress = Progress(f"{name}, at {task.grid.describe(point)}") if name else _ignore
        found = _result_or_reason(_solve_point, task, system, progress, start)
        if isinstance(found, str):
            yield found
        else:
            start = found.warm_start
            yield found.states


def _result_or_reason(work: Callable[..., Result], *arguments: object) -> Result | str:
    """Whatever goes wrong at one point, the others are worth having."""
    try:
        return work(*arguments)
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"{error!r}."


def _solve_point(
    task: ScanTask, system: Hamiltonian, progress: Callable[[str], None], start: object
) -> Refinement:
    """A point fails only if it would also fail without its neighbour."""
    solve = partial(solve_to_tolerance, system, **task.settings, progress=progress)
    if start is not None:
        with suppress(InputError):
            return solve(start=start)
    return solve()


def _ignore(message: str) -> None:
    pass


def _solved_point(task: ScanTask, states: Eigenstates, kept_bytes: float) -> SolvedPoint:
    warnings = list(states.warnings)
    elements = {}
    for name, given in task.operators.items():
        try:
            operator = operator_of(states.system, f"operators.{name}", given)
            found = elements_with_errors(states, operator, states)
        except InputError as error:
            warnings.append(f"the matrix elements of {name} are NaN. The cause: {error}")
        else:
            elements[name] = found.values, found.errors
            warnings += found.warnings
    results = one_point(level_table(states), elements, warnings)
    if not kept_bytes:
        return SolvedPoint(results)
    # The system is left out, since a callable may not pickle, and it is soon made again. So are
    # the other steps, which would take longer than the solve and are seldom wanted.
    no_steps = OtherSteps(tuple, states.other_steps.fastest_contraction)
    bare = replace(states, system=None, other_steps=no_steps)  # type: ignore[arg-type]
    pickled = pickle.dumps(bare)
    return SolvedPoint(results, pickled if len(pickled) <= kept_bytes else None)


def _failed_point(reason: str) -> SolvedPoint:
    return SolvedPoint(one_point({}, {}, [f"the solve failed, so the levels are NaN: {reason}"]))


def _results_of(task: ScanTask, solved: Sequence[SolvedPoint]) -> Points:
    return joined([point.results for point in solved], task.settings["states"], task.operators)
