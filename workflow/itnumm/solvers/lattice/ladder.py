"""Fourth-order splitting on ever finer lattices, extrapolated to Δτ = 0."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.propagators.splitting import Splitting
from itnumm.solvers.lattice.extrapolation import Limit, extrapolate
from itnumm.solvers.lattice.fitting import first_rung, next_rung, reopened
from itnumm.solvers.lattice.forecast import require_tolerance
from itnumm.solvers.lattice.mesh_errors import unseen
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
LONGEST_LINE = 30_000  # sites: the work on a line grows as their square
DEEPEST, STEEPEST = 30, 10  # Δτ E of a guard, and Δτ V in a core, past which the series fails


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

    def limit(self, count: int, rough: float) -> Limit:
        known = ~np.isnan(self.energies[:, :count]).any(axis=1)
        return extrapolate(self.energies[known, :count], self.noise[known, :count], RATIO, rough)

    def drift(self) -> Reals:
        """How far each level moved on the last rung."""
        return np.nan_to_num(np.ptp(self.energies[-2:], axis=0))


def estimates(task: Task) -> Iterator[Estimate]:
    rough, symmetry = leading_order(task.system, task.wells), task.system.symmetry
    steep = task.freedom == 2 and symmetry.apart and not symmetry.mingling and rough == math.inf
    cheap_sites = CHEAP_LINE if task.freedom == 1 else CHEAP_CORE if steep else 0
    rung, searched = first_rung(task, task.aim * (CHEAP_EDGE if cheap_sites else EDGE)), False
    history = _History(rung.ritz.energies[None], rung.noise[None])
    for rungs in range(1, MAX_RUNGS + 1):
        if rungs == 2:
            require_tolerance(task, rung, float(history.drift()[: rung.plan.wanted].max()))
        limit, missed = history.limit(rung.plan.wanted, rough), None
        if (error := task.error(limit.values, limit.bars)) <= task.aim:
            missed = _unseen(task, rung)  # costly, so only where the ladder may end
            error = task.error(limit.values, limit.bars + missed)
        again = None if searched else reopened(task, rung, error)
        stalled = limit.truncation.max() < limit.noise.max()
        yield Estimate(
            error,
            len(rung.mesh),
            partial(_finish, task, rung, limit, missed),
            cheap=len(rung.mesh) < cheap_sites and rungs < CHEAP_RUNGS and not stalled,
            obstacle=_obstacle(task, rung, limit, error) if error < math.inf else "",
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


def _unseen(task: Task, rung: Rung) -> Reals:
    return unseen(task.system, rung.mesh, rung.ritz.vectors[:, : rung.plan.wanted])


def _obstacle(task: Task, rung: Rung, limit: Limit, error: float) -> str:
    plan, size, rest = rung.plan, len(rung.mesh), limit.truncation.max()
    edge, rounding = (each[: plan.wanted].max() for each in (rung.edge.errors, rung.rounding))
    if plan.confined and edge > NOTICEABLE * max(task.aim, rest):
        return plan.confined
    if rounding > max(ROUNDED[0] * task.aim, rest / ROUNDED[1]):
        return "double precision"
    if task.freedom <= 2 and size > (LONGEST_LINE if task.freedom == 1 else COSTLY):
        rungs = math.log(task.aim / error) / math.log(limit.contraction)
        needed = plan.memory(task, size / RATIO ** min(rungs, MAX_RUNGS), rung.width)
        if task.freedom == 1 or not task.fits(needed):
            return "reasonable time. A jump or a spike in the potential converges slowly"
    return ""


def _finish(task: Task, rung: Rung, limit: Limit, missed: Reals | None) -> Eigenstates:
    bars = limit.bars + (_unseen(task, rung) if missed is None else missed)
    order = np.argsort(limit.values, kind="stable")
    return Eigenstates(
        task.system,
        OnLattice(rung.mesh, with_fixed_signs(_corrected(task, rung)[:, order])),
        limit.values[order],
        bars[order],
        rung.ritz.residuals[order],
        task.states,
        Splitting(rung.dtau, order=ORDER),
        next_level=float(rung.ritz.energies[: len(order) + 1][-1]),
    )


def _corrected(task: Task, rung: Rung) -> Reals:
    """The eigenvectors to fourth order: ψ = u + Δτ² (H - E) V u / 12.

    Takahashi and Imada's propagator is similar to the exact one, not equal to it. Here
    Δτ (H - E) is -ln(P/λ) ≈ z + z²/2, with z = 1 - P/λ.
    """
    vectors, energies = rung.ritz.vectors, rung.ritz.energies
    product = BlockProduct(rung.propagator, rung.width)
    values = np.exp(-np.minimum(rung.dtau * (energies - rung.propagator.shift), DEEPEST))
    potential = rung.dtau * (task.system.potential(rung.mesh.points) - energies[0])
    first = np.clip(potential, -STEEPEST, STEEPEST)[:, None] * vectors
    first -= product(first) / values
    first += (first - product(first) / values) / 2
    return orthonormal((vectors + first / 12)[:, : rung.plan.wanted])
