"""The way from some points to each wall that the end of a tabulated curve stands for.

A formula reads a curve at an argument u(q), so such a wall is the surface on which u is at an end
of the table. Distances here are measured in u.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.formulas.evaluation import Program, run
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import FunctionUse
from itnumm.runtime.arrays import Integers, Reals

# A finite difference takes this fraction of the points' span, or of the table's.
DIFFERENCE_STEP = 1e-7
# These fractions of the table's span are just beyond an end, and further than rounding can move
# one.
JUST_PAST = 1e-9
CLEARLY_PAST = 1e-3
# V is read this fraction of the way back from the wall.
BEFORE_THE_WALL = 1e-6
# This many steps of Newton's method reach the wall from any point that is near enough to matter.
NEWTON_STEPS = 6


class TableEnd(NamedTuple):
    """One end of one use of a curve. The arrays have an entry for each of the `rows`.

    Attributes:
        name: The curve's.
        position: The end of its table.
        rows: The points from which the end can be passed.
        distance: From each of those to the wall.
        room: How far the wall could give way before it met one of the system's own.
        kinetic_coefficient: 1/2m for the motion of u.
        potential_at_wall: V just before the wall.
        rise: The rise of V on the way there, and at least the kinetic energy on the table's scale.
    """

    name: str
    position: float
    rows: Integers
    distance: Reals
    room: Reals
    kinetic_coefficient: Reals
    potential_at_wall: Reals
    rise: Reals


def table_ends(system: Hamiltonian, use: FunctionUse, points: Reals) -> Iterator[TableEnd]:
    """Both ends of each curve that the function reads, as seen from points of shape (N, D)."""
    domain = system.domain
    masses = system.masses_at(points)
    potential = system.potential(points)
    steps = DIFFERENCE_STEP * np.ptp(points, axis=0)
    for curve, argument, ends in use.function.lookups:
        u = partial(_argument_at, use, argument)
        span = ends[1] - ends[0]
        here = u(points)
        slopes = np.column_stack([u(points + step) - here for step in np.diag(steps)]) / steps
        coefficients = (slopes**2 / (2 * masses)).sum(axis=1)
        for end, position, sign in zip(ends, curve.x[[0, -1]], (-1, 1), strict=True):
            # This is the shortest way to the wall in the metric of the masses, for a unit of u.
            direction = sign * slopes / (2 * masses * coefficients[:, None])
            target = end + sign * JUST_PAST * span
            at_wall = _where_argument_is(u, points, direction, target, DIFFERENCE_STEP * span)
            own_walls = np.where(direction > 0, domain.own_walls[:, 1], domain.own_walls[:, 0])
            room = np.where(direction != 0, (own_walls - at_wall) / direction, np.inf).min(axis=1)
            is_passed = (sign * (u(at_wall) - end) > 0) & (room > 0)
            if use.function.periodic_boundaries:  # The ring may lead on to the table's other end.
                is_passed &= system.potential(at_wall + CLEARLY_PAST * span * direction) == np.inf

            rows = np.flatnonzero(is_passed)
            before = at_wall[rows] + BEFORE_THE_WALL * (points - at_wall)[rows]
            potential_at_wall = system.potential(np.clip(before, *domain.walls.T))
            yield TableEnd(
                name=curve.name,
                position=float(position),
                rows=rows,
                distance=np.abs(end - here[rows]),
                room=room[rows],
                kinetic_coefficient=coefficients[rows],
                potential_at_wall=potential_at_wall,
                rise=np.maximum(potential_at_wall - potential[rows], coefficients[rows] / span**2),
            )


def _argument_at(use: FunctionUse, argument: Program, points: Reals) -> Reals:
    variables = use.arguments(points)
    # On a ring they are not wrapped, since a table may end just where the ring is joined.
    if not use.function.periodic_boundaries:
        variables = use.function.mapped_arguments(*variables)
    return run(argument, *variables)


def _where_argument_is(
    u: Callable[[Reals], Reals], points: Reals, directions: Reals, target: float, step: float
) -> Reals:
    """The place along each direction at which u has the target value, if there is one."""
    for _ in range(NEWTON_STEPS):
        here = u(points)
        distances = step * (target - here) / (here - u(points - step * directions))
        points = points + np.nan_to_num(directions * distances[:, None], posinf=0, neginf=0)
    return points
