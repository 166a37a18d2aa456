"""The same states on a fine uniform lattice, for integrands that have a cusp at contact."""

from dataclasses import replace

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.meshes.lattices import canonical, cover, distinct, lay_lattice
from itnumm.meshes.mesh import LatticeMesh
from itnumm.observables.wavefunctions import level_values
from itnumm.solvers.eigenstates import Eigenstates

SITES = (500, 40_000, 60_000)  # for lattices of 1, 2, and 3 or more dimensions


def on_fine_lattice(states: Eigenstates, levels: Integers) -> tuple[LatticeMesh, Reals]:
    """A lattice mesh, as fine as is cheap, and the amplitudes of some levels on it."""
    mesh, freedom = states.mesh, states.mesh.dimension - states.mesh.relative
    budget = SITES[min(freedom, len(SITES)) - 1]
    if isinstance(mesh, LatticeMesh):
        factor = int((budget / len(mesh)) ** (1 / freedom))
        touching = (np.diff(np.sort(mesh.indices, axis=1), axis=1) <= 2).any(axis=1)
        if factor < 2 or (states.amplitudes[touching][:, levels] ** 2).sum() < 1e-10:
            return mesh, states.amplitudes[:, levels]
        lattice = mesh.lattice.subdivided(factor)
        sites = cover(mesh, lattice, 1.0)
    else:
        assert states.splitting is not None
        weight = (states.amplitudes[:, levels] ** 2).max(axis=1)
        lively = weight > 1e-6 * weight.max()
        spacing = np.maximum(
            states.splitting.widths(states.system), np.median(mesh.spacings()[lively], axis=0)
        )
        if mesh.sector != "full":
            spacing[:] = spacing.max()
        coarse = replace(
            lay_lattice(states.system, spacing, mesh.points[0]), sector=mesh.sector, relative=False
        )
        sites, allowed = canonical(
            coarse, np.round(coarse.index(mesh.points[lively])).astype(np.int32)
        )
        sites = sites[allowed][distinct(sites[allowed])]
        lattice = coarse.subdivided(max(1, int((budget / 2 / len(sites)) ** (1 / freedom))))
        sites = cover(coarse.mesh(sites), lattice, 1.6)
    fine = lattice.mesh(sites)
    amplitudes = level_values(states, fine.points, levels) * np.sqrt(fine.weights)[:, None]
    return fine, amplitudes / np.linalg.norm(amplitudes, axis=0)
