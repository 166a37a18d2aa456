"""The limit h → 0 of levels whose errors are known powers of the spacing h, with error bars.

Fits with more and more of those terms each give a sequence, with a value for each refinement step.
A sequence gets its error bar from its own last differences, and the value is that of the fit with
one more term.

What is fitted is H within the space of the levels. Its entries follow the powers even where the
lattice makes two levels cross, and repel, as h shrinks. The levels themselves do not.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import polar

from itnumm.methods.itnumm.refined.convergence_order import WALL_ORDER
from itnumm.methods.itnumm.refined.extrapolation import (
    FEWEST_ROUGH_STEPS,
    FEWEST_SMOOTHED_STEPS,
    SLOWEST_ORDER,
    TERMS_FOR_A_BAR,
    TERMS_FOR_A_ROUGH_BAR,
    EnergySequence,
    Limit,
    settled_limit,
    slowest_limit,
)
from itnumm.methods.itnumm.refined.history import Series
from itnumm.methods.itnumm.refined.step import DTAU_RATIO
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Integers, Reals

# This many terms amplify the noise five hundred times.
MOST_TERMS = 7
# Up to this order in Δτ, a sequence is trusted to go on settling.
FASTEST_ORDER = 3
# Two levels meet on no step of a fit if they are this many times the last change in their gap
# apart.
APART_IN_CHANGES = 50
# The states need fewer digits than the levels, and take this many terms.
TERMS_FOR_STATES = 3
# Two powers closer than this would make a fit singular, and either takes up most of the other.
DISTINCT_POWERS = 0.2


class ErrorTerm(NamedTuple):
    """h^power (ln h)^logarithms."""

    power: float
    logarithms: int = 0


class ErrorSeries(NamedTuple):
    """The `terms`, with the largest first, and the lowest `order` in Δτ that may be missing."""

    terms: list[ErrorTerm]
    order: float


# Spreading jumps over a width that goes as h adds every whole power.
SERIES_OF_JUMPS = ErrorSeries([ErrorTerm(power) for power in range(2, 7)], SLOWEST_ORDER)


def error_series(system: Hamiltonian, rough_order: float) -> ErrorSeries:
    """The even powers, with logarithms where three can meet, and those of a rough potential."""
    terms = [ErrorTerm(2 * n) for n in range(1, MOST_TERMS + 1)]
    if _three_can_meet(system):
        terms += [ErrorTerm(term.power, 1) for term in terms[1:]]
    missing_order = math.inf
    if rough_order < WALL_ORDER:  # A wall by itself keeps the errors even.
        for n in range(MOST_TERMS):
            power = 2 * rough_order + n
            nearest_even = 2 * max(1, round(power / 2))
            if abs(power - nearest_even) > DISTINCT_POWERS:
                terms.append(ErrorTerm(power))
        missing_order = rough_order + SLOWEST_ORDER
    return ErrorSeries(sorted(terms)[:MOST_TERMS], missing_order)


def _three_can_meet(system: Hamiltonian) -> bool:
    """Whether three can be in one place, with a cusp between two or more pairs of them."""
    for three in itertools.combinations(range(system.dimension), 3):
        pairs = list(itertools.combinations(three, 2))
        has_node = any(system.symmetry.has_node_between(*pair) for pair in pairs)
        if not has_node and sum(bool(system.cusps[pair]) for pair in pairs) > 1:
            return True
    return False


class _Fit(NamedTuple):
    """Ascending `levels`, their `noise`, and their `states` in those of the last step."""

    levels: Reals
    noise: Reals
    states: Reals


@dataclass(frozen=True)
class _Matrices:
    """H within the space of L levels on each step, in a basis that turns as little as it can.

    Attributes:
        dtau: Shape (steps,).
        hamiltonians: Shape (steps, L, L). They count from `zero`, so that it adds no rounding.
        noise: Shape (steps, L).
        zero: The lowest level of the last step.
    """

    dtau: Reals
    hamiltonians: Reals
    noise: Reals
    zero: float

    def fit(self, terms: list[ErrorTerm], last: int) -> _Fit:
        """The fit with these terms, through the steps that end with the `last`."""
        steps = slice(last - len(terms), last + 1)
        weights = extrapolation_weights(self.dtau[steps], terms)
        levels, states = np.linalg.eigh(np.tensordot(weights, self.hamiltonians[steps], 1))
        return _Fit(self.zero + levels, np.abs(weights) @ self.noise[steps] @ states**2, states)


def fitted_limit(
    series: Series, errors: ErrorSeries, smoothing_shifts: Reals | None, needed: int
) -> Limit:
    """The fit that suits the first `needed` levels. The rest may mix with some that are left out.

    The shifts bound what a fit misses if it overlooks that V's jumps were smoothed.
    """
    count = series.energies.shape[1]
    last = len(series.dtau) - 1
    clusters = _clusters(series.energies)
    matrices = _transported(series, clusters)
    best = _sharpest_limit(series, matrices, errors, smoothing_shifts, needed)
    if best.mixing is not None:  # A state also takes a little of those in other clusters.
        as_one_cluster = _transported(series, [np.arange(count)])
        states = as_one_cluster.fit(errors.terms[: min(TERMS_FOR_STATES, last)], last).states
        best = replace(best, mixing=states @ _rotation_within(clusters, states.T @ best.mixing))
    if needed == count:
        return best
    # The other levels take their error bars from the fit that suits all of them.
    for_all = _sharpest_limit(series, matrices, errors, smoothing_shifts, count)
    truncation = for_all.truncation + np.abs(best.values - for_all.values)
    return replace(best, truncation=np.append(best.truncation[:needed], truncation[needed:]))


def _sharpest_limit(
    series: Series,
    matrices: _Matrices,
    errors: ErrorSeries,
    smoothing_shifts: Reals | None,
    needed: int,
) -> Limit:
    steps = len(series.dtau)
    # Walls and rings round the spacing, so the recent ratios of Δτ may exceed the planned one.
    ratio = float(
        np.max((series.dtau[1:] / series.dtau[:-1])[-TERMS_FOR_A_BAR:], initial=DTAU_RATIO)
    )
    limits = [slowest_limit(series.energies, series.noise, ratio)]
    if errors.order == math.inf or steps >= FEWEST_ROUGH_STEPS:
        limits += _fitted_limits(matrices, errors, ratio, TERMS_FOR_A_BAR, needed)
    if smoothing_shifts is not None:
        limits = [
            replace(limit, truncation=limit.truncation + limit.mixed(smoothing_shifts))
            for limit in limits
        ]
        if steps >= FEWEST_SMOOTHED_STEPS:
            limits += _fitted_limits(
                matrices, SERIES_OF_JUMPS, ratio, TERMS_FOR_A_ROUGH_BAR, needed
            )
    return min(limits, key=lambda limit: float(limit.errors[:needed].max()))


def _fitted_limits(
    matrices: _Matrices, errors: ErrorSeries, ratio: float, fewest_values: int, needed: int
) -> Iterator[Limit]:
    """A limit from each number of terms whose sequence has enough values, and settles."""
    steps = len(matrices.dtau)
    for count in range(1, min(len(errors.terms), steps - fewest_values + 1)):
        last_steps = range(max(count, steps - TERMS_FOR_A_ROUGH_BAR), steps)
        fits = [matrices.fit(errors.terms[:count], last) for last in last_steps]
        sequence = EnergySequence(
            terms=np.array([fit.levels[:needed] for fit in fits]),
            noise=np.array([fit.noise[:needed] for fit in fits]),
            order=errors.order,
            fastest_order=min(errors.terms[count].power / 2, FASTEST_ORDER),
        )
        if limit := settled_limit(sequence, ratio):
            # A sequence's differences are small where it turns, but the next term is not.
            better = matrices.fit(errors.terms[: count + 1], steps - 1)
            truncation = np.full(len(better.levels), np.inf)
            truncation[:needed] = limit.truncation + np.abs(better.levels[:needed] - limit.values)
            yield Limit(better.levels, truncation, better.noise, limit.contraction, better.states)


def _transported(series: Series, clusters: list[Integers]) -> _Matrices:
    """Carry the last basis back through the earlier steps, by the overlaps within each cluster."""
    zero = float(series.energies[-1, 0])
    bases = [np.eye(series.energies.shape[1])]
    for overlaps in reversed(series.overlaps):
        bases.insert(0, bases[0] @ _rotation_within(clusters, overlaps))
    levels = series.energies - zero
    hamiltonians = [(basis * row) @ basis.T for basis, row in zip(bases, levels, strict=True)]
    noise = [basis**2 @ row for basis, row in zip(bases, series.noise, strict=True)]
    return _Matrices(series.dtau, np.array(hamiltonians), np.array(noise), zero)


def _clusters(energies: Reals) -> list[Integers]:
    """Runs of levels that may mix. Between the rest, an overlap would add only its own error."""
    levels = energies[-1]
    changes = energies[-1] - energies[-2:][0]
    indices = np.arange(len(levels))
    are_close = np.abs(levels[:, None] - levels) <= APART_IN_CHANGES * np.abs(
        changes[:, None] - changes
    )
    last_partner = np.maximum.accumulate((are_close * indices).max(axis=1))
    cluster_ends = np.flatnonzero(last_partner == indices)
    return np.split(indices, cluster_ends[:-1] + 1)


def _rotation_within(clusters: list[Integers], overlaps: Reals) -> Reals:
    """The rotation nearest to the overlaps that turns each cluster into itself."""
    rotation = np.zeros_like(overlaps)
    for cluster in clusters:
        block = np.ix_(cluster, cluster)
        rotation[block], _ = polar(overlaps[block])
    return rotation


def extrapolation_weights(dtau: Reals, terms: list[ErrorTerm]) -> Reals:
    """The w with Σ w f(Δτ) = f(0), for f a constant plus the terms, which are one fewer."""
    h = np.sqrt(dtau / dtau[-1])
    rows = [np.ones(len(h)), *(h**power * np.log(h) ** logarithms for power, logarithms in terms)]
    return np.linalg.solve(rows, np.eye(len(h))[0])
