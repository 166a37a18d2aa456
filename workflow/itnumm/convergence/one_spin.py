"""The levels of one total spin on a line, where the methods solve for every spin at once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from itnumm.convergence.refinement import Refinement, fewer_levels_warning
from itnumm.errors import NothingBound
from itnumm.runtime.arrays import Array
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.spin import spins_of_levels

# Each try asks for this many times the states of the last, and one more.
GROWTH = 2


def of_one_spin(solve: Callable[[int], Refinement], wanted: int, spin: float) -> Refinement:
    """The lowest states with this total spin. `solve` gives so many of the lowest with any."""
    count = wanted
    while True:
        count = GROWTH * count + 1
        refinement = solve(count)
        states = refinement.states
        has_the_spin = spins_of_levels(states) == spin
        found = int(has_the_spin[states.quanta.level].sum())
        if found >= wanted or states.count < count:
            break
    if not found:
        raise NothingBound(f"no level with the total spin {spin:g} is bound.")

    about_all = fewer_levels_warning(states.count, count, refinement.about_next_level)
    warnings = [warning for warning in states.warnings if warning != about_all]
    if found < wanted:
        warnings.insert(0, fewer_levels_warning(found, wanted, refinement.about_next_level))
    states = _levels_with_spin(spin, states)
    return refinement._replace(
        states=replace(
            states,
            count=min(found, wanted),
            warnings=tuple(warnings),
            other_steps=states.other_steps.changed(partial(_levels_with_spin, spin)),
        )
    )


def _levels_with_spin(spin: float, states: Eigenstates) -> Eigenstates:
    has_the_spin = spins_of_levels(states) == spin
    selection = np.eye(len(states.levels))[:, has_the_spin]

    def chosen(by_level: Array | None) -> Array | None:
        return None if by_level is None else by_level[has_the_spin]

    return replace(
        states,
        wavefunctions=states.wavefunctions.linear_combinations(selection),
        levels=states.levels[has_the_spin],
        level_errors=states.level_errors[has_the_spin],
        residuals=states.residuals[has_the_spin],
        solver_errors=chosen(states.solver_errors),
        parities=chosen(states.parities),
    )
