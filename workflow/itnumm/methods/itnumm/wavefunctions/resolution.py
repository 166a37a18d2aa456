"""How much of each state lies in features that are as fine as its lattice."""

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.meshes.sites import site_keys
from itnumm.runtime.arrays import Integers, Reals

# Each state is looked at on this many sites, which are drawn by its probability.
SAMPLED_SITES = 64
# This many states are looked at, spread from the lowest to the highest.
MOST_STATES = 64
FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1])
# That difference over ψ. A state that is one site wide has 6, and so has a wave of 3.5 sites.
TOO_FINE = 5.5


def unresolved_on_lattice(mesh: LatticeMesh, amplitudes: Reals) -> Reals:
    """The fraction of each state's probability at which it varies from site to site along an axis.

    It is 0 for the states that are not looked at. Shape (L,).
    """
    count = amplitudes.shape[1]
    levels = np.unique(np.linspace(0, count - 1, MOST_STATES).round().astype(int))
    quantiles = (np.arange(SAMPLED_SITES) + 0.5) / SAMPLED_SITES
    rows = np.array([np.cumsum(amplitudes[:, n] ** 2).searchsorted(quantiles) for n in levels])
    offsets = np.arange(-2, 3)[:, None] * np.eye(mesh.dimension, dtype=int)[:, None]
    sites = mesh.indices[rows][:, :, None, None] + offsets  # (level, sample, axis, offset, D)
    neighbours, signs = _images(mesh, sites)
    psi = signs * amplitudes[neighbours, levels[:, None, None, None]]
    psi /= np.sqrt(mesh.weights[neighbours])
    too_fine = psi @ FOURTH_DIFFERENCE / psi[..., 2] > TOO_FINE
    fractions = np.zeros(count)
    fractions[levels] = too_fine.any(axis=2).mean(axis=1)
    return fractions


def _images(mesh: LatticeMesh, sites: Integers) -> tuple[Integers, Reals]:
    """The row that stands for each site, and the sign of ψ there, which is 0 off the mesh."""
    symmetry = mesh.symmetry
    periods = mesh.lattice.periods
    turns = np.where(periods > 0, sites // np.maximum(periods, 1), 0).sum(axis=-1)
    sites = mesh.lattice.wrapped(sites)
    signs = symmetry.sign(sites) * symmetry.ring_sign ** (turns % 2)
    wanted = symmetry.representative(sites).reshape(-1, mesh.dimension)
    keys, wanted_keys = np.split(site_keys(np.concatenate([mesh.indices, wanted])), [len(mesh)])
    rows = np.minimum(np.searchsorted(keys, wanted_keys), len(mesh) - 1)
    found = keys[rows] == wanted_keys
    return rows.reshape(signs.shape), signs * found.reshape(signs.shape)
