"""The largest error of a density at any point."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from itnumm.observables.densities import Density, state_densities, thermal_densities
from itnumm.observables.error_bars.mixing import mixing_of, with_close_states
from itnumm.observables.error_bars.steps import on_other_steps, remaining_distance
from itnumm.observables.error_bars.thermal import uncertain_weight
from itnumm.observables.thermodynamics import thermodynamics
from itnumm.runtime.arrays import NOISE, Reals
from itnumm.states.eigenstates import Eigenstates

# `Density.grid_error` is multiplied by this, since it is only a rough estimate.
GRID_SAFETY = 2

# From a density to the curves whose errors are wanted, shape (rows, X).
Selection = Callable[[Density], Reals]


def _total(density: Density) -> Reals:
    return density.total


def state_density_errors(
    states: Eigenstates, density: Density, select: Selection = _total
) -> Reals:
    """That of each state, whose `density` is given. Shape (S,)."""
    close = with_close_states(states)
    curves = select(density if close is states else state_densities(close, like=density))
    others = on_other_steps(lambda step: select(state_densities(step, like=density)), close)

    # By Schwarz's inequality, the cross term of two states is at most 2 √(ρ_n ρ_m).
    angles, with_missing = mixing_of(close)
    roots = np.sqrt(np.abs(curves))
    mixed_in = angles @ roots
    from_mixing = (2 * roots * mixed_in + mixed_in**2).max(axis=1)
    from_mixing += 2 * with_missing * curves.max(axis=1)
    return np.asarray(_of_curves(states, density, curves, others) + from_mixing)[: states.count]


def state_densities_with_errors(states: Eigenstates) -> Density:
    density = state_densities(states)
    return replace(density, errors=state_density_errors(states, density))


def thermal_densities_with_errors(states: Eigenstates, beta: Reals) -> Density:
    """Those errors also allow for the states that were not computed."""
    density = thermal_densities(states, beta)
    curves = density.total
    others = on_other_steps(lambda step: thermal_densities(step, beta, like=density).total, states)
    from_weights = uncertain_weight(states, thermodynamics(states, beta)) * curves.max(axis=1)
    return replace(density, errors=_of_curves(states, density, curves, others) + from_weights)


def _of_curves(
    states: Eigenstates, density: Density, curves: Reals, others: Sequence[Reals]
) -> Reals:
    """What each curve may still change by, with the error from its grid and its rounding."""
    relative_error = GRID_SAFETY * density.grid_error + NOISE
    return np.asarray(
        remaining_distance(states, curves, others) + relative_error * curves.max(axis=1)
    )
