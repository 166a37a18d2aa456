"""Ever finer lattices, each with its levels extrapolated to Δτ = 0."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from itnumm.convergence.task import Estimate, Task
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
from itnumm.methods.itnumm.wavefunctions.on_mesh import OnLattice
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


def climb(task: Task, scheme: Scheme) -> Iterator[Estimate]:
    task = replace(task, aim=max(task.aim, FINEST_AIM * task.wells.frequency))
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
        error = task.error(limit.values, limit.bars)
        if error <= task.aim or len(rung.mesh) > COSTLY:
            missed = _unseen(rung)  # costly, so only where the ladder may end
            if error <= task.aim or missed.jumps:
                error = task.error(limit.values, limit.bars + limit.share(missed.shifts))
        errors.append(error)
        again = None if searched else reopened(task, rung, error)
        stalled = limit.truncation.max() < limit.noise.max()
        obstacle = _obstacle(task, rung, limit, missed, errors) if error < math.inf else ""
        is_noisy = potential_noise > rung.noise[: rung.plan.wanted].max()
        if stalled and is_noisy and limit.noise.max() > task.aim / 2:
            obstacle = "the rounding errors of the potential"
        yield Estimate(
            error,
            float(limit.values.min()),
            len(rung.mesh),
            partial(_finish, task, kept, limit, missed),
            cheap=len(rung.mesh) < scheme.cheap_sites and rungs < CHEAP_RUNGS and not stalled,
            obstacle=obstacle,
            provisional=again is not None,
            beyond=f"spreads over a whole mesh {rung.plan.width_tried:.3g} wide, so it ",
            dtau=rung.dtau,
        )
        scheme.forecast(rung, float(history.drift()[: rung.plan.wanted].max()), rungs)
        if again:
            rung, searched = again, True
        if error < math.inf and limit.noise.max() > NOTICEABLE * task.aim:
            tighter = max(NOTICEABLE * rung.plan.edge_error, LEAST_EDGE * task.aim)
            rung = rung.replanned(edge_error=tighter)
        rung, overlaps = next_rung(task, rung, history.drift())
        noise = rung.noise + potential_noise
        history = history.extended(
            rung.dtau, rung.ritz.energies, noise, overlaps, keep=scheme.turns
        )


def _softening(task: Task, rung: Rung) -> Reals | None:
    if not task.system.jumps:
        return None
    return softening(task.system, rung.system, rung.mesh, rung.ritz.vectors[:, : rung.plan.wanted])


def _unseen(rung: Rung) -> Unseen:
    return unseen(rung.system, rung.mesh, rung.ritz.vectors[:, : rung.plan.wanted])


def _obstacle(
    task: Task, rung: Rung, limit: Limit, missed: Unseen | None, errors: list[float]
) -> str:
    plan, rest = rung.plan, limit.truncation.max()
    edge, rounding = (each[: plan.wanted].max() for each in (rung.edge.errors, rung.rounding))
    if plan.confined and edge > NOTICEABLE * max(task.aim, rest):
        return plan.confined
    if rounding > max(ROUNDED[0] * task.aim, rest / ROUNDED[1]):
        return "double precision"
    between = missed is not None and missed.jumps and missed.shifts.max() > NOTICEABLE * rest
    if not _too_slow(task, rung, limit.contraction, errors, between=between):
        return ""
    return "reasonable time" + _why_slow(task.system, between=between)


def _why_slow(system: Hamiltonian, *, between: bool) -> str:
    """The cause, if it is known, as further sentences. `between`: V is rough between the sites."""
    if between and not system.typed_in:
        return (
            ". A spike, or a jump in a callable, converges slowly. A jump in a formula, written "
            "with step, does far better"
        )
    if between:
        return ". The potential has a spike or an edge that is narrower than the mesh's spacing"
    if system.jumps:
        return (
            ". A step converges slowly if it is far higher than the levels, or very narrow. Lower "
            "it, or give walls where it is straight"
        )
    return ""


def _too_slow(
    task: Task, rung: Rung, contraction: float, errors: list[float], *, between: bool
) -> bool:
    """Whether a ladder that has become costly has too little to gain by going on.

    `between` says that much of its error comes of jumps between the sites, and goes as the spacing.
    """
    size, jumps = len(rung.mesh), task.system.jumps
    if task.freedom == 1 or size <= COSTLY:
        return size > LONGEST_LINE and task.freedom == 1
    # The bars of softened jumps assume the worst, so only their own pace tells.
    stalls = errors[-1] > errors[-BARRED:][0] * RATIO ** (CRAWL * (BARRED - 1))
    crawls = len(errors) >= FEWEST_ROUGH_RUNGS and (stalls if jumps else between)
    if not crawls and (jumps or task.freedom > 2):
        return False
    more = math.log(task.tolerance / errors[-1]) / math.log(SLOWEST if crawls else contraction)
    sites = size / RATIO ** (min(more, MAX_RUNGS) * task.freedom / 2)
    if crawls and not size < sites < PATIENCE:
        return True
    return not task.fits(rung.plan.memory(task, sites, rung.width))


def _cautions(task: Task, rung: Rung) -> Iterator[str]:
    """On a wide enough mesh, even a free level is within a loose tolerance of its threshold."""
    level = task.centre.combine(rung.ritz.energies[: rung.plan.wanted], task.states)[0]
    loose = np.flatnonzero((rung.edge.may_be_free | rung.edge.very_loose)[level])
    if loose.size and not rung.plan.confined and not task.closed:
        yield (
            f"state {loose[0]} spreads over the whole mesh, so it and those above may be free. "
            "A tighter tolerance tells."
        )


def _finish(task: Task, rungs: list[Rung], limit: Limit, missed: Unseen | None) -> Eigenstates:
    last, scheme = rungs[-1], rungs[-1].plan.scheme
    bars = limit.bars + limit.share((missed or _unseen(last)).shifts)
    order, (mesh, amplitudes) = (
        np.argsort(limit.values, kind="stable"),
        scheme.amplitudes(rungs, limit),
    )
    return Eigenstates(
        task.system,
        OnLattice(mesh, with_fixed_signs(amplitudes[:, order])),
        limit.values[order],
        bars[order],
        last.ritz.residuals[order],
        task.states,
        scheme.splitting(last),
        tuple(_cautions(task, last)),
        next_level=float(last.ritz.energies[: len(order) + 1][-1]),
    )
