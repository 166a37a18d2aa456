"""Fourth-order splitting on ever finer lattices, extrapolated to Δτ = 0."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.propagators.splitting import Splitting
from itnumm.solvers.lattice.extrapolation import (
    BARRED,
    FEWEST_ROUGH_RUNGS,
    SLOWEST_ORDER,
    Limit,
    extrapolate,
    sharpen,
)
from itnumm.solvers.lattice.fitting import first_rung, next_rung, reopened
from itnumm.solvers.lattice.forecast import require_tolerance
from itnumm.solvers.lattice.mesh_errors import Unseen, softening, unseen
from itnumm.solvers.lattice.rung import ORDER, RATIO, Rung
from itnumm.solvers.lattice.subspace import BlockProduct
from itnumm.solvers.task import Estimate, Task
from itnumm.states.columns import orthonormal, with_fixed_signs
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.on_mesh import OnLattice
from itnumm.systems.smoothness import leading_order

MAX_RUNGS, CHEAP_RUNGS = 40, 20  # by the first, Δτ is 1e-6 of where it began
# Sites up to which a rung is cheap: on a line, and on a plane with a steep core, whose aliasing
# leaves the bars of coarse rungs far wider than their errors.
CHEAP_LINE, CHEAP_CORE = 1500, 15_000
# The edge's error at first, as a share of the aim, and where two more digits are likely. An
# extrapolation amplifies it several times. It is tightened if that shows, but only so far.
EDGE, CHEAP_EDGE, LEAST_EDGE = 1 / 24, 1 / 2000, 1e-5
NOTICEABLE = 1 / 4  # of the aim, for the noise, and then also of the edge's error on the next rung
ROUNDED = (0.1, 100)  # rounding ends a ladder above this of the aim, and within this of the rest
COSTLY = 100_000  # sites, from which a hopeless ladder is given up
SLOWEST = RATIO**SLOWEST_ORDER  # what a rung leaves of an error that goes as the spacing
CRAWL = 0.75  # the order in Δτ below which a ladder crawls
PATIENCE = 1_000_000  # sites that a ladder may crawl to, which takes about a minute
LONGEST_LINE = 30_000  # sites: the work on a line grows as their square
DEEPEST, STEEPEST = 30, 10  # Δτ E of a guard, and Δτ V in a core, past which the series fails
SLOWLY = (
    "reasonable time. A spike, or a jump in a callable, converges slowly. A jump in a formula, "
    "written with step, does far better"
)


@dataclass(frozen=True)
class _History:
    """Each rung's energies and noise, in columns that follow a state from rung to rung."""

    energies: Reals  # (rungs, B), NaN before a state came in
    noise: Reals  # (rungs, B)

    def extended(self, rung: Rung, parents: Integers) -> "_History":
        def stacked(table: Reals, row: Reals) -> Reals:
            known = np.pad(table, ((0, 0), (0, 1)), constant_values=np.nan)[:, parents]
            return np.vstack([known, row])

        return _History(stacked(self.energies, rung.ritz.energies), stacked(self.noise, rung.noise))

    def limit(self, count: int, rough: float, softening: Reals | None) -> Limit:
        known = ~np.isnan(self.energies[:, :count]).any(axis=1)
        energies, noise = self.energies[known, :count], self.noise[known, :count]
        plain = extrapolate(energies, noise, RATIO, rough)
        return plain if softening is None else sharpen(energies, noise, RATIO, plain, softening)

    def drift(self) -> Reals:
        """How far each level moved on the last rung."""
        return np.nan_to_num(np.ptp(self.energies[-2:], axis=0))


def estimates(task: Task) -> Iterator[Estimate]:
    rough, symmetry = leading_order(task.system, task.wells), task.system.symmetry
    steep = task.freedom == 2 and symmetry.apart and not symmetry.mingling and rough == math.inf
    cheap_sites = CHEAP_LINE if task.freedom == 1 else CHEAP_CORE if steep else 0
    # Removing a jump's powers of Δτ amplifies the edge's error a hundredfold.
    fine_edge = cheap_sites or (task.system.jumps and task.freedom <= 2)
    rung = first_rung(task, task.aim * (CHEAP_EDGE if fine_edge else EDGE))
    searched, errors = False, list[float]()
    history = _History(rung.ritz.energies[None], rung.noise[None])
    for rungs in range(1, MAX_RUNGS + 1):
        if rungs == 2:
            require_tolerance(task, rung, float(history.drift()[: rung.plan.wanted].max()))
        limit, missed = history.limit(rung.plan.wanted, rough, _softening(task, rung)), None
        error = task.error(limit.values, limit.bars)
        if error <= task.aim or len(rung.mesh) > COSTLY:
            missed = _unseen(rung)  # costly, so only where the ladder may end
            if error <= task.aim or missed.jumps:
                error = task.error(limit.values, limit.bars + missed.shifts)
        errors.append(error)
        again = None if searched else reopened(task, rung, error)
        stalled = limit.truncation.max() < limit.noise.max()
        yield Estimate(
            error,
            len(rung.mesh),
            partial(_finish, task, rung, limit, missed),
            cheap=len(rung.mesh) < cheap_sites and rungs < CHEAP_RUNGS and not stalled,
            obstacle=_obstacle(task, rung, limit, missed, errors) if error < math.inf else "",
            provisional=again is not None,
            beyond=f"spreads over a whole mesh {rung.plan.width_tried:.3g} wide, so it ",
            dtau=rung.dtau,
        )
        if again:
            rung, searched = again, True
        if error < math.inf and limit.noise.max() > NOTICEABLE * task.aim:
            tighter = max(NOTICEABLE * rung.plan.edge_error, LEAST_EDGE * task.aim)
            rung = rung.replanned(edge_error=tighter)
        rung, parents = next_rung(task, rung, history.drift())
        history = history.extended(rung, parents)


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
    return SLOWLY if _too_slow(task, rung, limit.contraction, errors, between=between) else ""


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


def _finish(task: Task, rung: Rung, limit: Limit, missed: Unseen | None) -> Eigenstates:
    bars = limit.bars + (missed or _unseen(rung)).shifts
    order = np.argsort(limit.values, kind="stable")
    return Eigenstates(
        task.system,
        OnLattice(rung.mesh, with_fixed_signs(_corrected(rung)[:, order])),
        limit.values[order],
        bars[order],
        rung.ritz.residuals[order],
        task.states,
        Splitting(rung.dtau, order=ORDER),
        next_level=float(rung.ritz.energies[: len(order) + 1][-1]),
    )


def _corrected(rung: Rung) -> Reals:
    """The eigenvectors to fourth order: ψ = u + Δτ² (H - E) V u / 12.

    Takahashi and Imada's propagator is similar to the exact one, not equal to it. Here
    Δτ (H - E) is -ln(P/λ) ≈ z + z²/2, with z = 1 - P/λ.
    """
    vectors, energies = rung.ritz.vectors, rung.ritz.energies
    product = BlockProduct(rung.propagator, rung.width)
    values = np.exp(-np.minimum(rung.dtau * (energies - rung.propagator.shift), DEEPEST))
    potential = rung.dtau * (rung.system.potential(rung.mesh.points) - energies[0])
    first = np.clip(potential, -STEEPEST, STEEPEST)[:, None] * vectors
    first -= product(first) / values
    first += (first - product(first) / values) / 2
    return orthonormal((vectors + first / 12)[:, : rung.plan.wanted])
