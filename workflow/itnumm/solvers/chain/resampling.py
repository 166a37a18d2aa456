"""A grid's states on a lattice, whose pruned sites are a true quadrature for a store."""

import math

import numpy as np

from itnumm.meshes.lattices import lay_lattice
from itnumm.solvers.chain.product import Grid
from itnumm.states.columns import orthonormal, with_fixed_signs
from itnumm.states.on_mesh import OnLattice
from itnumm.systems.hamiltonian import Hamiltonian

BOX_SITES = 2e7  # the most that the box around the lattice mesh may hold
# By the number of axes, since the cost grows as its power: the weight that any state may lose,
# and the spacing in units of one over the largest r.m.s. momentum.
COARSENESS = ((1e-13, 0.15), (1e-11, 0.25), (1e-8, 0.4), (1e-6, 0.55), (1e-4, 0.7))
ENDS = 0.1  # of that weight: the box takes in every point of an axis that has more


def on_lattice(system: Hamiltonian, grid: Grid, count: int) -> OnLattice:
    """The first `count` states. The grid's axes are the gaps."""
    dropped, fineness = COARSENESS[: len(grid.axes)][-1]
    momentum, ranges = 0.0, []
    for a, axis in enumerate(grid.axes):
        states = [np.moveaxis(grid.tensor(n), a, 0).reshape(axis.size, -1) for n in range(count)]
        laplacian = axis.laplacian()
        momentum = max(momentum, *(math.sqrt(np.vdot(psi, laplacian @ psi)) for psi in states))
        lively = np.max([(psi**2).sum(axis=1) for psi in states], axis=0) > ENDS * dropped
        ranges.append(axis.map.x(axis.u[lively][[0, -1]] + np.array([-1, 1]) * axis.step))
    volume = math.prod(high - low for low, high in ranges)
    spacing = max(fineness / momentum, (volume / BOX_SITES) ** (1 / len(grid.axes)))
    lattice = lay_lattice(system, np.full(system.dimension, spacing), np.zeros(system.dimension))
    steps = [np.arange(low // 1, high + 1) for low, high in np.array(ranges) / spacing]
    matrices = [
        math.sqrt(spacing) * axis.values(spacing * n)
        for axis, n in zip(grid.axes, steps, strict=True)
    ]
    weight = np.zeros([len(n) for n in steps])
    for n in range(count):
        np.maximum(weight, grid.transformed(n, matrices) ** 2, out=weight)
    ranked = np.sort(weight, axis=None)
    kept = weight >= ranked[np.searchsorted(np.cumsum(ranked), dropped)]
    amplitudes = np.stack([grid.transformed(n, matrices)[kept] for n in range(count)], axis=1)
    sites = np.zeros((len(amplitudes), system.dimension), dtype=np.int32)
    sites[:, 1:] = np.cumsum(np.argwhere(kept) + [n[0] for n in steps], axis=1)
    return OnLattice(lattice.mesh(sites), with_fixed_signs(orthonormal(amplitudes)))
