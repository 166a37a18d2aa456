"""ITNUMM to a tolerance: fourth-order splitting on fitted lattices, extrapolated to Δτ = 0."""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.errors import InputError, OutOfMemory
from itnumm.machine import GIGABYTE, Progress
from itnumm.solvers.lattice.extrapolation import Limit, extrapolate
from itnumm.solvers.lattice.fitting import Fitter
from itnumm.solvers.lattice.forecast import require_tolerance
from itnumm.solvers.lattice.mesh_errors import unseen
from itnumm.solvers.lattice.rung import RATIO, Rung
from itnumm.solvers.lattice.subspace import BlockProduct, orthonormal
from itnumm.states.eigenstates import Eigenstates, shortfall, with_fixed_signs
from itnumm.states.on_mesh import OnLattice
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.smoothness import leading_order
from itnumm.systems.wells import Wells

MAX_RUNGS = 40
# Sites up to which two more digits cost little, and are taken: on a line, and on a plane with
# a steep core, whose aliasing leaves the bars of coarse rungs far wider than their errors.
CHEAP_LINE, CHEAP_CORE = 1500, 15_000
COSTLY = 100_000  # sites, from which a hopeless ladder is given up
LONGEST_LINE = 30_000  # sites: the work on a line grows as their square


@dataclass
class _History:
    """Each rung's energies and noise, in columns that follow a state from rung to rung."""

    energies: Reals  # (rungs, B)
    noise: Reals  # (rungs, B)

    def add(self, rung: Rung, parents: Integers) -> None:
        def extended(table: Reals, row: Reals, unknown: float) -> Reals:
            known = np.pad(table, ((0, 0), (0, 1)), constant_values=unknown)[:, parents]
            return np.vstack([known, row])

        self.energies = extended(self.energies, rung.ritz.energies, np.nan)
        self.noise = extended(self.noise, rung.noise, np.nan)

    def limit(self, count: int, rough: float) -> Limit:
        known = ~np.isnan(self.energies[:, :count]).any(axis=1)
        return extrapolate(self.energies[known, :count], self.noise[known, :count], RATIO, rough)

    def drift(self) -> Reals:
        """How far each level moved on the last rung."""
        if len(self.energies) < 2:
            return np.zeros(self.energies.shape[1])
        return np.nan_to_num(np.abs(self.energies[-1] - self.energies[-2]))


def converge(
    system: Hamiltonian,
    wells: Wells,
    states: int,
    tolerance: float,
    memory_gb: float,
    progress: Progress,
) -> Eigenstates:
    """The lowest `states` levels, each with a bar below `tolerance` or else a warning."""
    rough, freedom = leading_order(system, wells), system.symmetry.freedom
    steep = freedom == 2 and system.symmetry.ordered and rough == math.inf
    cheap_sites = CHEAP_LINE if freedom == 1 else CHEAP_CORE if steep else 0
    aim = min(tolerance, wells.frequency / 50)
    fitter = Fitter(
        system, wells, states, aim, aim / (2000 if cheap_sites else 24), memory_gb, progress
    )
    rung = fitter.first()
    history = _History(rung.ritz.energies[None], rung.noise[None])
    steps, obstacle = [], f"{MAX_RUNGS} steps of dtau"
    for _ in range(MAX_RUNGS):
        count = fitter.wanted
        if len(history.energies) == 2:
            require_tolerance(fitter.mesher, rung, float(history.drift()[:count].max()), tolerance)
        limit = history.limit(count, rough)
        bars = limit.bars
        reached = _worst(fitter, limit, bars)
        if reached <= fitter.tolerance:
            bars = bars + unseen(system, rung.mesh, rung.ritz.vectors[:, :count])
            reached = _worst(fitter, limit, bars)
        steps.append((rung.splitting.dtau, len(rung.mesh), reached))
        bar = f"error {reached:.1e}" if np.isfinite(reached) else "no error bar yet"
        progress(f"dtau {rung.splitting.dtau:.3g}, {len(rung.mesh)} points, {bar}")
        cheap = len(rung.mesh) < cheap_sites and len(steps) < 20
        goal = fitter.tolerance * (0.01 if cheap and not _stalled(limit) else 1)
        if not fitter.recount(rung, reached):
            if reached <= goal:
                break
            if found := _obstacle(fitter, rung, limit, reached):
                obstacle = found
                break
        if np.isfinite(reached) and limit.noise.max() > fitter.tolerance / 4:
            fitter.tighten()
        try:
            rung, parents = fitter.following(rung, rung.splitting.dtau * RATIO, history.drift())
        except OutOfMemory:
            if not np.isfinite(reached):
                raise
            obstacle = f"{memory_gb:g} GB of memory. Raise memory_gb for more"
            break
        history.add(rung, parents)
    if not np.isfinite(reached):
        raise InputError("the levels do not settle as dtau shrinks. Is the potential singular?")
    if reached > fitter.tolerance:
        bars = limit.bars + unseen(system, rung.mesh, rung.ritz.vectors[:, :count])
        reached = _worst(fitter, limit, bars)
    warnings = fitter.warnings(rung)
    warnings += shortfall(tolerance, reached, obstacle)
    order = np.argsort(limit.values, kind="stable")
    return Eigenstates(
        system,
        OnLattice(rung.mesh, with_fixed_signs(_corrected(system, rung, count)[:, order])),
        limit.values[order],
        bars[order],
        rung.ritz.residuals[order],
        len(fitter.centre.combine(limit.values, states)[0]),
        rung.splitting,
        tuple(warnings),
        float(rung.ritz.energies[min(count, len(rung.ritz.energies) - 1)]),
        np.array(steps),
    )


def _worst(fitter: Fitter, limit: Limit, bars: Reals) -> float:
    if not np.isfinite(bars).all():
        return math.inf
    return float(fitter.centre.bars(limit.values, bars, fitter.states).max())


def _stalled(limit: Limit) -> bool:
    return bool(limit.truncation.max() < limit.noise.max())


def _obstacle(fitter: Fitter, rung: Rung, limit: Limit, reached: float) -> str | None:
    """What keeps further rungs from reaching the tolerance, if anything does."""
    if not np.isfinite(reached):
        return None
    wanted, size = slice(fitter.wanted), len(rung.mesh)
    edge, noise = rung.edge.errors[wanted].max(), rung.noise[wanted].max()
    if fitter.confined and edge > fitter.tolerance / 4 and limit.truncation.max() < 4 * edge:
        return fitter.confined
    rounding = noise - edge - rung.ritz.errors[wanted].max()
    if rounding > fitter.tolerance / 10 and limit.truncation.max() < 100 * rounding:
        return "double precision"
    freedom = rung.mesh.symmetry.freedom
    if size > (LONGEST_LINE if freedom == 1 else COSTLY):
        rungs = math.log(fitter.tolerance / reached) / math.log(limit.contraction)
        growth = RATIO ** (-freedom / 2 * min(rungs, 100))
        needed = fitter.mesher.memory(size * growth, len(rung.ritz.energies))
        if freedom == 1 or (freedom == 2 and needed > fitter.mesher.memory_gb * GIGABYTE):
            return "reasonable time. A jump or a spike in the potential converges slowly"
    return None


def _corrected(system: Hamiltonian, rung: Rung, count: int) -> Reals:
    """The eigenvectors to fourth order: ψ = u + Δτ² (H - E) V u / 12.

    Takahashi and Imada's propagator is similar to the exact one, not equal to it. Here
    Δτ (H - E) is -ln(P/λ) ≈ z + z²/2, with z = 1 - P/λ.
    """
    dtau, vectors, energies = rung.splitting.dtau, rung.ritz.vectors, rung.ritz.energies
    product = BlockProduct(rung.propagator, vectors.shape[1])
    values = np.exp(np.maximum(-dtau * (energies - rung.propagator.shift), -30))
    # Capped where the series in Δτ V fails: deep in a core, where u is negligible.
    potential = np.clip(dtau * (system.potential(rung.mesh.points) - energies[0]), -10, 10)
    first = potential[:, None] * vectors
    first -= product(first) / values
    correction = (1.5 * first - 0.5 * product(first) / values)[:, :count]
    return orthonormal(vectors[:, :count] + correction / 12)
