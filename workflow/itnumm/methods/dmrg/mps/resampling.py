"""A train's states on a lattice, whose pruned sites are a true quadrature."""

import math

import numpy as np

from itnumm.methods.dmrg.mps.tensors import Tensors, site_densities, transformed, whole
from itnumm.methods.dmrg.sine_dvr import SineDVR
from itnumm.methods.itnumm.meshes.sites import lay_lattice
from itnumm.methods.itnumm.wavefunctions.on_mesh import LatticeWavefunctions
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import orthonormal, with_fixed_signs

BOX_SITES = 2e7  # the most that the box around the lattice mesh may hold
# By the number of axes, since the cost grows as its power: the weight that any state may lose,
# and the spacing in units of one over the largest r.m.s. momentum.
COARSENESS = ((1e-13, 0.15), (1e-11, 0.25), (1e-8, 0.4), (1e-6, 0.55), (1e-4, 0.7))
ENDS = 0.1  # of that weight: the box takes in every point of an axis that has more


def on_lattice(system: Hamiltonian, axes: list[SineDVR], cores: Tensors) -> LatticeWavefunctions:
    """From canonical cores over the points of the axes, which are the gaps."""
    (dropped, fineness), count = COARSENESS[: len(axes)][-1], cores[0].shape[1]
    momentum, ranges = 0.0, []
    for axis, densities in zip(axes, site_densities(cores, np.eye(count)), strict=True):
        momentum = max(momentum, axis.momentum(densities))
        lively = np.einsum("lnn->ln", densities).max(axis=0) > ENDS * dropped
        ranges.append(axis.map.x(axis.u[lively][[0, -1]] + np.array([-1, 1]) * axis.step))
    volume = math.prod(high - low for low, high in ranges)
    spacing = max(fineness / momentum, (volume / BOX_SITES) ** (1 / len(axes)))
    lattice = lay_lattice(system, np.full(system.dimension, spacing), np.zeros(system.dimension))
    steps = [np.arange(low // 1, high + 1) for low, high in np.array(ranges) / spacing]
    matrices = [
        math.sqrt(spacing) * axis.values(spacing * n) for axis, n in zip(axes, steps, strict=True)
    ]
    cores = transformed(cores, matrices)
    weight = np.zeros([len(n) for n in steps])
    for n in range(count):
        np.maximum(weight, whole(cores, n) ** 2, out=weight)
    ranked = np.sort(weight, axis=None)
    kept = weight >= ranked[np.searchsorted(np.cumsum(ranked), dropped)]
    amplitudes = np.stack([whole(cores, n)[kept] for n in range(count)], axis=1)
    sites = np.zeros((len(amplitudes), system.dimension), dtype=np.int32)
    sites[:, 1:] = np.cumsum(np.argwhere(kept) + [n[0] for n in steps], axis=1)
    return LatticeWavefunctions(lattice.mesh(sites), with_fixed_signs(orthonormal(amplitudes)))
