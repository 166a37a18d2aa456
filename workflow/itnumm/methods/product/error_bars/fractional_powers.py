"""The error at a regular end from which ψ starts with a small fractional power.

A weak flux line through the origin of polar coordinates gives it one.
"""

import math

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.product.basis.grid import (
    LEADING_AXES,
    Grid,
    expectations,
)
from itnumm.methods.product.basis.one_axis import HeldAxis
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.model.weak_form import channel_mean
from itnumm.runtime.arrays import NOISE, Array, Reals

# The power with which ψ starts from a regular end is read at these fractions of the axis's length
# from it. There is a centrifugal pole if its two strengths agree to the last fraction.
NEAR_A_POLE = (1e-10, 1e-11)
SAME_STRENGTH = 0.1
# A weaker pole than this is rounding.
WEAKEST_POLE = 1e-12


def within_last_nodes(hamiltonian: ProductHamiltonian, scaled: Array, a: int) -> Reals:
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
            costs[side] = abs(power) * expectations(metric, psi) / distance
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
