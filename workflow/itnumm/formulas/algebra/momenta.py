"""Expand a formula in the momenta and in i, into real functions of the coordinates alone.

So (k_x - y)^2 becomes 1 · k_x² - 2y · k_x + y², and exp(i*x) becomes cos x + i sin x. The momenta
commute with everything here. `operators.py` says in which order the factors then act.
"""

from collections.abc import Callable
from typing import NamedTuple

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.formulas.evaluation import Operation, Program, run
from itnumm.formulas.features import ADD, DELTA, DIVIDE, KEEP, MULTIPLY, NEGATE, POWER, SUBTRACT
from itnumm.formulas.parser import FUNCTIONS

HIGHEST_DEGREE = 2
# Up to this whole power a complex number is multiplied out, which keeps its zeros exact. A higher
# one is taken in polar form, since each product doubles the length of the formula.
MULTIPLIED_OUT_UP_TO = 4
# A formula that expands to more steps than this would take too long to evaluate.
LONGEST_EXPANSION = 100_000

NOT_A_POLYNOMIAL = (
    "a momentum can only be added, multiplied or squared, as in (k_x - y)^2 / 2. It cannot stand "
    "in a function, a denominator or an exponent."
)


class Monomial(NamedTuple):
    """The product of the momenta of these coordinates, ascending, and of i if `is_imaginary`."""

    momenta: tuple[int, ...] = ()
    is_imaginary: bool = False


ONE = Monomial()
IMAGINARY_UNIT = Monomial(is_imaginary=True)
# The real coefficient of each monomial. One that is missing is zero.
Polynomial = dict[Monomial, Program]


def expanded(program: Program, meanings: dict[int, Monomial]) -> Polynomial:
    """The formula as a polynomial. `meanings` has the variables that are no coordinates."""
    stack: list[Polynomial] = []
    for step in program:
        if isinstance(step, tuple):
            _, count = step
            stack[-count:] = [_apply(step, stack[-count:])]
        elif isinstance(step, int) and step in meanings:
            stack.append({meanings[step]: [1.0]})
        else:
            stack.append({ONE: [step]})
    return _without_zeros(stack[0])


def _apply(step: Operation, operands: list[Polynomial]) -> Polynomial:
    if all(operand.keys() <= {ONE} for operand in operands):
        return {ONE: _joined(step, *(operand.get(ONE, [0.0]) for operand in operands))}
    first = operands[0]
    last = operands[-1]
    if step == KEEP:
        return first
    if step == NEGATE:
        return _negative(first)
    if step == ADD:
        return _sum(first, last)
    if step == SUBTRACT:
        return _sum(first, _negative(last))
    if step == MULTIPLY:
        return _product(first, last)
    if step == DIVIDE:
        return _quotient(first, last)
    if step == POWER:
        return _power(first, last)
    parts = [_real_and_imaginary(operand) for operand in operands]
    if step not in OF_A_COMPLEX_NUMBER:
        raise InputError(
            "of the functions, only exp, log, sqrt, abs, sin, cos, sinh and cosh can take a "
            "complex argument."
        )
    return OF_A_COMPLEX_NUMBER[step](*parts[0])


def _joined(step: Operation, *operands: Program) -> Program:
    """The operation on real formulas. Constants are evaluated, so that a zero shows as one."""
    program = [*(each for operand in operands for each in operand), step]
    if len(program) > LONGEST_EXPANSION:
        raise InputError("it is too long once its products are multiplied out. Simplify it.")
    if step != DELTA and all(_is_number(operand) for operand in operands):
        value = float(run(program))
        if value == value:  # A NaN is kept as it was typed, so that its cause can be named.
            return [value]
    return program


def _is_number(program: Program) -> bool:
    return len(program) == 1 and isinstance(program[0], float)


def _without_zeros(polynomial: Polynomial) -> Polynomial:
    return {key: each for key, each in polynomial.items() if not features.same(each, [0.0])}


def _negative(polynomial: Polynomial) -> Polynomial:
    return {key: _joined(NEGATE, each) for key, each in polynomial.items()}


def _sum(first: Polynomial, second: Polynomial) -> Polynomial:
    total = dict(first)
    for key, each in second.items():
        total[key] = _joined(ADD, total[key], each) if key in total else each
    return _without_zeros(total)


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for left, left_coefficient in _without_zeros(first).items():
        for right, right_coefficient in _without_zeros(second).items():
            momenta = tuple(sorted(left.momenta + right.momenta))
            if len(momenta) > HIGHEST_DEGREE:
                raise InputError(
                    "it has a third or higher power of the momenta. At most the second, as in "
                    "k_x^2 or k_x * k_y, can be used."
                )
            coefficient = _real_product(left_coefficient, right_coefficient)
            if left.is_imaginary and right.is_imaginary:
                coefficient = _joined(NEGATE, coefficient)
            key = Monomial(momenta, left.is_imaginary != right.is_imaginary)
            total = _sum(total, {key: coefficient})
    return total


def _real_product(first: Program, second: Program) -> Program:
    if features.same(first, [1.0]):
        return second
    if features.same(second, [1.0]):
        return first
    return _joined(MULTIPLY, first, second)


def _quotient(numerator: Polynomial, denominator: Polynomial) -> Polynomial:
    real, imaginary = _real_and_imaginary(denominator)
    if IMAGINARY_UNIT in denominator:
        numerator = _product(numerator, _complex(real, _joined(NEGATE, imaginary)))
        real = _joined(POWER, _modulus(real, imaginary), [2.0])
    return {key: _joined(DIVIDE, each, real) for key, each in numerator.items()}


def _power(base: Polynomial, exponent: Polynomial) -> Polynomial:
    value, *others = _real_and_imaginary(exponent)[0]
    is_a_number = isinstance(value, float) and not others and IMAGINARY_UNIT not in exponent
    has_momenta = any(key.momenta for key in base)
    if is_a_number and value in range(MULTIPLIED_OUT_UP_TO + 1):
        result: Polynomial = {ONE: [1.0]}
        for _ in range(int(value)):  # type: ignore[arg-type]
            result = _product(result, base)
        return result
    if has_momenta and is_a_number and value > HIGHEST_DEGREE:  # type: ignore[operator]
        return _power(base, {ONE: [HIGHEST_DEGREE + 1.0]})  # This raises.
    logarithm = _logarithm(*_real_and_imaginary(base))
    return _exponential(*_real_and_imaginary(_product(exponent, logarithm)))


def _real_and_imaginary(polynomial: Polynomial) -> tuple[Program, Program]:
    if any(key.momenta for key in polynomial):
        raise InputError(NOT_A_POLYNOMIAL)
    return polynomial.get(ONE, [0.0]), polynomial.get(IMAGINARY_UNIT, [0.0])


def _complex(real: Program, imaginary: Program) -> Polynomial:
    return _without_zeros({ONE: real, IMAGINARY_UNIT: imaginary})


def _of(name: str, *arguments: Program) -> Program:
    return _joined(FUNCTIONS[name], *arguments)


def _modulus(a: Program, b: Program) -> Program:
    return _of("hypot", a, b)


def _scaled(factor: Program, polynomial: Polynomial) -> Polynomial:
    return _product({ONE: factor}, polynomial)


# Each of these is a function of a + ib.


def _exponential(a: Program, b: Program) -> Polynomial:
    return _scaled(_of("exp", a), _complex(_of("cos", b), _of("sin", b)))


def _logarithm(a: Program, b: Program) -> Polynomial:
    return _complex(_of("log", _modulus(a, b)), _of("atan2", b, a))


def _square_root(a: Program, b: Program) -> Polynomial:
    return _power(_complex(a, b), {ONE: [0.5]})


def _absolute_value(a: Program, b: Program) -> Polynomial:
    return {ONE: _modulus(a, b)}


def _cosh(a: Program, b: Program) -> Polynomial:
    real = _scaled(_of("cosh", a), {ONE: _of("cos", b)})
    return _sum(real, _scaled(_of("sinh", a), {IMAGINARY_UNIT: _of("sin", b)}))


def _sinh(a: Program, b: Program) -> Polynomial:
    real = _scaled(_of("sinh", a), {ONE: _of("cos", b)})
    return _sum(real, _scaled(_of("cosh", a), {IMAGINARY_UNIT: _of("sin", b)}))


def _cos(a: Program, b: Program) -> Polynomial:
    return _cosh(_joined(NEGATE, b), a)  # cos z = cosh iz


def _sin(a: Program, b: Program) -> Polynomial:
    return _product({IMAGINARY_UNIT: [-1.0]}, _sinh(_joined(NEGATE, b), a))  # sin z = -i sinh iz


OF_A_COMPLEX_NUMBER: dict[Operation, Callable[[Program, Program], Polynomial]] = {
    FUNCTIONS["exp"]: _exponential,
    FUNCTIONS["log"]: _logarithm,
    FUNCTIONS["sqrt"]: _square_root,
    FUNCTIONS["abs"]: _absolute_value,
    FUNCTIONS["cosh"]: _cosh,
    FUNCTIONS["sinh"]: _sinh,
    FUNCTIONS["cos"]: _cos,
    FUNCTIONS["sin"]: _sin,
}
