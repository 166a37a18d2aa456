"""A weighted sum of the changes from one Hamiltonian to some others, as an operator.

With the weights of a finite difference, that is ∂H/∂a for a parameter a. Each formula is taken
apart into its terms first. A term that does not depend on a then drops out exactly.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.formulas import features
from itnumm.formulas.algebra.summands import as_key, substituted, sum_of, summands
from itnumm.formulas.evaluation import Program, run
from itnumm.formulas.function import function_of, shortest
from itnumm.formulas.operators import Momenta, Operator, OperatorTerm
from itnumm.formulas.parser import FUNCTIONS, curve_of
from itnumm.model import terms
from itnumm.model.hamiltonian import Hamiltonian


class Variation(NamedTuple):
    """The sum `operator` + `multiple_of_itself` · H."""

    operator: Operator
    multiple_of_itself: float


class _Place(NamedTuple):
    """Where a formula stands in H.

    Attributes:
        arguments: The coordinate of a trap, or the two of a pair potential. There are none if the
            formula is in all the variables of an operator.
        factor: With `momenta` and `entry`, as in an `OperatorTerm`.
    """

    arguments: tuple[int, ...] = ()
    factor: complex = 1
    momenta: Momenta = ()
    entry: tuple[int, int] | None = None


class _NoOperator(Exception):
    """The change is not that of an operator on the same wavefunctions."""


def variation(
    name: str, system: Hamiltonian, others: Sequence[Hamiltonian], weights: Sequence[float]
) -> Variation | None:
    """Σ weight · (other - system), or None if that is no operator that the states can take.

    It is none if a wall, a ring, a twist or the volume element changes.
    """
    sums: dict[tuple[_Place, object], float] = defaultdict(float)
    programs: dict[object, Program] = {}
    multiple_of_itself = 0.0
    try:
        own = _coefficients(system, system, programs)
        for other, weight in zip(others, weights, strict=True):
            _require_same_space(system, other)
            ratio = _ratio_of_kinetic_energies(system, other)
            theirs = _coefficients(other, system, programs)
            for term in {**own, **theirs}:
                sums[term] += weight * (theirs.get(term, 0.0) - ratio * own.get(term, 0.0))
            multiple_of_itself += weight * (ratio - 1)
    except _NoOperator:
        return None

    by_kind: dict[_Place, list[Program]] = defaultdict(list)
    for (place, key), coefficient in sums.items():
        if coefficient:
            program = _in_all_variables(system, programs[key], place.arguments)
            by_kind[place._replace(arguments=())].append([coefficient, *program, features.MULTIPLY])
    variables = system.distances.names if system.space_dimensions > 1 else system.domain.names
    operator = Operator(
        name,
        tuple(
            OperatorTerm(function_of(name, variables, sum_of(parts)), factor, momenta, entry)
            for (_, factor, momenta, entry), parts in by_kind.items()
        ),
    )
    if system.space_dimensions == 1:
        operator = operator.within(system.domain.walls, system.domain.rings)
    return Variation(operator, multiple_of_itself)


def _require_same_space(system: Hamiltonian, other: Hamiltonian) -> None:
    def boundaries(each: Hamiltonian) -> list[np.ndarray]:
        return [each.domain.walls, each.domain.rings, each.twists, np.array(each.angular_momentum)]

    def volume(each: Hamiltonian) -> object:
        return each.volume_element and as_key(_with_curves_of(system, each.volume_element.program))

    if not all(map(np.array_equal, boundaries(system), boundaries(other))):
        raise _NoOperator
    if volume(system) != volume(other):
        raise _NoOperator


def _ratio_of_kinetic_energies(system: Hamiltonian, other: Hamiltonian) -> float:
    """In a plane or in space, the c in T' = c T. On a line, T is among the formulas, and c is 1.

    The states there have no momenta. But T' + V' - H is (c - 1) H + V' - c V.
    """
    if system.space_dimensions == 1:
        return 1.0
    ratios = system.masses / other.masses
    if np.ptp(ratios) > math.ulp(1.0) or (ratios[0] != 1 and not _has_only_formulas(system)):
        raise _NoOperator
    return float(ratios[0])


def _has_only_formulas(system: Hamiltonian) -> bool:
    return all(function.program for function in system.functions)


def _coefficients(
    system: Hamiltonian, original: Hamiltonian, programs: dict[object, Program]
) -> dict[tuple[_Place, object], float]:
    """The constant in front of each term, by its place and by the key of the rest of it.

    The rest itself is put into `programs`.
    """
    coefficients: dict[tuple[_Place, object], float] = defaultdict(float)
    for place, program in _formulas(system):
        # A callable has no program. It is never given the parameters, so it does not change.
        for prefactor, rest in summands(_with_curves_of(original, program)) if program else ():
            programs[as_key(rest)] = rest
            coefficients[place, as_key(rest)] += float(run(prefactor))
    return coefficients


def _with_curves_of(system: Hamiltonian, program: Program) -> Program:
    """Each Hamiltonian has its own copy of a curve, which would pass for another function."""
    curves = map(curve_of, program)
    return [
        (system.symbols[curve.name], 1) if curve else step  # type: ignore[misc]
        for step, curve in zip(program, curves, strict=True)
    ]


def _formulas(system: Hamiltonian) -> Iterator[tuple[_Place, Program]]:
    """All that H is a sum of. In a plane or in space, that leaves out the kinetic energy."""
    if system.space_dimensions > 1:
        for function, position in system.central_forces:
            yield _Place((position,)), function.program
        return
    for term in system.terms:
        match term:
            case terms.ConstantMass(masses):
                for a, mass in enumerate(masses.tolist()):
                    yield _Place(momenta=(a, a)), [1 / (2 * mass)]
            case terms.VaryingMass(function) if function.program:
                half = 1 / (2 * system.units.inertia)
                yield _Place(momenta=(0, 0)), [half, *function.program, features.DIVIDE]
            case terms.GeneralKinetic(operator) | terms.MatrixPotential(operator):
                for function, factor, momenta, entry in operator.terms:
                    yield _Place((), factor, momenta, entry), function.program
            case terms.GeneralPotential(function):
                yield _Place(), function.program
            case terms.Trap(function, coordinates):
                yield from ((_Place((a,)), function.program) for a in coordinates)
            case terms.PairPotential(function, pairs):
                yield from ((_Place(pair), _without_deltas(function.program)) for pair in pairs)
            case terms.Contact(a, b, strength) if math.isfinite(strength):
                contact: Program = [a, b, features.SUBTRACT, features.DELTA]
                yield _Place(), [strength, *contact, features.MULTIPLY]
            case terms.Delta() | terms.MatrixDelta() | terms.Contact() | terms.VaryingMass():
                pass  # The first two stand in the potential's formula, and the others are fixed.
            case terms.Twist() | terms.VolumeElement() | terms.Channels():
                pass  # They belong to the space that H acts in.
            case _:
                raise _NoOperator


def _without_deltas(program: Program) -> Program:
    """A pair potential without its contact, which is a term of its own."""
    times_zero: Program = [0.0, features.MULTIPLY]
    parts = (times_zero if step == features.DELTA else [step] for step in program)
    return [step for part in parts for step in part]


def _in_all_variables(system: Hamiltonian, program: Program, arguments: tuple[int, ...]) -> Program:
    """A trap or a pair potential as a formula in the variables of an operator."""
    if not arguments:
        return program
    argument: Program = list(arguments)
    if len(arguments) == 2:
        period = float(system.domain.periods[0])
        around_a_ring = [(partial(shortest, periods=period), 1)] if math.isfinite(period) else []
        argument += [features.SUBTRACT, *around_a_ring, FUNCTIONS["abs"]]
    return substituted(program, {0: argument})
