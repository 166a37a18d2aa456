"""The way from some points to each wall that the end of a curve's table stands for."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.formulas.evaluation import Program, run
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import FunctionUse
from itnumm.runtime.arrays import Integers, Reals

SLOPE, PAST = 1e-7, 1e-9  # of the points' or the table's span: a difference, and just beyond an end
CLEARLY_PAST = 1e-3  # of the table's span: further than its ends may be off by rounding
SHORT = 1e-6  # of the way to the wall, at which V is read
NEWTON = 6  # steps, which settle for any point that is near enough to matter


class TableEnd(NamedTuple):
    """Lengths are in the curve's argument u. The arrays have an entry for each of the `rows`."""

    name: str
    position: float
    rows: Integers  # of the points from which the end can be passed
    distance: Reals
    room: Reals  # by which the wall could give way, before it meets one of the system's own
    kinetic_coefficient: Reals  # 1/2m, for the motion of u
    potential_at_wall: Reals  # V just before it
    climb: Reals  # of V on the way there, and at least the kinetic energy on the table's scale


def table_ends(system: Hamiltonian, summand: FunctionUse, points: Reals) -> Iterator[TableEnd]:
    masses = system.mass_at(points) if system.varying_mass else system.masses
    potential, steps = system.potential(points), SLOPE * np.ptp(points, axis=0)
    for curve, argument, ends in summand.function.lookups:
        u, span = partial(_read, summand, argument), ends[1] - ends[0]
        here = u(points)
        slopes = np.column_stack([u(points + step) - here for step in np.diag(steps)]) / steps
        stiffness = (slopes**2 / (2 * masses)).sum(axis=1)
        for side, sign in enumerate((-1, 1)):
            way = sign * slopes / (2 * masses * stiffness[:, None])  # the shortest, per unit of u
            there = _reached(u, points, way, ends[side] + sign * PAST * span, SLOPE * span)
            own = np.where(way > 0, system.domain.own_walls[:, 1], system.domain.own_walls[:, 0])
            room = np.where(way != 0, (own - there) / way, np.inf).min(axis=1)
            passed = (sign * (u(there) - ends[side]) > 0) & (room > 0)
            if summand.function.seams:  # The ring may lead on to the table's other end.
                passed &= system.potential(there + CLEARLY_PAST * span * way) == np.inf
            rows = np.flatnonzero(passed)
            before = there[rows] + SHORT * (points - there)[rows]
            wall = system.potential(np.clip(before, *system.domain.walls.T))
            climb = np.maximum(wall - potential[rows], stiffness[rows] / span**2)
            along = np.abs(ends[side] - here[rows]), room[rows], stiffness[rows]
            yield TableEnd(curve.name, float(curve.x[-side]), rows, *along, wall, climb)


def _read(summand: FunctionUse, argument: Program, points: Reals) -> Reals:
    function, arguments = summand.function, summand.arguments(points)
    # Not brought back onto a ring, since a table may end just where the ring is cut.
    return run(argument, *(arguments if function.seams else function.folded(*arguments)))


def _reached(
    u: Callable[[Reals], Reals], points: Reals, way: Reals, target: float, step: float
) -> Reals:
    """The place along each way at which u has this value, if there is one."""
    for _ in range(NEWTON):
        here = u(points)
        change = step * (target - here) / (here - u(points - step * way))
        points = points + np.nan_to_num(way * change[:, None], posinf=0, neginf=0)
    return points
