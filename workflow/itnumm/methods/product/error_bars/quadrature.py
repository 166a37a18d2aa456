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


def quadrature_errors(hamiltonian: ProductHamiltonian, scaled: Array, energies: Reals) -> Reals:
    """By how much ⟨V⟩ changes if it is summed over a finer rule along each axis. Shape (D, L)."""
    grid = hamiltonian.grid
    on_own_nodes = _PotentialOnRule(hamiltonian, {})
    own_spacings = [basis.spacings(basis.points) for basis in grid.bases]
    errors = []
    for a, basis in enumerate(grid.bases):
        spacings = own_spacings.copy()
        spacings[a] = spacings[a] / FINER_RULE
        coarse = on_own_nodes.mean(scaled, energies[-1], spacings)

        x, spacings[a] = basis.finer_rule(FINER_RULE)
        finer = along(np.sqrt(spacings[a])[:, None] * basis.values(x), scaled, a)
        fine = _PotentialOnRule(hamiltonian, {a: x}).mean(finer, energies[-1], spacings)
        errors.append(np.abs(fine - coarse))
    return np.array(errors)


class _PotentialOnRule:
    """V at the points of the grid, except that some axes have other points in their place."""

    def __init__(self, hamiltonian: ProductHamiltonian, replaced: dict[int, Reals]) -> None:
        form = hamiltonian.form
        self._grid = hamiltonian.grid
        self._replaced = list(replaced)
        q = self._grid.points(replaced)
        self._potential = form.potential.coefficient((), q)
        self._metrics = [channel_mean(form.quadratic(a, a, q)) for a in range(len(q))]
        self._volume = form.system.volume(q)[None, None]

    def mean(self, scaled: Array, highest_level: float, spacings: list[Reals]) -> Reals:
        """⟨V⟩ of functions √w ψ on this rule, with the ceiling of these spacings. Shape (L,)."""
        pairs = zip(self._metrics, open_mesh(spacings), strict=True)
        ceiling = highest_level + CEILING * sum(metric / spacing**2 for metric, spacing in pairs)
        potential = as_coefficient(with_ceiling(self._potential, ceiling))
        return self._integral(self._volume * potential, scaled) / self._integral(
            self._volume, scaled
        )

    def _integral(self, coefficient: Array, scaled: Array) -> Reals:
        if not np.isfinite(coefficient).all():
            coefficient = np.nan_to_num(coefficient)
        return expectations(self._grid.on_nodes(coefficient, but=self._replaced), scaled)
