"""How many levels lie above the computed ones, by the volume of phase space (Weyl's law).

With f degrees of freedom, the number of levels below E is about

    N(E) = ∫ d^f q  Π_a √(2 m_a) (E - V)^(f/2) Ω_f / (2π)^f,

with Ω_f the volume of the unit ball. Unlike the computed levels, this knows of what lies higher
up, such as a wide trap around a dimple.
"""

import math

import numpy as np

from itnumm.runtime.arrays import Reals
from itnumm.states.eigenstates import Eigenstates

# In each estimate, by the degrees of freedom. With more, too few samples fall where V is low.
SAMPLES = (1024, 16_000, 36_000, 64_000)
ESTIMATES = 3  # whose median is taken, since a single sample in a narrow valley may weigh much
# A coordinate is sampled at sinh(u) times the states' size, where u has this mean magnitude. That
# puts a fiftieth of the samples at ten thousand times their size.
REACH = 2.5
FAR = 1e12  # times the states' size, at which V has come to its threshold
FAR_SAMPLES = 256  # of the other coordinates, for that
SHORT_OF_THRESHOLD = 0.999  # of the way there: beyond it, an endless series of levels may crowd
HEIGHTS = np.geomspace(1e-3, 1e3, 150)  # above the next level, in units of its own above the floor
BINS_BELOW = 40  # of V, between the floor and the next level


def levels_above(states: Eigenstates) -> Reals:
    """Rows of an energy and the number of levels there, from the next level on. Shape (2, K).

    There are none where this cannot tell, or where the next level is free.
    """
    if states.levels_above is not None:
        return states.levels_above
    system, freedom = states.system, states.wavefunctions.symmetry.freedom
    if freedom > len(SAMPLES) or not states.levels[-1] <= states.next_level < np.inf:
        return np.zeros((2, 0))
    with np.errstate(all="ignore"):
        points, weights, size = _samples(states)
        potential = np.where(system.inside(points), _potential(states, points), np.inf)
        potential[np.isnan(potential) | np.isnan(weights)] = np.inf
        threshold = _threshold(states, points[:FAR_SAMPLES], size)
    start = states.next_level
    if not (potential.min() < np.inf and threshold > start):  # A stored callable has no values.
        return np.zeros((2, 0))
    # V counts as no lower than this, since a few samples in an attractive pole would weigh much.
    floor = max(potential.min(), states.levels[0] - freedom * (start - states.levels[0]))
    heights = (start - min(floor, states.levels[0])) * HEIGHTS
    energies = start + np.append(0, np.minimum(heights, SHORT_OF_THRESHOLD * (threshold - start)))
    parts = zip(np.split(potential, ESTIMATES), np.split(weights, ESTIMATES), strict=True)
    counts = np.median([_counts(*part, floor, energies, freedom) for part in parts], axis=0)
    # Exclusion and a contact's repulsion leave fewer levels, as those that are known show.
    counts /= max(1, counts[0] / (len(states.levels) + 1))
    return np.stack([(energies[1:] + energies[:-1]) / 2, np.diff(counts)])


def _samples(states: Eigenstates) -> tuple[Reals, Reals, float]:
    """Points, the factor of (E - V)^(f/2) in N(E) that each stands for, and the states' size."""
    system, symmetry = states.system, states.wavefunctions.symmetry
    freedom, dimension = symmetry.freedom, symmetry.dimension
    middle = states.wavefunctions.averages(lambda points: points)[0]
    middle = np.full(dimension, middle.mean()) if system.particles else middle
    sizes = np.sqrt(states.wavefunctions.averages(lambda points: (points - middle) ** 2)[0])
    sizes = np.full(dimension, sizes.max()) if system.particles else sizes

    count = SAMPLES[freedom - 1]
    strata = np.broadcast_to(
        (np.arange(count)[:, None] + 0.5) / count, (ESTIMATES, count, dimension)
    )
    shares = np.random.default_rng(0).permuted(strata, axis=1).reshape(-1, dimension)
    u = -REACH * np.sign(shares - 0.5) * np.log1p(-np.abs(2 * shares - 1))
    ring = np.isfinite(system.periods)
    points = middle + np.where(ring, system.periods * shares, sizes * np.sinh(u))
    lengths = np.where(
        ring, system.periods, sizes * np.cosh(u) * 2 * REACH * np.exp(np.abs(u) / REACH)
    )

    masses = system.mass_at(system.wrapped(points)) if system.varying_mass else system.masses
    factors = lengths * np.sqrt(2 * masses)
    if freedom < dimension:  # The others count from the first, and the whole mass does not move.
        points[:, 0] = middle[0]
        factors[:, 0] = math.sqrt(system.masses[0] / system.masses.sum())
    ball = math.pi ** (freedom / 2) / math.gamma(freedom / 2 + 1)
    weights = factors.prod(axis=1) * ball / ((2 * np.pi) ** freedom * symmetry.orderings * count)
    return points, weights, float(sizes.max())


def _potential(states: Eigenstates, points: Reals) -> Reals:
    """With a separated centre of mass at the bottom of its trap."""
    centred = states.wavefunctions.symmetry.centred(points)
    return states.system.potential(centred + states.centre.place)


def _threshold(states: Eigenstates, points: Reals, size: float) -> float:
    """The least V with any one coordinate far away."""
    system = states.system
    ways = np.eye(system.dimension)[np.isinf(system.periods)]
    far = points + FAR * size * np.concatenate([ways, -ways])[:, None]
    far = far.reshape(-1, system.dimension)
    return float(np.fmin.reduce(_potential(states, far[system.inside(far)]), initial=np.inf))


def _counts(potential: Reals, weights: Reals, floor: float, energies: Reals, freedom: int) -> Reals:
    """N(E) at these ascending energies. The samples are first gathered in bins of V."""
    edges = np.append(np.linspace(floor, energies[0], BINS_BELOW, endpoint=False), energies)
    low = potential < energies[-1]
    potential = np.maximum(potential[low], floor)
    bins = np.searchsorted(edges, potential)
    volumes = np.bincount(bins, weights[low])
    filled = volumes > 0
    means = np.bincount(bins, weights[low] * potential)[filled] / volumes[filled]
    return np.asarray(np.maximum(energies[:, None] - means, 0) ** (freedom / 2) @ volumes[filled])
