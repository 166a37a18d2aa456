"""The matrix elements of the dipole between the levels of two J."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.curve_lookups import with_constant_ends
from itnumm.formulas.function import function_of
from itnumm.formulas.operators import Operator
from itnumm.molecules.levels import VibrationalLevels
from itnumm.observables.transitions import MatrixElements, matrix_elements
from itnumm.runtime.arrays import Array
from itnumm.states.eigenstates import Eigenstates

BEYOND_THE_DIPOLE = (
    "some levels reach beyond the table of the dipole, which is taken to keep its last value "
    "there. Their Einstein coefficients depend on that. Extend the table, or lower states."
)


def transition_dipoles(
    first: VibrationalLevels, dipole: Operator, second: VibrationalLevels
) -> tuple[Array, list[str]]:
    """⟨v| d |v'⟩ between the levels of two J, and the warnings about those."""
    sizes = [each.columns.shape[1] for each in (first, second)]
    if not all(sizes):
        return np.zeros(sizes), []
    matrix = []
    warnings = []
    for bra, rows in first.blocks:
        found = [(_elements(bra, dipole, ket), columns) for ket, columns in second.blocks]
        matrix.append([each.values[np.ix_(rows, columns)] for each, columns in found])
        warnings += [message for each, _ in found for message in each.warnings]
    return np.block(matrix), warnings


def _elements(bra: Eigenstates, dipole: Operator, ket: Eigenstates) -> MatrixElements:
    """Near dissociation a level may reach beyond the dipole's table, which is no reason to stop."""
    if not any(function.lookups for function in dipole.functions):
        return matrix_elements(bra, dipole, ket)
    with suppress(InputError):
        found = matrix_elements(bra, dipole, ket)
        if not found.warnings:
            return found
    continued = dipole.with_functions(
        lambda each: replace(
            function_of(each.name, each.variables, with_constant_ends(each.program)), lookups=()
        )
    )
    found = matrix_elements(bra, continued, ket)
    return found._replace(warnings=[BEYOND_THE_DIPOLE, *found.warnings])
