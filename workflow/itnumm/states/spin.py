"""The total spin of fermions of spin 1/2, which are held as an up and a down species.

S² = S_z² + D/2 - Σ P, summed over the exchanges P of an up particle's place with a down one's.
"""

import itertools
from dataclasses import replace

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.itnumm.wavefunctions.on_mesh import OnLattice
from itnumm.runtime.arrays import Array, Reals
from itnumm.states.eigenstates import Eigenstates

IMPURE = 0.05  # by which S may miss a half-integer before that is worth a warning
RAMP = 0.1  # of a bar, over all levels: it keeps apart those of one S that were given a parity


def total_spins(states: Eigenstates) -> Reals:
    """S of each state."""
    if not states.system.spins:
        raise InputError('these states have no spin. Give the particles some, as in spins="uud".')
    return _nearest(states, np.diag(_squared(states)))[states.quanta[0]]


def level_table(states: Eigenstates) -> dict[str, Array]:
    """The columns of energies.tsv."""
    table = {"state": np.arange(states.count), "energy": states.energies, "error": states.errors}
    return {**table, "spin": total_spins(states)} if states.system.spins else table


def with_spin(states: Eigenstates) -> Eigenstates:
    """Each level with one S, since a solver mixes those that coincide, as at g = 0 and g = ∞."""
    held, levels = states.wavefunctions, states.levels
    if not (states.system.spins and isinstance(held, OnLattice)):
        return states
    squares, vectors = np.linalg.eigh(_squared(states))
    spins, bar = _nearest(states, squares), states.level_errors.min()
    energies = np.diag(levels - levels[0] + np.linspace(0, RAMP * bar, len(levels)))
    for alike in (spins == spin for spin in np.unique(spins)):
        own = vectors[:, alike]
        vectors[:, alike] = own @ np.linalg.eigh(own.T @ energies @ own)[1]
    order = np.argsort(np.diag(vectors.T @ energies @ vectors), kind="stable")
    states = replace(states, wavefunctions=held.combined(vectors[:, order]))
    level = states.quanta[0]
    found = np.diag(_squared(states))[level]
    if (mixed := np.flatnonzero(np.abs(_spin(found) - _nearest(states, found)) > IMPURE)).size:
        message = (
            f"state {mixed[0]} is a mix of total spins, since its level coincides with some that "
            "were not computed. Ask for more states."
        )
        return replace(states, warnings=(*states.warnings, message))
    return states


def _squared(states: Eigenstates) -> Reals:
    """⟨φ_l| S² |φ_m⟩, shape (L, L)."""
    held, system = states.wavefunctions, states.system
    matrix = (_projection(states) ** 2 + system.dimension / 2) * np.eye(len(states.levels))
    if len(system.species) > 1:
        assert isinstance(held, OnLattice)
        matrix -= held.exchanged(list(itertools.product(*(each.along for each in system.species))))
    return matrix


def _projection(states: Eigenstates) -> float:
    return abs(states.system.spins.count("u") - states.system.dimension / 2)


def _spin(squares: Reals) -> Reals:
    return np.sqrt(np.maximum(squares + 1 / 4, 0)) - 1 / 2


def _nearest(states: Eigenstates, squares: Reals) -> Reals:
    least = _projection(states)
    return least + np.round(np.maximum(_spin(squares) - least, 0))
