"""Matrix elements and expectation values with their error bars."""

from typing import NamedTuple

import numpy as np

from itnumm.formulas.operators import Operator
from itnumm.observables.error_bars.cut_tails import lost_in_cut_tails
from itnumm.observables.error_bars.mixing import (
    errors_between,
    errors_within,
    mixing_of,
    with_close_states,
)
from itnumm.observables.error_bars.steps import remaining_change
from itnumm.observables.lines import is_hermitian
from itnumm.observables.transitions import matrix_elements
from itnumm.runtime.arrays import NOISE, Array, Reals
from itnumm.states.eigenstates import Eigenstates

# An overlap of two spectra may rest on a tail, which a step improves less steadily than the bulk.
# So its changes count this many times.
SAFETY_BETWEEN_SPECTRA = 3


class ElementsWithErrors(NamedTuple):
    """The matrix ⟨n| f |m⟩.

    Attributes:
        values: Shape (states, the other's states).
        errors: The error bar of each. Off the diagonal it is that of the modulus, since the phase
            of a state is a convention. It is NaN for states that have no other steps.
        warnings: What the user should know about them.
    """

    values: Array
    errors: Reals
    warnings: list[str]

    def expectation_values(self) -> tuple[Array, Reals]:
        """The diagonal, which is real if the matrix is Hermitian, and its error bars."""
        values = self.values.diagonal().copy()
        errors = self.errors.diagonal().copy()
        if is_hermitian(self.values):
            return values.real, errors + np.abs(values.imag)
        return values, errors


def elements_with_errors(
    states: Eigenstates, operator: Operator, other: Eigenstates
) -> ElementsWithErrors:
    """Those between the states and the `other` ones, which may be the same."""
    are_the_same = other is states
    bra = with_close_states(states)
    ket = bra if are_the_same else with_close_states(other)
    found = matrix_elements(bra, operator, ket)

    def comparable(bra: Eigenstates, ket: Eigenstates) -> Array:
        values = matrix_elements(bra, operator, ket, is_checked=False).values
        return _without_phases(values, are_the_same)

    final = _without_phases(found.values, are_the_same)
    if are_the_same:
        errors = remaining_change(
            bra, final, [comparable(each, each) for each in bra.on_other_steps()]
        )
        errors += errors_within(found.values, found.size, mixing_of(bra))
    else:
        errors = remaining_change(
            bra, final, [comparable(each, ket) for each in bra.on_other_steps()]
        )
        errors += remaining_change(
            ket, final, [comparable(bra, each) for each in ket.on_other_steps()]
        )
        errors *= SAFETY_BETWEEN_SPECTRA
        errors += errors_between(found.values, found.size, mixing_of(bra), mixing_of(ket))
        errors += lost_in_cut_tails(bra, operator, ket) + lost_in_cut_tails(ket, operator, bra).T
    errors += found.quadrature_error + NOISE * found.size
    wanted = slice(states.count), slice(other.count)
    return ElementsWithErrors(found.values[wanted], errors[wanted], found.warnings)


def _without_phases(values: Array, has_a_diagonal: bool) -> Array:
    """What of a matrix does not depend on the sign or the phase of any state."""
    if not has_a_diagonal:
        return np.abs(values)
    return np.where(np.eye(len(values), dtype=bool), values, np.abs(values))
