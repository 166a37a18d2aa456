"""The loop over ever finer lattices. Each step gives an estimate, extrapolated to Δτ = 0."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.methods.itnumm.refined import binding
from itnumm.methods.itnumm.refined.adaptation import first_step, next_step
from itnumm.methods.itnumm.refined.extrapolation import (
    FEWEST_ROUGH_STEPS,
    SLOWEST_ORDER,
    TERMS_FOR_A_BAR,
    Limit,
)
from itnumm.methods.itnumm.refined.history import History
from itnumm.methods.itnumm.refined.step import DTAU_RATIO, Scheme, Step
from itnumm.methods.itnumm.refined.subgrid_error import (
    SubgridError,
    smoothing_shifts,
    subgrid_error,
)
from itnumm.methods.itnumm.wavefunctions.on_mesh import LatticeWavefunctions
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.potential.rounding import potential_rounding
from itnumm.runtime.arrays import Reals
from itnumm.states.eigenstates import LOW_LYING_FRACTION, Eigenstates

# By this many steps, Δτ is 1e-6 of where it began. Past half of them, none counts as cheap.
MOST_STEPS = 40
MOST_CHEAP_STEPS = 20
# No tolerance is aimed at below this fraction of the well's frequency. Rounding is larger than
# that.
FINEST_TOLERANCE = 1e-13
# Noise is noticeable from this fraction of the tolerance on. The boundary's goal then shrinks by
# the same factor, but never below the second fraction of the tolerance.
NOTICEABLE = 1 / 4
LEAST_BOUNDARY_GOAL = 1e-5
# Rounding ends the sequence once it exceeds this fraction of the tolerance, and is within this
# factor of the truncation error.
ROUNDING_FRACTION = 0.1
ROUNDING_WITHIN = 100
# From this many sites on, a sequence that has too little to gain is given up.
COSTLY_SITES = 100_000
# One whose order in Δτ is below this converges slowly. It may go on to the second number of
# sites, which takes about a minute.
SLOW_ORDER = 0.75
MOST_SITES_IF_SLOW = 1_000_000
# On a line the work grows as the square of the sites, so it ends at this many.
MOST_SITES_ON_A_LINE = 30_000


def refinement_sequence(scheme: Scheme) -> Iterator[Estimate]:
    """The estimate of each step of this scheme."""
    task = scheme.task
    tolerance = max(task.working_tolerance, FINEST_TOLERANCE * task.wells.frequency)
    scheme = replace(scheme, task=replace(task, working_tolerance=tolerance))
    task = scheme.task

    step = first_step(scheme)
    # V's own rounding error shifts each step's levels anew, and extrapolating magnifies that.
    potential_noise = potential_rounding(task.system, task.wells)
    noise = step.noise + potential_noise
    history = History(np.full(1, step.dtau), step.ritz.energies[None], noise[None])
    may_search_again = scheme.searches_again
    errors: list[float] = []
    kept_steps: list[Step] = []

    for count in range(1, MOST_STEPS + 1):
        kept_steps = [*kept_steps, step][-scheme.kept_steps :]
        limit = scheme.limit(history.series(step.plan.wanted), _smoothing_shifts(step))
        error, subgrid = _largest_error(step, limit)
        errors.append(error)
        reopened = binding.searching_again(step, error) if may_search_again else None
        is_limited_by_noise = limit.truncation.max() < limit.noise.max()
        reason_to_stop = _reason_to_stop(step, limit, subgrid, errors)
        potential_is_noisiest = potential_noise > step.noise[: step.plan.wanted].max()
        if is_limited_by_noise and potential_is_noisiest and limit.noise.max() > tolerance / 2:
            reason_to_stop = "That is the best within the rounding errors of the potential."
        is_small = len(step.mesh) < scheme.cheap_sites and count < MOST_CHEAP_STEPS
        yield Estimate(
            error=error,
            ground_level=float(limit.values.min()),
            size=len(step.mesh),
            finish=partial(_finish, kept_steps, limit, subgrid),
            next_is_cheap=is_small and not is_limited_by_noise,
            reason_to_stop=reason_to_stop,
            may_lack_levels=reopened is not None,
            about_next_level=(
                f"The next one spreads over a whole mesh {step.plan.width_tried:.3g} wide, so it "
                "is free, leaks away, or is bound too weakly to find."
            ),
            dtau=step.dtau,
        )

        changes = history.last_changes()
        scheme.forecast(step, float(changes[: step.plan.wanted].max()), count)
        if reopened:
            step = reopened
            may_search_again = False
        if error < math.inf and limit.noise.max() > NOTICEABLE * tolerance:
            tighter = max(NOTICEABLE * step.plan.boundary_goal, LEAST_BOUNDARY_GOAL * tolerance)
            step = step.with_plan(boundary_goal=tighter)
        step, overlaps = next_step(step, changes)
        noise = step.noise + potential_noise
        history = history.extended(
            step.dtau, step.ritz.energies, noise, overlaps, keep_overlaps=scheme.uses_overlaps
        )


def _smoothing_shifts(step: Step) -> Reals | None:
    system = step.plan.scheme.task.system
    if not system.has_jumps:
        return None
    return smoothing_shifts(system, step.system, step.mesh, step.wanted_vectors)


def _largest_error(step: Step, limit: Limit) -> tuple[float, SubgridError | None]:
    """The largest error bar, and the sub-grid error if that was estimated.

    That estimate is costly, so it is made only where the sequence may end.
    """
    task = step.plan.scheme.task
    error = task.largest_error(limit.values, limit.errors)
    is_good_enough = error <= task.working_tolerance
    if not is_good_enough and len(step.mesh) <= COSTLY_SITES:
        return error, None
    subgrid = subgrid_error(step.system, step.mesh, step.wanted_vectors)
    if is_good_enough or subgrid.is_from_jumps:
        error = task.largest_error(limit.values, limit.errors + limit.mixed(subgrid.shifts))
    return error, subgrid


def _reason_to_stop(
    step: Step, limit: Limit, subgrid: SubgridError | None, errors: list[float]
) -> str:
    if not errors[-1] < math.inf:
        return ""
    plan = step.plan
    task = plan.scheme.task
    truncation = limit.truncation.max()
    boundary = step.boundary.errors[: plan.wanted].max()
    if plan.growth_limit and boundary > NOTICEABLE * max(task.working_tolerance, truncation):
        return plan.growth_limit
    rounding = step.rounding[: plan.wanted].max()
    if rounding > max(ROUNDING_FRACTION * task.working_tolerance, truncation / ROUNDING_WITHIN):
        return "That is the best within double precision."

    jumps_between_sites = bool(
        subgrid and subgrid.is_from_jumps and subgrid.shifts.max() > NOTICEABLE * truncation
    )
    if not _has_too_little_to_gain(step, limit.contraction, errors, jumps_between_sites):
        return ""
    cause = _cause_of_slowness(task.system, jumps_between_sites)
    return f"That is the best within reasonable time. {cause}".rstrip()


def _cause_of_slowness(system: Hamiltonian, jumps_between_sites: bool) -> str:
    if jumps_between_sites and not system.is_formula:
        return (
            "A spike, or a jump in a callable, converges slowly. A jump in a formula, written "
            "with step, does far better."
        )
    if jumps_between_sites:
        return "The potential has a spike or an edge that is narrower than the mesh's spacing."
    if system.has_jumps:
        return (
            "A step converges slowly if it is far higher than the levels, or very narrow. Lower "
            "it, or give walls where it is straight."
        )
    return ""


def _has_too_little_to_gain(
    step: Step, contraction: float, errors: list[float], jumps_between_sites: bool
) -> bool:
    """Whether a sequence that has become costly should end short of its tolerance."""
    task = step.plan.scheme.task
    size = len(step.mesh)
    if task.degrees_of_freedom == 1:
        return size > MOST_SITES_ON_A_LINE
    if size <= COSTLY_SITES:
        return False

    if (
        task.system.has_jumps
    ):  # The error bars of smoothed jumps assume the worst, so their pace tells.
        slow_contraction = DTAU_RATIO ** (SLOW_ORDER * (TERMS_FOR_A_BAR - 1))
        is_slow = errors[-1] > errors[-TERMS_FOR_A_BAR:][0] * slow_contraction
    else:
        is_slow = jumps_between_sites
    is_slow = is_slow and len(errors) >= FEWEST_ROUGH_STEPS
    if is_slow:
        contraction = DTAU_RATIO**SLOWEST_ORDER
    elif task.system.has_jumps or task.degrees_of_freedom > 2:
        return False

    further_steps = min(math.log(task.tolerance / errors[-1]) / math.log(contraction), MOST_STEPS)
    final_size = size / DTAU_RATIO ** (further_steps * task.degrees_of_freedom / 2)
    if is_slow and not size < final_size < MOST_SITES_IF_SLOW:
        return True
    return not task.fits_in_memory(step.plan.memory(final_size, step.width))


def _finish(steps: list[Step], limit: Limit, subgrid: SubgridError | None) -> Eigenstates:
    last = steps[-1]
    scheme = last.plan.scheme
    subgrid = subgrid or subgrid_error(last.system, last.mesh, last.wanted_vectors)
    errors = limit.errors + limit.mixed(subgrid.shifts)
    order = np.argsort(limit.values, kind="stable")
    mesh, amplitudes = scheme.amplitudes(steps, limit)
    return Eigenstates(
        system=scheme.task.system,
        wavefunctions=LatticeWavefunctions(mesh, with_fixed_signs(amplitudes[:, order])),
        levels=limit.values[order],
        level_errors=errors[order],
        residuals=last.ritz.residuals[order],
        solver_errors=LOW_LYING_FRACTION * last.ritz.errors[order],
        count=scheme.task.states,
        warnings=binding.free_level_warnings(last),
        next_level=float(last.ritz.energies[: len(order) + 1][-1]),
        method_attributes=scheme.store_attributes(last),
    )
