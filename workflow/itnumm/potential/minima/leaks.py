"""Wells that leak, because the potential falls away for good beyond a ridge.

The levels of such a well are resonances. A mesh must then end at the ridge, or it would find ever
lower states beyond it.
"""

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import Objective, minimise
from itnumm.potential.minima.valleys import FLOOR_UNEVENNESS
from itnumm.potential.minima.wells import FIRST_STEP, Wells, objective_of
from itnumm.potential.modified import with_regularised_contacts
from itnumm.runtime.arrays import HUGE, Mask, Reals

# A path to a far point is sampled at these fractions of its length, to meet a ridge on any scale.
PATH_FRACTIONS = np.logspace(-24, 0, 200)
# A fall behind a ridge is real if it exceeds this fraction of V.
SIGNIFICANT_FALL = 1e-9

# Whether V falls outward is tried over this fraction of a point's distance from its well.
OUTWARD_TRIAL = 1e-3
# A step is at least this fraction of the way to the furthest point. So many of them show which way
# a minimisation is heading.
STEPS_TO_FURTHEST = 20
DECISIVE_ITERATIONS = 25
# A point that ends within this many lengths of a well has returned to it.
WITHIN_THE_WELL = 2


def leaks(objective: Objective, well: Reals, escaped: Reals) -> bool:
    """Whether any of the far points that found no well lies behind a ridge.

    It does if the way there leads over a maximum, and so does every other way out. A repulsive
    core that stands in only some of those ways is no ridge.
    """
    offsets = escaped[np.abs(escaped - well).max(axis=1) > 0] - well
    if not len(offsets):
        return False
    along_axes = np.abs(offsets).max() * np.eye(well.size)
    paths = well + PATH_FRACTIONS[:, None, None] * np.concatenate(
        [offsets, along_axes, -along_axes]
    )
    values = objective(paths.reshape(-1, well.size)).reshape(len(PATH_FRACTIONS), -1)
    lowest_barrier = values.max(axis=0).min()

    values = values[:, : len(offsets)]
    barriers = np.where(np.isfinite(values), values, -np.inf).max(axis=0)
    is_behind_a_barrier = values[-1] < barriers - SIGNIFICANT_FALL * np.abs(barriers)
    depth = min(lowest_barrier, HUGE) - values[0, 0]
    is_below_every_barrier = values[-1] < lowest_barrier - SIGNIFICANT_FALL * depth
    is_below_every_barrier |= lowest_barrier == np.inf
    return bool((is_behind_a_barrier & is_below_every_barrier).any())


def is_inside_ridge(system: Hamiltonian, wells: Wells, points: Reals) -> Mask:
    """Whether each point lies on the wells' side of the ridge over which the potential leaks."""
    is_inside = np.ones(len(points), dtype=bool)
    if not wells.is_leaky:
        return is_inside
    system = with_regularised_contacts(system)
    outward, squared_distances = _from_nearest_well(system, wells, points)
    falls_outward = system.potential(points + OUTWARD_TRIAL * outward) < system.potential(points)
    if not falls_outward.any():
        return is_inside

    # Such a point is inside only if a minimisation from it does not lead further out.
    scale = wells.lengths[0] * max(1.0, np.sqrt(squared_distances.max()) / STEPS_TO_FURTHEST)
    first_step = FIRST_STEP * scale
    ends, _ = minimise(
        objective_of(system),
        points[falls_outward],
        first_step,
        lambda step, _: step < FIRST_STEP * first_step,
        scale / 2,
        DECISIVE_ITERATIONS,
    )
    outward, final_distances = _from_nearest_well(system, wells, ends)
    stayed = final_distances <= np.maximum(squared_distances[falls_outward], WITHIN_THE_WELL**2)
    stayed[~stayed] = _in_the_same_trough(system, wells, ends[~stayed], outward[~stayed])
    is_inside[falls_outward] = stayed
    return is_inside


def _from_nearest_well(system: Hamiltonian, wells: Wells, points: Reals) -> tuple[Reals, Reals]:
    """The vector from the nearest well to each point, and its square in units of the lengths."""
    domain = system.domain
    scaled = (domain.minimum_image(points - well) / wells.lengths[0] for well in wells.points)
    squares = np.stack([(offsets**2).sum(axis=1) for offsets in scaled])
    return domain.minimum_image(points - wells.points[squares.argmin(axis=0)]), squares.min(axis=0)


def _in_the_same_trough(system: Hamiltonian, wells: Wells, points: Reals, outward: Reals) -> Mask:
    """Whether each point shares a curved trough with the deepest well, as a ring's far side does.

    A minimisation then leads away from the well, but to the same floor, and V rises again behind
    it. `outward` is the vector from the nearest well to each point.
    """
    objective = objective_of(system)
    unevenness = FLOOR_UNEVENNESS * wells.frequency
    (floor,) = objective(wells.points[:1])
    here = objective(points)
    is_no_deeper = here > floor - unevenness

    # The trough's outer wall must stand a few well lengths further from the well.
    distance_in_lengths = np.abs(outward / wells.lengths[0]).max(axis=1, keepdims=True)
    behind = objective(points + WITHIN_THE_WELL * outward / distance_in_lengths)
    has_an_outer_wall = behind > here + unevenness

    # Those two tests are cheap. Only a point that passes them is minimised all the way.
    found = is_no_deeper & has_an_outer_wall
    if found.any():
        steps = FIRST_STEP * wells.lengths[0]
        ends, _ = minimise(
            objective, points[found], steps, lambda step, _: step < OUTWARD_TRIAL * steps
        )
        found[found] = np.abs(objective(ends) - floor) < unevenness
    return np.asarray(found)
