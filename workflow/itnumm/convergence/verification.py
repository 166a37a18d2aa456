"""A last check of a solver's result, which takes nothing from how that was found.

An error bar from convergence is worthless if the mesh has missed the states altogether. Such a
result shows itself in one of three ways: the mesh does not resolve the states, they have less
kinetic energy than the uncertainty principle allows, or the refinement was not settling down.
"""

import math
from collections.abc import Sequence

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Integers, Reals
from itnumm.states.eigenstates import Eigenstates

MOST_UNRESOLVED = 0.25  # of a state's probability. A sound result has next to none.
# The share of the uncertainty principle's bound that must be met. The rest allows for the error of
# a sum over the mesh, and for what attractive deltas take.
KINETIC_SHARE = 1 / 2
CEILING = 3  # times the top level's height: V counts only up to so far above that level
RISING_STEPS = 3  # in a row, each of which is larger than the one before
RISE = 1.05  # the factor by which it must be larger, since a constant error only wavers
NEGLIGIBLE = 1e-3  # of the top level's height: a smaller error may be rounding, which does grow


def flaw(
    states: Eigenstates, floor: float, errors: Sequence[float], ground_levels: Sequence[float]
) -> str:
    """What shows that the result has not converged, as a clause. It is empty if nothing does.

    Args:
        states: The result.
        floor: The bottom of the deepest well, which stands in for ⟨V⟩ where that cannot be had.
        errors: The largest error bar after each step of refinement.
        ground_levels: The lowest level after each.
    """
    system = states.system
    used = np.unique(states.quanta[0])
    levels = states.levels[used]

    unresolved = states.wavefunctions.unresolved_shares()[used] > MOST_UNRESOLVED
    if unresolved.any():
        return f"the mesh does not resolve state {_first_state(states, used[unresolved])}"

    ceiling = float(levels[-1] + CEILING * abs(levels[-1] - floor))
    potential = states.wavefunctions.mean_potentials(system, ceiling)
    kinetic = levels - (floor if potential is None else potential[used]) + _delta_binding(system)
    least = states.wavefunctions.least_kinetic_energies(system)[used]
    too_low = kinetic + states.level_errors[used] < KINETIC_SHARE * least
    if too_low.any():
        return (
            f"state {_first_state(states, used[too_low])} has less kinetic energy than the "
            "uncertainty principle allows"
        )

    changes = np.abs(np.diff(ground_levels))
    negligible = NEGLIGIBLE * abs(levels[-1] - floor)
    if _is_rising(np.array(errors), negligible) or _is_rising(changes, negligible):
        return "their error grew with each step of refinement"
    return ""


def _first_state(states: Eigenstates, levels: Integers) -> int:
    return int(np.isin(states.quanta[0], levels).argmax())


def _delta_binding(system: Hamiltonian) -> float:
    """The most by which attractive deltas can lower the energy, with half of the kinetic energy.

    A delta of strength g binds a mass m by m g² / 2, so by twice that with half of it. A ring of
    length L adds |g| / L. Each particle shares its half among the pairs that it is in.
    """
    strength = sum(min(delta.strength, 0) for delta in system.deltas)
    if strength and system.varying_mass:
        return math.inf  # It depends on the mass all around, so no bound is known.
    binding = system.masses[0] * strength**2 - strength / system.periods[0] if strength else 0.0
    for a, b, _, contact in system.contacts:
        attraction = min(contact, 0)
        binding += (system.dimension - 1) * system.cusps[a, b] * attraction
        binding -= attraction / system.periods[0]
    return float(binding)


def _is_rising(sizes: Reals, negligible: float) -> bool:
    last = sizes[np.isfinite(sizes)][-RISING_STEPS - 1 :]
    if len(last) <= RISING_STEPS or last[-1] <= negligible:
        return False
    return bool((last[1:] > RISE * last[:-1]).all())
