"""A user's formula or callable, as a function of arrays that knows where it may be asked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas import features, steps
from itnumm.formulas.algebra.cancellation import without_cancellation
from itnumm.formulas.continuation import continued
from itnumm.formulas.curve_lookups import Lookup, closed_around, lookups, with_curves
from itnumm.formulas.curves import Curve
from itnumm.formulas.evaluation import Program, run
from itnumm.formulas.parser import Formula, Names, constant
from itnumm.formulas.periodic_boundary import PeriodicBoundary, SmoothedAtBoundary, is_discontinuous
from itnumm.runtime.arrays import Array, Reals

Potential = str | float | Callable[..., Any]
# Brings a variable to where the function is defined: around a ring, or back to a wall.
ArgumentMap = Callable[[Reals], Reals]

# The limit of 0/0 is read this far from the point, as a fraction of its coordinates.
LIMIT_STEP = 1e-13
# At the origin, it is read at this distance.
LIMIT_STEP_AT_ZERO = 1e-30
# A value has a limit if it grows by less than this fraction on the way in.
LARGEST_GROWTH = 1e-9


@dataclass(frozen=True)
class Function:
    """A real function of points. It takes an array for each variable, all of one shape.

    Attributes:
        name: What messages call it, such as "potential".
        variables: The names of its arguments.
        evaluate: The formula or the callable itself.
        program: The parsed formula. It is empty for a callable, which tells nothing of itself.
        argument_maps: What is done to each argument first, if anything.
        periodic_boundaries: Where it is repeated around a ring.
        lookups: Its uses of curves. Beyond the table of any, it is infinite.
        takes_limits: Whether a formula that is 0/0 at a point gets its limit there.
    """

    name: str
    variables: Sequence[str]
    evaluate: Callable[..., Any]
    program: Program
    argument_maps: tuple[ArgumentMap | None, ...]
    periodic_boundaries: tuple[PeriodicBoundary, ...] = ()
    lookups: tuple[Lookup, ...] = ()
    takes_limits: bool = True

    def __call__(self, *arguments: Reals) -> Reals:
        shape = np.shape(arguments[0])
        try:
            with np.errstate(all="ignore"):
                mapped = self.mapped_arguments(*arguments)
                values = self._values(mapped)
                if self.program and self.takes_limits and np.isnan(values.min(initial=0)):
                    values = self._with_limits(values, mapped)
            for lookup in self.lookups:
                values = np.where(lookup.beyond(*mapped), np.inf, values)
            if np.iscomplexobj(values):
                raise TypeError("it returned complex numbers")
            if values.ndim == 0:
                return np.full(shape, float(values))
            return values.astype(float).reshape(shape)  # a copy: V = x must not alias x
        except (TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{self.name} must take an array for each of {', '.join(self.variables)}, and "
                f"return one real array of the same shape: {error}"
            ) from error

    @cached_property
    def used_variables(self) -> set[int]:
        """The positions of the variables that it may depend on."""
        return features.variables(self.program) if self.program else set(range(len(self.variables)))

    @property
    def constant_value(self) -> float:
        """Its value, if it depends on no variable."""
        return float(self(*np.zeros((len(self.variables), 1)))[0])

    def broadcast(self, q: Sequence[Reals]) -> Reals:
        """Its values on arrays that broadcast, with the length 1 along an axis that it ignores."""
        used = self.used_variables
        if used and len({each.shape for each in q}) == 1:
            return self(*q)
        shape = np.broadcast_shapes((1,) * np.ndim(q[0]), *(q[a].shape for a in used))
        arguments = [each if a in used else np.zeros(()) for a, each in enumerate(q)]
        if used and self.program and not (self.lookups or self.has_jumps):
            # Each part of the formula is then evaluated only along the axes that it depends on.
            pairs = zip(self.argument_maps, arguments, strict=True)
            with np.errstate(all="ignore"):
                values = self.evaluate(*(apply(each) if apply else each for apply, each in pairs))
            if not np.isnan(values).any():
                return np.array(np.broadcast_to(values, shape))
        return self(*(np.broadcast_to(each, shape) for each in arguments))

    def mapped_arguments(self, *arguments: Reals) -> list[Reals]:
        """The arguments as `evaluate` gets them."""
        pairs = zip(self.argument_maps, map(np.ravel, arguments), strict=True)
        return [apply(q) if apply else q for apply, q in pairs]

    def _values(self, arguments: list[Reals]) -> Array:
        """NaN wherever Python's own arithmetic raises, as under `np.vectorize` far from a well."""
        if not (size := len(arguments[0])):
            return np.zeros(0)
        try:
            return np.asarray(self.evaluate(*arguments))
        except (OverflowError, ZeroDivisionError):
            if size == 1:
                return np.full(1, np.nan)
        halves = slice(size // 2), slice(size // 2, None)
        return np.concatenate([self._values([q[half] for q in arguments]) for half in halves])

    def _with_limits(self, values: Reals, arguments: list[Reals]) -> Reals:
        """With each NaN replaced by the value just beside it, unless that is on a pole's flank."""
        values = np.broadcast_to(values, arguments[0].shape).copy()
        undefined = np.isnan(values)
        points = np.array([q[undefined] for q in arguments])
        # The step differs for each variable, so as to leave a plane such as x = y.
        offsets = np.maximum(LIMIT_STEP * np.abs(points), LIMIT_STEP_AT_ZERO)
        offsets *= np.sqrt(np.arange(1, len(points) + 1))[:, None]
        behind, near, far = (self.evaluate(*(points + factor * offsets)) for factor in (-1, 1, 2))
        bounded = np.isfinite(near) & (np.abs(near) <= (1 + LARGEST_GROWTH) * np.abs(far))
        # The edge of a region without values is no such point, unless it is 0, as in r*log(r).
        isolated = ~np.isnan(behind) | ~points.any(axis=0)
        values[undefined] = np.where(bounded & isolated, near, np.nan)
        return values

    def within(self, walls: Reals, rings: Reals) -> "Function":
        """The function between walls and on rings, whose ends both have the shape (D, 2).

        It is repeated around each ring. Beyond a wall, a callable keeps its value at that wall.
        """
        maps: list[ArgumentMap | None] = [None] * len(walls)
        boundaries = []
        for a, (ends, ring) in enumerate(zip(walls.tolist(), rings.tolist(), strict=True)):
            if np.isfinite(ring[0]):
                maps[a] = partial(wrapped, *ring)
                boundaries.append(PeriodicBoundary(a, *ring))
            elif np.isfinite(ends).any() and not self.program:
                maps[a] = partial(_clipped, *ends)
        found = replace(self, argument_maps=tuple(maps), periodic_boundaries=tuple(boundaries))
        if self.lookups and boundaries:
            program = closed_around(self.program, rings)
            evaluate = partial(run, program)
            found = replace(found, program=program, evaluate=evaluate, lookups=lookups(program))
        if found.lookups and np.isfinite([walls, rings]).any():
            found = replace(found, lookups=tuple(lookup.lenient() for lookup in found.lookups))
        if self.program or len(walls) > 1:
            return found
        low, high = (rings if boundaries else walls)[0].tolist()
        with np.errstate(all="ignore"):
            return replace(found, evaluate=continued(self.evaluate, found, low, high))

    def up_to_greatest_distance(self, walls: Reals, rings: Reals) -> "Function":
        """The same for a distance, up to the greatest at which two particles can be."""
        greatest = min(np.ptp(walls), np.ptp(rings) / 2)
        return self.within(np.array([[0, greatest]]), np.full((1, 2), np.inf))

    def of_distance(self, walls: Reals, rings: Reals) -> "Function":
        """Likewise, and on a ring to the nearest image."""
        found = self.up_to_greatest_distance(walls, rings)
        if np.isfinite(rings).all():
            return replace(found, argument_maps=(partial(_nearest, float(np.ptp(rings))),))
        return found

    def with_curves(self, choose: Callable[[Curve], Callable[[Reals], Reals]]) -> "Function":
        """With another function in the place of each curve."""
        return replace(self, evaluate=partial(run, with_curves(self.program, choose)))

    @cached_property
    def _discontinuous_boundaries(self) -> list[PeriodicBoundary]:
        dimension = len(self.variables)
        return [
            each for each in self.periodic_boundaries if is_discontinuous(self, each, dimension)
        ]

    @property
    def has_jumps(self) -> bool:
        """Whether it is known to jump: by a formula's step or sign, or at a periodic boundary."""
        return steps.has_jumps(self.program) or bool(self._discontinuous_boundaries)

    def with_smoothed_steps(self, widths: Reals) -> "Function":
        """The function with those jumps spread over these widths, one for each variable."""
        evaluate = self.evaluate
        if steps.has_jumps(self.program):
            evaluate = partial(run, steps.with_smoothed_steps(self.program, widths))
        for boundary in self._discontinuous_boundaries:
            evaluate = SmoothedAtBoundary(evaluate, boundary, float(widths[boundary.axis]))
        return replace(self, evaluate=evaluate)

    def with_extrapolated_steps(self, widths: Reals) -> "Function":
        """The same from two widths, so that the error of second order cancels in an integral."""
        narrow, wide = (
            self.with_smoothed_steps(each).evaluate for each in (widths, 2**0.5 * widths)
        )
        return replace(self, evaluate=partial(_extrapolated, narrow, wide))


def _extrapolated(narrow: Callable[..., Any], wide: Callable[..., Any], *q: Reals) -> Any:
    return 2 * narrow(*q) - wide(*q)


def as_function(
    name: str,
    given: Potential,
    variables: Sequence[str],
    known: Names,
    *,
    deltas: bool = False,
) -> Function:
    """A number, a formula or a callable as a `Function`. The other arguments are a `Formula`'s."""
    if isinstance(given, Function):
        return given
    if callable(given):
        return Function(name, variables, given, [], (None,) * len(variables))
    with located(name):
        text = given if isinstance(given, str) else repr(constant(given, {}))
        return function_of(name, variables, Formula(text, variables, known, deltas=deltas).program)


def function_of(name: str, variables: Sequence[str], program: Program) -> Function:
    """A parsed formula as a `Function`."""
    program = without_cancellation(program)
    no_maps = (None,) * len(variables)
    evaluate = partial(run, program)
    return Function(name, variables, evaluate, program, no_maps, lookups=lookups(program))


def plus_powers(function: Function, coefficients: dict[float, float]) -> Function:
    """A function of one variable r plus c r^p, for each power p and its coefficient c."""
    coefficients = {power: float(each) for power, each in coefficients.items() if each}
    if not function.program:
        return replace(function, evaluate=partial(_with_powers, function.evaluate, coefficients))
    program = list(function.program)
    for power, coefficient in coefficients.items():
        program += [coefficient, 0, power, features.POWER, features.MULTIPLY, features.ADD]
    return function_of(function.name, function.variables, program)


def _with_powers(evaluate: Callable[..., Any], coefficients: dict[float, float], r: Reals) -> Any:
    return evaluate(r) + sum(each * r**power for power, each in coefficients.items())


def wrapped(low: float, high: float, q: Reals) -> Reals:
    """The image of q on a ring. What is on it already keeps all of its digits."""
    return np.clip(q - (high - low) * np.floor((q - low) / (high - low)), low, high)


def shortest(offsets: Reals, periods: Reals | float) -> Reals:
    """The shortest ways to the same places, around rings. A period may be infinite."""
    return offsets - np.where(np.isfinite(periods), periods, 0) * np.round(offsets / periods)


def _clipped(low: float, high: float, q: Reals) -> Reals:
    return np.where(np.isnan(q), min(max(0, low), high), np.clip(q, low, high))


def _nearest(period: float, r: Reals) -> Reals:
    return np.minimum(np.abs(shortest(r, period)), period / 2)
