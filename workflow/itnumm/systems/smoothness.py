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
                core = cut(inward * NEAR[:1] * lengths[a], on_wall)[0] > 1e20 * wells.frequency
                orders.append(found if core else min(found, 2.0))
    return min(orders)


def _order(potential: Callable[[Reals], Reals], length: float, mass: float, *, node: bool) -> float:
    """From V at small distances d > 0, which continues evenly to d < 0."""
    d = NEAR * length
    with np.errstate(all="ignore"):
        values = potential(d)
        rises = np.diff(values)
        if not (np.abs(rises) > 1e-12 * np.abs(values).max()).all():
            return math.inf
        alpha = float(np.log2(rises[1] / rises[0]))
    if alpha > 1.97 or not alpha > -8.5:  # smooth, or a core that no state enters
        return math.inf
    if alpha < -2.03:  # no true power: the error falls ever faster, but may start very slowly
        return 0.5 if alpha > -3.5 else 1.5
    if alpha < -1.97:  # ψ goes as d^ν, where 2 m d² V = ν(ν - 1)
        return math.sqrt(max(0.25 + 2 * mass * values[0] * d[0] ** 2, 0.01))
    return (round(max(alpha, -2) if alpha < 0 else min(alpha, 1.0), 2) + (3 if node else 1)) / 2
