"""Matrix elements ⟨ψ_n| f |ψ'_m⟩, and the spectral lines that they give."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas import features
from itnumm.formulas.deltas import contacts_between_coordinates, deltas_of
from itnumm.formulas.evaluation import run
from itnumm.formulas.function import Function
from itnumm.formulas.operators import Operator, OperatorTerm
from itnumm.runtime.arrays import NOISE, Array, Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.matrix_elements import Integrals
from itnumm.states.overlaps import is_untrapped, require_comparable

# Where f has no value, a state may have this much of its probability without losing a digit of
# seven, and from this much on the integral is refused.
NOTICEABLE_WEIGHT = 1e-8
INTOLERABLE_WEIGHT = 0.01
# From this relative error on, a result has no correct digit.
HOPELESS_ERROR = 0.2
# Up to this fraction of a matrix, what keeps it from being Hermitian, or imaginary, is rounding.
HERMITIAN_TO_ROUNDING = 1e-6


class MatrixElements(NamedTuple):
    """The `values`, shape (states, the other's states), and the `warnings` about them."""

    values: Array
    warnings: list[str]


def matrix_elements(states: Eigenstates, operator: Operator, other: Eigenstates) -> MatrixElements:
    """⟨ψ_n| operator |ψ'_m⟩ between the states and the `other` ones, which may be the same."""
    require_comparable(states, other, "the other spectrum")
    if not np.allclose(states.system.domain.rings, other.system.domain.rings, atol=0, rtol=1e-9):
        raise InputError("the other spectrum must be on the same ring, or on none, as this one is.")
    if is_untrapped(states) != is_untrapped(other):
        raise InputError("without a trap the centre of mass has no states to overlap with.")
    values: Array = np.zeros((states.count, other.count))
    warnings = []
    for term in operator.terms:
        function = term.function
        if term.momenta or term.entry:
            integrals = states.wavefunctions.term_elements(states, other, term)
        else:
            integrals = states.wavefunctions.matrix_elements(states, other, function)
        with located(function.name):
            for part in _delta_terms(states, term, other):
                integrals = integrals.plus(part)
            messages = [*_undefined_part(states, function, integrals), *_rough_part(integrals)]
        values = values + term.factor * integrals.values
        warnings += [f"{function.name}: {each}" for each in messages]
    return MatrixElements(values, list(dict.fromkeys(warnings)))


def _delta_terms(
    states: Eigenstates, term: OperatorTerm, other: Eigenstates
) -> Iterator[Integrals]:
    """The matrix elements of each delta in the term's formula."""
    system = states.system
    function = term.function
    if features.DELTA not in function.program:
        return
    if system.dimension > 1:
        for contact, program in contacts_between_coordinates(function.program, system.dimension):
            factor = replace(function, evaluate=partial(run, program), program=program)
            yield states.wavefunctions.matrix_elements(states, other, factor, contact)
        return
    for position, strength in deltas_of(function.program):
        point = np.array([[position]])
        # Each state's row has an entry for each channel.
        left = states.psi(point, np.arange(states.count)).reshape(states.count, -1)
        right = other.psi(point, np.arange(other.count)).reshape(other.count, -1)
        if term.entry:
            left = left[:, [term.entry[0]]]
            right = right[:, [term.entry[1]]]
        yield Integrals(strength * system.volume(list(point)) * left.conj() @ right.T)


def _undefined_part(states: Eigenstates, operator: Function, integrals: Integrals) -> Iterator[str]:
    """Warn of, or refuse, an operator that has no value where the states are."""
    if not integrals.undefined_weight > NOTICEABLE_WEIGHT:
        return
    fault = "is beyond a table, or is not finite" if operator.lookups else "is not finite"
    message = f"it {fault} where a state has {integrals.undefined_weight:.2g} of its weight"
    if integrals.undefined_at.size:
        message += f", as at {states.system.domain.describe(integrals.undefined_at)}"
    message += "."
    if integrals.undefined_weight > INTOLERABLE_WEIGHT:
        raise InputError(message)
    yield f"{message} That part is left out."


def _rough_part(integrals: Integrals) -> Iterator[str]:
    """Warn of, or refuse, an operator that the quadrature does not resolve."""
    if not integrals.relative_error > integrals.tolerated_error:
        return
    cause = "it varies or grows too fast to be integrated with these states."
    if integrals.relative_error > HOPELESS_ERROR:
        raise InputError(f"{cause} {integrals.advice}".rstrip())
    effect = f"Its matrix elements may be off by {integrals.relative_error:.0e} of their size."
    yield f"{cause} {effect} {integrals.advice}".rstrip()


def matrix_of_lines(table: Mapping[str, Array]) -> Array:
    """The matrix that `lines` has made these columns from."""
    values = table["value"]
    if "phase" in table:
        values = values * np.exp(1j * table["phase"])
    rows, columns = table["state"], table["other"]
    matrix = np.zeros((columns.max() + 1,) * 2, dtype=values.dtype)
    matrix[columns, rows] = values.conj()
    matrix[rows, columns] = values
    return matrix


def lines(energies: Reals, values: Array) -> dict[str, Array]:
    """Each pair of states, as the columns of matrix_elements.tsv.

    The energies have the shape (..., S), and the values (..., S, S). A Hermitian matrix has each
    pair once, with the lower state first, and any other has both orders. A complex element is value
    · exp(i phase), so that value² is always the strength of the line.
    """
    size = energies.shape[-1]
    known = np.nan_to_num(values)
    asymmetry = np.abs(known - known.conj().mT).max()
    is_hermitian = asymmetry <= HERMITIAN_TO_ROUNDING * np.abs(known).max() + NOISE
    rows, columns = (
        np.triu_indices(size) if is_hermitian else np.indices((size, size)).reshape(2, -1)
    )
    values = values[..., rows, columns]
    frequencies = energies[..., columns] - energies[..., rows]
    table = {"state": rows, "other": columns, "frequency": frequencies}
    if not np.iscomplexobj(values):
        return {**table, "value": values}
    signs = np.where(values.real < -HERMITIAN_TO_ROUNDING * np.abs(values), -1, 1)
    return {**table, "value": signs * np.abs(values), "phase": np.angle(signs * values)}


def in_common_type(matrices: Mapping[str, Array]) -> dict[str, Array]:
    """All complex if any is, so that their `lines` have the same columns."""
    dtype = np.result_type(float, *matrices.values())
    return {name: each.astype(dtype) for name, each in matrices.items()}
