"""Keep the digits of a formula whose terms cancel near a point, as those of exp(r) - 1 do.

Rounding leaves such a sum with an error of 1e-16 of its terms. A later division by r⁶, as in a
Tang-Toennies damping, makes a deep and false well of that. So near the point, the sum is replaced
by its Laurent series, whose leading coefficients are exactly zero. The coefficients come from
Cauchy's integral around a circle, on which nothing cancels (Lyness and Moler, SIAM J. Numer. Anal.
4, 202, 1967).
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from itnumm.formulas import features
from itnumm.formulas.evaluation import Operation, Program, operations, run, run_in_floats
from itnumm.formulas.parser import FUNCTIONS
from itnumm.runtime.arrays import Reals

# Values of the variable, toward 0. At these, only the leading power is left in any unit of length.
TOWARD_ZERO = np.array([1e-20, 1e-22])
# The terms of a sum cancel if less than this fraction of them is left.
CANCELLED = 1e-7
# The radii of the circles that are tried.
RADII = 2.0 ** np.arange(40, -60, -1)
# This many points on a circle give the powers from -48 to 47.
CIRCLE_POINTS = 96
# In a series that has converged, the coefficients beyond this power are rounding.
HIGHEST_POWER = 40
# A coefficient below this fraction of the terms' size on the circle is zero.
ZERO_COEFFICIENT = 2e-14
# Apart from that rounding, the series must match the formula on the real axis to this fraction.
AGREEMENT = 1e-6
# They are compared at these points, in units of the radius.
INSIDE = np.append(0.5 ** np.arange(1, 30), -0.5)
# The leading coefficient must stand so far above rounding for the series to be worth having.
SIGNIFICANT = 1e4
# A sum with more steps than this is left alone. Each sum is tried by itself, so the work is
# quadratic.
LONGEST_SUM = 400
LINEAR = [features.ADD, features.SUBTRACT, features.NEGATE, features.KEEP]
# These have no Taylor series, or take no complex argument.
NOT_ANALYTIC = [
    FUNCTIONS[name] for name in ("abs", "sign", "step", "delta", "min", "max", "hypot", "atan2")
]


@dataclass(frozen=True, eq=False)
class _Series:
    """Σ c_n (u / radius)^(lowest_power + n), which stands in for a sum where 0 < |u| < radius."""

    coefficients: Reals
    lowest_power: int
    radius: float

    def __call__(self, direct: Reals, u: Reals) -> Reals:
        near = (np.abs(u) < self.radius) & (u != 0)
        values = np.array(direct)
        values[near] = self.at(np.asarray(u)[near])
        return values

    def at(self, u: Reals) -> Reals:
        scaled = u / self.radius
        return np.asarray(polyval(scaled, self.coefficients) * scaled**self.lowest_power)


def without_cancellation(program: Program) -> Program:
    """The same formula, with a series for each sum that would lose its digits."""
    if not features.divides_by_a_variable(program):  # Then no rounding error is magnified.
        return program
    stack: list[Program] = []  # the operands, each of them mended already
    for step in program:
        if not isinstance(step, tuple):
            stack.append([step])
            continue
        operands = stack[-step[1] :]
        mended = [*itertools.chain(*operands), step]
        if step in (features.ADD, features.SUBTRACT) and len(mended) <= LONGEST_SUM:
            mended += _replacement(operands[0], operands[1], step)
        stack[-step[1] :] = [mended]
    return stack[0]


def _replacement(first: Program, second: Program, sign: Operation) -> Program:
    """The steps that put a series in the place of a sum of two terms, if it needs one."""
    total = [*first, *second, sign]
    if all(step in LINEAR for step in total if isinstance(step, tuple)):
        return []  # such as r - 1, which is exact where it is small
    if features.has_curve(total) or any(step in total for step in NOT_ANALYTIC):
        return []
    for variable in _variables_of(total):
        terms = [_in_terms_of(variable, term) for term in (first, second)]
        whole = [*terms[0], *terms[1], sign]
        size = np.abs(run(terms[0], TOWARD_ZERO))
        cancels = (np.abs(run(whole, TOWARD_ZERO)) < CANCELLED * size).any()
        if cancels and (series := _laurent_series(terms[0], terms[1], sign)):
            return [*variable, (series, 2)]
    return []


def _variables_of(total: Program) -> list[Program]:
    """The parts through which alone a formula depends on the coordinates, largest first.

    For 1 - exp(-2*r) they are exp(-2*r), -2*r and r.
    """
    coordinates = [n for n, step in enumerate(total) if isinstance(step, int)]
    if not coordinates:
        return []
    first = coordinates[0]
    spans = [(operands[0].start, operands[-1].stop + 1) for _, operands in operations(total[:-1])]
    parts = [total[start:end] for start, end in spans if start <= first < end]
    return [
        part
        for part in [*reversed(parts), total[first : first + 1]]
        if not features.variables(_replaced(total, part, 0.0))
    ]


def _in_terms_of(variable: Program, program: Program) -> Program:
    """The program as a function of that part of it, which becomes its only argument."""
    return _replaced(program, variable, 0)


def _replaced(program: Program, part: Program, step: int | float) -> Program:
    result: Program = []
    for each in program:
        result.append(each)
        if each == part[-1] and features.same(result[-len(part) :], part):
            result[-len(part) :] = [step]
    return result


def _laurent_series(first: Program, second: Program, sign: Operation) -> _Series | None:
    """That of a sum about 0, from the circle on which its leading term stands out the most."""
    total = [*first, *second, sign]
    powers = np.arange(CIRCLE_POINTS) - CIRCLE_POINTS // 2
    circles = np.outer(RADII, np.exp(2j * np.pi * np.arange(CIRCLE_POINTS) / CIRCLE_POINTS))
    with np.errstate(all="ignore"):
        terms = np.broadcast_arrays(*(run_in_floats(term, circles) for term in (first, second)))
        sizes = np.abs(terms).max(axis=(0, 2))
        spectra = np.fft.fftshift(np.fft.fft(sign[0](*terms), norm="forward"), axes=1)
        relative = np.abs(spectra) / sizes[:, None]
    converged = (relative[:, np.abs(powers) > HIGHEST_POWER] < ZERO_COEFFICIENT).all(axis=1)
    leading = relative[np.arange(len(RADII)), (relative > ZERO_COEFFICIENT).argmax(axis=1)]
    usable = np.flatnonzero(converged & (leading > SIGNIFICANT * ZERO_COEFFICIENT))
    for row in usable[np.argsort(-leading[usable])]:
        kept = np.flatnonzero(relative[row] > ZERO_COEFFICIENT)
        coefficients = spectra[row, kept[0] : kept[-1] + 1].real
        series = _Series(coefficients, int(powers[kept[0]]), float(RADII[row]))
        # A circle around a further pole converges as well, but to a series that fails inside it.
        inside = RADII[row] * INSIDE
        direct = run(total, inside)
        # On a wide circle, a small constant that is really there may have been lost in rounding.
        allowed = AGREEMENT * np.abs(direct) + ZERO_COEFFICIENT * np.abs(run(first, inside))
        if (np.abs(series.at(inside) - direct) < allowed).all():
            return series
    return None
