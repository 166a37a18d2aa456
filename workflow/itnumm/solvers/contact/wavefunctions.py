"""The wavefunctions at h → 0, from the last rungs' values on the finest one's sites."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from itnumm.arrays import Reals
from itnumm.meshes.interpolation import interpolate
from itnumm.meshes.mesh import LatticeMesh
from itnumm.propagators.product import Product
from itnumm.solvers.contact.powers import Term, limit_weights
from itnumm.solvers.lattice.rung import Rung
from itnumm.states.columns import orthonormal
from itnumm.systems.hamiltonian import Hamiltonian

THIRD_RUNG_UP_TO = 3  # degrees of freedom. With more, its interpolation costs more than it gains.
# Of a state, what another rung must hold for its values to count. Else the two disagree on which
# levels are the lowest.
HELD = 0.9
CLOSE = 30  # times the change in their gap between two rungs: levels that may mix at will


def extrapolated(system: Hamiltonian, rungs: Sequence[Rung]) -> tuple[LatticeMesh, Reals]:
    """Orthonormal amplitudes, on a mesh whose weights and interpolation know of the cusps."""
    *coarser, last = rungs[-3 if system.symmetry.freedom <= THIRD_RUNG_UP_TO else -2 :]
    mesh, wanted = _with_cusps(system, last), last.plan.wanted
    root = np.sqrt(mesh.weights)[:, None]
    own = _values(system, last, wanted) * root
    powers = [Term(2 * n) for n in range(1, len(coarser) + 1)]
    weights = limit_weights(np.array([rung.dtau for rung in (*coarser, last)]), powers)
    change, held = np.zeros_like(own), np.ones(wanted, dtype=bool)
    for rung, weight in zip(coarser, weights, strict=False):
        count = min(max(wanted, rung.plan.wanted), rung.width)
        values = _values(system, rung, count)
        theirs = interpolate(_with_cusps(system, rung), values, mesh.points) * root
        overlaps = theirs.T @ own
        held &= (overlaps**2).sum(axis=0) > HELD
        change += weight * (theirs @ _matched(overlaps, rung, last) - own)
    return mesh, orthonormal(own + change * held)


def _with_cusps(system: Hamiltonian, rung: Rung) -> LatticeMesh:
    return replace(rung.mesh.lattice, cusps=system.cusps).mesh(rung.mesh.indices)


def _values(system: Hamiltonian, rung: Rung, count: int) -> Reals:
    """φ = W^½ u of the first levels, normalised.

    One more product gives it all its digits at contact, where a strong repulsion makes it tiny.
    """
    vectors = Product(rung.propagator, count)(rung.ritz.vectors[:, :count])
    values = vectors * rung.propagator.right[:, None]
    return np.asarray(values / np.sqrt(_with_cusps(system, rung).weights @ values**2))


def _matched(overlaps: Reals, coarse: Rung, fine: Rung) -> Reals:
    """The mix of the coarse rung's states that stands for each of the fine one's.

    That is the same level, up to a sign. Only close levels are turned into each other: between
    distant ones, the overlap is part of the error that is to be removed.
    """
    before, now = (r.ritz.energies[:n] for r, n in zip((coarse, fine), overlaps.shape, strict=True))
    parent = np.abs(overlaps).argmax(axis=0)
    moves = now - before[parent]
    blur = np.abs(moves[:, None] - moves) + fine.noise[: len(now)] + coarse.noise[parent]
    close = np.abs(now[:, None] - now) <= CLOSE * blur
    allowed = np.zeros(overlaps.shape, dtype=bool)
    np.logical_or.at(allowed, parent, close)
    allowed |= np.abs(overlaps) > 1 - HELD
    left, _, right = np.linalg.svd(overlaps * allowed, full_matrices=False)
    return np.asarray(left @ right)
