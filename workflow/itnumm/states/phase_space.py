"""Estimate how many levels lie above the computed ones, from the volume of phase space.

By Weyl's law, with f degrees of freedom the number of levels below E is about

    N(E) = ∫ d^f q  Π_a √(2 m_a) (E - V)^(f/2) Ω_f / (2π)^f,

with Ω_f the volume of the unit ball. Unlike the computed levels, this knows of what lies higher
up, such as a wide trap around a dimple. The integral is taken by Monte Carlo.
"""

import math
from dataclasses import replace

import numpy as np

from itnumm.errors import Unavailable
from itnumm.runtime.arrays import Reals
from itnumm.states.eigenstates import Eigenstates

# The samples in one estimate, for 1, 2, ... degrees of freedom. With more degrees of freedom, too
# few samples fall where V is low.
SAMPLES = (1024, 16_000, 36_000, 64_000)
# The median of this many estimates is taken, since one sample in a narrow valley may weigh much.
ESTIMATES = 3
# A coordinate is sampled at sinh(u) times the states' size, where |u| has this mean. That puts a
# fiftieth of the samples at ten thousand times their size.
MEAN_EXPONENT = 2.5
# At this many times the states' size, V has come to its threshold. It is read there for so many
# samples of the other coordinates.
FAR_SIZES = 1e12
FAR_SAMPLES = 256
# The count stops at this fraction of the way to the threshold, where an endless series may crowd.
SHORT_OF_THRESHOLD = 0.999
# N(E) is taken at these heights above the next level, in units of that level's above the floor.
HEIGHTS = np.geomspace(1e-3, 1e3, 150)
# V is gathered in this many bins between its floor and the next level.
BINS_BELOW = 40

NO_ESTIMATE = np.zeros((2, 0))


def levels_above(states: Eigenstates) -> Reals:
    """A row of energies from the next level on, and a row of the numbers of levels there.

    The rows are empty where the next level is free, or where the estimate cannot be made.
    """
    if states.levels_above is not None:
        return states.levels_above
    freedom = states.wavefunctions.symmetry.degrees_of_freedom
    start = states.next_level
    if freedom > len(SAMPLES) or not states.levels[-1] <= start < np.inf:
        return NO_ESTIMATE
    with np.errstate(all="ignore"):
        try:
            points, weights, size = _samples(states)
        except Unavailable:  # The trend of the computed levels then serves alone.
            return NO_ESTIMATE
        is_inside = states.system.domain.contains(points)
        potential = np.where(is_inside, _potential(states, points), np.inf)
        potential[np.isnan(potential) | np.isnan(weights)] = np.inf
        threshold = _threshold(states, points[:FAR_SAMPLES], size)
    if not (potential.min() < np.inf and threshold > start):  # A stored callable has no values.
        return NO_ESTIMATE

    # V counts as no lower than this, since a few samples in an attractive pole would weigh much.
    ground_level = states.levels[0]
    floor = max(potential.min(), ground_level - freedom * (start - ground_level))
    heights = (start - min(floor, ground_level)) * HEIGHTS
    energies = start + np.append(0, np.minimum(heights, SHORT_OF_THRESHOLD * (threshold - start)))
    parts = zip(np.split(potential, ESTIMATES), np.split(weights, ESTIMATES), strict=True)
    counts = np.median([_level_counts(*part, floor, energies, freedom) for part in parts], axis=0)
    # Exclusion and a contact's repulsion leave fewer levels, as those that are known show.
    counts /= max(1, counts[0] / (len(states.levels) + 1))
    return np.stack([(energies[1:] + energies[:-1]) / 2, np.diff(counts)])


def with_levels_above(states: Eigenstates) -> Eigenstates:
    """The states with that estimate kept, for work that needs it several times."""
    return replace(states, levels_above=levels_above(states))


def _samples(states: Eigenstates) -> tuple[Reals, Reals, float]:
    """Points, the factor of (E - V)^(f/2) in N(E) that each stands for, and the states' size."""
    system = states.system
    symmetry = states.wavefunctions.symmetry
    freedom = symmetry.degrees_of_freedom
    middle, sizes = _middle_and_sizes(states)

    # A Latin hypercube in (0, 1), which is mapped to a two-sided exponential distribution of u.
    count = SAMPLES[freedom - 1]
    strata = (np.arange(count)[:, None] + 0.5) / count
    strata = np.broadcast_to(strata, (ESTIMATES, count, system.dimension))
    uniform = np.random.default_rng(0).permuted(strata, axis=1).reshape(-1, system.dimension)
    u = -MEAN_EXPONENT * np.sign(uniform - 0.5) * np.log1p(-np.abs(2 * uniform - 1))

    periods = system.domain.periods
    on_a_ring = np.isfinite(periods)
    points = middle + np.where(on_a_ring, periods * uniform, sizes * np.sinh(u))
    jacobians = sizes * np.cosh(u) * 2 * MEAN_EXPONENT * np.exp(np.abs(u) / MEAN_EXPONENT)
    masses = system.masses_at(system.domain.wrapped(points))
    factors = np.where(on_a_ring, periods, jacobians) * np.sqrt(2 * masses)
    if symmetry.relative:  # The others count from the first, and the total mass does not move.
        points[:, 0] = middle[0]
        factors[:, 0] = math.sqrt(system.masses[0] / system.masses.sum())
    unit_ball = math.pi ** (freedom / 2) / math.gamma(freedom / 2 + 1)
    cells = (2 * np.pi) ** freedom * symmetry.orderings * count
    return points, factors.prod(axis=1) * unit_ball / cells, float(sizes.max())


def _middle_and_sizes(states: Eigenstates) -> tuple[Reals, Reals]:
    """The ground state's mean and r.m.s. size for each coordinate, alike along each axis."""
    axes = states.system.domain.axes.values()
    middle = states.wavefunctions.averages(lambda points: points)[0]
    for coordinates in axes:
        middle[coordinates] = middle[coordinates].mean()
    sizes = np.sqrt(states.wavefunctions.averages(lambda points: (points - middle) ** 2)[0])
    for coordinates in axes:
        sizes[coordinates] = sizes[coordinates].max()
    return middle, sizes


def _potential(states: Eigenstates, points: Reals) -> Reals:
    """V with a separated centre of mass at the bottom of its trap."""
    centred = states.wavefunctions.symmetry.centred(points)
    return states.system.potential(centred + states.centre.position)


def _threshold(states: Eigenstates, points: Reals, size: float) -> float:
    """The least V with any one coordinate far away."""
    system = states.system
    directions = np.eye(system.dimension)[np.isinf(system.domain.periods)]
    far = points + FAR_SIZES * size * np.concatenate([directions, -directions])[:, None]
    far = far.reshape(-1, system.dimension)
    values = _potential(states, far[system.domain.contains(far)])
    return float(np.fmin.reduce(values, initial=np.inf))


def _level_counts(
    potential: Reals, weights: Reals, floor: float, energies: Reals, freedom: int
) -> Reals:
    """N(E) at these ascending energies. The samples are first gathered in bins of V."""
    edges = np.append(np.linspace(floor, energies[0], BINS_BELOW, endpoint=False), energies)
    counts_at_all = potential < energies[-1]
    potential = np.maximum(potential[counts_at_all], floor)
    weights = weights[counts_at_all]
    bins = np.searchsorted(edges, potential)
    volumes = np.bincount(bins, weights)
    is_filled = volumes > 0
    mean_potentials = np.bincount(bins, weights * potential)[is_filled] / volumes[is_filled]
    kinetic = np.maximum(energies[:, None] - mean_potentials, 0)
    return np.asarray(kinetic ** (freedom / 2) @ volumes[is_filled])
