"""The slowest power of Δτ that a potential's rough places put into the energies.

Where V departs from a smooth function as |d|^α, and the density goes as d^n, a lattice sum
misses a term in h^(α + n + 1), and h² goes as Δτ. Its coefficient may be so small that
early rungs do not show it, so a ladder has to be told.
"""

import math
from collections.abc import Callable

import numpy as np

from itnumm.formulas import features
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.wells import Wells
from itnumm.potential.singularities import indicial_discriminant
from itnumm.runtime.arrays import Reals

NEAR = np.array([1e-4, 2e-4, 4e-4])  # distances at which an exponent is read, in well lengths
BLUR = 0.03  # of an exponent that is read there, by the next power
OPAQUE = 1e20  # times the well's frequency: V beside a wall that no state reaches
WALL_ORDER, KINK_ORDER = 2.0, 1.0  # of a wall at which V has a slope, and of a kink on a site
# Exponents of a core: the steepest that a state enters, and from which it starts slowly. Such
# errors are no true power, and these are the orders at which they were seen to start.
STEEP, MILD = (-8.5, 1.5), (-3.5, 0.5)
SMALL_CORE = 1.0  # the order for one that is smaller than the state: a wall between the sites
LEAST_ORDER = 0.1  # at the critical attraction, where the order would be 0
CONE_ORDER = 1.5  # of a kink at one point of a plane
OUT_OF_REACH = 30  # times the well's frequency above its floor: no state feels a kink so high up
SHARPEST_SMOOTH = 1.5  # the exponent from which a place counts as smooth, whatever the rounding
FLAT = 1e-12  # of V: a smaller rise is rounding


def leading_order(system: Hamiltonian, wells: Wells) -> float:
    """The order in Δτ of the worst kink, wall or contact. Infinite if there is none."""
    orders = [math.inf]
    bottom, lengths = wells.points[0], wells.lengths[0]
    for a, b, pair, is_impenetrable in system.pairs:
        node = system.symmetry.has_node_between(a, b) or is_impenetrable
        mass = 1 / (1 / system.masses[[a, b]]).sum()
        orders.append(_order(pair, lengths.min(), mass, node=node))
        if np.isfinite(half := system.domain.periods[a] / 2):  # where the nearest image changes
            orders.append(_seam(pair(half - NEAR * lengths.min()), wells))
    for a, axis in enumerate(np.eye(system.dimension)):

        def cut(d: Reals, start: Reals = bottom, axis: Reals = axis) -> Reals:
            return system.potential(start + d[:, None] * axis)

        mass = system.masses[a]
        orders.append(_order(lambda d: cut(d) + cut(-d), lengths[a], mass, node=False))
        if np.isfinite(system.domain.periods[a]):
            seam, d = np.where(axis, system.domain.rings[a, 0], bottom), NEAR * lengths[a]
            orders.append(_seam(cut(d, seam) + cut(-d, seam), wells))
        for wall, inward in zip(system.domain.walls[a], (1, -1), strict=True):
            if np.isfinite(wall):
                on_wall = np.where(axis, wall, bottom)
                found = _order(lambda d: cut(inward * d, on_wall), lengths[a], mass, node=True)  # noqa: B023
                core = cut(inward * NEAR[:1] * lengths[a], on_wall)[0] > OPAQUE * wells.frequency
                orders.append(found if core else min(found, WALL_ORDER))
    # In a plane 1/r is so rough that the ladder soon measures its order. In space it can hide.
    if system.dimension > 2 and not system.particle_count and _has_mild_pole(system, lengths):
        orders.append(KINK_ORDER)
    if system.dimension > 1 and not system.particle_count and _has_cone(system, wells):
        orders.append(CONE_ORDER)
    return min(orders)


def _has_cone(system: Hamiltonian, wells: Wells) -> bool:
    """A kink that states reach, at the origin or a place that a formula names, as in (r - 1)².

    The lattice passes through a well's bottom, and so meets this one differently on each step.
    """
    places = features.centres(system.potential_functions[0].program, system.dimension)
    places = places[system.domain.contains(places)]
    way = NEAR[:, None] * wells.lengths[0] * np.sqrt(np.arange(1, system.dimension + 1))
    with np.errstate(all="ignore"):
        probes = places[:, None, None] + np.stack([way, -way])
        values = system.potential(probes.reshape(-1, system.dimension))
        values = values.reshape(-1, 2, len(NEAR)).mean(axis=1)
        reached = values[:, 0] < wells.floors[0] + OUT_OF_REACH * wells.frequency
        return any(BLUR < exponent(row) < SHARPEST_SMOOTH for row in values[reached])


def _has_mild_pole(system: Hamiltonian, lengths: Reals) -> bool:
    """A repulsive one that states enter, at a place that a formula names, or at the origin."""
    places = features.centres(system.potential_functions[0].program, system.dimension)
    places = places[system.domain.contains(places)]
    probes = places[:, None] + NEAR[:, None] * lengths * np.sqrt(np.arange(1, len(lengths) + 1))
    with np.errstate(all="ignore"):
        values = system.potential(probes.reshape(-1, len(lengths))).reshape(-1, len(NEAR))
        return any(row[0] > row[-1] and MILD[0] < exponent(row) < BLUR for row in values)


def exponent(values: Reals) -> float:
    """α, from V at the distances NEAR. NaN if V does not change there."""
    rises = np.diff(values)
    changes = (np.abs(rises) > FLAT * np.abs(values).max()).all()
    return float(np.log2(rises[1] / rises[0])) if changes else math.nan


def _seam(values: Reals, wells: Wells) -> float:
    """From V at the distances NEAR on both sides of a place where it is joined to itself."""
    with np.errstate(all="ignore"):
        kinked = np.ptp(values) > FLAT * wells.frequency and exponent(values) < 2 - BLUR
    return KINK_ORDER if kinked else math.inf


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
    if alpha < -2 + BLUR:
        return math.sqrt(max(indicial_discriminant(mass, d[0], values[0]), LEAST_ORDER**2))
    return (round(min(alpha, 1.0), 2) + 2 * node + 1) / 2
