"""The slowest power of Δτ that a potential's rough places put into the energies.

Where V departs from a smooth function as |d|^α, and the density goes as d^n, a lattice sum
misses a term in h^(α + n + 1), and h² goes as Δτ. Its coefficient may be so small that
early rungs do not show it, so a ladder has to be told.
"""

import math
from collections.abc import Callable

import numpy as np

from itnumm.arrays import Reals
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.wells import Wells

NEAR = np.array([1e-4, 2e-4, 4e-4])  # distances at which an exponent is read, in well lengths
BLUR = 0.03  # of an exponent that is read there, by the next power
OPAQUE = 1e20  # times the well's frequency: V beside a wall that no state reaches
WALL_ORDER = 2.0  # of a wall at which V has a slope
# Exponents of a core: the steepest that a state enters, and from which it starts slowly. Such
# errors are no true power, and these are the orders at which they were seen to start.
STEEP, MILD = (-8.5, 1.5), (-3.5, 0.5)
SMALL_CORE = 1.0  # the order for one that is smaller than the state: a wall between the sites
LEAST_ORDER = 0.1  # at the critical attraction, where the order would be 0
FLAT = 1e-12  # of V: a smaller rise is rounding


def leading_order(system: Hamiltonian, wells: Wells) -> float:
    """The order in Δτ of the worst kink, wall or contact. Infinite if there is none."""
    orders = [math.inf]
    bottom, lengths = wells.points[0], wells.lengths[0]
    for a, b, pair in system.pairs:
        node = set(range(a + 1, b + 1)) <= set(system.symmetry.apart)
        orders.append(_order(pair, lengths.min(), 1 / (1 / system.masses[[a, b]]).sum(), node=node))
    for a, axis in enumerate(np.eye(system.dimension)):

        def cut(d: Reals, start: Reals = bottom, axis: Reals = axis) -> Reals:
            return system.potential(start + d[:, None] * axis)

        mass = system.masses[a]
        orders.append(_order(lambda d: cut(d) + cut(-d), lengths[a], mass, node=False))
        for wall, inward in zip(system.walls[a], (1, -1), strict=True):
            if np.isfinite(wall):
                on_wall = np.where(axis, wall, bottom)
                found = _order(lambda d: cut(inward * d, on_wall), lengths[a], mass, node=True)  # noqa: B023
                core = cut(inward * NEAR[:1] * lengths[a], on_wall)[0] > OPAQUE * wells.frequency
                orders.append(found if core else min(found, WALL_ORDER))
    return min(orders)


def exponent(values: Reals) -> float:
    """α, from V at the distances NEAR. NaN if V does not change there."""
    rises = np.diff(values)
    changes = (np.abs(rises) > FLAT * np.abs(values).max()).all()
    return float(np.log2(rises[1] / rises[0])) if changes else math.nan


def _order(potential: Callable[[Reals], Reals], length: float, mass: float, *, node: bool) -> float:
    """From V at small distances d > 0, which continues evenly to d < 0."""
    d = NEAR * length
    with np.errstate(all="ignore"):
        alpha = exponent(values := potential(d))
        if alpha <= STEEP[0] and 2 * mass * length**2 * potential(np.array([length]))[0] < 1:
            return SMALL_CORE
    if not STEEP[0] < alpha <= 2 - BLUR:  # smooth, or a core that no state enters
        return math.inf
    if alpha < -2 - BLUR:
        return MILD[1] if alpha > MILD[0] else STEEP[1]
    if alpha < -2 + BLUR:  # ψ goes as d^ν, where 2 m d² V = ν(ν - 1)
        return math.sqrt(max(1 / 4 + 2 * mass * values[0] * d[0] ** 2, LEAST_ORDER**2))
    return (round(min(alpha, 1.0), 2) + 2 * node + 1) / 2
