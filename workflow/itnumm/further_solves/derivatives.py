"""The derivative of each level by a parameter a.

By the theorem of Hellmann and Feynman, dE/da = ⟨∂H/∂a⟩, which needs no further solve. That fails
where a moves a wall, a twist or a singular place, and some states cannot give the integral. The
levels themselves are then differentiated, from solves at neighbouring values of a.
"""

from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError, located
from itnumm.further_solves.again import Solution
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.parameters import require_an_effect, with_parameters
from itnumm.model.variation import variation
from itnumm.observables.error_bars.matrix_elements import elements_with_errors
from itnumm.observables.transitions import matrix_elements
from itnumm.runtime.arrays import TINY, Reals
from itnumm.states.eigenstates import Eigenstates

# The finite differences take these multiples of a step h, and the changes from the value at 0.
OFFSETS = np.array([-3, -2, -1, 1, 2, 3])
# The weights of h f', with an error of h⁵ f⁽⁵⁾ / 30, and two sets for h⁵ f⁽⁵⁾ itself.
FIRST_DERIVATIVE = np.array([0, 1, -8, 8, -1, 0]) / 12
FIFTH_DERIVATIVES = np.array([[0, -1, 5, 10, -5, 1], [-1, 5, -10, -5, 1, 0]])
# For ∂H/∂a, h is this fraction of a. Its rounding and its truncation are then both near 1e-12.
OPERATOR_STEP = 3e-4
# H is not smooth in a if two finite differences disagree by more than this fraction.
ROUGH = 1e-6
# For the levels, h is as in `_first_step`, and between these fractions of a. While truncation is
# this many times the rest of the error, h is shrunk by the factor, at most so many times.
LEVEL_STEPS = (1e-3, 3e-2)
MOSTLY_TRUNCATION = 100
SHRINKING = 0.1
MOST_SHRINKINGS = 2

OLDER_STORE = (
    "this older store keeps the masses, walls, twists and other parameters as numbers, so the "
    "derivative holds them fixed. Solve the system again if any of them is a formula."
)


class Derivative(NamedTuple):
    """dE/da of each state, its error bar, and the `warnings` about them."""

    values: Reals
    errors: Reals
    warnings: list[str]


def derivative(solution: Solution, name: str) -> Derivative:
    """That by the parameter with this name."""
    arguments = with_parameters(solution.arguments, {name: 0})  # It refuses an unknown name.
    if not solution.has_all_formulas:
        found = _derivative(solution, name)
        return Derivative(found.values, np.nan * found.errors, [*found.warnings, OLDER_STORE])
    require_an_effect(arguments, name, {})
    return _derivative(solution, name)


def _derivative(solution: Solution, name: str) -> Derivative:
    value = solution.states.system.definition["parameters"][name]

    def neighbours(fraction: float) -> tuple[list[Hamiltonian], float]:
        """The systems at the `OFFSETS`, and h."""
        step = fraction * (abs(value) or 1)
        with located(f"the derivative needs the system on both sides of {name} = {value:g}"):
            return [solution.system_with({name: each}) for each in value + step * OFFSETS], step

    found = _by_hellmann_feynman(solution.states, f"dH/d{name}", *neighbours(OPERATOR_STEP))
    if found:
        return found

    fraction = _first_step(solution.states)
    best = None
    for _ in range(MOST_SHRINKINGS + 1):
        with located(f"the derivative needs a solve on both sides of {name} = {value:g}"):
            values, truncation, noise = _by_differences(solution, *neighbours(fraction))
        best = _better_of(best, Derivative(values, truncation + noise, []))
        if not (truncation > MOSTLY_TRUNCATION * noise).any():
            break
        fraction *= SHRINKING
    assert best
    if np.isnan(best.values).any():
        best.warnings.append(
            f"some derivatives are NaN, since those levels are not bound on both sides of {name} = "
            f"{value:g}."
        )
    return best


def _by_hellmann_feynman(
    states: Eigenstates, name: str, neighbours: list[Hamiltonian], step: float
) -> Derivative | None:
    """⟨∂H/∂a⟩, or None if that cannot be had or trusted."""
    # The second rule is ten times less accurate than the first, so the two differ by its error.
    rules = FIRST_DERIVATIVE / step, (FIRST_DERIVATIVE + FIFTH_DERIVATIVES[0] / 3) / step
    first, second = (variation(name, states.system, neighbours, rule.tolist()) for rule in rules)
    if first is None or second is None:
        return None
    try:
        found = elements_with_errors(states, first.operator, states)
        check = matrix_elements(states, second.operator, states, is_checked=False)
    except InputError:
        return None

    values = np.diag(found.values).real + first.multiple_of_itself * states.energies
    checked = np.diag(check.values).real + second.multiple_of_itself * states.energies
    errors = np.diag(found.errors) + abs(first.multiple_of_itself) * states.errors
    truncation = np.abs(checked - values)
    if (truncation > np.fmax(errors, ROUGH * np.abs(found.values).max())).any():
        return None
    # The neighbours' own constants are rounded, and the difference magnifies that.
    rounding = np.finfo(float).eps / OPERATOR_STEP * np.abs(rules[0] * step).sum() * np.abs(values)
    return Derivative(values, errors + truncation + 2 * rounding, found.warnings)


def _first_step(states: Eigenstates) -> float:
    """The fraction of a at which the levels' errors and the truncation should be about equal."""
    scale = np.ptp(states.energies) or abs(states.energies[0]) + TINY
    relative_error = np.nan_to_num(states.errors.max() / scale, nan=1)
    return float(np.clip(relative_error ** (1 / 5), *LEVEL_STEPS))


def _by_differences(
    solution: Solution, neighbours: list[Hamiltonian], step: float
) -> tuple[Reals, Reals, Reals]:
    """The derivatives, their errors from the size of the step, and those from the levels."""
    states = solution.states
    changes = np.full((len(neighbours), states.count), np.nan)
    errors = np.full_like(changes, np.nan)
    for row, system in enumerate(neighbours):
        solved = solution.again(system, solution.tolerance).states
        changes[row, : solved.count] = solved.energies - states.energies[: solved.count]
        errors[row, : solved.count] = solved.errors
    # Where two levels cross, either of these differences may vanish, but not both.
    truncation = np.abs(FIFTH_DERIVATIVES @ changes).max(axis=0) / 3
    noise = np.abs(FIRST_DERIVATIVE) @ errors
    return FIRST_DERIVATIVE @ changes / step, truncation / step, noise / step


def _better_of(old: Derivative | None, new: Derivative) -> Derivative:
    """For each state, the one with the smaller error bar."""
    if old is None:
        return new
    keeps_old = old.errors < new.errors
    values = np.where(keeps_old, old.values, new.values)
    return Derivative(values, np.where(keeps_old, old.errors, new.errors), [])
