"""The propagator for contact interactions, in which one particle at a time moves by one site.

P = W^½ (1 - Δτ T) W^½, with W = exp(-Δτ V) / (1 + Δτ Σ g/h), summed over the pairs that share a
site. No particle can jump over another, P stays bounded as g → ∞, and with Δτ ∝ h² the levels'
errors are even in h.
"""

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import NO_WALL, LatticeMesh
from itnumm.methods.itnumm.meshes.site_index import look_up, site_index
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator, FiniteDifferences
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals


def finite_difference_propagator(system: Hamiltonian, mesh: LatticeMesh) -> FactoredPropagator:
    """P on a lattice, whose spacing sets Δτ."""
    sites = mesh.indices
    dtau, rates = _time_step_and_rates(system, mesh)
    potential = system.checked_potential(mesh.points)
    shift = float(potential.min())
    damping = np.exp(-dtau * (potential - shift) / 2) / np.sqrt(contact_factors(system, mesh))
    # A move may lead to any ordering, but an amplitude stands for all of a site's images.
    images = np.sqrt(mesh.symmetry.coincidences(sites))
    index = site_index(mesh)
    steps = np.eye(mesh.dimension, dtype=np.int32)
    neighbours = np.column_stack([look_up(sites + step, index) for step in (*-steps, *steps)])
    neighbours[neighbours == NO_WALL] = 0  # ψ is zero on a node.
    kinetic = FiniteDifferences(
        neighbours, dtau * np.concatenate([rates, rates, [2 * rates.sum()]])
    )
    places = np.arange(len(mesh), dtype=np.int32)
    return FactoredPropagator(shift, dtau, damping / images, damping * images, (kinetic,), places)


def contact_factors(system: Hamiltonian, mesh: LatticeMesh) -> Reals:
    """1 + Δτ Σ g/h on each site, which is the contacts' part of 1/W."""
    total = np.zeros(len(mesh))
    for contact in system.contacts:
        total[mesh.indices[:, contact.a] == mesh.indices[:, contact.b]] += contact.strength
    dtau, _ = _time_step_and_rates(system, mesh)
    return 1 + dtau * total / mesh.lattice.spacing[0]


def _time_step_and_rates(system: Hamiltonian, mesh: LatticeMesh) -> tuple[float, Reals]:
    """Δτ, and each particle's hopping rate 1/2mh².

    Δτ is the longest that keeps P positive. Its error then cancels most of the lattice's.
    """
    rates = 1 / (2 * system.masses * mesh.lattice.spacing[0] ** 2)
    return float(1 / (4 * rates.sum())), rates
