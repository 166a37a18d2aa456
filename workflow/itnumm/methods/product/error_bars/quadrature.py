"""The error of summing V over the nodes of an axis, in the place of its integral."""

import numpy as np

from itnumm.methods.product.basis.grid import (
    along,
    as_coefficient,
    expectations,
    open_mesh,
)
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.model.weak_form import channel_mean
from itnumm.numerics.hermitian import with_ceiling
from itnumm.runtime.arrays import Array, Reals

# The integral of V is checked on this many times the nodes of one axis at a time.
FINER_RULE = 2
# There, V counts only up to this many times the kinetic energy G / h² on the spacing h. Otherwise
# the ripple of ψ between the nodes of a steep core would outweigh all else.
CEILING = 100


def quadrature_error(
    hamiltonian: ProductHamiltonian, scaled: Array, energies: Reals, a: int
) -> Reals:
    """By how much ⟨V⟩ changes if it is summed over a finer rule along one axis. Shape (L,)."""
    grid = hamiltonian.grid
    basis = grid.bases[a]
    x, weights = basis.finer_rule(FINER_RULE)
    spacings = [each.spacings(each.points) for each in grid.bases]
    spacings[a] = spacings[a] / FINER_RULE
    on_own_nodes = _mean_potentials(hamiltonian, scaled, energies, {}, spacings)
    spacings[a] = weights
    finer = along(np.sqrt(weights)[:, None] * basis.values(x), scaled, a)
    return np.abs(_mean_potentials(hamiltonian, finer, energies, {a: x}, spacings) - on_own_nodes)


def _mean_potentials(
    hamiltonian: ProductHamiltonian,
    scaled: Array,
    energies: Reals,
    replaced: dict[int, Reals],
    spacings: list[Reals],
) -> Reals:
    """⟨V⟩ with other points along some axes, at which the functions are given. Shape (L,)."""
    grid = hamiltonian.grid
    form = hamiltonian.form
    q = grid.points(replaced)
    ceiling = energies[-1] + CEILING * sum(
        channel_mean(form.quadratic(b, b, q)) / spacing**2
        for b, spacing in enumerate(open_mesh(spacings))
    )
    potential = as_coefficient(with_ceiling(form.potential.coefficient((), q), ceiling))
    volume = form.system.volume(q)[None, None]
    weighted, norms = (
        expectations(grid.on_nodes(each, but=list(replaced)), scaled)
        for each in (_without_infinities(volume * potential), _without_infinities(volume))
    )
    return weighted / norms


def _without_infinities(values: Array) -> Array:
    return values if np.isfinite(values).all() else np.nan_to_num(values)
