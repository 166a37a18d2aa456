"""The limit h → 0 of levels whose errors are known powers of the spacing, with a bar.

Fits with more and more of those terms each give a sequence, a value for each rung. A sequence
gets its bar from its own last steps, and the value is that of the fit with one more term.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.arrays import Reals
from itnumm.solvers.lattice.extrapolation import (
    BARRED,
    FEWEST_ROUGH_RUNGS,
    FEWEST_SOFTENED_RUNGS,
    ROUGH_MEMORY,
    SLOWEST_ORDER,
    Limit,
    Sequence,
    Series,
    erratic,
    regular,
)
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.smoothness import WALL_ORDER

MOST_TERMS = 7  # which amplify the noise five hundred times
FASTEST = 3  # the order in Δτ up to which a sequence is trusted to go on settling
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
        parted = any(system.symmetry.parts(*pair) for pair in pairs)
        if not parted and sum(bool(system.cusps[pair]) for pair in pairs) > 1:
            return True
    return False


def fitted_limit(series: Series, terms: Terms, softening: Reals | None) -> Limit:
    """`softening` bounds what a fit misses if it overlooks that V's jumps were spread out."""
    rungs, ratio = len(series.dtau), float(np.max(_ratios(series)[-BARRED:], initial=0.5))
    limits = [erratic(series.energies, series.noise, ratio)]
    if terms.order == math.inf or rungs >= FEWEST_ROUGH_RUNGS:
        limits += _limits(series, terms, ratio, BARRED)
    if softening is not None:
        limits = [replace(each, truncation=each.truncation + softening) for each in limits]
        if rungs >= FEWEST_SOFTENED_RUNGS:
            limits += _limits(series, JUMPS, ratio, ROUGH_MEMORY)
    limits = [_with_mixing(each, series.energies[-1]) for each in limits]
    return min(limits, key=lambda limit: float(limit.bars.max()))


def _with_mixing(limit: Limit, last: Reals) -> Limit:
    """Allow for two levels that the lattice holds further apart than their limits are.

    A coupling Δ between them shows only as Δ²/s, with s their gap on the last rung. But it moves
    their limits by Δ² over the gap between those, or by Δ itself.
    """
    apart, gaps = (np.abs(each[:, None] - each) for each in (last, limit.values))
    squares = np.minimum.outer(limit.truncation, limit.truncation) * apart
    with np.errstate(invalid="ignore"):
        hidden = np.nan_to_num(squares / np.maximum(gaps, np.sqrt(squares))).max(axis=1)
    return replace(limit, truncation=np.maximum(limit.truncation, hidden))


def _ratios(series: Series) -> Reals:
    return series.dtau[1:] / series.dtau[:-1]


def _limits(series: Series, terms: Terms, ratio: float, fewest: int) -> Iterator[Limit]:
    """From each sequence that has at least `fewest` values, and settles."""
    for count in range(1, min(len(terms.each), len(series.dtau) - fewest + 1)):
        values, noise = _fits(series, terms.each[:count], ROUGH_MEMORY)
        fastest = min(terms.each[count].power / 2, FASTEST)
        if limit := regular(Sequence(values, noise, terms.order, fastest), ratio):
            (best,), (noisier,) = _fits(series, terms.each[: count + 1], 1)
            # A sequence's steps are small where it turns, but the next term is not.
            truncation = limit.truncation + np.abs(best - limit.values)
            yield Limit(best, truncation, noisier, limit.contraction)


def _fits(series: Series, terms: list[Term], most: int) -> tuple[Reals, Reals]:
    """The limit through each run of rungs that ends on one of the last few, and its noise."""
    size, rungs = len(terms) + 1, len(series.dtau)
    runs = [slice(end - size, end) for end in range(max(size, rungs - most + 1), rungs + 1)]
    weights = [limit_weights(series.dtau[run], terms) for run in runs]
    above = series.energies - series.energies[-1]  # so that a large energy adds no rounding
    values = [series.energies[-1] + w @ above[run] for w, run in zip(weights, runs, strict=True)]
    noise = [np.abs(w) @ series.noise[run] for w, run in zip(weights, runs, strict=True)]
    return np.array(values), np.array(noise)


def limit_weights(dtau: Reals, terms: list[Term]) -> Reals:
    """w such that Σ w f(Δτ) = f(0), for f a constant plus the terms, which are one fewer."""
    h = np.sqrt(dtau / dtau[-1])
    rows = [np.ones(len(h)), *(h**power * np.log(h) ** logs for power, logs in terms)]
    return np.linalg.solve(rows, np.eye(len(h))[0])
