"""The estimates that the refinement loop takes, for particles in a plane or in space."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.convergence.sector_solver import SectorSolver
from itnumm.convergence.task import Estimate, Task
from itnumm.errors import InputError, NothingBound
from itnumm.methods.in_space.lowest_levels import LowestLevels
from itnumm.methods.in_space.radial import RadialLevels, radial_levels, trapped_pair_levels
from itnumm.methods.in_space.search import BoundLevelSearch
from itnumm.methods.in_space.thresholds import FINEST_RESOLUTION, Fragments, cannot_bind
from itnumm.model.cluster import Sector, sectors_of
from itnumm.potential.central import ClusterProfile
from itnumm.runtime.arrays import Integers, Reals
from itnumm.states.eigenstates import Eigenstates, Threshold
from itnumm.states.in_space.sector_states import SectorStates
from itnumm.states.in_space.table_errors import table_warnings
from itnumm.states.in_space.wavefunctions import WavefunctionsInSpace

# However loose the tolerance, a level is looked for if it is bound by this fraction of the wells'
# energy scale.
COARSEST_RESOLUTION = 1e-4
# The threshold is found to this fraction of the least binding that is looked for.
THRESHOLD_FRACTION = 1 / 8

SolverClass = Callable[[Sector, ClusterProfile, Task], SectorSolver]


class _Found(NamedTuple):
    """The wanted levels.

    Attributes:
        energies: Ascending.
        errors: Their error bars.
        solver_errors: As in `Eigenstates`.
        parts: Their states, by sector.
        order: The place of each level among the states of all the parts in a row.
        next_level: Roughly the lowest that is left out.
    """

    energies: Reals
    errors: Reals
    solver_errors: Reals
    parts: Sequence[SectorStates]
    order: Integers
    next_level: float


def estimates_by_solver(
    task: Task, profile: ClusterProfile, solver_class: SolverClass
) -> Iterator[Estimate]:
    """Find the threshold, count the levels below it, and converge those."""
    sectors = _needed_sectors(task, profile)
    scale = profile.energy_scale
    resolution = min(
        max(task.working_tolerance, FINEST_RESOLUTION * scale), COARSEST_RESOLUTION * scale
    )
    threshold = Fragments(task, scale).threshold(
        sectors, min(task.working_tolerance, THRESHOLD_FRACTION * resolution)
    )
    solvers = [solver_class(sector, profile, task) for sector in sectors]

    available: Sequence[float] = [math.inf] * len(solvers)
    about_next_level = ""
    gave_up = False
    unsearched_binding = 0.0
    if math.isfinite(threshold.energy):
        search = BoundLevelSearch(solvers, task.states, threshold)
        for report in search.steps(resolution):
            task.progress(report)
        about_next_level = _about_unbound_levels(threshold, search)
        gave_up = threshold.ends_a_series or math.isinf(search.least_binding)
        unsearched_binding = 0.0 if search.is_complete else search.least_binding
        if not any(search.counts):
            raise NothingBound(f"no bound level was found. {about_next_level}")
        solvers = [solver for solver, count in zip(solvers, search.counts, strict=True) if count]
        available = [count for count in search.counts if count]

    levels = LowestLevels(solvers, available, task.states, task.working_tolerance, threshold.energy)

    def on_each_step() -> Iterator[_Found]:
        """The levels with the states of the last step, and then with those of earlier ones."""
        counts = list(zip(solvers, levels.counts, strict=True))
        order = np.argsort(np.argsort(levels.order))
        next_level = min(solver.level_after(count) for solver, count in counts)
        left = np.concatenate([solver.solver_errors(count) for solver, count in counts if count])
        by_sector = [solver.states(count) for solver, count in counts if count]
        for parts in zip(*by_sector, strict=False):
            yield _Found(levels.energies, levels.errors, left[order], parts, order, next_level)

    def earlier_steps() -> list[Eigenstates]:
        """They keep the final levels, since only their states are of use."""
        _, *earlier = on_each_step()
        return [_eigenstates(task, found, threshold) for found in earlier]

    def finish() -> Eigenstates:
        states = _with_table_warnings(task, _eigenstates(task, next(on_each_step()), threshold))
        weakest_binding = threshold.energy - levels.energies[-1]
        if states.count == task.states and weakest_binding < unsearched_binding:
            return states.with_warnings(
                "the search for bound levels ended before it could rule out that one is missing "
                f"among those that are bound by less than {unsearched_binding:.1e}."
            )
        return states

    while True:
        levels.step()
        is_last = levels.is_finished or (levels.reason_to_stop and not levels.may_lack_levels)
        if is_last and not np.isfinite(levels.errors).all():
            raise InputError(f"the levels have no error bars yet. {levels.reason_to_stop}")
        yield Estimate(
            error=float(levels.errors.max()),
            ground_level=float(levels.energies[0]),
            size=levels.size,
            finish=finish,
            other_steps=earlier_steps,
            reason_to_stop=levels.reason_to_stop,
            may_lack_levels=levels.may_lack_levels,
            about_next_level=about_next_level,
            gave_up_on_levels=gave_up,
        )
        if is_last:
            return


def radial_estimates(task: Task, profile: ClusterProfile) -> Iterator[Estimate]:
    """The one estimate for two bodies, or for two particles in one harmonic trap."""
    sectors = _needed_sectors(task, profile)
    threshold = Fragments(task, profile.energy_scale).threshold(sectors, task.working_tolerance)
    solve = trapped_pair_levels if sectors[0].cluster.size == 3 else radial_levels
    # One more level than is wanted says up to which temperature the others suffice.
    found = [solve(sector, task.states + 1, task.tolerance, task) for sector in sectors]
    energies = np.concatenate([each.energies for each in found])
    errors = np.concatenate([each.errors for each in found])
    # The solver also gives sharp resonances behind a barrier, which are not bound.
    bound = np.argsort(energies, kind="stable")[: (energies < threshold.energy).sum()]
    order = bound[: task.states]
    about_next_level = _about_unbound_levels(threshold)
    if not order.size:
        raise NothingBound(f"no bound level was found. {about_next_level}")

    next_level = float(energies[bound[task.states :]].min(initial=math.inf))

    def eigenstates(sectors: Sequence[RadialLevels]) -> Eigenstates:
        energies = np.concatenate([each.energies for each in sectors])[order]
        errors = np.concatenate([each.errors for each in sectors])[order]
        parts = [each.states for each in sectors if each.states]
        left = np.concatenate([each.solver_errors for each in sectors])[order]
        found = _Found(energies, errors, left, parts, order, next_level)
        return _eigenstates(task, found, threshold)

    def other_steps() -> list[Eigenstates]:
        others = [levels for each in found if (levels := each.on_another_step())]
        return [eigenstates(others)] if len(others) == len(found) else []

    states = _with_table_warnings(task, eigenstates(found))
    warnings = dict.fromkeys(warning for each in found for warning in each.warnings)
    solves = [solve for each in found for solve in each.solves]
    yield Estimate(
        error=float(np.nan_to_num(errors[order]).max()),  # A NaN comes with a warning of its own.
        ground_level=float(energies[order[0]]),
        size=sum(int(solve.states.refinement_steps[-1, 1]) for solve in solves),
        finish=partial(states.with_warnings, *warnings),
        other_steps=other_steps,
        reason_to_stop=max(solves, key=lambda solve: solve.states.errors.max()).reason_to_stop,
        about_next_level=about_next_level,
        gave_up_on_levels=threshold.ends_a_series,
    )


def _needed_sectors(task: Task, profile: ClusterProfile) -> list[Sector]:
    sectors = [sector for sector in sectors_of(task.system) if sector.has_states]
    if not sectors:
        momentum = task.system.angular_momentum
        raise InputError(
            f"these two particles have no state with the angular momentum {momentum}, since an "
            f"exchange multiplies it by {(-1) ** momentum}. Bosons and a singlet need an even "
            "one, and a triplet an odd one."
        )
    if sectors[0].cluster.size == 1 or cannot_bind(sectors[0].cluster, profile):
        raise NothingBound(
            "no level is bound, since some of the particles feel no attraction to the rest, or to "
            "a trap."
        )
    nodeless = [sector for sector in sectors if sector.is_nodeless]
    return nodeless if nodeless and task.states == 1 else sectors


def _about_unbound_levels(threshold: Threshold, search: BoundLevelSearch | None = None) -> str:
    if math.isinf(threshold.energy):
        return "The next one could not be found."
    start = f"The system breaks up into {threshold.fragments} at {threshold.energy:.9g}."
    if threshold.ends_a_series:
        reason = search.reason_to_stop if search else ""
        return f"{start} An endless series of levels lies below that. {reason}".rstrip()
    if search is None:
        return (
            f"{start} Any level that was not found is above that, or is bound too weakly to find."
        )
    if math.isinf(search.least_binding):
        return f"{start} The search for levels below that was cut short. {search.reason_to_stop}"
    return (
        f"{start} Any level that was not found is above that, or is bound by less than "
        f"{search.least_binding:.1e}."
    )


def _eigenstates(task: Task, found: _Found, threshold: Threshold) -> Eigenstates:
    return Eigenstates(
        system=task.system,
        wavefunctions=WavefunctionsInSpace.of(task.system, found.parts, found.order),
        levels=found.energies,
        level_errors=found.errors,
        residuals=np.full(len(found.energies), np.nan),
        solver_errors=found.solver_errors,
        count=len(found.energies),
        next_level=min(found.next_level, threshold.energy),
        threshold=threshold,
    )


def _with_table_warnings(task: Task, states: Eigenstates) -> Eigenstates:
    return states.with_warnings(*table_warnings(states, task.tolerance))
