"""A last check of a method's result, which takes nothing from how that was found.

An error bar from convergence is worthless if the mesh has missed the states altogether. Such a
result shows itself in one of three ways: the mesh does not resolve the states, they have less
kinetic energy than the uncertainty principle allows, or the refinement was not settling down.
"""

import math
from collections.abc import Sequence

import numpy as np

from itnumm.errors import Unavailable
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import ConstantMass, Contact, Delta, PotentialTerm, Twist, VaryingMass
from itnumm.runtime.arrays import Integers, Mask, Reals, once_each
from itnumm.states.eigenstates import Eigenstates

# At most this fraction of a state's probability may be unresolved. A sound result has next to none.
MOST_UNRESOLVED = 0.25
# This fraction of the uncertainty principle's bound must be met. The rest allows for the error of
# a sum over the mesh, and for what attractive deltas take.
KINETIC_FRACTION = 1 / 2
# V counts only up to this many times the top level's height above that level.
CEILING_HEIGHTS = 3
# An error is rising if it grew this many times in a row, each time by at least this factor. A
# constant error only wavers.
RISING_STEPS = 3
RISING_FACTOR = 1.05
# An error below this fraction of the top level's height may be rounding, which does grow.
NEGLIGIBLE_ERROR = 1e-3


def failed_check(
    states: Eigenstates, floor: float, errors: Sequence[float], ground_levels: Sequence[float]
) -> str | None:
    """A sentence on what shows that the result has not converged, or None if nothing does.

    Args:
        states: The result.
        floor: The bottom of the deepest well, or -∞ if that is not known.
        errors: The largest error bar after each refinement step.
        ground_levels: The lowest level after each step.
    """
    used = once_each(states.quanta.level)
    levels = states.levels[used]
    height = abs(levels[-1] - floor) if math.isfinite(floor) else float(np.abs(levels).max())

    is_unresolved = states.wavefunctions.unresolved_fractions(used) > MOST_UNRESOLVED
    if is_unresolved.any():
        return f"The mesh does not resolve state {_first_state(states, used[is_unresolved])}."

    too_slow = _violates_uncertainty(states, used, floor, levels[-1] + CEILING_HEIGHTS * height)
    if too_slow.any():
        state = _first_state(states, used[too_slow])
        return f"State {state} has less kinetic energy than the uncertainty principle allows."

    negligible = NEGLIGIBLE_ERROR * height
    changes = np.abs(np.diff(ground_levels))
    if _is_rising(np.array(errors), negligible) or _is_rising(changes, negligible):
        return "Their error grew with each step of refinement."
    return None


def _violates_uncertainty(
    states: Eigenstates, used: Integers, floor: float, ceiling: float
) -> Mask:
    """Whether each of these levels has too little kinetic energy for its size."""
    system = states.system
    binding = _most_binding_beyond_potential(system)
    if math.isinf(binding):
        return np.zeros(len(used), dtype=bool)
    try:
        potential = states.wavefunctions.mean_potentials(system, float(ceiling))
        least = states.wavefunctions.least_kinetic_energies(system)[used]
    except Unavailable:  # Without the size of a state, there is no bound to hold it against.
        return np.zeros(len(used), dtype=bool)
    mean_potential = floor if potential is None else potential[used]
    kinetic = states.levels[used] - mean_potential + binding
    return np.asarray(kinetic + states.level_errors[used] < KINETIC_FRACTION * least)


def _first_state(states: Eigenstates, levels: Integers) -> int:
    return int(np.isin(states.quanta.level, levels).argmax())


def _most_binding_beyond_potential(system: Hamiltonian) -> float:
    """The most by which the terms outside V can lower the energy, with half the kinetic energy.

    A delta of strength g binds a mass m by m g² / 2, and so by twice that with half of it. A ring
    of length L adds |g| / L. Each particle shares its half among the pairs that it is in.
    """
    known = ConstantMass | VaryingMass | Twist | PotentialTerm | Delta | Contact
    if not all(isinstance(term, known) for term in system.terms):
        return math.inf
    period = system.domain.periods[0]
    binding = 0.0
    strength = sum(min(delta.strength, 0) for delta in system.deltas)
    if strength and system.varying_mass:
        return math.inf  # It depends on the mass all around, so no bound is known.
    if strength:
        binding = system.masses[0] * strength**2 - strength / period
    for contact in system.contacts:
        attraction = min(contact.strength, 0)
        binding += (system.dimension - 1) * system.cusps[contact.a, contact.b] * attraction
        binding -= attraction / period
    return float(binding)


def _is_rising(sizes: Reals, negligible: float) -> bool:
    last = sizes[np.isfinite(sizes)][-RISING_STEPS - 1 :]
    if len(last) <= RISING_STEPS or last[-1] <= negligible:
        return False
    return bool((last[1:] > RISING_FACTOR * last[:-1]).all())
