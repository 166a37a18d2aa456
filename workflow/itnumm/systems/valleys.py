"""Wells that the classical minimum misrepresents, such as the flat valleys of V = x² y².

Along such a valley every point is a minimum. What holds a state is the zero-point energy across
it, which is least where the valley is widest. So the well is taken to be where the energy of a
wave packet is least. With its centre at q and its lengths ℓ, that energy is

    E(q, ℓ) = Σ_a 1 / (4 m_a ℓ_a²) + ⟨V⟩,

which gives ℓ = 1/√(mω) in a parabola. This is the self-consistent harmonic approximation.
"""

from functools import cache, partial

import numpy as np

from itnumm.arrays import Mask, Reals
from itnumm.systems import features
from itnumm.systems.descent import Height, descend
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.sizes import REACH

SAMPLES = 12  # pairs of opposite points for each coordinate, over which V is averaged
# A well's lengths are wrong if V rises by this many zero-point energies within them, off its axes.
TOO_STEEP = 30
LOW = 1e3  # zero-point energies above the deepest minimum: no level reaches a higher one
UNLIKE = 4  # times the least zero-point energy in a valley: a place with more is no well
ELONGATED = 30  # times its least frequency: a well with a greater one may be a stretch of a valley
WIDER = 0.1  # of the zero-point energy: a gain that shows the valley to be wider elsewhere
FAR = 100  # lengths from a well, at which a valley's width is looked at
ENDLESS = 1e4  # times its distance from a well: a channel that goes on so far has no end
NUDGE = 3  # lengths, from which a point rolls back to a true minimum, but not to one in a valley
SAME_FLOOR = 0.05  # of the zero-point energy, by which the floor of a valley may be uneven
EQUAL_FLOORS = 1e-6  # of that unevenness: floors so close are not equal by chance
FIRST_LENGTHS = REACH[::5]  # that are tried for a packet before it is relaxed
MOST_NAMED = 128  # places of a formula, at which packets are tried
RELAXED = 6  # the packets of lowest energy, which are relaxed
ITERATIONS = 80  # which take a packet's lengths across all scales
LEAST_WIDTH = 1e-12  # of its coordinate: the shape of a narrower well is lost in rounding
FIRST_STEP = 1 / 4  # of a packet's lengths, and of their logarithms
HELD = 0.1  # of its kinetic energy along an axis: what moving or widening a packet must cost
RESOLVED = 1e-9  # of its whole energy: a smaller kinetic energy along an axis means that it is free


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
    named = features.centres(system.terms[0].program, system.dimension)[:MOST_NAMED]
    centres, sizes = _relaxed(system, height, np.concatenate([named, points, starts]))
    if not len(centres) and not len(points):
        return points, lengths
    points = np.concatenate([centres, points])
    lengths = np.concatenate([sizes, lengths])
    is_packet = np.arange(len(points)) < len(centres)
    kept = is_packet | ~_misleading(system, height, points, lengths)
    if not kept.any():
        return points, lengths
    floors = height(points)
    zero_points = _zero_point(system, lengths)
    # A minimum that lies clearly deeper than the rest, such as a pole, is no part of their valley.
    # One with a neighbour on the same floor is only further down a valley that slopes.
    deeper = ~kept & (floors < (floors - zero_points)[kept].min())
    if deeper.any():
        kept[deeper] = ~_in_a_valley(system, height, points[deeper], lengths[deeper])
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
    if not _in_a_valley(system, height, points[resolved], lengths[resolved]).all():
        return None
    centres, sizes = with_packets(system, height, points[:0], lengths[:0], starts)
    return (centres, sizes) if len(centres) else None


def in_open_channels(system: Hamiltonian, height: Height, points: Reals, lengths: Reals) -> Mask:
    """Which of these minima, deepest first, only lie on the flat floor of a way out. Shape (W,).

    Such a channel is where a molecule has come apart. Unless it runs along an axis, V rises along
    every axis from its floor, as it does from a well.
    """
    found = np.zeros(len(points), dtype=bool)
    offsets = system.nearest(points - points[0])
    is_far = (np.abs(offsets) > FAR * lengths[0]).any(axis=1)
    if system.dimension == 1 or not is_far.any():
        return found
    floors = height(points)
    uneven = SAME_FLOOR * _zero_point(system, lengths)
    found |= floors > floors[0] + uneven
    # The floor must go on. A first leap away from the deepest well shows which way it runs, and a
    # far longer one along it shows that it has no end.
    last = points
    way = offsets
    for _ in range(2):
        steps = FIRST_STEP * lengths
        ends, _ = descend(height, last + way, steps, _never_settled, iterations=ITERATIONS // 4)
        found &= (np.abs(ends - last) > np.abs(way) / 2 + lengths).any(axis=1)
        found &= np.abs(height(ends) - floors) < uneven
        way = ENDLESS * (ends - last)
        last = ends
    if found.any():  # That is also true of an endless row of wells.
        found[found] = _in_a_valley(system, height, points[found], lengths[found])
    # Far out, rounding may stop a descent. Such a point is known by its floor.
    is_level = np.abs(floors[:, None] - floors[found]) < EQUAL_FLOORS * uneven[found]
    return np.asarray(found | (is_far & is_level.any(axis=1)))


def narrows_along_an_axis(system: Hamiltonian, point: Reals, lengths: Reals) -> bool:
    """Whether a valley leads from a well along an axis, and becomes far narrower than the well."""
    zero_point = _zero_point(system, lengths)
    steps = np.diag(lengths)
    far = point + FAR * np.concatenate([steps, -steps])
    beside = far + np.tile(lengths - steps, (2, 1))
    with np.errstate(all="ignore"):
        (floor,) = system.potential(point[None])
        is_open = system.inside(far) & (system.potential(far) < floor + zero_point)
        is_narrow = system.potential(beside) > floor + TOO_STEEP * zero_point
    return bool((is_open & is_narrow).any())


def _misleading(system: Hamiltonian, height: Height, points: Reals, lengths: Reals) -> Mask:
    """Which of these minima, with these lengths, say nothing of where states are. Shape (W,)."""
    floors = height(points)
    zero_points = _zero_point(system, lengths)
    low = floors <= floors.min() + LOW * zero_points[floors.argmin()]

    # V rises far more within the lengths than they allow for, as it does where two valleys cross.
    # The median overlooks a core or a wall on one side.
    sampled = _sampled(height, points, lengths) - floors[:, None]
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
        found[narrow] |= _in_a_valley(system, height, points[narrow], lengths[narrow])
    # Where one narrow minimum is a valley's, so are the others on the same floor.
    steps = np.abs(floors[:, None] - floors[found & narrow])
    found |= narrow & (steps <= SAME_FLOOR * zero_points[low].min()).any(axis=1)
    return np.asarray(found)


def _relaxed(system: Hamiltonian, height: Height, starts: Reals) -> tuple[Reals, Reals]:
    """The centres and lengths of the packets of least energy, from these starts. Both (W, D)."""
    dimension = system.dimension
    energy = partial(_packet_energy, system, height)
    tried = np.empty((len(starts), len(FIRST_LENGTHS), 2 * dimension))
    tried[..., :dimension] = starts[:, None]
    tried[..., dimension:] = np.log(FIRST_LENGTHS)[:, None]
    energies = energy(tried.reshape(-1, 2 * dimension)).reshape(tried.shape[:2])
    packets = tried[np.arange(len(starts)), energies.argmin(axis=1)]
    packets = packets[np.argsort(energies.min(axis=1), kind="stable")[:RELAXED]]

    def moved_downhill(packets: Reals, iterations: int) -> Reals:
        scales = np.hstack([_lengths(system, packets), np.ones((len(packets), dimension))])
        steps = FIRST_STEP * scales
        return descend(energy, packets, steps, _never_settled, iterations=iterations)[0]

    packets = moved_downhill(packets, ITERATIONS)
    # One that is still creeping along a narrow valley is on its way to the lowest.
    further = moved_downhill(packets, ITERATIONS // 4)
    moves = np.abs(further - packets)[:, :dimension] / _lengths(system, packets)
    at_rest = moves.max(axis=1) < 1
    at_rest[energy(further).argmin()] = True
    packets = further[at_rest]

    kept: list[Reals] = []
    for packet in packets[np.argsort(energy(packets), kind="stable")]:
        offsets = (system.nearest(packet[:dimension] - other[:dimension]) for other in kept)
        is_new = all((np.abs(offset) > _lengths(system, packet)).any() for offset in offsets)
        if is_new and _is_held(system, height, packet):
            kept.append(packet)
    packets = np.reshape(kept, (-1, 2 * dimension))
    return system.wrapped(packets[:, :dimension]), _lengths(system, packets)


def _never_settled(steps: Reals, rises: Reals) -> Mask:
    return np.zeros(steps.shape, dtype=bool)


def _zero_point(system: Hamiltonian, lengths: Reals) -> Reals:
    return np.asarray((1 / (2 * system.masses * lengths**2)).sum(axis=-1))


@cache
def _offsets(dimension: int) -> Reals:
    """Points about 0 whose covariance is that of exp(-q²), and which have no far outliers."""
    half = np.random.default_rng(0).uniform(-1, 1, (SAMPLES * dimension, dimension))
    root = np.linalg.cholesky(2 * half.T @ half / len(half))
    half = np.linalg.solve(root, half.T).T
    return np.concatenate([half, -half])


def _sampled(height: Height, centres: Reals, lengths: Reals) -> Reals:
    """V over each packet. Shape (W, samples)."""
    points = centres[:, None] + lengths[:, None] * _offsets(centres.shape[1])
    return height(points.reshape(-1, centres.shape[1])).reshape(points.shape[:2])


def _lengths(system: Hamiltonian, packets: Reals) -> Reals:
    """A packet is a row (q, ln ℓ). On a ring it is no longer than the ring's radius."""
    return np.minimum(np.exp(packets[..., system.dimension :]), system.periods / (2 * np.pi))


def _packet_energy(system: Hamiltonian, height: Height, packets: Reals) -> Reals:
    with np.errstate(all="ignore"):
        lengths = _lengths(system, packets)
        potential = _sampled(height, packets[:, : system.dimension], lengths).mean(axis=1)
        energies = _zero_point(system, lengths) / 2 + potential
    return np.where(np.isnan(energies), np.inf, energies)


def _is_held(system: Hamiltonian, height: Height, packet: Reals) -> bool:
    """Whether it costs energy to move the packet, or to widen it, along each axis but a ring's."""
    dimension = system.dimension
    lengths = _lengths(system, packet)
    moves = np.zeros((3, dimension, 2 * dimension))
    moves[0, :, :dimension] = np.diag(lengths)
    moves[1, :, :dimension] = -np.diag(lengths)
    moves[2, :, dimension:] = np.eye(dimension)
    with np.errstate(all="ignore"):
        (here,) = _packet_energy(system, height, packet[None])
        moved = _packet_energy(system, height, packet + moves.reshape(-1, 2 * dimension))
        kinetic = 1 / (4 * system.masses * lengths**2)
        held = moved.reshape(3, dimension).min(axis=0) - here > HELD * kinetic
        held &= kinetic > RESOLVED * (abs(here) + kinetic.sum())
    within = (system.bounds[:, 0] <= packet[:dimension]) & (
        packet[:dimension] <= system.bounds[:, 1]
    )
    return bool(np.isfinite(here) and ((held & within) | np.isfinite(system.periods)).all())


def _widens(
    system: Hamiltonian, height: Height, point: Reals, lengths: Reals, typical: float
) -> bool:
    """Whether the median of V over a packet falls well below `typical` as it moves by a length."""
    moves = np.concatenate([np.diag(lengths), -np.diag(lengths)])
    moved = np.median(_sampled(height, point + moves, lengths[None]), axis=1)
    return bool(moved.min() < typical - WIDER * _zero_point(system, lengths))


def _in_a_valley(system: Hamiltonian, height: Height, points: Reals, lengths: Reals) -> Mask:
    """Whether each minimum has another one beside it, on the same floor."""
    zero_points = _zero_point(system, lengths)
    found = np.zeros(len(points), dtype=bool)
    for way in np.eye(system.dimension):  # one of the axes has a part along the valley
        starts = points + NUDGE * lengths * way
        ends, _ = descend(
            height, starts, FIRST_STEP * lengths, _never_settled, lengths, ITERATIONS // 4
        )
        moved = (np.abs(system.nearest(ends - points)) > lengths / 2).any(axis=1)
        found |= moved & (np.abs(height(ends) - height(points)) < SAME_FLOOR * zero_points)
    return found
