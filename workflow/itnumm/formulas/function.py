"""A user's formula or callable, as a function of arrays that knows where it may be asked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas import features
from itnumm.formulas.cancellation import without_cancellation
from itnumm.formulas.continuation import continued
from itnumm.formulas.curve_lookups import Lookup, closed_around, lookups, with_curves
from itnumm.formulas.curves import Curve
from itnumm.formulas.evaluation import Program, run
from itnumm.formulas.parser import Formula, Names, constant
from itnumm.formulas.periodic_boundary import Mended, Seam, is_torn
from itnumm.runtime.arrays import Array, Reals

Potential = str | float | Callable[..., Any]
Fold = Callable[[Reals], Reals]

# The limit of 0/0 is read so far from the point: as a share of its coordinates, and at the origin.
BESIDE, BESIDE_ZERO = 1e-13, 1e-30
SETTLED = 1e-9  # A value that grows by less than this share on the way in has a limit.


@dataclass(frozen=True)
class Function:
    """Gives one float for each point. It takes an array for each variable, all of one shape."""

    name: str
    variables: Sequence[str]
    evaluate: Callable[..., Any]
    program: Program  # empty for a callable, which tells nothing of itself
    folds: tuple[Fold | None, ...]  # bring each variable to where the function is defined
    periodic_boundaries: tuple[Seam, ...] = ()
    lookups: tuple[Lookup, ...] = ()  # beyond which it is infinite
    takes_limits: bool = True  # whether a formula that is 0/0 at a point gets its limit there

    def __call__(self, *arguments: Reals) -> Reals:
        shape = np.shape(arguments[0])
        try:
            with np.errstate(all="ignore"):
                values = self._values(folded := self.folded(*arguments))
                if self.program and self.takes_limits and np.isnan(values.min(initial=0)):
                    values = self._with_limits(values, folded)
            for lookup in self.lookups:
                values = np.where(lookup.beyond(*folded), np.inf, values)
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

    def folded(self, *arguments: Reals) -> list[Reals]:
        """The arguments as `evaluate` gets them."""
        pairs = zip(self.folds, map(np.ravel, arguments), strict=True)
        return [fold(q) if fold else q for fold, q in pairs]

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
        steps = np.maximum(BESIDE * np.abs(points), BESIDE_ZERO)
        steps *= np.sqrt(np.arange(1, len(points) + 1))[:, None]
        behind, near, far = (self.evaluate(*(points + factor * steps)) for factor in (-1, 1, 2))
        bounded = np.isfinite(near) & (np.abs(near) <= (1 + SETTLED) * np.abs(far))
        # The edge of a region without values is no such point, unless it is 0, as in r*log(r).
        isolated = ~np.isnan(behind) | ~points.any(axis=0)
        values[undefined] = np.where(bounded & isolated, near, np.nan)
        return values

    def within(self, walls: Reals, rings: Reals) -> "Function":
        """Repeated around each ring. A callable also keeps its value at a wall, beyond it."""
        folds: list[Fold | None] = [None] * len(walls)
        seams = []
        for a, (ends, ring) in enumerate(zip(walls.tolist(), rings.tolist(), strict=True)):
            if np.isfinite(ring[0]):
                folds[a] = partial(wrapped, *ring)
                seams.append(Seam(a, *ring))
            elif np.isfinite(ends).any() and not self.program:
                folds[a] = partial(_clipped, *ends)
        found = self
        read = self.lookups
        if read and seams:
            program = closed_around(self.program, rings)
            found = replace(self, program=program, evaluate=partial(run, program))
            read = lookups(program)
        if read and np.isfinite([walls, rings]).any():
            read = tuple(lookup.lenient() for lookup in read)
        found = replace(found, folds=tuple(folds), periodic_boundaries=tuple(seams), lookups=read)
        if self.program or len(walls) > 1:
            return found
        low, high = (rings if seams else walls)[0].tolist()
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
            return replace(found, folds=(partial(_nearest, float(np.ptp(rings))),))
        return found

    def with_curves(self, choose: Callable[[Curve], Callable[[Reals], Reals]]) -> "Function":
        """With another function in the place of each curve."""
        return replace(self, evaluate=partial(run, with_curves(self.program, choose)))

    @cached_property
    def _torn(self) -> list[Seam]:
        return [
            seam for seam in self.periodic_boundaries if is_torn(self, seam, len(self.variables))
        ]

    @property
    def has_jumps(self) -> bool:
        """Whether it is known to: by a formula's step or sign, or at the seam of a ring."""
        return features.has_jumps(self.program) or bool(self._torn)

    def with_smoothed_steps(self, widths: Reals) -> "Function":
        """With those jumps spread over these widths."""
        evaluate = self.evaluate
        if features.has_jumps(self.program):
            evaluate = partial(run, features.with_smoothed_steps(self.program, widths))
        for seam in self._torn:
            evaluate = Mended(evaluate, seam, float(widths[seam.axis]))
        return replace(self, evaluate=evaluate)


def as_function(
    name: str,
    given: Potential,
    variables: Sequence[str],
    known: Names,
    *,
    deltas: bool = False,
) -> Function:
    if isinstance(given, Function):
        return given
    folds = (None,) * len(variables)
    if callable(given):
        return Function(name, variables, given, [], folds)
    with located(name):
        text = given if isinstance(given, str) else repr(constant(given, {}))
        program = without_cancellation(Formula(text, variables, known, deltas=deltas).program)
        read = lookups(program)
    return Function(name, variables, partial(run, program), program, folds, lookups=read)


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
