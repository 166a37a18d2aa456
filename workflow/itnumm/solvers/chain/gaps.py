"""A chain's Hamiltonian on a product of DVRs in its D - 1 gaps, and its lowest levels there.

With r_a = x_(a+1) - x_a, the kinetic energy is -(Σ ∂_a² - Σ ∂_a ∂_(a+1)) / m.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from itnumm.arrays import FLOAT, Reals
from itnumm.errors import InputError
from itnumm.solvers.chain.axis import Axis
from itnumm.solvers.chain.davidson import HELD_BLOCKS, davidson
from itnumm.solvers.chain.product import Grid, along
from itnumm.solvers.task import Task
from itnumm.systems.hamiltonian import Hamiltonian

GUARDS = 3  # levels above those wanted, which speed up the last and show whether more are close
WORK_VECTORS = 10  # V, the preconditioner, and a product's temporaries
EXACTNESS = 1 / 2000  # of the aim, for the eigensolver: well below two more digits
SUM_NOISE = 1e-13  # of an energy, from rounding in sums over a whole grid
MIXING = 3  # a start's random part, of every symmetry, falls as this power of the excitation


def memory(size: int, wanted: int) -> float:
    return float(FLOAT * size * (HELD_BLOCKS * (wanted + GUARDS) + WORK_VECTORS))


def along_gap(task: Task, a: int, r: Reals) -> Reals:
    """V along one gap, with the others at rest."""
    rest = np.diff(task.wells.points[0])
    return _potential(task.system, [r if b == a else np.array([g]) for b, g in enumerate(rest)])


def _potential(system: Hamiltonian, gaps: Sequence[Reals]) -> Reals:
    """V with the centre of mass at the bottom of the trap. The gaps broadcast together."""
    trap, pairs = system.harmonic, {(a, b): pair for a, b, pair, _ in system.pairs}
    assert trap is not None
    stiffness = system.masses[0] * trap.omega**2 / system.dimension
    total = np.full(np.broadcast_shapes(*(g.shape for g in gaps)), system.dimension * trap.floor)
    for a, b in itertools.combinations(range(system.dimension), 2):
        r = functools.reduce(np.add, gaps[a:b])
        total += pairs.get((a, b), np.zeros_like)(r) + stiffness * r**2 / 2
    return total


def solve(task: Task, axes: list[Axis], previous: Grid | None, wanted: int) -> Grid:
    """The `wanted` lowest levels and a few more, from those of the previous grid."""
    shape, mass = tuple(axis.size for axis in axes), task.system.masses[0]
    potential = _potential(
        task.system, np.meshgrid(*(axis.x for axis in axes), indexing="ij", sparse=True)
    )
    if not (potential > -np.inf).all():
        raise InputError("pair: it is NaN, or minus infinity, at a distance on the grid.")
    kinetic = [axis.laplacian() / mass for axis in axes]
    slopes = [axis.derivative() / math.sqrt(mass) for axis in axes]

    def apply(vector: Reals) -> Reals:
        psi = vector.reshape(shape)
        result = potential * psi
        for a, matrix in enumerate(kinetic):
            result += along(matrix, psi, a)
            if a:
                result += along(slopes[a - 1], along(slopes[a], psi, a), a - 1)
        return result.ravel()

    # The gaps' own problems, uncoupled, are the preconditioner and the first guess.
    alone = [
        np.linalg.eigh(matrix + np.diag(along_gap(task, a, axis.x)))
        for a, (matrix, axis) in enumerate(zip(kinetic, axes, strict=True))
    ]
    excitation = functools.reduce(np.add.outer, [values - values[0] for values, _ in alone])
    inverse = 1 / (excitation + min(values[1] - values[0] for values, _ in alone))

    def rotate(psi: Reals, *, back: bool) -> Reals:
        for a, (_, vectors) in enumerate(alone):
            psi = along(vectors if back else vectors.T, psi, a)
        return psi

    def precondition(miss: Reals, _energy: float) -> Reals:
        return rotate(rotate(miss.reshape(shape), back=False) * inverse, back=True).ravel()

    width = min(wanted + GUARDS, potential.size)
    start = [] if previous is None else list(previous.carried_to(axes)[: width - 1])
    rng = np.random.default_rng(0)
    for place in np.argsort(excitation, axis=None)[len(start) : width]:
        mix = rng.standard_normal(shape) * (inverse / inverse.max()) ** MIXING
        mix.flat[place] += np.linalg.norm(mix)
        start.append(rotate(mix, back=True).ravel())
    energies, vectors, norms, errors = davidson(
        apply, precondition, np.array(start), wanted, EXACTNESS * task.aim
    )
    # A pole that ψ reaches is summed wrongly by about the innermost points' share of ⟨V⟩.
    innermost = np.zeros(shape)
    for a, axis in enumerate(axes):
        np.moveaxis(innermost, a, 0)[0] += not axis.map.exponential
    missed = np.einsum(
        "nj,nj,j->n", vectors, vectors, (innermost * np.abs(potential - energies[0])).ravel()
    )
    return Grid(axes, energies, vectors, norms, errors + SUM_NOISE * np.abs(energies), missed)
