"""Wavefunctions with cusps, from one rung to the next, and from the last few to h → 0."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from itnumm.methods.itnumm.contact.extrapolation import Term, limit_weights, nearest_rotation
from itnumm.methods.itnumm.meshes.interpolation import interpolate
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.propagators.finite_difference import crowding
from itnumm.methods.itnumm.propagators.product import Product
from itnumm.methods.itnumm.refined.step import Rung
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import orthonormal
from itnumm.runtime.arrays import Reals

THIRD_RUNG_UP_TO = 3  # degrees of freedom. With more, its interpolation costs more than it gains.
# Of a state, what another rung must hold for its values to count. Else the two disagree on which
# levels are the lowest.
HELD = 0.9


def carried(system: Hamiltonian, rung: Rung, mesh: LatticeMesh) -> Reals:
    """A rung's vectors on another mesh, so closely that a fit can use their overlaps there."""

    def root(on: LatticeMesh) -> Reals:
        return np.sqrt(on.weights * crowding(system, on))[:, None]

    values = rung.ritz.vectors / root(rung.mesh)
    return np.asarray(interpolate(_with_cusps(system, rung), values, mesh.points) * root(mesh))


def extrapolated(
    system: Hamiltonian, rungs: Sequence[Rung], mixing: Reals | None
) -> tuple[LatticeMesh, Reals]:
    """Orthonormal amplitudes, on a mesh whose weights and interpolation know of the cusps.

    That gives the space of the wanted levels. `mixing` picks the states within it.
    """
    *coarser, last = rungs[-3 if system.symmetry.degrees_of_freedom <= THIRD_RUNG_UP_TO else -2 :]
    mesh, wanted = _with_cusps(system, last), last.plan.wanted
    root = np.sqrt(mesh.weights)[:, None]
    own = _values(system, last, wanted) * root
    powers = [Term(2 * n) for n in range(1, len(coarser) + 1)]
    weights = limit_weights(np.array([rung.dtau for rung in (*coarser, last)]), powers)
    change, held = np.zeros_like(own), np.ones(wanted, dtype=bool)
    for rung, weight in zip(coarser, weights, strict=False):
        values = _values(system, rung, min(max(wanted, rung.plan.wanted), rung.width))
        theirs = interpolate(_with_cusps(system, rung), values, mesh.points) * root
        overlaps = theirs.T @ own
        held &= (overlaps**2).sum(axis=0) > HELD
        change += weight * (theirs @ nearest_rotation(overlaps) - own)
    amplitudes = orthonormal(own + change * held)
    return mesh, amplitudes if mixing is None else amplitudes @ mixing


def _with_cusps(system: Hamiltonian, rung: Rung) -> LatticeMesh:
    return replace(rung.mesh.lattice, cusps=system.cusps).mesh(rung.mesh.indices)


def _values(system: Hamiltonian, rung: Rung, count: int) -> Reals:
    """φ = W^½ u of the first levels, normalised.

    One more product gives it all its digits at contact, where a strong repulsion makes it tiny.
    """
    vectors = Product(rung.propagator, count)(rung.ritz.vectors[:, :count])
    values = vectors * rung.propagator.right[:, None]
    return np.asarray(values / np.sqrt(_with_cusps(system, rung).weights @ values**2))
