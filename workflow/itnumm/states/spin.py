"""The total spin of fermions of spin 1/2, which are solved as an up and a down species.

S² = S_z² + D/2 - Σ P, summed over the exchanges P of an up particle's position with a down one's
(Dirac's identity).
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from itnumm.errors import InputError
from itnumm.runtime.arrays import Array, Reals
from itnumm.states.eigenstates import Eigenstates

# A total spin may miss a half-integer by this much before that earns a warning.
TOLERATED_IMPURITY = 0.05
# The levels are tilted by this fraction of an error bar in all. That keeps degenerate states of
# one S, which have been given a parity, from mixing again.
TILT = 0.1
# The column of a channel has this in front of its name.
POPULATION = "population_"


def total_spins(states: Eigenstates) -> Reals:
    """The total spin S of each state."""
    if not states.system.has_spin:
        raise InputError('these states have no spin. Give the particles some, as in spins="uud".')
    if states.system.total_spin is not None:
        return np.full(states.count, states.system.total_spin)
    return spins_of_levels(states)[states.quanta.level]


def spins_of_levels(states: Eigenstates) -> Reals:
    """The same for each level of particles that were given `spins`."""
    if (known := states.wavefunctions.total_spins) is not None:
        return known
    return _nearest_allowed_spin(states, np.diag(_spin_squared(states)))


def level_table(states: Eigenstates) -> dict[str, Array]:
    """The columns of energies.tsv."""
    table = {"state": np.arange(states.count), "energy": states.energies, "error": states.errors}
    if states.widths:
        widths, errors = states.widths
        table |= {"width": widths, "width_error": errors, "lifetime": states.lifetimes}
    if states.system.channels:
        columns = zip(states.system.channels, states.populations.T, strict=True)
        table |= {POPULATION + name: column for name, column in columns}
    if states.system.has_spin:
        table["spin"] = total_spins(states)
    if states.threshold and math.isfinite(states.threshold.energy):
        table["threshold"] = np.full(states.count, states.threshold.energy)
        table["binding_energy"] = states.threshold.energy - states.energies
        table["binding_error"] = states.threshold.error + states.errors
    return table


def with_definite_spin(states: Eigenstates) -> Eigenstates:
    """Give each level one S. A solver mixes those that coincide, as they do at g = 0 and g = ∞."""
    if len(set(states.system.spins)) < 2:
        return states  # With no spins, or with all of them parallel, nothing can mix.
    if states.wavefunctions.total_spins is not None:
        return states
    squares, vectors = np.linalg.eigh(_spin_squared(states))
    spins = _nearest_allowed_spin(states, squares)
    levels = states.levels
    tilt = np.linspace(0, TILT * np.nan_to_num(states.level_errors.min()), len(levels))
    hamiltonian = np.diag(levels - levels[0] + tilt)
    for spin in np.unique(spins):
        sector = vectors[:, spins == spin]
        vectors[:, spins == spin] = sector @ np.linalg.eigh(sector.T @ hamiltonian @ sector)[1]
    by_energy = np.argsort(np.diag(vectors.T @ hamiltonian @ vectors), kind="stable")
    wavefunctions = states.wavefunctions.linear_combinations(vectors[:, by_energy])
    states = replace(states, wavefunctions=wavefunctions, parities=None)  # Their order may change.

    squares = np.diag(_spin_squared(states))[states.quanta.level]
    impurities = np.abs(_spin_from_square(squares) - _nearest_allowed_spin(states, squares))
    mixed = np.flatnonzero(impurities > TOLERATED_IMPURITY)
    if not mixed.size:
        return states
    return states.with_warnings(
        f"state {mixed[0]} is a mix of total spins, since its level coincides with some that "
        "were not computed. Ask for more states."
    )


def _spin_squared(states: Eigenstates) -> Reals:
    """⟨φ_l| S² |φ_m⟩. Shape (L, L)."""
    system = states.system
    matrix = (_spin_projection(states) ** 2 + system.particle_count / 2) * np.eye(
        len(states.levels)
    )
    if len(system.species) > 1:
        up, down = system.species
        pairs = list(itertools.product(up.coordinates, down.coordinates))
        matrix -= states.wavefunctions.exchange_matrix(pairs)
    return matrix


def _spin_projection(states: Eigenstates) -> float:
    """|S_z|."""
    return abs(states.system.spins.count("u") - states.system.particle_count / 2)


def _spin_from_square(squares: Reals) -> Reals:
    """S from S(S + 1)."""
    return np.sqrt(np.maximum(squares + 1 / 4, 0)) - 1 / 2


def _nearest_allowed_spin(states: Eigenstates, squares: Reals) -> Reals:
    least = _spin_projection(states)
    return least + np.round(np.maximum(_spin_from_square(squares) - least, 0))
