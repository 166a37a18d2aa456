"""What each axis costs each level, estimated from the states themselves.

D is the number of coordinates, and L that of the levels.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from itnumm.methods.product.basis.grid import (
    along,
    expectations,
    local_expectations,
    marginal,
)
from itnumm.methods.product.error_bars.fractional_powers import within_last_nodes
from itnumm.methods.product.error_bars.quadrature import quadrature_errors
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.runtime.arrays import NOISE, TINY, Array, Reals, squared_modulus

# Each part of the budget is multiplied by this.
SAFETY = 4
# From one band of modes to the next, the energy is taken to fall by a ratio between these.
FASTEST_DECAY = 0.1
SLOWEST_DECAY = 0.8
# The nodes that are near an end make up this fraction of them.
NEAR_AN_END = 1 / 4


class ErrorBudget(NamedTuple):
    """The contributions to each level's error bar, and what else the choice of a basis needs.

    Attributes:
        truncation: From the modes that each axis lacks. Shape (D, L).
        quadrature: From V between its nodes. Shape (D, L).
        at_poles: From a small fractional power of ψ at each of its ends. Shape (D, 2, L).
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
    at_poles: Reals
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
        return np.asarray(self.truncation + self.quadrature + self.at_poles.sum(axis=1))

    @property
    def reducible(self) -> Reals:
        """All but the rounding. Shape (L,)."""
        return np.asarray(self.resolution.sum(axis=0) + self.domain.sum(axis=(0, 1)))

    def above(self, noise: Reals) -> "ErrorBudget":
        """The budget without the contributions that are below each level's noise."""
        return self._replace(
            truncation=self.truncation * (self.truncation > noise),
            quadrature=self.quadrature * (self.quadrature > noise),
        )


def error_budget(hamiltonian: ProductHamiltonian, energies: Reals, vectors: Array) -> ErrorBudget:
    """The budget of these levels, whose vectors have the shape (L, size)."""
    grid = hamiltonian.grid
    block = vectors.reshape(-1, *grid.shape)
    scaled = grid.without_volume(block)
    probabilities = squared_modulus(block)
    typical_entries = probabilities.reshape(len(block), -1) @ np.abs(hamiltonian.diagonal).ravel()
    density = probabilities.sum(axis=1)

    axes = range(len(grid.bases))
    truncation, decay, at_ends = _by_axis(_missing_modes(hamiltonian, scaled, a) for a in axes)
    centres, spreads, confinement = _by_axis(_extent(hamiltonian, scaled, density, a) for a in axes)
    at_poles = np.array([within_last_nodes(hamiltonian, scaled, a) for a in axes])
    domain = np.array([_cut_tails(hamiltonian, scaled, centres[a], a) for a in axes])
    return ErrorBudget(
        truncation=SAFETY * truncation,
        quadrature=SAFETY * quadrature_errors(hamiltonian, scaled, energies),
        at_poles=SAFETY * at_poles,
        domain=SAFETY * domain,
        rounding=NOISE * (typical_entries + np.abs(energies)),
        decay=decay,
        at_ends=at_ends,
        centres=centres,
        spreads=spreads,
        confinement=confinement,
    )


def _by_axis(results: Iterable[tuple[Reals, ...]]) -> list[Reals]:
    """From some quantities for each axis, an array of each quantity with a row for each axis."""
    return [np.array(quantity) for quantity in zip(*results, strict=True)]


def _missing_modes(
    hamiltonian: ProductHamiltonian, scaled: Array, a: int
) -> tuple[Reals, Reals, Reals]:
    """The `truncation`, `decay` and `at_ends` of one axis.

    The kinetic energy in its two fastest bands of modes is continued as a geometric series.
    """
    basis = hamiltonian.grid.bases[a]
    metric = hamiltonian.kinetic_coefficient((a, a))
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
    return in_fastest * ratio / (1 - ratio), decay, at_ends / in_fastest


def _extent(
    hamiltonian: ProductHamiltonian, scaled: Array, density: Reals, a: int
) -> tuple[Reals, Reals, Reals]:
    """The `centres`, `spreads` and `confinement` of one axis. The last is ⟨G⟩ / (4 spread²)."""
    grid = hamiltonian.grid
    nodes = grid.bases[a].nodes
    along_axis = marginal(density, a)
    centres = along_axis @ nodes
    variances = np.vecdot(along_axis, (nodes - centres[:, None]) ** 2)
    others = [b for b in range(len(grid.bases)) if b != a]
    metric = grid.on_nodes(hamiltonian.kinetic_coefficient((a, a)), but=others)
    return centres, np.sqrt(variances), expectations(metric, scaled) / (4 * variances + TINY)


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
            force = expectations(metric, along(end.slope, scaled, a))
            costs[end.side] = force * np.abs(end.point - centres) / 2
    return costs
