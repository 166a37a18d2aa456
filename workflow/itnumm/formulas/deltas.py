"""Find the δ terms of a formula, by f(x) δ(ax + b) = f(x₀) δ(x - x₀) / |a| with x₀ = -b/a."""

from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.evaluation import Program, operations, run
from itnumm.formulas.features import (
    ADD,
    DELTA,
    DIVIDE,
    KEEP,
    MULTIPLY,
    NEGATE,
    SUBTRACT,
    linear_form,
)

NOT_LINEAR = (
    "a delta's argument must be linear in the coordinate, as in delta(x - 1). "
    "Write one term for each place."
)
NOT_AT_CONTACT = "between particles a delta can stand only at contact, written as in 2 * delta(r)."


class DeltaInFormula(NamedTuple):
    """The term strength · δ(x - place) of V."""

    place: float
    strength: float


class _Term(NamedTuple):
    """The term factor · δ(argument)."""

    argument: Program
    factor: Program


def deltas_of(program: Program, refusal: str = NOT_LINEAR) -> tuple[DeltaInFormula, ...]:
    """The δ terms of a formula in one variable. One that is not linear raises the `refusal`."""
    found = []
    for argument, factor in _delta_terms(program):
        form = linear_form(argument, 1)
        if form is None or not form[0]:
            raise InputError(refusal)
        a, b = form
        place = float(-b / a) + 0.0  # never -0.0
        found.append(DeltaInFormula(place, float(run(factor, np.array(place)) / abs(a))))
    if not np.isfinite(found).all():
        raise InputError("a delta's place and strength must be finite.")
    return tuple(found)


def contact_strength(program: Program) -> float:
    """The g of g δ(r) in a pair potential."""
    found = deltas_of(program, refusal=NOT_AT_CONTACT)
    if any(place for place, _ in found):
        raise InputError(NOT_AT_CONTACT)
    return sum(strength for _, strength in found)


def contacts_between_coordinates(
    program: Program, dimension: int
) -> list[tuple[tuple[int, int], Program]]:
    """The coordinates a and b, and the factor f, of each term f δ(q_a - q_b) of a formula."""
    found = []
    for argument, factor in _delta_terms(program):
        form = linear_form(argument, dimension)
        if form is None or np.count_nonzero(form) != 2 or form[-1] or form.sum():
            raise InputError("among particles a delta must be of a contact, as in delta(x1 - x2).")
        a, b = np.flatnonzero(form).tolist()
        found.append(((a, b), [*factor, float(abs(form[a])), DIVIDE]))
    return found


def _delta_terms(program: Program) -> list[_Term]:
    """Carry each δ outward through the operations around it, which build up its factor."""
    if DELTA not in program:
        return []
    terms: dict[int, list[_Term]] = {}  # by the start of the part of the program that holds them
    for operation, operands in operations(program):
        inner = [terms.pop(operand.start, []) for operand in operands]
        if operation == DELTA and not inner[0]:
            found = [_Term(program[operands[0]], [1.0])]
        elif operation in (ADD, SUBTRACT, NEGATE, KEEP):
            sign = NEGATE if operation in (SUBTRACT, NEGATE) else KEEP
            found = [_Term(argument, [*factor, sign]) for argument, factor in inner[-1]]
            if len(inner) > 1:
                found += inner[0]
        elif (operation == MULTIPLY and not all(inner)) or (operation == DIVIDE and not inner[1]):
            scale = program[operands[1] if inner[0] else operands[0]]
            scaled = inner[0] + inner[1]
            found = [_Term(argument, [*factor, *scale, operation]) for argument, factor in scaled]
        elif any(inner):
            raise InputError("a delta can only be added, or scaled, as in 2 * delta(x - 1).")
        else:
            continue
        terms[operands[0].start] = found
    return terms[0]
