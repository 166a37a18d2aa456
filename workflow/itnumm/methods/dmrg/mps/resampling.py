"""Put a matrix product state on one of ITNUMM's lattices, whose sites are a true quadrature."""

import math

import numpy as np

from itnumm.methods.dmrg.mps.tensors import Tensors, on_whole_grid, site_densities, transformed
from itnumm.methods.dmrg.sine_dvr import SineDVR
from itnumm.methods.itnumm.meshes.sites import lay_lattice
from itnumm.methods.itnumm.wavefunctions.on_mesh import LatticeWavefunctions
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import orthonormal, with_fixed_signs

# The box around the lattice mesh may hold this many sites.
MOST_BOX_SITES = 2e7
# For 1, 2, ... gaps: the weight that any state may lose, and the spacing in units of one over the
# largest r.m.s. momentum. The cost grows as a power of the number of gaps, so these get looser.
OMITTED_WEIGHTS = (1e-13, 1e-11, 1e-8, 1e-6, 1e-4)
SPACINGS = (0.15, 0.25, 0.4, 0.55, 0.7)
# The box takes in every point of a grid that has more than this fraction of that weight.
BOX_FRACTION = 0.1
# For each step back, that weight and the spacing are multiplied by these. How an observable
# changes from sweep to sweep then also shows the error of the lattice.
EARLIER_OMITTED = 4
EARLIER_SPACING = 1.2


def on_lattice(
    system: Hamiltonian, grids: list[SineDVR], tensors: Tensors, steps_back: int = 0
) -> LatticeWavefunctions:
    """The levels of right-canonical tensors over the points of each gap's grid.

    Each of the `steps_back` makes the lattice poorer. That is for the other steps of a result.
    """
    omitted = OMITTED_WEIGHTS[: len(grids)][-1] * EARLIER_OMITTED**steps_back
    count = tensors[0].shape[1]
    momentum = 0.0
    ranges = []
    for grid, densities in zip(grids, site_densities(tensors, np.eye(count)), strict=True):
        momentum = max(momentum, grid.rms_momentum(densities))
        is_significant = np.einsum("lnn->ln", densities).max(axis=0) > BOX_FRACTION * omitted
        ends = grid.u[is_significant][[0, -1]] + np.array([-1, 1]) * grid.step
        ranges.append(grid.map.x(ends))
    volume = math.prod(high - low for low, high in ranges)
    finest_spacing = (volume / MOST_BOX_SITES) ** (1 / len(grids))
    spacing = max(SPACINGS[: len(grids)][-1] / momentum, finest_spacing)
    spacing *= EARLIER_SPACING**steps_back

    # Each gap takes the whole multiples of the spacing within its range.
    multiples = [np.arange(np.floor(low), high + 1) for low, high in np.array(ranges) / spacing]
    to_lattice = [
        math.sqrt(spacing) * grid.values(spacing * n)
        for grid, n in zip(grids, multiples, strict=True)
    ]
    tensors = transformed(tensors, to_lattice)
    probabilities = np.zeros([len(n) for n in multiples])
    for level in range(count):
        np.maximum(probabilities, on_whole_grid(tensors, level) ** 2, out=probabilities)
    ascending = np.sort(probabilities, axis=None)
    is_kept = probabilities >= ascending[np.searchsorted(np.cumsum(ascending), omitted)]

    amplitudes = np.stack(
        [on_whole_grid(tensors, level)[is_kept] for level in range(count)], axis=1
    )
    sites = np.zeros((len(amplitudes), system.dimension), dtype=np.int32)
    sites[:, 1:] = np.cumsum(np.argwhere(is_kept) + [n[0] for n in multiples], axis=1)
    lattice = lay_lattice(system, np.full(system.dimension, spacing), np.zeros(system.dimension))
    return LatticeWavefunctions(lattice.mesh(sites), with_fixed_signs(orthonormal(amplitudes)))
