"""The lowest power of Δτ that the rough places of a potential put into the energies.

Where V departs from a smooth function as |d|^α, and the density goes as d^n, a lattice sum misses
a term in h^(α + n + 1), and h² goes as Δτ. Its coefficient may be so small that the early
refinement steps do not show it, so the extrapolation has to be told.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from itnumm.formulas import features
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.differences import local_powers_above_a_constant, oblique_direction
from itnumm.potential.minima.wells import Wells
from itnumm.potential.singularities import POWER_MARGIN, indicial_discriminant
from itnumm.runtime.arrays import Reals

# A power is read at these distances, in units of the well's length.
NEAR_DISTANCES = np.array([1e-4, 2e-4, 4e-4])
# A change below this fraction of V is rounding.
FLAT_FRACTION = 1e-12
# No state reaches a wall beside which V is this many times the well's frequency.
OPAQUE_WALL = 1e20
# No state feels a kink that is this many times the well's frequency above its floor.
OUT_OF_REACH = 30
# From this power on, a single point counts as smooth, whatever the rounding.
SMOOTH_POWER = 1.5

# The orders of a wall at which V has a slope, of a kink on a site, and of a cone in a plane.
WALL_ORDER = 2.0
KINK_ORDER = 1.0
CONE_ORDER = 1.5
# A state enters a core up to the first power, and slowly from the second. The errors are then no
# true power of Δτ, and these are the orders at which they were seen to start.
STEEPEST_ENTERED_POWER = -8.5
STEEP_CORE_ORDER = 1.5
MILD_CORE_POWER = -3.5
MILD_CORE_ORDER = 0.5
# A core that is smaller than the state is a wall between the sites.
SMALL_CORE_ORDER = 1.0
# At the critical attraction the order would be 0.
LEAST_ORDER = 0.1


@np.errstate(all="ignore")
def leading_order(system: Hamiltonian, wells: Wells) -> float:
    """The order in Δτ of the worst kink, wall or core. It is infinite if there is none."""
    orders = [math.inf, *_orders_of_pairs(system, wells)]
    for axis in range(system.dimension):
        orders += _orders_along_axis(system, wells, axis)
    if system.dimension > 1 and not system.particle_count:
        orders += _orders_at_named_points(system, wells)
    return min(orders)


def _orders_of_pairs(system: Hamiltonian, wells: Wells) -> Iterator[float]:
    length = wells.lengths[0].min()
    for a, b, potential, is_impenetrable in system.pairs:
        has_node = is_impenetrable or system.symmetry.has_node_between(a, b)
        mass = 1 / system.inverse_reduced_mass(a, b)
        yield _order_at_zero(potential, length, mass, has_node=has_node)
        halfway_around = system.domain.periods[a] / 2
        if np.isfinite(halfway_around):  # There the nearest image changes.
            yield _order_where_joined(potential(halfway_around - NEAR_DISTANCES * length), wells)


def _orders_along_axis(system: Hamiltonian, wells: Wells, a: int) -> Iterator[float]:
    """The orders at the bottom of the well, where a ring is joined, and at the walls."""
    bottom = wells.points[0]
    length = wells.lengths[0, a]
    mass = system.masses[a]
    axis = np.eye(system.dimension)[a]

    def potential_from(position: float, direction: int, d: Reals) -> Reals:
        return system.potential(np.where(axis, position, bottom) + (direction * d)[:, None] * axis)

    def even_part(position: float, d: Reals) -> Reals:
        return potential_from(position, 1, d) + potential_from(position, -1, d)

    yield _order_at_zero(partial(even_part, bottom[a]), length, mass, has_node=False)
    if np.isfinite(system.domain.periods[a]):
        yield _order_where_joined(
            even_part(system.domain.rings[a, 0], NEAR_DISTANCES * length), wells
        )
    for wall, inward in zip(system.domain.walls[a], (1, -1), strict=True):
        if np.isfinite(wall):
            from_wall = partial(potential_from, wall, inward)
            order = _order_at_zero(from_wall, length, mass, has_node=True)
            is_unreached = from_wall(NEAR_DISTANCES[:1] * length)[0] > OPAQUE_WALL * wells.frequency
            yield order if is_unreached else min(order, WALL_ORDER)


def _orders_at_named_points(system: Hamiltonian, wells: Wells) -> Iterator[float]:
    """The orders of cones and of poles, at the origin and at the points that a formula names."""
    dimension = system.dimension
    points = features.centres(system.potential_functions[0].program, dimension)
    points = points[system.domain.contains(points)]
    offsets = NEAR_DISTANCES[:, None] * wells.lengths[0] * oblique_direction(dimension)
    probes = points[:, None, None] + np.stack([offsets, -offsets])
    values = system.potential(probes.reshape(-1, dimension)).reshape(-1, 2, len(NEAR_DISTANCES))
    for forward, backward in values:
        # In a plane, 1/r is so rough that its order is soon measured. In space it can hide.
        is_repulsive = forward[0] > forward[-1]
        is_mild = MILD_CORE_POWER < power_at_near_distances(forward) < POWER_MARGIN
        if dimension > 2 and is_repulsive and is_mild:
            yield KINK_ORDER
        # The lattice passes through a well's bottom, and so meets a cone such as that of
        # (r - 1)² differently on each step.
        even_part = (forward + backward) / 2
        is_reached = even_part[0] < wells.floors[0] + OUT_OF_REACH * wells.frequency
        if is_reached and POWER_MARGIN < power_at_near_distances(even_part) < SMOOTH_POWER:
            yield CONE_ORDER


def power_at_near_distances(values: Reals) -> float:
    """α, from V at the `NEAR_DISTANCES`. It is NaN if V does not change there."""
    if not (np.abs(np.diff(values)) > FLAT_FRACTION * np.abs(values).max()).all():
        return math.nan
    return float(local_powers_above_a_constant(NEAR_DISTANCES, values)[0])


def _order_where_joined(values: Reals, wells: Wells) -> float:
    """From the even part of V at the `NEAR_DISTANCES` from a place where it is joined to itself."""
    changes = np.ptp(values) > FLAT_FRACTION * wells.frequency
    has_kink = changes and power_at_near_distances(values) < 2 - POWER_MARGIN
    return KINK_ORDER if has_kink else math.inf


def _order_at_zero(
    potential: Callable[[Reals], Reals], length: float, mass: float, *, has_node: bool
) -> float:
    """The order from V at small distances d > 0, which continues evenly to d < 0."""
    d = NEAR_DISTANCES * length
    values = potential(d)
    alpha = power_at_near_distances(values)
    if alpha <= STEEPEST_ENTERED_POWER:
        is_smaller_than_state = 2 * mass * length**2 * potential(np.array([length]))[0] < 1
        return SMALL_CORE_ORDER if is_smaller_than_state else math.inf
    if not alpha <= 2 - POWER_MARGIN:
        return math.inf  # V is smooth, or constant.
    if alpha < -2 - POWER_MARGIN:
        return MILD_CORE_ORDER if alpha > MILD_CORE_POWER else STEEP_CORE_ORDER
    if alpha < -2 + POWER_MARGIN:  # The order is ν - 1/2.
        return math.sqrt(max(indicial_discriminant(mass, d[0], values[0]), LEAST_ORDER**2))
    density_power = 2 if has_node else 0
    return (round(min(alpha, 1.0), 2) + density_power + 1) / 2
