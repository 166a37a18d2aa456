"""A drive as a matrix among the computed states, at any time.

Most drives are sums of terms f(t) · g(q), and each g is then integrated once. A term such as
exp(-(x - sin t)²) is a function of u = sin t. Its matrix is interpolated in u.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.formulas.algebra.summands import as_key, substituted, sum_of
from itnumm.formulas.evaluation import Program, operations, run, run_in_floats
from itnumm.formulas.function import function_of
from itnumm.formulas.operators import Operator
from itnumm.model.input.motion import DriveTerm, GivenDrive
from itnumm.observables.lines import is_hermitian
from itnumm.observables.transitions import MatrixElements, matrix_elements
from itnumm.potential.narrow_features import narrow_places
from itnumm.potential.probe_points import breaks_and_knots
from itnumm.runtime.arrays import Array, Reals
from itnumm.states.eigenstates import Eigenstates

# The edges and the peaks of pulses are looked for between this many times.
PROBED_TIMES = 100_001
# Around the centre of a pulse, the integration stops at these fractions of the duration, so that it
# cannot step over one that is narrow.
AROUND_A_PULSE = np.append(np.outer([-1, 1], np.logspace(-9, -2, 8)), 0)
# On each panel of u, the matrix is a Chebyshev series of this degree. A panel is halved until its
# last two terms are below this fraction of the matrix, but no more than so many times.
DEGREE = 16
INTERPOLATION_ERROR = 1e-9
MOST_HALVINGS = 20
# It is given up beyond this many panels, each of which takes 17 sets of integrals.
MOST_PANELS = 2000
# u may lie beyond the values that were probed by this fraction of their range.
EXTRAPOLATED_FRACTION = 1e-4


class _Part(NamedTuple):
    """The matrix envelope(t) · matrix(t). The second factor is most often constant."""

    envelope: Program
    matrix: Callable[[float], Array]


class Drive:
    """The matrix ⟨n| V(t) |m⟩, from t = 0 up to a duration.

    Attributes:
        stops: Ascending times from 0 to the duration. V has no jump and no narrow peak between two.
        warnings: What the user should know about it.
    """

    def __init__(self, given: GivenDrive, states: Eigenstates, duration: float) -> None:
        self._states = states
        self._time = states.system.dimension  # its position among the variables of a shape
        self._probed = np.linspace(0, duration, PROBED_TIMES)
        self.warnings = list(given.warnings)
        self.stops = self._stops(given.terms)
        self._probed = np.union1d(self._probed, (self.stops[1:] + self.stops[:-1]) / 2)

        groups: dict[object, list[DriveTerm]] = defaultdict(list)
        for term in given.terms:
            groups[as_key(term.envelope)].append(term)
        self._parts = [self._part(terms) for terms in groups.values()]

    def __call__(self, t: float) -> Array:
        """V at one time. Shape (S, S)."""
        total = np.zeros((self._states.count,) * 2, dtype=complex)
        for envelope, matrix in self._parts:
            total += _value(envelope, t) * matrix(t)
        return total

    def require_hermitian(self, t: float) -> None:
        if not is_hermitian(self(t)):
            raise InputError(f"drive: it is not Hermitian at t = {t:g}.")

    def _stops(self, terms: list[DriveTerm]) -> Reals:
        programs = [term.envelope for term in terms]
        programs += [each for term in terms for each in _parts_in_time(term.shape, self._time)]
        programs = list(
            {as_key(each): each for each in programs if 0 in features.variables(each)}.values()
        )
        duration = self._probed[-1]
        with np.errstate(all="ignore"):
            places = [features.planes(each, 1)[:, 1] for each in programs]
            places += [narrow_places(each, self._probed) for each in programs]
            # A shape such as exp(-(x - 100 (t - 5))²) is a pulse too.
            places += [self._crossings_of_origin(term.shape) for term in terms]
            around = (np.concatenate([[], *places])[:, None] + duration * AROUND_A_PULSE).ravel()
            around = around.clip(0, duration)
            breaks, knots = breaks_and_knots(programs, np.union1d(self._probed, around))
        return np.unique(np.concatenate([[0, duration], around, breaks, knots]))

    def _crossings_of_origin(self, shape: Program) -> Reals:
        at_origin = substituted(shape, {**{a: [0.0] for a in range(self._time)}, self._time: [0]})
        return features.planes(at_origin, 1)[:, 1]

    def _part(self, terms: list[DriveTerm]) -> _Part:
        """That of some terms with one envelope."""
        envelope = terms[0].envelope
        in_time = {
            as_key(each): each for term in terms for each in _parts_in_time(term.shape, self._time)
        }
        if not in_time:
            constant = self._integrated(terms, 0.0).values
            return _Part(envelope, lambda _: constant)
        argument: Program = [0]
        if len(in_time) == 1:
            (argument,) = in_time.values()
            terms = [term._replace(shape=_in_terms_of(term.shape, self._time)) for term in terms]
        values = np.broadcast_to(run(argument, self._probed), self._probed.shape)
        values = values[np.isfinite(values)]
        interpolated = _Interpolated(partial(self._integrated, terms), values.min(), values.max())
        return _Part(envelope, lambda t: interpolated(_value(argument, t)))

    def _integrated(self, terms: list[DriveTerm], u: float) -> MatrixElements:
        """The matrix of the terms' shapes, with this value in the place of the time."""
        system = self._states.system
        shapes: dict[object, list[DriveTerm]] = defaultdict(list)
        for each in terms:
            shapes[each.term[1:]].append(each)
        operator_terms = []
        for alike in shapes.values():
            program = substituted(sum_of(each.shape for each in alike), {self._time: [float(u)]})
            function = function_of("drive", system.domain.names, program)
            operator_terms.append(alike[0].term._replace(function=function))
        operator = Operator("drive", tuple(operator_terms))
        operator = operator.within(system.domain.walls, system.domain.rings)
        found = matrix_elements(self._states, operator, self._states)
        self.warnings += found.warnings[: not self.warnings]
        return found


def _value(program: Program, t: float) -> float:
    """That of a formula in the time. Plain floats are tried first, since this is called often."""
    value = float(run_in_floats(program, np.float64(t)))
    if not math.isfinite(value):
        value = float(run(program, np.array([t])).item())
    if not math.isfinite(value):
        raise InputError(f"drive: it is not finite at t = {t:g}.")
    return value


def _slices_in_time(shape: Program, time: int) -> Iterator[slice]:
    """The largest parts of a shape that depend on the time alone."""
    for _, operands in operations(shape):
        own = [features.variables(shape[each]) for each in operands]
        if set().union(*own) != {time}:
            yield from (each for each, used in zip(operands, own, strict=True) if used == {time})


def _parts_in_time(shape: Program, time: int) -> list[Program]:
    """Those parts as formulas of one variable."""
    return [substituted(shape[each], {time: [0]}) for each in _slices_in_time(shape, time)]


def _in_terms_of(shape: Program, time: int) -> Program:
    """The shape with its last variable standing for those parts, which must all be alike."""
    shape = list(shape)
    for each in sorted(_slices_in_time(shape, time), key=lambda part: -part.start):
        shape[each] = [time]
    return shape


class _Interpolated:
    """A matrix as a function of u between two values. Each panel is fitted when u first enters."""

    def __init__(self, exact: Callable[[float], MatrixElements], low: float, high: float) -> None:
        self._exact = exact
        self._low = low
        self._high = high
        self._size = 0.0  # the largest of any matrix so far
        # The series on each panel, or None for one that had to be halved.
        self._series: dict[tuple[float, float], Array | None] = {}

    def __call__(self, u: float) -> Array:
        low = self._low
        high = self._high
        margin = EXTRAPOLATED_FRACTION * (high - low)
        if not low - margin < u < high + margin:
            return self._exact(u).values
        halvings = 0
        while (series := self._on_panel(low, high, halvings == MOST_HALVINGS)) is None:
            middle = (low + high) / 2
            low, high = (low, middle) if u < middle else (middle, high)
            halvings += 1
        t = (2 * u - low - high) / (high - low)
        if abs(t) > 1 + 100 * EXTRAPOLATED_FRACTION:
            return self._exact(u).values
        return np.tensordot(chebyshev.chebvander(t, DEGREE)[0], series, axes=1)

    def _on_panel(self, low: float, high: float, is_last: bool) -> Array | None:
        if (low, high) in self._series:
            return self._series[low, high]
        if len(self._series) == MOST_PANELS:
            raise InputError(
                "drive: its shape changes too often to be followed. Write it as a sum of products, "
                "each of a function of t and one of the coordinates."
            )
        t = chebyshev.chebpts1(DEGREE + 1)
        found = [self._exact(u) for u in (low + high) / 2 + (high - low) / 2 * t]
        to_series = np.linalg.inv(chebyshev.chebvander(t, DEGREE))
        series = np.tensordot(to_series, np.array([each.values for each in found]), axes=1)
        self._size = max(self._size, *(each.size for each in found))
        noise = max(each.quadrature_error for each in found)
        is_smooth = np.abs(series[-2:]).max() <= INTERPOLATION_ERROR * self._size + noise
        self._series[low, high] = series if is_smooth or is_last else None
        return self._series[low, high]
