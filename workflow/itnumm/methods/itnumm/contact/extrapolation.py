"""The limit h → 0 of levels whose errors are known powers of the spacing, with a bar.

Fits with more and more of those terms each give a sequence, a value for each rung. A sequence
gets its bar from its own last steps, and the value is that of the fit with one more term.

What is fitted is H within the space of the levels. Its entries follow the powers even where the
lattice makes two levels cross, and repel, as h shrinks. The levels themselves do not.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from itnumm.methods.itnumm.refined.convergence_order import WALL_ORDER
from itnumm.methods.itnumm.refined.extrapolation import (
    BARRED,
    FEWEST_ROUGH_RUNGS,
    FEWEST_SOFTENED_RUNGS,
    ROUGH_MEMORY,
    SLOWEST_ORDER,
    Limit,
    Sequence,
    erratic,
    regular,
)
from itnumm.methods.itnumm.refined.history import Series
from itnumm.methods.itnumm.refined.step import RATIO
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Integers, Reals

MOST_TERMS = 7  # which amplify the noise five hundred times
FASTEST = 3  # the order in Δτ up to which a sequence is trusted to go on settling
CLOSE = 50  # times the last change in their gap: levels further apart meet on no rung of a fit
MIXING_TERMS = 3  # for the states, which need fewer digits than the levels
DISTINCT = 0.2  # closer powers would make a fit singular, and either takes up most of the other


class Term(NamedTuple):
    """h^power (ln h)^logs"""

    power: float
    logs: int = 0


class Terms(NamedTuple):
    each: list[Term]  # the largest first
    order: float  # the lowest power of Δτ that may be missing from them


JUMPS = Terms([Term(power) for power in range(2, 7)], SLOWEST_ORDER)  # from spreading them over h


def error_terms(system: Hamiltonian, rough: float) -> Terms:
    """Even powers, with logarithms where three can meet, and those of the order `rough` in Δτ."""
    terms, order = [Term(2 * n) for n in range(1, MOST_TERMS + 1)], math.inf
    if _three_meet(system):
        terms += [Term(power, 1) for power, _ in terms[1:]]
    if rough < WALL_ORDER:  # a wall by itself keeps the errors even
        more = (2 * rough + n for n in range(MOST_TERMS))
        terms += [Term(p) for p in more if abs(p - 2 * max(1, round(p / 2))) > DISTINCT]
        order = rough + SLOWEST_ORDER
    return Terms(sorted(terms)[:MOST_TERMS], order)


def _three_meet(system: Hamiltonian) -> bool:
    """Whether three can be in one place, with a cusp between two pairs of them or more."""
    for three in itertools.combinations(range(system.dimension), 3):
        pairs = list(itertools.combinations(three, 2))
        parted = any(system.symmetry.has_node_between(*pair) for pair in pairs)
        if not parted and sum(bool(system.cusps[pair]) for pair in pairs) > 1:
            return True
    return False


@dataclass(frozen=True)
class _Matrices:
    """H within the space of the levels on each rung, in a basis that turns as little as it can."""

    dtau: Reals  # (rungs,)
    above: Reals  # (rungs, L, L): over the `floor`, so that a large energy adds no rounding
    noise: Reals  # (rungs, L)
    floor: float

    def fit(self, terms: list[Term], last: int) -> tuple[Reals, Reals, Reals]:
        """Ascending levels through the rungs up to the `last`, their noise, and their states."""
        run = slice(last - len(terms), last + 1)
        weights = limit_weights(self.dtau[run], terms)
        levels, states = np.linalg.eigh(np.tensordot(weights, self.above[run], 1))
        return self.floor + levels, np.abs(weights) @ self.noise[run] @ states**2, states


def fitted_limit(series: Series, terms: Terms, softening: Reals | None, needed: int) -> Limit:
    """The fit that suits the first `needed` levels. The rest may mix with some that are left out.

    `softening` bounds what a fit misses if it overlooks that V's jumps were spread out.
    """
    clusters, last = _clusters(series.energies), len(series.dtau) - 1
    matrices = _transported(series, clusters)
    best = _best(series, matrices, terms, softening, needed)
    if best.mixing is not None:  # a state also takes a little of those in other clusters
        whole = _transported(series, [np.arange(len(best.values))])
        states = whole.fit(terms.each[: min(MIXING_TERMS, last)], last)[2]
        best = replace(best, mixing=states @ _within(clusters, states.T @ best.mixing))
    if needed == len(best.values):
        return best
    every = _best(series, matrices, terms, softening, len(best.values))
    truncation = every.truncation + np.abs(best.values - every.values)
    return replace(best, truncation=np.append(best.truncation[:needed], truncation[needed:]))


def _best(
    series: Series, matrices: _Matrices, terms: Terms, softening: Reals | None, needed: int
) -> Limit:
    rungs = len(series.dtau)
    ratio = float(np.max((series.dtau[1:] / series.dtau[:-1])[-BARRED:], initial=RATIO))
    limits = [erratic(series.energies, series.noise, ratio)]
    if terms.order == math.inf or rungs >= FEWEST_ROUGH_RUNGS:
        limits += _limits(matrices, terms, ratio, BARRED, needed)
    if softening is not None:
        limits = [replace(x, truncation=x.truncation + x.share(softening)) for x in limits]
        if rungs >= FEWEST_SOFTENED_RUNGS:
            limits += _limits(matrices, JUMPS, ratio, ROUGH_MEMORY, needed)
    return min(limits, key=lambda limit: float(limit.bars[:needed].max()))


def _transported(series: Series, clusters: list[Integers]) -> _Matrices:
    bases, floor = [np.eye(series.energies.shape[1])], float(series.energies[-1, 0])
    for overlaps in reversed(series.overlaps):
        bases.insert(0, bases[0] @ _within(clusters, overlaps))
    above = [(b * row) @ b.T for b, row in zip(bases, series.energies - floor, strict=True)]
    noise = [b**2 @ row for b, row in zip(bases, series.noise, strict=True)]
    return _Matrices(series.dtau, np.array(above), np.array(noise), floor)


def _clusters(energies: Reals) -> list[Integers]:
    """Runs of levels that may mix. Between the rest, an overlap would add only its own error."""
    last, moves = energies[-1], energies[-1] - energies[-2:][0]
    close = np.abs(last[:, None] - last) <= CLOSE * np.abs(moves[:, None] - moves)
    furthest = np.maximum.accumulate((close * np.arange(len(last))).max(axis=1))
    return np.split(np.arange(len(last)), np.flatnonzero(furthest == np.arange(len(last)))[:-1] + 1)


def _within(clusters: list[Integers], overlaps: Reals) -> Reals:
    """The nearest rotation that turns each cluster into itself."""
    rotation = np.zeros_like(overlaps)
    for block in (np.ix_(each, each) for each in clusters):
        rotation[block] = nearest_rotation(overlaps[block])
    return rotation


def nearest_rotation(overlaps: Reals) -> Reals:
    left, _, right = np.linalg.svd(overlaps, full_matrices=False)
    return np.asarray(left @ right)


def _limits(
    matrices: _Matrices, terms: Terms, ratio: float, fewest: int, needed: int
) -> Iterator[Limit]:
    """From each sequence that has at least `fewest` values, and settles."""
    rungs = len(matrices.dtau)
    for count in range(1, min(len(terms.each), rungs - fewest + 1)):
        ends = range(max(count, rungs - ROUGH_MEMORY), rungs)
        fits = [matrices.fit(terms.each[:count], end) for end in ends]
        values, noise = (np.array([fit[n][:needed] for fit in fits]) for n in (0, 1))
        fastest = min(terms.each[count].power / 2, FASTEST)
        if limit := regular(Sequence(values, noise, terms.order, fastest), ratio):
            best, noisier, mixing = matrices.fit(terms.each[: count + 1], rungs - 1)
            # A sequence's steps are small where it turns, but the next term is not.
            truncation = np.full(len(best), np.inf)
            truncation[:needed] = limit.truncation + np.abs(best[:needed] - limit.values)
            yield Limit(best, truncation, noisier, limit.contraction, mixing)


def limit_weights(dtau: Reals, terms: list[Term]) -> Reals:
    """w such that Σ w f(Δτ) = f(0), for f a constant plus the terms, which are one fewer."""
    h = np.sqrt(dtau / dtau[-1])
    rows = [np.ones(len(h)), *(h**power * np.log(h) ** logs for power, logs in terms)]
    return np.linalg.solve(rows, np.eye(len(h))[0])
