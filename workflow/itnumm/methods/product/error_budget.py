"""What each axis costs each level, estimated from the states themselves.

D is the number of coordinates, and L that of the levels.
"""

from typing import NamedTuple

import numpy as np

from itnumm.methods.product.basis.grid import (
    along,
    as_coefficient,
    local_expectations,
    marginal,
    open_mesh,
    summed,
)
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.model.weak_form import channel_mean
from itnumm.numerics.hermitian import with_ceiling
from itnumm.runtime.arrays import NOISE, TINY, Array, Reals, squared_modulus

# Each part of the budget is multiplied by this.
SAFETY = 4
# From one band of modes to the next, the energy is taken to fall by a ratio between these.
FASTEST_DECAY = 0.1
SLOWEST_DECAY = 0.8
# The integral of V is checked on this many times the nodes of one axis at a time.
FINER_RULE = 2
# There, V counts only up to this many times the kinetic energy G / h² on the spacing h. Otherwise
# the ripple of ψ between the nodes of a steep core would outweigh all else.
CEILING = 100
# The nodes that are near an end make up this fraction of them.
NEAR_AN_END = 1 / 4


class ErrorBudget(NamedTuple):
    """The contributions to each level's error bar, and what else the choice of a basis needs.

    Attributes:
        truncation: From the modes that each axis lacks. Shape (D, L).
        quadrature: From V between its nodes. Shape (D, L).
        domain: From cutting off the tail at each of its ends. Shape (D, 2, L).
        rounding: Shape (L,).
        decay: The energy in its fastest band of modes, over that in the next. Shape (D, L).
        at_ends: The fraction of the first of those that lies near each end. Shape (D, 2, L).
        centres: The mean of each coordinate. Shape (D, L).
        spreads: Its standard deviation.
        confinement: The kinetic energy that goes with that spread.
    """

    truncation: Reals
    quadrature: Reals
    domain: Reals
    rounding: Reals
    decay: Reals
    at_ends: Reals
    centres: Reals
    spreads: Reals
    confinement: Reals

    @property
    def resolution(self) -> Reals:
        """The part that more nodes would reduce. Shape (D, L)."""
        return self.truncation + self.quadrature

    @property
    def reducible(self) -> Reals:
        """All but the rounding. Shape (L,)."""
        return np.asarray(self.resolution.sum(axis=0) + self.domain.sum(axis=(0, 1)))


def error_budget(hamiltonian: ProductHamiltonian, energies: Reals, vectors: Array) -> ErrorBudget:
    """The budget of these levels, whose vectors have the shape (L, size)."""
    grid = hamiltonian.grid
    block = vectors.reshape(-1, *grid.shape)
    scaled = grid.without_volume(block)
    probabilities = squared_modulus(block)
    rounding = NOISE * (summed(probabilities * np.abs(hamiltonian.diagonal)) + np.abs(energies))
    probabilities = probabilities.sum(axis=1)

    by_axis = []
    for a, basis in enumerate(grid.bases):
        metric = hamiltonian.kinetic_coefficient((a, a))
        others = [b for b in range(len(grid.bases)) if b != a]
        along_axis = marginal(np.abs(metric).max(axis=(0, 1))[None], a)[0]
        bands = basis.to_fastest_slopes(np.broadcast_to(along_axis, len(basis.points)) + TINY)
        fastest, second = (
            marginal(local_expectations(metric, along(band, scaled, a)), a) for band in bands
        )
        in_fastest = fastest.sum(axis=1) + TINY
        decay = in_fastest / (second.sum(axis=1) + TINY)
        ratio = decay.clip(FASTEST_DECAY, SLOWEST_DECAY)
        outer = round(NEAR_AN_END * fastest.shape[1])
        at_ends = np.array([fastest[:, :outer].sum(axis=1), fastest[:, -outer:].sum(axis=1)])

        density = marginal(probabilities, a)
        centres = density @ basis.nodes
        spreads = np.sqrt(np.vecdot(density, (basis.nodes - centres[:, None]) ** 2))
        mean_metric = summed(local_expectations(grid.on_nodes(metric, but=others), scaled))
        by_axis.append(
            {
                "truncation": SAFETY * in_fastest * ratio / (1 - ratio),
                "quadrature": SAFETY * _quadrature_error(hamiltonian, scaled, energies, a),
                "domain": SAFETY * _cut_tails(hamiltonian, scaled, centres, a),
                "decay": decay,
                "at_ends": at_ends / in_fastest,
                "centres": centres,
                "spreads": spreads,
                "confinement": mean_metric / (4 * spreads**2 + TINY),
            }
        )
    stacked = {name: np.array([each[name] for each in by_axis]) for name in by_axis[0]}
    return ErrorBudget(rounding=rounding, **stacked)


def _cut_tails(hamiltonian: ProductHamiltonian, scaled: Array, centres: Reals, a: int) -> Reals:
    """What moving each cut end to infinity would gain. Shape (2, L).

    Moving it by dx lowers a level by ∫ J G |ψ'|² dx, over the face there (Hadamard). That falls off
    no slower than it does for a state in a box, as the inverse cube of the distance.
    """
    basis = hamiltonian.grid.bases[a]
    costs = np.zeros((2, len(scaled)))
    for end in basis.nodes_at_ends:
        if basis.axis.is_cut[end.side]:
            metric = hamiltonian.kinetic_coefficient((a, a), {a: end.point})
            force = summed(local_expectations(metric, along(end.slope, scaled, a)))
            costs[end.side] = force * np.abs(end.point - centres) / 2
    return costs


def _quadrature_error(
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
    grid = hamiltonian.grid
    form = hamiltonian.form
    q = grid.points(replaced)
    ceiling = energies[-1] + CEILING * sum(
        channel_mean(form.quadratic(b, b, q)) / spacing**2
        for b, spacing in enumerate(open_mesh(spacings))
    )
    potential = as_coefficient(with_ceiling(form.potential.coefficient((), q), ceiling))
    volume = form.system.volume(q)[None, None]
    integrals = [
        summed(local_expectations(grid.on_nodes(np.nan_to_num(each), but=list(replaced)), scaled))
        for each in (volume * potential, volume)
    ]
    return np.asarray(integrals[0] / integrals[1])
