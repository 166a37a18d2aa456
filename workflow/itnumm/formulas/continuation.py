"""Continue a callable of one variable into the places where floating point fails it.

A callable cannot be evaluated more carefully, as a formula is by `cancellation` and `overflow`.
So it is probed, and replaced by a fit in two places: near 0, if rounding swamps it there, and far
out in a tail, if it overflows to NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from itnumm.runtime.arrays import Reals

# Distances from 0, inward. None is a round number, where a zero may lie.
PER_DECADE = 8
DISTANCES = 1.0437 * np.logspace(13, -24, 37 * PER_DECADE + 1)

# These points around each distance are so close that their sixth difference is only rounding.
STENCIL = 1 + 1e-5 * np.arange(7)
# That difference magnifies noise by this factor.
DIFFERENCE_GAIN = 30
# The relative noise of a few operations stays below this.
CLEAN = 1e-13
# At this relative noise the fit takes over.
NOISY = 1e-8
# A larger relative difference than this comes from a jump, and is no noise.
SUDDEN = 1e-3
# The noise must have been growing over this many of the distances.
GROWING_DISTANCES = 6
# The absolute noise must exceed that of two to three decades further out by this factor.
NOISE_GROWTH = 5
# The points that are fitted near zero, in units of the distance at which the noise sets in.
NEAR_WINDOW = np.linspace(1, 4, 40)
# The lowest of these degrees that fits to within the noise is taken.
NEAR_DEGREES = range(2, 11)
# The fit may miss by this many times the noise, which is known only from one difference.
NEAR_MISFIT = 10

# The stretches on which a tail is fitted, in units of the last distance at which it is defined.
TAIL_WINDOWS = (np.linspace(0.5, 1, 20), np.linspace(0.85, 1, 20))
# The degrees in 1/x: a plateau, or one with a Coulomb and a centrifugal term.
TAIL_DEGREES = (0, 2)
# The fit may miss by this fraction of the function's typical size.
TAIL_MISFIT = 1e-13
# That size is taken at these places, in the same units as the stretches.
TYPICAL = np.geomspace(1e-3, 1e-1, 21)

Evaluate = Callable[..., Any]
Values = Callable[[Reals], Reals]


@dataclass(frozen=True)
class _NearZero:
    """s^power · polynomial(s) for 0 < s < 1, with s = x / onset. Elsewhere it is `evaluate`."""

    evaluate: Evaluate
    onset: float
    power: int
    polynomial: Polynomial

    def __call__(self, x: Reals) -> Reals:
        s = x / self.onset
        near = (s > 0) & (s < 1)
        values = self.evaluate(np.where(near, self.onset, x))
        return np.where(near, s**self.power * self.polynomial(s), values)


@dataclass(frozen=True)
class _Tail:
    """polynomial(1/s) for s > 1, with s = x / onset. Elsewhere it is `evaluate`."""

    evaluate: Evaluate
    onset: float
    polynomial: Polynomial

    def __call__(self, x: Reals) -> Reals:
        far = x / self.onset > 1
        values = self.evaluate(np.where(far, self.onset, x))
        return np.where(far, self.polynomial(self.onset / x), values)


def continued(evaluate: Evaluate, values_at: Values, low: float, high: float) -> Evaluate:
    """`evaluate`, continued wherever it needs to be between `low` and `high`.

    `values_at` is the same function, made safe to call anywhere.
    """
    for side, end in ((-1, low), (1, high)):
        if low <= 0 <= high:
            places = side * DISTANCES[NEAR_WINDOW[-1] * DISTANCES < abs(end)]
            evaluate = _continued_to_zero(evaluate, values_at, places)
        if np.isinf(end):
            evaluate = _continued_to_infinity(evaluate, values_at, side * DISTANCES)
    return evaluate


def _continued_to_zero(evaluate: Evaluate, values_at: Values, places: Reals) -> Evaluate:
    onset = _onset_of_noise(values_at, places)
    if onset is None:
        return evaluate
    values = values_at(onset * NEAR_WINDOW)
    if not np.isfinite(values).all():
        return evaluate
    slope = np.log(values[-1] / values[0]) / np.log(NEAR_WINDOW[-1])
    power = round(slope) if slope < 0 else 0  # that of a pole
    regular = values / NEAR_WINDOW**power
    for degree in NEAR_DEGREES:
        polynomial = Polynomial.fit(NEAR_WINDOW, regular, degree)
        misfit = np.abs(polynomial(NEAR_WINDOW) - regular).max()
        if misfit < NEAR_MISFIT * NOISY * np.abs(regular).max():
            return _NearZero(evaluate, onset, power, polynomial)
    return evaluate


def _onset_of_noise(values_at: Values, places: Reals) -> float | None:
    """The first of the places, which lead toward 0, at which a growing noise has become large."""
    values = values_at(np.outer(places, STENCIL))
    noise = np.abs(np.diff(values, len(STENCIL) - 1)[:, 0]) / DIFFERENCE_GAIN
    relative = noise / np.abs(values).max(axis=1)
    for n in np.flatnonzero((relative > NOISY) & (relative < SUDDEN)):
        if n < GROWING_DISTANCES or not CLEAN < relative[n - GROWING_DISTANCES : n].max() < NOISY:
            continue
        # Where the function itself vanishes, as 1 - cos(x) does, only its relative noise grows.
        if noise[n] > NOISE_GROWTH * np.median(noise[:n][-3 * PER_DECADE :][:PER_DECADE]):
            return float(places[n])
    return None


def _continued_to_infinity(evaluate: Evaluate, values_at: Values, places: Reals) -> Evaluate:
    """`places` lead inward from far out."""
    if not np.isnan(values_at(places[:1]))[0]:
        return evaluate
    defined = places[np.isfinite(values_at(places))]
    if not defined.size:
        return evaluate
    last = float(defined[0])
    size = np.median(np.abs(values_at(last * TYPICAL)))
    for window in TAIL_WINDOWS:
        values = values_at(last * window)
        for degree in TAIL_DEGREES if np.isfinite(values).all() else ():
            polynomial = Polynomial.fit(1 / window, values - values[-1], degree)
            polynomial += values[-1]
            misfit = np.abs(polynomial(1 / window) - values).max()
            if misfit <= TAIL_MISFIT * max(size, abs(values[-1])):
                return _Tail(evaluate, last, polynomial)
    return evaluate
