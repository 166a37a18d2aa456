"""Wavefunctions anywhere in the full space, from their values on one ordering's mesh."""

import itertools
import math
from dataclasses import replace

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.errors import InputError
from itnumm.meshes.mesh import LatticeMesh
from itnumm.solvers.eigenstates import Eigenstates
from itnumm.systems.definition import build
from itnumm.systems.particles import Chain


def project(states: Eigenstates, statistics: str) -> Eigenstates:
    """The same states as those of bosons or of fermions (Girardeau's mapping).

    Where particles cannot pass, ψ(q) = (±1)^P φ(Pq) / √D! with P the permutation that puts q
    in order, so the one ordering that was solved holds every state of both statistics.
    """
    system = states.system
    if system.statistics == statistics:
        return states
    if not isinstance(system, Chain):
        raise InputError("only identical particles have statistics, and this system has none.")
    if system.dimension > 1 and not states.impenetrable:
        raise InputError(
            "these particles pass through each other, so each statistics has states of its "
            f"own. Solve them with the statistics {statistics}."
        )
    return replace(states, system=build({**system.definition, "statistics": statistics}))


def wavefunctions(states: Eigenstates, points: Reals, which: Integers) -> Reals:
    """ψ_n(q) for n in `which`, normalised over all space. Shape (M, D) to (M, len(which)).

    Impenetrable distinguishable particles occupy the one ordering x_1 < x_2 < ... alone.
    """
    system = states.system
    factor: Reals = np.ones(len(points))
    if states.mesh.sector != "full":
        pairs = itertools.combinations(points.T, 2)
        swaps = sum((a > b).astype(int) for a, b in pairs)
        factors: dict[str, Reals] = {
            "distinguishable": np.asarray(swaps == 0, dtype=float),
            "bose": factor / math.sqrt(math.factorial(system.dimension)),
            "fermi": factor * (-1.0) ** swaps / math.sqrt(math.factorial(system.dimension)),
        }
        factor = factors[system.statistics]
        points = np.sort(points, axis=1)
    return factor[:, None] * sector_values(states, points, which)


def sector_values(states: Eigenstates, points: Reals, which: Integers) -> Reals:
    """ψ_n(q) at points of the mesh's own sector, normalised over that sector."""
    system, (level, k) = states.system, states.quanta
    inside = ((system.walls[:, 0] < points) & (points < system.walls[:, 1])).all(axis=1)
    levels, column = np.unique(level[which], return_inverse=True)
    shift = points.mean(axis=1) - states.trap_centre
    centre = states.centre.wavefunctions(shift, int(k[which].max()) + 1)[:, k[which]]
    values = np.zeros((len(points), len(levels)))
    values[inside] = level_values(states, points[inside], levels)
    return values[:, column] * centre


def level_values(
    states: Eigenstates, points: Reals, levels: Integers, order: int | None = None
) -> Reals:
    """φ_l(q) at points of the mesh's own sector, shape (M, len(levels)).

    A lattice is interpolated. On the paper's meshes the eigenvalue equation itself continues
    φ (Nyström's formula): φ(q) = exp(Δτ (E - U(q)/2)) Σ_j K₀(q, q_j) w_j exp(-Δτ U_j/2) φ_j.
    """
    mesh, amplitudes = states.mesh, states.amplitudes[:, levels]
    root = np.sqrt(mesh.weights)[:, None]
    if not len(points):
        return np.zeros((0, len(levels)))
    # Imported here: both are slow to load, and most observables need neither.
    if isinstance(mesh, LatticeMesh):
        from itnumm.meshes.interpolation import interpolate

        return interpolate(mesh, amplitudes / root, points, order)
    from itnumm.propagators.explicit import Gaussians

    system, step, energies = states.system, states.splitting, states.levels[levels]
    assert step is not None

    def damping(q: Reals) -> Reals:
        potential = np.full(len(q), np.inf)
        defined = ~np.isnan(system.potential(q))
        potential[defined] = step.potential(system, q[defined])
        return np.exp(np.minimum(-step.dtau * (potential - states.levels[0]) / 2, 200))[:, None]

    sources = (
        root * damping(mesh.points) * amplitudes * np.exp(step.dtau * (energies - states.levels[0]))
    )
    rows = Gaussians(mesh, step.widths(system), 1e-10).rows(points)
    return damping(points) * np.concatenate([block @ sources for block in rows])
