"""Wells that the classical minimum misrepresents, such as the flat valleys of V = x² y².

Along such a valley every point is a minimum. What holds a state is the zero-point energy across
it, which is least where the valley is widest. So the well is taken to be where the energy of a
wave packet is least. Points and lengths have the shape (W, D).
"""

import numpy as np

from itnumm.formulas import features
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import minimise, never_small_enough
from itnumm.potential.minima.wave_packets import (
    SHORT_MINIMISATION,
    relaxed_packets,
    sampled_potential,
)
from itnumm.potential.minima.wells import (
    FIRST_STEP,
    effective_potential,
    objective_of,
    zero_point_energy,
)
from itnumm.runtime.arrays import Mask, Reals

# A well's lengths are wrong if V rises by this many zero-point energies within them, off its axes.
TOO_STEEP = 30
# No level reaches a minimum that is this many zero-point energies above the deepest.
HIGHEST_RELEVANT = 1e3
# A place in a valley is no well if it has this many times the valley's least zero-point energy.
TOO_NARROW = 4
# A well whose frequencies differ by more than this factor may be a stretch of a valley.
ELONGATED = 30
# A gain of this fraction of the zero-point energy shows that the valley is wider elsewhere.
GAIN_FROM_WIDENING = 0.1
# The width of a valley is looked at this many lengths from a well.
ALONG_THE_VALLEY = 100
# From this many lengths away a point returns to a true minimum, but not to one in a valley.
TEST_DISPLACEMENT = 3
# The floor of a valley may be uneven by this fraction of the zero-point energy.
FLOOR_UNEVENNESS = 0.05
# Packets are tried at up to this many places that a formula names.
MOST_PACKET_PLACES = 128
# The shape of a well that is narrower than this fraction of its coordinate is lost in rounding.
LEAST_RELATIVE_WIDTH = 1e-12


def _may_have_valleys(system: Hamiltonian) -> bool:
    """One coordinate has none, and traps and pair forces make none."""
    return system.dimension > 1 and not system.species


def with_wave_packets(
    system: Hamiltonian, points: Reals, lengths: Reals, starts: Reals
) -> tuple[Reals, Reals]:
    """The minima and their lengths, with wave packets in the place of those that mislead.

    The packets are relaxed from the minima, the `starts`, and the places that a formula names.
    """
    if not _may_have_valleys(system):
        return points, lengths
    if len(points) and not _are_misleading(system, points, lengths).any():
        return points, lengths
    program = system.potential_functions[0].program
    named = features.centres(program, system.dimension)[:MOST_PACKET_PLACES]
    centres, packet_lengths = relaxed_packets(system, np.concatenate([named, points, starts]))
    if not len(centres) and not len(points):
        return points, lengths

    points = np.concatenate([centres, points])
    lengths = np.concatenate([packet_lengths, lengths])
    is_packet = np.arange(len(points)) < len(centres)
    is_kept = is_packet | ~_are_misleading(system, points, lengths)
    if not is_kept.any():
        return points, lengths
    floors = effective_potential(system, points)
    zero_points = zero_point_energy(system, lengths)
    # A minimum that lies clearly deeper than the rest, such as a pole, is no part of their valley.
    # One with a neighbour on the same floor is only further down a valley that slopes.
    is_deeper = ~is_kept & (floors < (floors - zero_points)[is_kept].min())
    if is_deeper.any():
        is_kept[is_deeper] = ~in_a_valley(system, points[is_deeper], lengths[is_deeper])
    # A packet's centre may lie a little above the floor, and yet it stands for the whole valley.
    depths = floors - is_packet * zero_points
    order = np.flatnonzero(is_kept)[np.argsort(depths[is_kept], kind="stable")]
    return points[order], lengths[order]


def packets_on_a_slope(
    system: Hamiltonian, points: Reals, lengths: Reals, starts: Reals
) -> tuple[Reals, Reals] | None:
    """The centres and lengths of the packets, if V falls along a valley and has no true minimum.

    The floor of x² y² - x / 100 falls without end. Yet a state is held, since the zero-point
    energy across the valley rises faster. `points` are where a minimisation came to rest.
    """
    if not _may_have_valleys(system):
        return None
    # Far enough down, a valley is so narrow that rounding stops a minimisation.
    is_resolved = (lengths > LEAST_RELATIVE_WIDTH * np.abs(points)).all(axis=1)
    if not in_a_valley(system, points[is_resolved], lengths[is_resolved]).all():
        return None
    centres, packet_lengths = with_wave_packets(system, points[:0], lengths[:0], starts)
    return (centres, packet_lengths) if len(centres) else None


@np.errstate(all="ignore")
def narrows_along_an_axis(system: Hamiltonian, well: Reals, lengths: Reals) -> bool:
    """Whether a valley leads from a well along an axis, and becomes far narrower than the well."""
    zero_point = zero_point_energy(system, lengths)
    steps = np.diag(lengths)
    far = well + ALONG_THE_VALLEY * np.concatenate([steps, -steps])
    beside = far + np.tile(lengths - steps, (2, 1))
    (floor,) = system.potential(well[None])
    is_open = system.domain.contains(far) & (system.potential(far) < floor + zero_point)
    is_narrow = system.potential(beside) > floor + TOO_STEEP * zero_point
    return bool((is_open & is_narrow).any())


def _are_misleading(system: Hamiltonian, points: Reals, lengths: Reals) -> Mask:
    """Which of these minima, with these lengths, say nothing of where states are. Shape (W,)."""
    floors = effective_potential(system, points)
    zero_points = zero_point_energy(system, lengths)
    is_low = floors <= floors.min() + HIGHEST_RELEVANT * zero_points[floors.argmin()]
    least_zero_point = zero_points[is_low].min()

    # V rises far more within the lengths than they allow for, as it does where two valleys cross.
    # The median overlooks a core or a wall on one side.
    rises = sampled_potential(system, points, lengths) - floors[:, None]
    median_rises = np.median(rises, axis=1)
    misleads = is_low & (median_rises > TOO_STEEP * zero_points)

    # Far enough out, rounding hides that a valley goes on, but it is too narrow to hold any level.
    lowest_levels = floors + np.minimum(rises.max(axis=1), zero_points) / TOO_STEEP
    misleads |= is_low & (lowest_levels > (floors + HIGHEST_RELEVANT * zero_points).min())

    # A long and thin well is only a stretch of a valley if that gets wider further along.
    frequencies = 1 / (system.masses * lengths**2)
    is_elongated = is_low & (frequencies.max(axis=1) > ELONGATED * frequencies.min(axis=1))
    for n in np.flatnonzero(is_elongated):
        misleads[n] |= _widens(system, points[n], lengths[n], median_rises[n] + floors[n])

    # A minimum that is far narrower than another may be just one point on a valley's floor.
    is_narrow = is_low & (zero_points > TOO_NARROW * least_zero_point)
    if is_narrow.any():
        misleads[is_narrow] |= in_a_valley(system, points[is_narrow], lengths[is_narrow])

    # Where one narrow minimum is a valley's, so are the others on the same floor.
    differences = np.abs(floors[:, None] - floors[misleads & is_narrow])
    misleads |= is_narrow & (differences <= FLOOR_UNEVENNESS * least_zero_point).any(axis=1)
    return np.asarray(misleads)


def _widens(system: Hamiltonian, point: Reals, lengths: Reals, median_here: float) -> bool:
    """Whether the median of V over a packet falls clearly as that moves by one length."""
    moves = np.concatenate([np.diag(lengths), -np.diag(lengths)])
    medians = np.median(sampled_potential(system, point + moves, lengths[None]), axis=1)
    gain = GAIN_FROM_WIDENING * zero_point_energy(system, lengths)
    return bool(medians.min() < median_here - gain)


def in_a_valley(system: Hamiltonian, points: Reals, lengths: Reals) -> Mask:
    """Whether each minimum has another one beside it, on the same floor."""
    objective = objective_of(system)
    unevenness = FLOOR_UNEVENNESS * zero_point_energy(system, lengths)
    found = np.zeros(len(points), dtype=bool)
    for axis in np.eye(system.dimension):  # One of the axes has a part along the valley.
        starts = points + TEST_DISPLACEMENT * lengths * axis
        ends, _ = minimise(
            objective, starts, FIRST_STEP * lengths, never_small_enough, lengths, SHORT_MINIMISATION
        )
        has_moved = (np.abs(system.domain.minimum_image(ends - points)) > lengths / 2).any(axis=1)
        found |= has_moved & (np.abs(objective(ends) - objective(points)) < unevenness)
    return found
