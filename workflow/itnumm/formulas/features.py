"""What a formula tells of where things are: its centres, its kinks and its narrow features.

Probing a potential can miss a well that is narrow or far away, but its formula names the place.
"""

import itertools
from typing import Any

import numpy as np

from itnumm.formulas.curves import Curve
from itnumm.formulas.evaluation import Operation, Program, operations, run
from itnumm.formulas.parser import FUNCTIONS, OPERATORS, curve_of, has_curve
from itnumm.runtime.arrays import Reals

STEP = FUNCTIONS["step"]
SIGN = FUNCTIONS["sign"]
DELTA = FUNCTIONS["delta"]
KINKS = [FUNCTIONS[name] for name in ("abs", "min", "max")]
WAVES = [FUNCTIONS[name] for name in ("sin", "cos", "tan")]
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, NEGATE, KEEP = OPERATORS.values()
# These operations may give zero away from the origin.
VANISHING = [ADD, SUBTRACT, *WAVES, FUNCTIONS["log"], FUNCTIONS["log10"]]
# The peaks of a lower power than this are a seventh as wide as those of its base, or wider.
HIGH_POWER = 50
# No more inner functions are listed, since each takes a pass over all the probe points.
MOST_INNER_FUNCTIONS = 50
# So many sets of planes are tried for a crossing.
MOST_CROSSINGS = 5000
# Planes whose determinant is smaller than this are parallel.
LEAST_DETERMINANT = 1e-9


def _linear_parts(program: Program, dimension: int) -> tuple[list[Reals], Reals | None]:
    """The largest parts of the form a · q + b, as rows (a, b), and the whole if it is one."""
    unit = np.eye(dimension + 1)
    parts = []
    stack: list[Any] = []  # Each operand is a row, a constant, or None if it is not linear.
    for step in program:
        if not isinstance(step, tuple):
            stack.append(unit[step] if isinstance(step, int) else np.float64(step))
            continue
        function, count = step
        operands = stack[-count:]
        rows = [each for each in operands if isinstance(each, np.ndarray)]
        result = None
        if all(each is not None for each in operands):
            is_scaling = step == MULTIPLY or (
                step == DIVIDE and isinstance(operands[0], np.ndarray)
            )
            if not rows or (is_scaling and len(rows) == 1):
                result = function(*operands)
            elif step in (ADD, SUBTRACT, NEGATE, KEEP):
                result = function(
                    *(each if np.ndim(each) else each * unit[-1] for each in operands)
                )
        if result is None:
            parts += rows
        stack[-count:] = [result]
    return parts, stack[0] if stack and isinstance(stack[0], np.ndarray) else None


def planes(program: Program, dimension: int) -> Reals:
    """Where each linear part vanishes, as x - 100 does in a distant well.

    Rows (n, d) of the planes n · q = d, each once and in the formula's order. Shape (P, D + 1).
    """
    found: dict[tuple[float, ...], None] = {}
    with np.errstate(all="ignore"):
        for row in _linear_parts(program, dimension)[0]:
            plane = row / row[np.abs(row[:-1]).argmax()]
            if np.isfinite(plane).all():
                found[(*plane[:-1], -plane[-1])] = None
    return np.reshape(list(found), (-1, dimension + 1))


def off_plane(plane: Reals) -> Program:
    """The formula n · q - d, for a row (n, d) of `planes`."""
    program: Program = [-float(plane[-1])]
    for position, slope in enumerate(plane[:-1].tolist()):
        program += [position, slope, MULTIPLY, ADD]
    return program


def centres(program: Program, dimension: int) -> Reals:
    """Where those planes cross each other and the axes, and the origin. Shape (C, D)."""
    every = np.concatenate([planes(program, dimension), np.eye(dimension, dimension + 1)])
    # Neighbours in the formula come first, as they are likely to belong to one well.
    neighbours = (range(n, n + dimension) for n in range(len(every) - dimension + 1))
    choices = itertools.chain(neighbours, itertools.combinations(range(len(every)), dimension))
    rows = every[list(map(list, itertools.islice(choices, MOST_CROSSINGS)))]
    rows = rows[np.abs(np.linalg.det(rows[..., :-1])) > LEAST_DETERMINANT]
    return np.unique(np.linalg.solve(rows[..., :-1], rows[..., -1:])[..., 0], axis=0)


def switches(program: Program) -> list[Program]:
    """The functions at whose zeros the formula may jump or kink, innermost first."""
    return [
        program[parts[0].start : parts[-1].stop] + [SUBTRACT] * (len(parts) - 1)
        for step, parts in operations(program)
        if step in (STEP, SIGN, *KINKS)
    ]


def inner_functions(program: Program) -> list[Program]:
    """The parts that are not linear, and at whose zeros the formula may have a narrow feature.

    They are the sums, waves and logarithms within a function's argument or a denominator. A high
    power uⁿ adds |u| - 1, since it has its peaks and edges where |u| comes closest to 1.
    """
    steps = list(operations(program))
    is_inner = np.zeros(len(program), dtype=bool)
    for step, parts in steps:
        if step not in OPERATORS.values() or is_reciprocal(program, step, parts):
            first = parts[1] if step == DIVIDE else parts[0]
            is_inner[first.start : parts[-1].stop] = True
    found: list[Program] = []
    for step, parts in steps:
        if _is_high_power(program, step, parts):
            part = [*program[parts[0]], FUNCTIONS["abs"], 1.0, SUBTRACT]
        elif is_inner[parts[-1].stop] and (step in VANISHING or curve_of(step)):
            part = program[parts[0].start : parts[-1].stop + 1]
        else:
            continue
        dimension = max(variables(part), default=-1) + 1
        is_new = not any(same(part, other) for other in found)
        if dimension and is_new and linear_form(part, dimension) is None:
            found.append(part)
        if len(found) == MOST_INNER_FUNCTIONS:
            break
    return found


def _is_high_power(program: Program, step: Operation, operands: list[slice]) -> bool:
    if step != POWER or variables(exponent := program[operands[1]]):
        return False
    return abs(_constant(exponent)) > HIGH_POWER


def _constant(program: Program) -> float:
    """The value of a formula without variables, which is most often a plain number."""
    first, *others = program
    return first if isinstance(first, float) and not others else float(run(program))


def curves(program: Program) -> list[tuple[Curve, Program]]:
    """Each use of a curve, and the function at whose value it is read."""
    found = operations(program) if has_curve(program) else ()
    return [(curve, program[parts[0]]) for step, parts in found if (curve := curve_of(step))]


def linear_form(program: Program, dimension: int) -> Reals | None:
    """The row (a, b), if the formula is a · q + b."""
    with np.errstate(all="ignore"):
        return _linear_parts(program, dimension)[1]


def variables(program: Program) -> set[int]:
    """The positions of the variables that the formula depends on."""
    return {step for step in program if isinstance(step, int)}


def same(first: Program, second: Program) -> bool:
    """Whether two programs are equal. The position 1 is not the number 1.0, as it is to `==`."""
    return first == second and list(map(type, first)) == list(map(type, second))


def is_reciprocal(program: Program, step: Operation, operands: list[slice]) -> bool:
    """Whether an operation divides by something variable, or may do so by a variable power."""
    if step == DIVIDE:
        return bool(variables(program[operands[1]]))
    if step != POWER:
        return False
    base, exponent = (program[each] for each in operands)
    return bool(variables(exponent) or (variables(base) and _constant(exponent) < 0))


def divides_by_a_variable(program: Program) -> bool:
    return any(is_reciprocal(program, *operation) for operation in operations(program))


def is_rational(program: Program) -> bool:
    """Whether it has only the four operations and powers."""
    return all(step in OPERATORS.values() for step in program if isinstance(step, tuple))


def is_polynomial(program: Program) -> bool:
    """Whether it has only those, and nothing variable below the line."""
    return is_rational(program) and not divides_by_a_variable(program)


def may_have_spikes(program: Program) -> bool:
    """Whether it is more than a polynomial in its variables and their sines and cosines."""
    smooth = [*OPERATORS.values(), FUNCTIONS["sin"], FUNCTIONS["cos"]]
    for step, parts in operations(program):
        if not variables(program[parts[0].start : parts[-1].stop]):
            continue
        if step not in smooth or is_reciprocal(program, step, parts):
            return True
        if step == POWER and (
            _is_high_power(program, step, parts) or _constant(program[parts[1]]) % 1
        ):
            return True
    return False


def may_repeat(program: Program) -> bool:
    """Whether it may be periodic. A callable, which has no program, always may."""
    return not program or any(wave in program for wave in WAVES)
