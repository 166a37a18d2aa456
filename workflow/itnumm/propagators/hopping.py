"""The propagator for contact interactions, in which one particle at a time moves by one site.

P = W^½ (1 - Δτ T) W^½, with W = exp(-Δτ V) / (1 + Δτ Σ g/h), summed over the pairs that share a
site. No particle can jump over another, P stays bounded as g → ∞, and with Δτ ∝ h² the levels'
errors are even in h.
"""

import numpy as np

from itnumm.meshes.lines import directory, look_up
from itnumm.meshes.mesh import NO_WALL, LatticeMesh
from itnumm.propagators.propagator import FactoredPropagator, Hops
from itnumm.systems.hamiltonian import Hamiltonian


def hopping(system: Hamiltonian, mesh: LatticeMesh) -> FactoredPropagator:
    """Δτ is the longest that keeps P positive. Its error then cancels most of the lattice's."""
    spacing, sites = mesh.lattice.spacing[0], mesh.indices
    rates = 1 / (2 * system.masses * spacing**2)
    dtau = float(1 / (4 * rates.sum()))
    potential, contact = system.checked_potential(mesh.points), np.zeros(len(mesh))
    for a, b, _, strength in system.contacts:
        contact[sites[:, a] == sites[:, b]] += strength / spacing
    shift = float(potential.min())
    damping = np.exp(-dtau * (potential - shift) / 2) / np.sqrt(1 + dtau * contact)
    # A hop may lead to any ordering, but an amplitude stands for all of a site's images.
    images, known = np.sqrt(mesh.symmetry.coincidences(sites)), directory(mesh)
    steps = np.eye(mesh.dimension, dtype=np.int32)
    sources = np.column_stack([look_up(sites + step, known) for step in (*-steps, *steps)])
    sources[sources == NO_WALL] = 0
    hops = Hops(sources, dtau * np.concatenate([rates, rates, [2 * rates.sum()]]))
    places = np.arange(len(mesh), dtype=np.int32)
    return FactoredPropagator(shift, dtau, damping / images, damping * images, (hops,), places)
