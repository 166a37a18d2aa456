"""Ever finer lattices, each with its levels extrapolated to Δτ = 0."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.refined.extrapolation import (
    BARRED,
    FEWEST_ROUGH_RUNGS,
    SLOWEST_ORDER,
    Limit,
)
from itnumm.methods.itnumm.refined.fitting import first_rung, next_rung, reopened
from itnumm.methods.itnumm.refined.history import History
from itnumm.methods.itnumm.refined.scheme import Scheme
from itnumm.methods.itnumm.refined.step import RATIO, Rung
from itnumm.methods.itnumm.refined.subgrid_error import Unseen, softening, unseen
from itnumm.methods.itnumm.wavefunctions.on_mesh import LatticeWavefunctions
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.potential.rounding import potential_rounding
from itnumm.runtime.arrays import Reals
from itnumm.states.eigenstates import Eigenstates

MAX_RUNGS, CHEAP_RUNGS = 40, 20  # by the first, Δτ is 1e-6 of where it began
LEAST_EDGE = 1e-5  # of the aim: the edge's error is tightened if it shows, but only so far
NOTICEABLE = 1 / 4  # of the aim, for the noise, and then also of the edge's error on the next rung
ROUNDED = (0.1, 100)  # rounding ends a ladder above this of the aim, and within this of the rest
COSTLY = 100_000  # sites, from which a hopeless ladder is given up
SLOWEST = RATIO**SLOWEST_ORDER  # what a rung leaves of an error that goes as the spacing
CRAWL = 0.75  # the order in Δτ below which a ladder crawls
PATIENCE = 1_000_000  # sites that a ladder may crawl to, which takes about a minute
LONGEST_LINE = 30_000  # sites: the work on a line grows as their square
FINEST_AIM = 1e-13  # of the well's frequency. Rounding in the propagator is larger than that.


def climb(task: TaskInWells, scheme: Scheme) -> Iterator[Estimate]:
    task = replace(
        task, working_tolerance=max(task.working_tolerance, FINEST_AIM * task.wells.frequency)
    )
    rung, searched, errors = first_rung(task, scheme), not scheme.reopens, list[float]()
    # V's own rounding error shifts each rung's levels anew, and extrapolating magnifies that.
    potential_noise = potential_rounding(task.system, task.wells)
    noise = rung.noise + potential_noise
    history = History(np.full(1, rung.dtau), rung.ritz.energies[None], noise[None])
    kept = list[Rung]()
    for rungs in range(1, MAX_RUNGS + 1):
        kept = [*kept, rung][-scheme.kept :]
        limit = scheme.limit(history.series(rung.plan.wanted), _softening(task, rung))
        missed = None
        error = task.largest_error(limit.values, limit.bars)
        if error <= task.working_tolerance or len(rung.mesh) > COSTLY:
            missed = _unseen(rung)  # costly, so only where the ladder may end
            if error <= task.working_tolerance or missed.jumps:
                error = task.largest_error(limit.values, limit.bars + limit.share(missed.shifts))
        errors.append(error)
        again = None if searched else reopened(task, rung, error)
        stalled = limit.truncation.max() < limit.noise.max()
        obstacle = _obstacle(task, rung, limit, missed, errors) if error < math.inf else ""
        is_noisy = potential_noise > rung.noise[: rung.plan.wanted].max()
        if stalled and is_noisy and limit.noise.max() > task.working_tolerance / 2:
            obstacle = "the rounding errors of the potential"
        yield Estimate(
            error=error,
            ground_level=float(limit.values.min()),
            size=len(rung.mesh),
            finish=partial(_finish, task, kept, limit, missed),
            next_is_cheap=len(rung.mesh) < scheme.cheap_sites
            and rungs < CHEAP_RUNGS
            and not stalled,
            reason_to_stop=obstacle
            if obstacle[:1] in ("", "T")
            else f"That is the best within {obstacle}.",
            may_lack_levels=again is not None,
            about_next_level=(
                f"The next one spreads over a whole mesh {rung.plan.width_tried:.3g} wide, so it "
                "is free, leaks away, or is bound too weakly to find."
            ),
            dtau=rung.dtau,
        )
        scheme.forecast(rung, float(history.drift()[: rung.plan.wanted].max()), rungs)
        if again:
            rung, searched = again, True
        if error < math.inf and limit.noise.max() > NOTICEABLE * task.working_tolerance:
            tighter = max(NOTICEABLE * rung.plan.edge_error, LEAST_EDGE * task.working_tolerance)
            rung = rung.replanned(edge_error=tighter)
        rung, overlaps = next_rung(task, rung, history.drift())
        noise = rung.noise + potential_noise
        history = history.extended(
            rung.dtau, rung.ritz.energies, noise, overlaps, keep=scheme.turns
        )


def _softening(task: TaskInWells, rung: Rung) -> Reals | None:
    if not task.system.has_jumps:
        return None
    return softening(task.system, rung.system, rung.mesh, rung.ritz.vectors[:, : rung.plan.wanted])


def _unseen(rung: Rung) -> Unseen:
    return unseen(rung.system, rung.mesh, rung.ritz.vectors[:, : rung.plan.wanted])


def _obstacle(
    task: TaskInWells, rung: Rung, limit: Limit, missed: Unseen | None, errors: list[float]
) -> str:
    plan, rest = rung.plan, limit.truncation.max()
    edge, rounding = (each[: plan.wanted].max() for each in (rung.edge.errors, rung.rounding))
    if plan.confined and edge > NOTICEABLE * max(task.working_tolerance, rest):
        return plan.confined
    if rounding > max(ROUNDED[0] * task.working_tolerance, rest / ROUNDED[1]):
        return "double precision"
    between = missed is not None and missed.jumps and missed.shifts.max() > NOTICEABLE * rest
    if not _too_slow(task, rung, limit.contraction, errors, between=between):
        return ""
    return "reasonable time" + _why_slow(task.system, between=between)


def _why_slow(system: Hamiltonian, *, between: bool) -> str:
    """The cause, if it is known, as further sentences. `between`: V is rough between the sites."""
    if between and not system.is_formula:
        return (
            ". A spike, or a jump in a callable, converges slowly. A jump in a formula, written "
            "with step, does far better"
        )
    if between:
        return ". The potential has a spike or an edge that is narrower than the mesh's spacing"
    if system.has_jumps:
        return (
            ". A step converges slowly if it is far higher than the levels, or very narrow. Lower "
            "it, or give walls where it is straight"
        )
    return ""


def _too_slow(
    task: TaskInWells, rung: Rung, contraction: float, errors: list[float], *, between: bool
) -> bool:
    """Whether a ladder that has become costly has too little to gain by going on.

    `between` says that much of its error comes of jumps between the sites, and goes as the spacing.
    """
    size, jumps = len(rung.mesh), task.system.has_jumps
    if task.degrees_of_freedom == 1 or size <= COSTLY:
        return size > LONGEST_LINE and task.degrees_of_freedom == 1
    # The bars of softened jumps assume the worst, so only their own pace tells.
    stalls = errors[-1] > errors[-BARRED:][0] * RATIO ** (CRAWL * (BARRED - 1))
    crawls = len(errors) >= FEWEST_ROUGH_RUNGS and (stalls if jumps else between)
    if not crawls and (jumps or task.degrees_of_freedom > 2):
        return False
    more = math.log(task.tolerance / errors[-1]) / math.log(SLOWEST if crawls else contraction)
    sites = size / RATIO ** (min(more, MAX_RUNGS) * task.degrees_of_freedom / 2)
    if crawls and not size < sites < PATIENCE:
        return True
    return not task.fits_in_memory(rung.plan.memory(task, sites, rung.width))


def _cautions(task: TaskInWells, rung: Rung) -> Iterator[str]:
    """On a wide enough mesh, even a free level is within a loose tolerance of its threshold."""
    level = task.centre.product_states(rung.ritz.energies[: rung.plan.wanted], task.states)[0]
    loose = np.flatnonzero((rung.edge.may_be_free | rung.edge.very_loose)[level])
    if loose.size and not rung.plan.confined and not task.is_confined:
        yield (
            f"state {loose[0]} spreads over the whole mesh, so it and those above may be free. "
            "A tighter tolerance tells."
        )


def _finish(
    task: TaskInWells, rungs: list[Rung], limit: Limit, missed: Unseen | None
) -> Eigenstates:
    last, scheme = rungs[-1], rungs[-1].plan.scheme
    bars = limit.bars + limit.share((missed or _unseen(last)).shifts)
    order, (mesh, amplitudes) = (
        np.argsort(limit.values, kind="stable"),
        scheme.amplitudes(rungs, limit),
    )
    splitting = scheme.splitting(last)
    return Eigenstates(
        system=task.system,
        wavefunctions=LatticeWavefunctions(mesh, with_fixed_signs(amplitudes[:, order])),
        levels=limit.values[order],
        level_errors=bars[order],
        residuals=last.ritz.residuals[order],
        count=task.states,
        method_attributes=splitting.store_attributes(task.system) if splitting else {},
        warnings=tuple(_cautions(task, last)),
        next_level=float(last.ritz.energies[: len(order) + 1][-1]),
    )
