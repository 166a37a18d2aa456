"""Which side of a ridge a point lies on, where a well leaks."""

from functools import partial

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import descend
from itnumm.potential.minima.valleys import SAME_FLOOR
from itnumm.potential.minima.wells import FIRST_STEP, Wells, landscape
from itnumm.runtime.arrays import Mask, Reals

NUDGE = 1e-3  # of the distance from a well, to see whether V falls outward
STRIDES, STEPS = 20, 25  # to the furthest point, and of a descent: enough to tell its way
AT_HOME = 2  # well lengths: a point that ends so near has drained inward


def drains_inward(system: Hamiltonian, wells: Wells, points: Reals) -> Mask:
    """Whether each point lies on the wells' side of the ridge over which the potential leaks."""
    system, inside = system.with_regularised_contacts, np.ones(len(points), dtype=bool)
    if not wells.leaky:
        return inside

    def from_nearest(q: Reals) -> tuple[Reals, Reals]:
        scaled = (system.domain.minimum_image(q - well) / wells.lengths[0] for well in wells.points)
        distances = np.stack([(each**2).sum(axis=1) for each in scaled])
        return system.domain.minimum_image(
            q - wells.points[distances.argmin(axis=0)]
        ), distances.min(axis=0)

    outward, before = from_nearest(points)
    falling = system.potential(points + NUDGE * outward) < system.potential(points)
    if falling.any():
        stride = wells.lengths[0] * max(1.0, np.sqrt(before.max()) / STRIDES)
        height, first = partial(landscape, system), FIRST_STEP * stride
        ends, _ = descend(
            height, points[falling], first, lambda s, _: s < FIRST_STEP * first, stride / 2, STEPS
        )
        beyond, after = from_nearest(ends)
        is_home = after <= np.maximum(before[falling], AT_HOME**2)
        is_home[~is_home] = _in_the_same_trough(system, wells, ends[~is_home], beyond[~is_home])
        inside[falling] = is_home
    return inside


def _in_the_same_trough(system: Hamiltonian, wells: Wells, points: Reals, outward: Reals) -> Mask:
    """Whether each point shares a curved trough with the deepest well, as a ring's far side does.

    A descent then leads away from the well, but to the same floor, and V rises again behind it.
    `outward` is the vector from the nearest well to each point. Both arrays have the shape (N, D).
    """
    height = partial(landscape, system)
    uneven = SAME_FLOOR * wells.frequency
    (floor,) = height(wells.points[:1])
    here = height(points)
    is_no_deeper = here > floor - uneven

    # The trough's outer wall must stand a few well lengths further from the well.
    distance_in_lengths = np.abs(outward / wells.lengths[0]).max(axis=1, keepdims=True)
    behind = height(points + AT_HOME * outward / distance_in_lengths)
    has_an_outer_wall = behind > here + uneven

    # Those two tests are cheap. Only a point that passes them is rolled all the way down.
    found = is_no_deeper & has_an_outer_wall
    if found.any():
        steps = FIRST_STEP * wells.lengths[0]
        ends, _ = descend(height, points[found], steps, lambda step, _: step < NUDGE * steps)
        found[found] = np.abs(height(ends) - floor) < uneven
    return np.asarray(found)
