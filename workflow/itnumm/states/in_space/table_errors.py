"""Warn when a tabulated force, and not the solver, limits the accuracy of levels in space.

A table keeps its last value beyond its ends, and is a cubic spline between them. The levels are
compared, in first order, with those of a straight continuation and of another interpolation.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.curve_lookups import with_curves
from itnumm.formulas.curves import Curve
from itnumm.formulas.evaluation import Program, run
from itnumm.formulas.function import Function
from itnumm.formulas.parser import curve_of
from itnumm.runtime.arrays import Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.in_space.wavefunctions import WavefunctionsInSpace

# `with_constant_ends` puts this many steps in front of each curve.
CLIPPING_STEPS = 4
# A shift is needed only to this fraction of the tolerance.
SHIFT_ACCURACY = 0.3


def table_warnings(states: Eigenstates, tolerance: float) -> list[str]:
    """A warning for each of the two shifts that exceeds the tolerance."""
    functions = states.system.functions
    curves = [curve for each in functions for curve, _ in features.curves(each.program)]
    names = " and ".join(dict.fromkeys(curve.name for curve in curves))
    unit = f" {states.system.units.names.get('energy', '')}".rstrip()
    warnings = []
    if curves and (shift := _largest_shift(states, _continued_straight, tolerance)) > tolerance:
        warnings.append(
            f"the levels reach beyond the table of {names}, which keeps its last value there. "
            f"Going on along its last slope would move them by roughly {shift:.1e}{unit}. Extend "
            "the table."
        )
    if curves and (shift := _largest_shift(states, _through_quintic_spline, tolerance)) > tolerance:
        warnings.append(
            f"the points of {names} limit the accuracy: another interpolation moves the levels by "
            f"up to {shift:.1e}{unit}. The error bars are for the cubic spline alone. Give closer "
            "points, or more digits."
        )
    return warnings


def _continued_straight(curve: Curve, x: Reals) -> Reals:
    slopes = np.diff(curve.values)[[0, -1]] / np.diff(curve.x)[[0, -1]]
    within = np.clip(x, curve.x[0], curve.x[-1])
    return np.asarray(curve(within) + np.where(x < within, *slopes) * (x - within))


def _through_quintic_spline(curve: Curve, x: Reals) -> Reals:
    return curve.quintic_spline(np.clip(x, curve.x[0], curve.x[-1]))


def _largest_shift(
    states: Eigenstates, substitute: Callable[[Curve, Reals], Reals], tolerance: float
) -> float:
    """The largest |⟨δV⟩|, with a substitute in the place of each curve."""
    system = states.system
    names = system.distances.names
    total: Program = [0.0]
    for force, variable in system.central_forces:
        if features.curves(force.program):
            other = with_curves(_without_clipping(force.program), lambda c: partial(substitute, c))
            change = [*other, *force.program, features.SUBTRACT]
            total += [
                *(variable if isinstance(step, int) else step for step in change),
                features.ADD,
            ]
    operator = Function("the table", names, partial(run, total), total, (None,) * len(names))
    own = states.wavefunctions
    assert isinstance(own, WavefunctionsInSpace)
    shifts = own.integrals(own, operator, system.distances, SHIFT_ACCURACY * tolerance).values
    return float(np.abs(np.diag(shifts)).max())


def _without_clipping(program: Program) -> Program:
    """The inverse of `with_constant_ends`."""
    kept: Program = []
    for step in program:
        if curve_of(step):
            del kept[-CLIPPING_STEPS:]
        kept.append(step)
    return kept
