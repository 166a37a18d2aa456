"""Thermal averages with their error bars, which also cover the states that were not computed."""

import numpy as np

from itnumm.observables.error_bars.steps import on_other_steps, remaining_change
from itnumm.observables.structure import gap_moments, ratio_from_moments, thermal_table
from itnumm.observables.thermodynamics import Thermodynamics, boltzmann_weights, thermodynamics
from itnumm.runtime.arrays import NOISE, Array, Reals
from itnumm.states.eigenstates import Eigenstates

# The estimated effect of the missing states is multiplied by this. Their estimated weight was seen
# to be as low as 0.8 of the true one, and their energy and shape are less certain than that.
MISSING_SAFETY = 3
THERMODYNAMIC_COLUMNS = ("free_energy", "energy", "entropy", "heat_capacity")


def thermal_table_with_errors(states: Eigenstates, beta: Reals) -> dict[str, Array]:
    """All the columns of thermodynamics.tsv."""
    ensemble = thermodynamics(states, beta)
    errors = zip(THERMODYNAMIC_COLUMNS, thermodynamic_errors(states, ensemble), strict=True)
    has_gaps = states.system.particle_count > 1
    return {
        **thermal_table(states, beta),
        **{f"{name}_error": row for name, row in errors},
        "lindemann_error": lindemann_errors(states, ensemble) if has_gaps else np.nan * beta,
    }


def thermodynamic_errors(states: Eigenstates, ensemble: Thermodynamics) -> Reals:
    """The error bars of F, U, S and C, in four rows.

    With p_n the weights and x_n = β (E_n - U), their derivatives by E_n are p_n times
    1, 1 - x_n, -β x_n and β (2 x_n - x_n² + ⟨x²⟩).
    """
    beta = ensemble.beta[:, None]
    weights = boltzmann_weights(states.levels, ensemble.beta)
    x = beta * (states.levels - (weights @ states.levels)[:, None])
    variance = (weights * x**2).sum(axis=1, keepdims=True)
    slopes = np.array([np.ones_like(x), 1 - x, beta * x, beta * (2 * x - x**2 + variance)])
    from_levels = np.abs(weights * slopes) @ states.level_errors

    energy_size = np.abs(ensemble.free_energy) + np.abs(ensemble.energy)
    sizes = np.array([energy_size] * 2 + [1 + ensemble.beta * energy_size] * 2)
    return np.asarray(from_levels + MISSING_SAFETY * ensemble.missing_effects + NOISE * sizes)


def uncertain_weight(states: Eigenstates, ensemble: Thermodynamics) -> Reals:
    """The fraction of the ensemble that may belong to other states than it is given to."""
    weights = boltzmann_weights(states.levels, ensemble.beta)
    from_levels = 2 * ensemble.beta * ((weights * (1 - weights)) @ states.level_errors)
    return np.asarray(np.minimum(from_levels + MISSING_SAFETY * ensemble.missing_weight, 1))


def lindemann_errors(states: Eigenstates, ensemble: Thermodynamics) -> Reals:
    """The error bar of the Lindemann ratio at each temperature."""
    moments = gap_moments(states)
    thermal_moments = boltzmann_weights(states.levels, ensemble.beta) @ moments
    ratio = ratio_from_moments(thermal_moments)

    def ratio_on(step: Eigenstates) -> Reals:
        own = gap_moments(step)[: len(moments)]
        completed = np.vstack([own, moments[len(own) :]])
        return ratio_from_moments(boltzmann_weights(states.levels, ensemble.beta) @ completed)

    # The uncertain weight is given to the level that changes the ratio most. A state that was not
    # computed may lie further out still, so that weight counts once more by itself.
    uncertain = uncertain_weight(states, ensemble)
    shifts = uncertain[:, None, None] * (moments - thermal_moments[:, None])
    with_shifts = ratio_from_moments(thermal_moments[:, None] + shifts)
    from_weights = np.abs(with_shifts - ratio[:, None]).max(axis=1) + uncertain * ratio
    from_states = remaining_change(states, ratio, on_other_steps(ratio_on, states))
    return np.asarray(from_states + from_weights + NOISE / ratio)
