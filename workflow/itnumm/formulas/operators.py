"""A user's operator: a polynomial in the momenta k_a = -i ∂/∂q_a, or a square matrix of those.

With the volume element J, the order of the factors is fixed by

    ⟨φ| f k_a |ψ⟩     = ½ ∫ J f [φ* k_a ψ + (k_a φ)* ψ],
    ⟨φ| f k_a k_b |ψ⟩ = ½ ∫ J f [(k_a φ)* k_b ψ + (k_b φ)* k_a ψ].

So the operator is Hermitian if each of its coefficients f is, as a matrix over the channels.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas import features
from itnumm.formulas.algebra.momenta import IMAGINARY_UNIT, Monomial, expanded
from itnumm.formulas.function import Function, Potential, as_function, function_of
from itnumm.formulas.parser import NAME, Formula, Names, plain_arithmetic
from itnumm.runtime.arrays import Array, Reals

# What a user may give as an operator.
GivenOperator = Potential | complex | Sequence[Sequence[Potential | complex]] | Array
# The coordinates whose momenta are multiplied, ascending. It is (0, 0) for k_x², and () for none.
Momenta = tuple[int, ...]


class OperatorTerm(NamedTuple):
    """The term factor · function(q) · Π k_a, in one entry of a matrix.

    Attributes:
        function: A real function of the coordinates.
        factor: 1 or i.
        momenta: The coordinates a.
        entry: The row and the column, or None if the term multiplies the identity.
    """

    function: Function
    factor: complex = 1
    momenta: Momenta = ()
    entry: tuple[int, int] | None = None


@dataclass(frozen=True)
class Operator:
    """A sum of terms.

    Attributes:
        name: What messages call it.
        terms: Those that are not known to be zero.
        size: The number of rows, if it was given as a matrix.
    """

    name: str
    terms: tuple[OperatorTerm, ...]
    size: int | None = None

    @cached_property
    def _parts(self) -> dict[Momenta, tuple[Array, list[OperatorTerm]]]:
        """For each product of momenta: the matrix of its constant terms, and its other terms."""
        grouped: dict[Momenta, list[OperatorTerm]] = {}
        for term in self.terms:
            grouped.setdefault(term.momenta, []).append(term)
        parts = {}
        for momenta, terms in grouped.items():
            is_complex = any(term.factor.imag for term in terms)
            constant = np.zeros((self.size or 1,) * 2, dtype=complex if is_complex else float)
            for function, factor, _, entry in terms:
                if not function.used_variables:
                    constant[entry or (0, 0)] += factor * function.constant_value
            constant.flags.writeable = False
            parts[momenta] = constant, [term for term in terms if term.function.used_variables]
        return parts

    @property
    def products_of_momenta(self) -> list[Momenta]:
        """Those that have a coefficient."""
        return list(self._parts)

    @cached_property
    def functions(self) -> tuple[Function, ...]:
        """Its distinct functions, without the constants."""
        distinct = {id(term.function.evaluate): term.function for term in self.terms}
        return tuple(function for function in distinct.values() if function.used_variables)

    def coefficient(self, momenta: Momenta, q: Sequence[Reals]) -> Array:
        """That of a product of momenta, given an array for each coordinate. Shape (..., n, n).

        The arrays need only broadcast against each other, and the result has the length 1 along
        any axis on which it does not depend. n is 1 for a multiple of the identity.
        """
        constant, varying = self._parts.get(momenta, (np.zeros((1, 1)), []))
        if not varying:
            return constant.reshape((1,) * np.ndim(q[0]) + constant.shape)
        distinct = {id(term.function.evaluate): term.function for term in varying}
        values = {key: function.broadcast(q) for key, function in distinct.items()}
        if constant.size == 1 and not np.iscomplexobj(constant):
            return np.asarray(sum(values.values(), constant.item()))[..., None, None]
        shape = np.broadcast_shapes(*(each.shape for each in values.values()))
        matrix = np.add.outer(constant, np.zeros(shape))
        for term in varying:
            part = matrix.imag if term.factor.imag else matrix.real
            part[term.entry or (0, 0)] += values[id(term.function.evaluate)]
        return np.moveaxis(matrix, (0, 1), (-2, -1))

    def with_functions(self, change: Callable[[Function], Function]) -> "Operator":
        """The same operator, with each of its functions changed."""
        distinct = {id(term.function.evaluate): term.function for term in self.terms}
        changed = {key: change(function) for key, function in distinct.items()}
        terms = (term._replace(function=changed[id(term.function.evaluate)]) for term in self.terms)
        return replace(self, terms=tuple(terms))

    def within(self, walls: Reals, rings: Reals) -> "Operator":
        """As `Function.within`."""
        return self.with_functions(lambda function: function.within(walls, rings))


def as_matrices(values: Array, size: int) -> Array:
    """Coefficients of the shape (..., n, n), with a multiple of the identity written out."""
    if values.shape[-1] == size:
        return values
    return np.where(np.eye(size, dtype=bool), values, 0)


def matrix_sum(first: Array, second: Array) -> Array:
    """The sum of two coefficients, of which either may be a multiple of the identity."""
    size = max(first.shape[-1], second.shape[-1])
    return np.asarray(as_matrices(first, size) + as_matrices(second, size))


def is_matrix(given: object) -> bool:
    """Whether a user's value is meant as a matrix."""
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)


def as_operator(
    name: str,
    given: GivenOperator,
    variables: Sequence[str],
    known: Names,
    *,
    deltas: bool = False,
) -> Operator:
    """A number, a formula, a callable or a matrix of those. The others are as for a `Formula`."""
    if not is_matrix(given):
        return Operator(name, tuple(_terms_of(name, given, variables, known, deltas)))
    rows = _square(name, given)
    parsed: dict[str, list[OperatorTerm]] = {}  # A large matrix repeats most of its formulas.
    terms = []
    for row, entries in enumerate(rows):
        for column, entry in enumerate(entries):
            place = f"{name}, row {row + 1}, column {column + 1}"
            key = entry if isinstance(entry, str) else place
            if key not in parsed:
                parsed[key] = list(_terms_of(place, entry, variables, known, deltas))
            terms += [term._replace(entry=(row, column)) for term in parsed[key]]
    return Operator(name, tuple(terms), len(rows))


def _square(name: str, given: Any) -> list[list[Any]]:
    rows = given.tolist() if isinstance(given, np.ndarray) else list(given)
    if not rows or not all(map(is_matrix, rows)):
        raise InputError(
            f'{name}: give one formula, or a matrix as a list of rows, as in [["a", "c"], '
            '["c", "b"]].'
        )
    for number, row in enumerate(rows, start=1):
        if len(row) != len(rows):
            raise InputError(
                f"{name}: a matrix must be square. It has {len(rows)} row(s), and row {number} has "
                f"{len(row)} entries."
            )
    return [list(row) for row in rows]


def _terms_of(
    name: str, given: Any, variables: Sequence[str], known: Names, deltas: bool
) -> Iterator[OperatorTerm]:
    if isinstance(given, str):
        yield from _terms_of_formula(name, given, variables, known, deltas)
    elif callable(given):
        yield from _terms_of_callable(name, given, variables)
    else:
        if isinstance(given, Mapping) and given.keys() == {"real", "imaginary"}:  # as in a store
            given = complex(given["real"], given["imaginary"])
        parts = [given.real, given.imag] if isinstance(given, complex) else [given]
        for factor, part in zip((1, 1j), parts, strict=False):
            function = as_function(name, part, variables, known)
            if part:
                yield OperatorTerm(function, factor)


def _terms_of_formula(
    name: str, text: str, variables: Sequence[str], known: Names, deltas: bool
) -> Iterator[OperatorTerm]:
    built_in = built_in_names(variables, known)
    meanings = dict(enumerate(built_in.values(), start=len(variables)))
    with located(name):
        program = Formula(text, [*variables, *built_in], known, deltas=deltas).program
        if not built_in.keys() & set(NAME.findall(plain_arithmetic(text))):
            polynomial = {} if features.same(program, [0.0]) else {Monomial(): program}
        else:
            polynomial = expanded(program, meanings)
        for (momenta, is_imaginary), coefficient in polynomial.items():
            if momenta and features.DELTA in coefficient:
                raise InputError("a delta cannot be multiplied by a momentum.")
            function = function_of(name, variables, coefficient)
            yield OperatorTerm(function, 1j if is_imaginary else 1, momenta)


def built_in_names(variables: Sequence[str], known: Names) -> dict[str, Monomial]:
    """i and the momenta, without any name that the user has given another meaning."""
    names = {f"k_{name.strip()}": Monomial((a,)) for a, name in enumerate(variables)}
    names["i"] = IMAGINARY_UNIT
    return {name: each for name, each in names.items() if name not in (*variables, *known)}


def _terms_of_callable(
    name: str, given: Callable[..., Any], variables: Sequence[str]
) -> Iterator[OperatorTerm]:
    if not _returns_complex(given, len(variables)):
        yield OperatorTerm(as_function(name, given, variables, {}))
        return
    for factor, part in ((1, np.real), (1j, np.imag)):
        yield OperatorTerm(as_function(name, partial(_part_of, part, given), variables, {}), factor)


def _returns_complex(given: Callable[..., Any], dimension: int) -> bool:
    try:
        with np.errstate(all="ignore"):
            return bool(np.iscomplexobj(given(*np.ones((dimension, 2)))))
    except Exception:  # It may have no value at this point. Any real fault shows when it is used.
        return False


def _part_of(part: Callable[[Any], Any], function: Callable[..., Any], *q: Reals) -> Any:
    return part(function(*q))
