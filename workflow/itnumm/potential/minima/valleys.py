"""Wells that the classical minimum misrepresents, such as the flat valleys of V = x² y².

Along such a valley every point is a minimum. What holds a state is the zero-point energy across
it, which is least where the valley is widest. So the well is taken to be where the energy of a
wave packet is least.
"""

import numpy as np

from itnumm.formulas import features
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import Height, descend, never_settled
from itnumm.potential.minima.wave_packets import (
    FIRST_STEP,
    ITERATIONS,
    relaxed_packets,
    sampled_potential,
    zero_point_energy,
)
from itnumm.runtime.arrays import Mask, Reals

# A well's lengths are wrong if V rises by this many zero-point energies within them, off its axes.
TOO_STEEP = 30
LOW = 1e3  # zero-point energies above the deepest minimum: no level reaches a higher one
UNLIKE = 4  # times the least zero-point energy in a valley: a place with more is no well
ELONGATED = 30  # times its least frequency: a well with a greater one may be a stretch of a valley
WIDER = 0.1  # of the zero-point energy: a gain that shows the valley to be wider elsewhere
FAR = 100  # lengths from a well, at which a valley's width is looked at
NUDGE = 3  # lengths, from which a point rolls back to a true minimum, but not to one in a valley
SAME_FLOOR = 0.05  # of the zero-point energy, by which the floor of a valley may be uneven
MOST_NAMED = 128  # places of a formula, at which packets are tried
LEAST_WIDTH = 1e-12  # of its coordinate: the shape of a narrower well is lost in rounding


def with_packets(
    system: Hamiltonian, height: Height, points: Reals, lengths: Reals, starts: Reals
) -> tuple[Reals, Reals]:
    """The minima and their lengths, (W, D), with wave packets in the place of those that mislead.

    The packets are relaxed from the minima, the `starts`, and the places that a formula names.
    """
    if system.dimension == 1 or system.species:  # Traps and pair forces make no such valleys.
        return points, lengths
    if len(points) and not _misleading(system, height, points, lengths).any():
        return points, lengths
    named = features.centres(system.potential_functions[0].program, system.dimension)[:MOST_NAMED]
    centres, sizes = relaxed_packets(system, height, np.concatenate([named, points, starts]))
    if not len(centres) and not len(points):
        return points, lengths
    points = np.concatenate([centres, points])
    lengths = np.concatenate([sizes, lengths])
    is_packet = np.arange(len(points)) < len(centres)
    kept = is_packet | ~_misleading(system, height, points, lengths)
    if not kept.any():
        return points, lengths
    floors = height(points)
    zero_points = zero_point_energy(system, lengths)
    # A minimum that lies clearly deeper than the rest, such as a pole, is no part of their valley.
    # One with a neighbour on the same floor is only further down a valley that slopes.
    deeper = ~kept & (floors < (floors - zero_points)[kept].min())
    if deeper.any():
        kept[deeper] = ~in_a_valley(system, height, points[deeper], lengths[deeper])
    # A packet's centre may lie a little above the floor, and yet it stands for the whole valley.
    depths = floors - is_packet * zero_points
    order = np.flatnonzero(kept)[np.argsort(depths[kept], kind="stable")]
    return points[order], lengths[order]


def on_a_slope(
    system: Hamiltonian, height: Height, points: Reals, lengths: Reals, starts: Reals
) -> tuple[Reals, Reals] | None:
    """The centres and lengths of the packets, if V falls along a valley and has no true minimum.

    The floor of x² y² - x / 100 falls without end. Yet a state is held, since the zero-point
    energy across the valley rises faster. `points` are the places where a descent came to rest.
    """
    if system.dimension == 1 or system.species:
        return None
    # Far enough down, a valley is so narrow that rounding stops a descent.
    resolved = (lengths > LEAST_WIDTH * np.abs(points)).all(axis=1)
    if not in_a_valley(system, height, points[resolved], lengths[resolved]).all():
        return None
    centres, sizes = with_packets(system, height, points[:0], lengths[:0], starts)
    return (centres, sizes) if len(centres) else None


def narrows_along_an_axis(system: Hamiltonian, point: Reals, lengths: Reals) -> bool:
    """Whether a valley leads from a well along an axis, and becomes far narrower than the well."""
    zero_point = zero_point_energy(system, lengths)
    steps = np.diag(lengths)
    far = point + FAR * np.concatenate([steps, -steps])
    beside = far + np.tile(lengths - steps, (2, 1))
    with np.errstate(all="ignore"):
        (floor,) = system.potential(point[None])
        is_open = system.domain.contains(far) & (system.potential(far) < floor + zero_point)
        is_narrow = system.potential(beside) > floor + TOO_STEEP * zero_point
    return bool((is_open & is_narrow).any())


def _misleading(system: Hamiltonian, height: Height, points: Reals, lengths: Reals) -> Mask:
    """Which of these minima, with these lengths, say nothing of where states are. Shape (W,)."""
    floors = height(points)
    zero_points = zero_point_energy(system, lengths)
    low = floors <= floors.min() + LOW * zero_points[floors.argmin()]

    # V rises far more within the lengths than they allow for, as it does where two valleys cross.
    # The median overlooks a core or a wall on one side.
    sampled = sampled_potential(height, points, lengths) - floors[:, None]
    rises = np.median(sampled, axis=1)
    found = low & (rises > TOO_STEEP * zero_points)

    # Far enough out, rounding hides that a valley goes on, but it is too narrow to hold any level.
    lowest_levels = floors + np.minimum(sampled.max(axis=1), zero_points) / TOO_STEEP
    found |= low & (lowest_levels > (floors + LOW * zero_points).min())

    # A long and thin well is only a stretch of a valley if that gets wider further along.
    frequencies = 1 / (system.masses * lengths**2)
    elongated = low & (frequencies.max(axis=1) > ELONGATED * frequencies.min(axis=1))
    for n in np.flatnonzero(elongated):
        found[n] |= _widens(system, height, points[n], lengths[n], rises[n] + floors[n])

    # A minimum that is far narrower than another may be just one point on a valley's floor.
    narrow = low & (zero_points > UNLIKE * zero_points[low].min())
    if narrow.any():
        found[narrow] |= in_a_valley(system, height, points[narrow], lengths[narrow])
    # Where one narrow minimum is a valley's, so are the others on the same floor.
    steps = np.abs(floors[:, None] - floors[found & narrow])
    found |= narrow & (steps <= SAME_FLOOR * zero_points[low].min()).any(axis=1)
    return np.asarray(found)


def _widens(
    system: Hamiltonian, height: Height, point: Reals, lengths: Reals, typical: float
) -> bool:
    """Whether the median of V over a packet falls well below `typical` as it moves by a length."""
    moves = np.concatenate([np.diag(lengths), -np.diag(lengths)])
    moved = np.median(sampled_potential(height, point + moves, lengths[None]), axis=1)
    return bool(moved.min() < typical - WIDER * zero_point_energy(system, lengths))


def in_a_valley(system: Hamiltonian, height: Height, points: Reals, lengths: Reals) -> Mask:
    """Whether each minimum has another one beside it, on the same floor."""
    zero_points = zero_point_energy(system, lengths)
    found = np.zeros(len(points), dtype=bool)
    for way in np.eye(system.dimension):  # one of the axes has a part along the valley
        starts = points + NUDGE * lengths * way
        ends, _ = descend(
            height, starts, FIRST_STEP * lengths, never_settled, lengths, ITERATIONS // 4
        )
        moved = (np.abs(system.domain.minimum_image(ends - points)) > lengths / 2).any(axis=1)
        found |= moved & (np.abs(height(ends) - height(points)) < SAME_FLOOR * zero_points)
    return found
