"""Run a parsed formula on arrays, so that a step which overflows or underflows does no harm."""

import operator
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from itnumm.formulas.overflow import LARGEST_ARGUMENT, through_floats, widened
from itnumm.runtime.arrays import Mask, Reals

# Above this exponent, `pow` is as fast as repeated squaring, and rounds less.
SQUARED_UP_TO = 32
# Far out in a tail, a term is read where its exponentials have about this argument. It has long
# settled there, and `WideFloat` is still exact.
FAR_ARGUMENT = LARGEST_ARGUMENT / 16
# That argument may come out smaller than planned by this factor.
FAR_SLACK = 1e4
# So many terms of a sum are taken apart, which is well within Python's limit on recursion.
DEEPEST_SPLIT = 100

# A function, and the number of its operands.
Operation = tuple[Callable[..., Any], int]
# A formula in postfix notation. A step is a variable's position, a number or an operation. So
# 2.5 * x is [2.5, 0, (np.multiply, 2)].
Program = list[int | float | Operation]


def power(base: Any, exponent: Any) -> Any:
    """base**exponent, by squaring for small integers, where `pow` is many times slower."""
    if not (isinstance(exponent, float) and 2 <= abs(exponent) <= SQUARED_UP_TO) or exponent % 1:
        return np.power(base, exponent)
    if exponent < 0:
        return 1 / power(base, -exponent)
    half = base if exponent < 4 else power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def sech(x: Any) -> Any:
    return 1 / np.cosh(x)


EXPONENTIALS = (np.exp, np.sinh, np.cosh, sech)


def operations(program: Program) -> Iterator[tuple[Operation, list[slice]]]:
    """Each operation, innermost first, and the parts of the program that are its operands."""
    starts: list[int] = []
    for n, step in enumerate(program):
        if isinstance(step, tuple):
            _, count = step
            own = starts[-count:]
            starts[-count:] = own[:1]
            yield step, list(map(slice, own, [*own[1:], n]))
        else:
            starts.append(n)


def run(program: Program, *arguments: Reals, depth: int = 0) -> Reals:
    """The formula's values, with one array for each of its variables."""
    faults: set[str] = set()
    with np.errstate(all="call", call=lambda fault, _: faults.add(fault)):
        values = np.asarray(run_in_floats(program, *arguments), dtype=float)
    if "overflow" in faults:
        spoilt = "invalid value" in faults or _undoes_exponentials(program)
    else:
        spoilt = "underflow" in faults and len(faults) > 1  # as by 0/0, or the logarithm of 0
    if not spoilt:
        return values
    with np.errstate(all="ignore"):
        # Wide arithmetic is slow, so it is kept to the terms that need it.
        *_, ((function, _), operands) = operations(program)
        if depth < DEEPEST_SPLIT and _is_linear(function, [program[each] for each in operands]):
            terms = [run(program[each], *arguments, depth=depth + 1) for each in operands]
            values = np.asarray(function(*terms))
            if not (np.isnan(values) & ~np.isnan(terms[0]) & ~np.isnan(terms[-1])).any():
                return values
        return _run_in_wide_floats(program, arguments)


def run_along_one_axis(program: Program, dimension: int, x: Reals) -> Reals:
    """The values at x of a program that depends on just one of its variables."""
    return run(program, *[x] * dimension)


def run_in_floats(
    program: Program, *arguments: Any, apply: Callable[..., Any] = operator.call
) -> Any:
    """The formula step by step, as it was typed. `apply(function, *operands)` takes each step."""
    stack: list[Any] = []
    for step in program:
        if isinstance(step, tuple):
            function, count = step
            stack[-count:] = [apply(function, *stack[-count:])]
        else:
            stack.append(arguments[step] if isinstance(step, int) else np.float64(step))
    return stack[0]


def _is_linear(function: Callable[..., Any], operands: list[Program]) -> bool:
    """Whether an operation only adds its operands, or scales one of them by a constant."""
    constants = [not any(isinstance(step, int) for step in each) for each in operands]
    if function is np.multiply:
        return any(constants)
    if function is np.divide:
        return constants[1]
    return function in (np.add, np.subtract, np.negative)


def _undoes_exponentials(program: Program) -> bool:
    """Whether an exponential that overflows may give a number that is finite and wrong.

    So it is with exp(x) / sqrt(1 + exp(2*x)), which comes out as 0.
    """
    stack: list[bool] = []  # whether each operand holds an exponential
    for step in program:
        if not isinstance(step, tuple):
            stack.append(False)
            continue
        function, count = step
        operands = stack[-count:]
        if all(operands) and function in (np.multiply, np.divide, np.sqrt, np.log, np.log10):
            return True
        stack[-count:] = [any(operands) or function in EXPONENTIALS]
    return False


def _run_in_wide_floats(program: Program, arguments: Sequence[Reals]) -> Reals:
    """The formula's values, taken in `WideFloat`s at the points where any step leaves the range."""

    def widely(function: Callable[..., Any], *operands: Any) -> Any:
        if function in (np.negative, np.positive):
            return function(*operands)  # so that `power` still knows r^-2 for a whole power
        if isinstance(function, np.ufunc) or function in (power, sech):
            return function(widened(operands[0]), *operands[1:])
        return through_floats(function, *operands)

    arguments = np.broadcast_arrays(*arguments)
    values, out_of_range, largest = _run_and_watch_range(program, arguments)
    points = _moved_inward(program, [q[out_of_range] for q in arguments], largest[out_of_range])
    values[out_of_range] = widened(run_in_floats(program, *points, apply=widely)).rounded()
    return values


def _run_and_watch_range(program: Program, arguments: Sequence[Reals]) -> tuple[Reals, Mask, Reals]:
    """The values in floats, where a step left their range, and any exp's largest argument."""
    shape = np.shape(arguments[0]) if arguments else ()
    out_of_range = np.zeros(shape, dtype=bool)
    largest = np.zeros(shape)

    def step(function: Callable[..., Any], *operands: Any) -> Any:
        result = function(*operands)
        size = np.abs(result)
        out_of_range[...] |= size > sys.float_info.max
        if function in EXPONENTIALS:
            np.fmax(largest, np.abs(operands[0]), out=largest)
        if function in (*EXPONENTIALS, power, np.multiply):
            out_of_range[...] |= (
                (size < sys.float_info.min) & (operands[0] != 0) & (operands[-1] != 0)
            )
        return result

    values = np.broadcast_to(run_in_floats(program, *arguments, apply=step), shape)
    return values.astype(float), out_of_range, largest


def _moved_inward(program: Program, points: list[Reals], largest: Reals) -> list[Reals]:
    """The points, moved toward the origin if an exponential's argument is too large even so."""
    too_far = largest > LARGEST_ARGUMENT
    if not (points and too_far.any()):
        return points
    growth = np.log2(
        largest / _run_and_watch_range(program, [q / 2 for q in points])[2]
    )  # as a power of q
    factors = np.where(too_far & (growth > 0), (FAR_ARGUMENT / largest) ** (1 / growth), 1)
    reached = _run_and_watch_range(program, [q * factors for q in points])[2]
    as_planned = (reached > FAR_ARGUMENT / FAR_SLACK) & (reached < LARGEST_ARGUMENT)
    return [np.where(as_planned, q * factors, q) for q in points]
