"""Where a formula reads its curves. Beyond any of their tables, it is a wall."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.formulas.curves import Curve
from itnumm.formulas.evaluation import Program, operations, run
from itnumm.formulas.parser import FUNCTIONS, curve_of, has_curve
from itnumm.runtime.arrays import NOISE, Mask, Reals


class Lookup(NamedTuple):
    """One use of a `curve`, which is read at an `argument`. Beyond its two `ends` is a wall."""

    curve: Curve
    argument: Program
    ends: Reals

    def beyond(self, *q: Reals) -> Mask:
        """Whether each point lies beyond the table."""
        at = run(self.argument, *q)
        return np.asarray((at < self.ends[0]) | (at > self.ends[1]))

    def lenient(self) -> "Lookup":
        """For use between walls or on a ring, whose ends the table's may miss by rounding."""
        return self._replace(ends=self.curve.reach)

    def walls(self, dimension: int) -> tuple[int, Reals, Reals] | None:
        """If the argument is linear in one coordinate: that, and its ends and `reach` along it."""
        form = features.linear_form(self.argument, dimension)
        if form is None or np.count_nonzero(form[:-1]) != 1:
            return None
        axis = int(np.abs(form[:-1]).argmax())
        ends = np.array([self.curve.x[[0, -1]], self.curve.reach])
        exact, lenient = np.sort((ends - form[-1]) / form[axis])
        return axis, exact, lenient


def lookups(program: Program) -> tuple[Lookup, ...]:
    """Each use of a curve at a variable argument. A constant one must lie within its table."""
    found = []
    for curve, argument in features.curves(program):
        ends = curve.x[[0, -1]]
        lookup = Lookup(curve, argument, ends + np.array([-NOISE, NOISE]) * np.abs(ends))
        if features.variables(argument):
            found.append(lookup)
        elif np.isnan(curve(at := run(argument))):
            raise InputError(
                f"{curve.name}({float(at):g}) lies beyond the table, which runs from "
                f"{ends[0]:g} to {ends[1]:g}. A curve is never extrapolated."
            )
    return tuple(found)


def with_curves(program: Program, choose: Callable[[Curve], Callable[[Reals], Reals]]) -> Program:
    """The same formula, with another function in the place of each curve."""
    return [(choose(curve), 1) if (curve := curve_of(step)) else step for step in program]


def with_constant_ends(program: Program) -> Program:
    """The same formula, in which each curve keeps its last value beyond either end."""
    continued: Program = []
    for step in program:
        if curve := curve_of(step):
            continued += [float(curve.x[0]), FUNCTIONS["max"], float(curve.x[-1]), FUNCTIONS["min"]]
        continued.append(step)
    return continued


def closed_around(program: Program, rings: Reals) -> Program:
    """The formula with each curve made periodic whose table is a turn of the rings, (D, 2)."""
    closed = list(program)
    for step, (argument, *_) in operations(program) if has_curve(program) else ():
        if curve := curve_of(step):
            form = features.linear_form(program[argument], len(rings))
            closed[argument.stop] = (_closed(curve, form, rings), 1)
    return closed


def _closed(curve: Curve, form: Reals | None, rings: Reals) -> Curve:
    """`form` is the row (a, b) of the curve's argument a · q + b, if that is linear."""
    if form is None or curve.periodic or not (along := np.flatnonzero(form[:-1])).size:
        return curve
    slopes = form[along]
    ends = slopes[:, None] * rings[along]
    if not np.isfinite(ends).all():
        return curve
    low = ends.min(axis=1).sum() + form[-1]
    high = ends.max(axis=1).sum() + form[-1]
    # A turn changes the argument by one period, or by several, as it does in V(3*phi).
    per_turn = np.ptp(ends, axis=1)
    for period in (per_turn.min(), np.ptp(rings[along[0]])):
        turns = per_turn / period
        if np.allclose(turns, np.round(turns)) and (found := curve.around(period, low, high)):
            return found
    return curve
