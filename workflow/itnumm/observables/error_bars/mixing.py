"""How much the states may be mixed with each other, and what that does to a matrix.

A solver finds the eigenstates of a slightly wrong Hamiltonian. If its levels n and m are off by δ_n
and δ_m, then perturbation theory mixes their states by an angle of about √(δ_n δ_m) / |E_n - E_m|.
Levels within each other's error bars may be mixed in any way, or be in the wrong order. Other steps
need not show that, since each starts from the states of the one before.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import TINY, Array, Mask, Reals, count_leading
from itnumm.states.eigenstates import Eigenstates

# A further state is taken along if it is within this many error bars of the one before it.
CLOSE_ERROR_BARS = 100


class Mixing(NamedTuple):
    """The largest amplitude, from 0 to 1, with which one state may be mixed into another.

    Attributes:
        angles: Those among the S states. Shape (S, S), with 0 on the diagonal.
        with_missing: That of each with the states that were not computed. Shape (S,).
    """

    angles: Reals
    with_missing: Reals

    @property
    def total(self) -> Reals:
        """The norm of all that may be mixed into each state. Shape (S,)."""
        squares = (self.angles**2).sum(axis=1) + self.with_missing**2
        return np.asarray(np.minimum(np.sqrt(squares), 1))


def with_close_states(states: Eigenstates) -> Eigenstates:
    """The states, with any further ones that were computed and lie close to the last."""
    if states.widths or not states.count:
        return states
    more = replace(states, count=2 * states.count + len(states.levels))
    errors = more.errors
    is_close = np.diff(more.energies) < CLOSE_ERROR_BARS * (errors[1:] + errors[:-1])
    further = count_leading(is_close[states.count - 1 :])
    return replace(states, count=states.count + further) if further else states


def mixing_of(states: Eigenstates) -> Mixing:
    """That of these states. It is NaN if their energies have no error bars."""
    errors = _best_level_errors(states)[states.quanta.level]
    gaps = np.abs(states.energies[:, None] - states.energies)
    may_change_places = gaps <= errors[:, None] + errors
    angles = np.minimum(2 * np.sqrt(np.outer(errors, errors)) / (gaps + TINY), 1)
    angles[_differ_in_symmetry(states)] = 0
    if not _has_nodes_in_order(states):
        angles[may_change_places] = 1
    np.fill_diagonal(angles, 0)

    with_missing = missing_weights(states)
    if states.solver_errors is not None:
        # The next step starts from these states, so it keeps what the eigensolver has left in them.
        left = states.solver_errors[states.quanta.level] / _gaps_to_missing(states)
        with_missing += np.sqrt(left)
    return Mixing(angles, np.minimum(with_missing, 1))


def missing_weights(states: Eigenstates) -> Reals:
    """The most of each state's weight that can lie in the states that were not computed."""
    return np.asarray(_best_level_errors(states)[states.quanta.level] / _gaps_to_missing(states))


def _best_level_errors(states: Eigenstates) -> Reals:
    """The levels' error bars, or less where a finer step shows that they are better."""
    errors = states.level_errors.copy()
    for step in states.other_steps.states:
        shared = slice(min(len(errors), len(step.levels)))
        by_step = np.abs(states.levels[shared] - step.levels[shared]) + step.level_errors[shared]
        errors[shared] = np.where(by_step < errors[shared], by_step, errors[shared])
    return errors


def _differ_in_symmetry(states: Eigenstates) -> Mask:
    """Whether an exact symmetry keeps each two states from mixing."""
    levels, quanta = states.quanta
    differ: Mask = quanta[:, None] != quanta
    if states.parities is None:
        return differ
    parities = states.parities[levels]
    return np.asarray(
        differ | ((parities[:, None] != parities) & np.outer(parities, parities).astype(bool))
    )


def _has_nodes_in_order(states: Eigenstates) -> bool:
    """Whether the even state of a doublet is known to be the lower, as it is on a line."""
    system = states.system
    is_on_a_line = system.dimension == 1 and np.isinf(system.domain.periods[0])
    return bool(is_on_a_line and not system.channels and states.parities is not None)


def _gaps_to_missing(states: Eigenstates) -> Reals:
    """Roughly, how far each is from the lowest state that could mix in and is not among these."""
    unused_levels = states.levels[states.quanta.level.max() + 1 :]
    lowest = np.nanmin([*unused_levels, states.next_level, np.inf])
    return np.asarray(np.abs(lowest + states.centre.energies(1)[0] - states.energies) + TINY)


def errors_within(values: Array, size: float, mixing: Mixing) -> Reals:
    """What the mixing can do to each ⟨n| f |m⟩ among one set of states.

    `size` stands in for the elements with the states that were not computed.
    """
    diagonal = np.diag(values)
    differences = np.abs(diagonal[:, None] - diagonal)
    # A multiple of the identity is the same in any states, so the diagonal enters by differences.
    errors = errors_between(values - np.diag(diagonal), size, mixing, mixing)
    errors += mixing.angles * differences
    errors[np.diag_indices(len(errors))] += (mixing.angles**2 * differences).sum(axis=1)
    return errors


def errors_between(values: Array, size: float, bra: Mixing, ket: Mixing) -> Reals:
    """The same between two sets of states, each of which mixes within itself."""
    magnitudes = np.abs(values)
    from_bra = bra.angles @ magnitudes
    gained = from_bra + (magnitudes + from_bra) @ ket.angles
    lost = (bra.total[:, None] ** 2 + ket.total**2) * magnitudes
    return np.asarray(gained + lost + size * (bra.with_missing[:, None] + ket.with_missing))
