"""Refine the states until the error bars of some matrix elements are within a tolerance."""

import math

import numpy as np

from itnumm.convergence.refinement import Refinement, tolerance_warning
from itnumm.errors import InputError
from itnumm.formulas.operators import Operator
from itnumm.further_solves.again import Solution
from itnumm.observables.error_bars.matrix_elements import ElementsWithErrors, elements_with_errors

# An observable's error goes as a power of the energy's, between 1/2 and 1. So the energy's
# tolerance is tightened by this power of what is wanted of the observable, within these limits. A
# longer stride could ask for a solve that is refused as too large, where a smaller one would have
# done.
POWER = 1.5
STRIDES = (0.01, 0.2)
MOST_SOLVES = 8
# Once the levels are down to rounding, a solve takes this many more steps than the last. Its
# tolerance is then this many times their error bars, so that the rounding does not end it.
FURTHER_STEPS = 2
ABOVE_ROUNDING = 100
# It ends once so many solves in a row have not brought the error bars down to this fraction.
MOST_FRUITLESS_SOLVES = 2
LEAST_GAIN = 0.7

NO_GAIN = (
    "A finer solve makes them no smaller. Some levels may be degenerate, or the states and their "
    "integrals are at their limit."
)


def elements_to_tolerance(
    bra: Solution,
    operator: Operator,
    ket: Solution,
    tolerance: float | None,
    *,
    only_diagonal: bool,
) -> tuple[ElementsWithErrors, Solution, Solution]:
    """The best matrix that was found, and its states. `ket` may be `bra` itself.

    The matrix has a warning if the tolerance is not met. With None, nothing is solved again.
    """

    def evaluated(bra: Solution, ket: Solution) -> tuple[ElementsWithErrors, float]:
        found = elements_with_errors(bra.states, operator, ket.states)
        error = (np.diag(found.errors) if only_diagonal else found.errors).max()
        return found, float(np.nan_to_num(error, nan=math.inf, posinf=math.inf))

    found, least_error = evaluated(bra, ket)
    best = found, bra, ket
    if tolerance is None:
        return best
    error = least_error
    reason = NO_GAIN
    fruitless = 0
    for _ in range(MOST_SOLVES):
        if least_error <= tolerance or fruitless == MOST_FRUITLESS_SOLVES:
            break
        stride = float(np.clip((tolerance / error) ** POWER / 2, *STRIDES))
        try:
            finer_bra, reason_to_stop = _finer(bra, stride)
            finer_ket = finer_bra if ket is bra else _finer(ket, stride)[0]
        except InputError as refusal:
            reason = f"No finer solve could be made: {refusal}"
            break
        bra, ket = finer_bra, finer_ket
        found, error = evaluated(bra, ket)
        fruitless = 0 if error < LEAST_GAIN * least_error else fruitless + 1
        if error < least_error:
            best = found, bra, ket
            least_error = error
        if reason_to_stop:
            reason = reason_to_stop
            break

    found, bra, ket = best
    if least_error > tolerance:
        warning = f"{operator.name}: {tolerance_warning(tolerance, least_error, reason)}"
        found = found._replace(warnings=[*found.warnings, warning])
    return found, bra, ket


def _finer(solution: Solution, stride: float) -> tuple[Solution, str]:
    """Better states, and the reason if their solve could go no further.

    Their levels' error bars are smaller by the `stride`, unless those are down to rounding.
    """
    states = solution.states
    states.require_lowest_states("a tolerance")
    system = solution.system_with({})
    error = states.errors.max()
    if not error > 0:  # These are the states of a fixed mesh, or they have not converged.
        return solution._replace(states=solution.again(system, None).states), ""

    steps = len(states.refinement_steps)
    tolerance = stride * error
    refinement = solution.again(system, tolerance, steps + 1)
    if _is_stuck(refinement, tolerance, steps):
        # Extrapolated levels reach their last digit long before the wavefunctions do.
        tolerance = ABOVE_ROUNDING * error
        refinement = solution.again(system, tolerance, steps + FURTHER_STEPS)
    if refinement.states.count < states.count:
        raise InputError("it finds fewer levels.")
    reason = refinement.reason_to_stop if _is_stuck(refinement, tolerance, steps) else ""
    return solution._replace(states=refinement.states), reason


def _is_stuck(refinement: Refinement, tolerance: float, earlier_steps: int) -> bool:
    """Whether a solve missed its tolerance, and took no more steps than the one before it."""
    meets_tolerance = refinement.states.errors.max() <= tolerance
    went_further = len(refinement.states.refinement_steps) > earlier_steps
    return not (meets_tolerance or went_further)
