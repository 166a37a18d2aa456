"""What each axis costs each level, estimated from the states themselves.

D is the number of coordinates, and L that of the levels.
"""

import math
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.product.basis.grid import (
    LEADING_AXES,
    Grid,
    along,
    as_coefficient,
    local_expectations,
    marginal,
    open_mesh,
    summed,
)
from itnumm.methods.product.basis.one_axis import HeldAxis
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
# The power with which ψ starts from a regular end is read at these fractions of the axis's length
# from it. There is a centrifugal pole if its two strengths agree to the last fraction.
NEAR_A_POLE = (1e-10, 1e-11)
SAME_STRENGTH = 0.1
# A weaker pole than this is rounding.
WEAKEST_POLE = 1e-12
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
                "at_poles": SAFETY * _within_last_nodes(hamiltonian, scaled, a),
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


def _within_last_nodes(hamiltonian: ProductHamiltonian, scaled: Array, a: int) -> Reals:
    """What a small fractional power ψ ~ d^ν hides between a regular end and its node. (2, L).

    The basis leaves ψ flat there, which changes a level by the flux J G ψ ψ' = ν J G |ψ|² / d. That
    may shrink so slowly with d that no refinement shows it.
    """
    basis = hamiltonian.grid.bases[a]
    costs = np.zeros((2, len(scaled)))
    for side in np.flatnonzero(basis.axis.is_free).tolist():
        if power := _slowly_converging_power(hamiltonian, a, side):
            node = [0, -1][side]
            place = basis.nodes[[node]]
            psi = np.take(scaled, [node], axis=LEADING_AXES + a) / np.sqrt(basis.weights[node])
            metric = hamiltonian.kinetic_coefficient((a, a), {a: place})
            distance = abs(place[0] - basis.axis.ends[side])
            costs[side] = abs(power) * summed(local_expectations(metric, psi)) / distance
    return costs


def _slowly_converging_power(hamiltonian: ProductHamiltonian, a: int, side: int) -> float:
    """The least power ν in ψ ~ d^ν at the distance d from a regular end, or 0 if it is harmless.

    Let J G go as d^s, where J is the volume element and G the coefficient of k². With all but the
    rings held fixed, the lowest level is the centrifugal energy c G / d². Then ν (ν + s - 1) = c.
    Both s and c are read off at two small distances.

    The error that ν causes falls as d^(2ν + s - 1). From the first order on, refinement shows that
    error by itself, so ν is then harmless.
    """
    bases = hamiltonian.grid.bases
    ends = bases[a].axis.ends
    distances = max(np.ptp(ends), abs(ends[side])) * np.array(NEAR_A_POLE)
    held = [b if b.axis.is_ring else HeldAxis(b, b.nodes[b.size // 2]) for b in bases]
    weighted_metrics = []
    strengths = []
    for distance in distances:
        held[a] = HeldAxis(bases[a], ends[side] + (-distance if side else distance))
        face = Grid(hamiltonian.form.system, held)
        try:
            across = ProductHamiltonian(hamiltonian.form, face, math.inf)
        except InputError:  # J underflows or V overflows, so ψ has no weight there.
            return 0.0
        levels = np.linalg.eigvalsh(across.apply(np.eye(face.size, dtype=across.dtype)))
        lowest = levels[0] * (abs(levels[0]) > NOISE * face.size * abs(levels[-1]))
        metric = channel_mean(hamiltonian.form.quadratic(a, a, face.points())).mean()
        weighted_metrics.append(metric * np.mean(face.volume))
        strengths.append(lowest * distance**2 / metric)
    strength = strengths[-1]
    if abs(strength) < WEAKEST_POLE or abs(np.ptp(strengths) / strength) > SAME_STRENGTH:
        return 0.0
    s = np.diff(np.log(weighted_metrics)).item() / np.diff(np.log(distances)).item()
    order = math.sqrt(max((s - 1) ** 2 + 4 * strength, 0))
    return (1 - s + order) / 2 if order < 1 else 0.0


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
