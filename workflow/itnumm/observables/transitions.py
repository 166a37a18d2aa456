"""Matrix elements ⟨ψ_n| f |ψ'_m⟩."""

from collections.abc import Iterator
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
from itnumm.runtime.arrays import Array
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.matrix_elements import Integrals
from itnumm.states.overlaps import is_untrapped, require_comparable

# Where f has no value, a state may have this much of its probability without losing a digit of
# seven, and from this much on the integral is refused.
NOTICEABLE_WEIGHT = 1e-8
INTOLERABLE_WEIGHT = 0.01
# From this relative error on, a result has no correct digit.
HOPELESS_ERROR = 0.2


class MatrixElements(NamedTuple):
    """The matrix of an operator.

    Attributes:
        values: Shape (states, the other's states).
        warnings: What the user should know about them.
        size: About what the largest would be if nothing in its integrals cancelled.
        quadrature_error: The most by which those integrals may be off.
    """

    values: Array
    warnings: list[str]
    size: float
    quadrature_error: float


def matrix_elements(
    states: Eigenstates, operator: Operator, other: Eigenstates, *, is_checked: bool = True
) -> MatrixElements:
    """⟨ψ_n| operator |ψ'_m⟩ between the states and the `other` ones, which may be the same.

    Unless it `is_checked`, a poor integral brings no warning and no refusal.
    """
    require_comparable(states, other, "the other spectrum")
    if not np.allclose(states.system.domain.rings, other.system.domain.rings, atol=0, rtol=1e-9):
        raise InputError("the other spectrum must be on the same ring, or on none, as this one is.")
    if is_untrapped(states) != is_untrapped(other):
        raise InputError("without a trap the centre of mass has no states to overlap with.")
    values: Array = np.zeros((states.count, other.count))
    size = 0.0
    quadrature_error = 0.0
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
            if is_checked:
                messages = [*_undefined_part(states, function, integrals), *_rough_part(integrals)]
                warnings += [f"{function.name}: {each}" for each in messages]
        values = values + term.factor * integrals.values
        own_size = abs(term.factor) * max(integrals.size, np.abs(integrals.values).max())
        size += own_size
        # By Schwarz's inequality, a part with the weight w can add √w to an element.
        quadrature_error += own_size * (integrals.relative_error + integrals.undefined_weight**0.5)
        quadrature_error += abs(term.factor) * integrals.tail_error
    return MatrixElements(values, list(dict.fromkeys(warnings)), size, quadrature_error)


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
