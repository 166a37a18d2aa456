"""What a formula tells of where things are: its centres, jumps, kinks, deltas and curves."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.curves import Curve
from itnumm.formulas.evaluation import Operation, Program, operations, run
from itnumm.formulas.parser import FUNCTIONS, OPERATORS, curve_of, has_curve
from itnumm.runtime.arrays import TINY, Reals

STEP, SIGN, DELTA = (FUNCTIONS[name] for name in ("step", "sign", "delta"))
KINKS = [FUNCTIONS[name] for name in ("abs", "min", "max")]
WAVES = [FUNCTIONS[name] for name in ("sin", "cos", "tan")]
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, NEGATE, KEEP = OPERATORS.values()
VANISHING = [ADD, SUBTRACT, *WAVES, FUNCTIONS["log"], FUNCTIONS["log10"]]  # away from the origin
HIGH_POWER = 50  # The peaks of a lower power are a seventh as wide as its base's, or wider.
MOST_INNER_FUNCTIONS = 50  # Each takes a pass over a whole scan.
CROSSINGS, INDEPENDENT = 5000, 1e-9  # sets of planes that are tried, and their least determinant
DIFFERENCE = 1e-3  # of an edge's width, for the slope of its argument
NOT_LINEAR = (
    "a delta's argument must be linear in the coordinate, as in delta(x - 1). "
    "Write one term for each place."
)
NOT_AT_CONTACT = "between particles a delta can stand only at contact, written as in 2 * delta(r)."


class DeltaInFormula(NamedTuple):
    """The term strength · δ(x - place) of V."""

    place: float
    strength: float


def _linear_parts(program: Program, dimension: int) -> tuple[list[Reals], Reals | None]:
    """The largest parts of the form a · q + b, as rows (a, b), and the whole if it is one."""
    unit, parts = np.eye(dimension + 1), []
    stack: list[Reals | float | None] = []  # a row, a constant, or neither
    for step in program:
        if not isinstance(step, tuple):
            stack.append(unit[step] if isinstance(step, int) else np.float64(step))
            continue
        operands, result = stack[-step[1] :], None
        rows = [each for each in operands if isinstance(each, np.ndarray)]
        if all(each is not None for each in operands):
            scaled = step == MULTIPLY or (step == DIVIDE and isinstance(operands[0], np.ndarray))
            if not rows or (scaled and len(rows) == 1):
                result = step[0](*operands)
            elif step in (ADD, SUBTRACT, NEGATE, KEEP):
                result = step[0](*(e if np.ndim(e) else e * unit[-1] for e in operands))  # type: ignore[arg-type]
        parts += rows if result is None else []
        stack[-step[1] :] = [result]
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
    rows = every[list(map(list, itertools.islice(choices, CROSSINGS)))]
    rows = rows[np.abs(np.linalg.det(rows[..., :-1])) > INDEPENDENT]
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
            is_inner[parts[step == DIVIDE].start : parts[-1].stop] = True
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
    return bool(abs(run(exponent)) > HIGH_POWER)


def curves(program: Program) -> list[tuple[Curve, Program]]:
    """Each use of a curve, and the function at whose value it is read."""
    found = operations(program) if has_curve(program) else ()
    return [(curve, program[parts[0]]) for step, parts in found if (curve := curve_of(step))]


def linear_form(program: Program, dimension: int) -> Reals | None:
    """The row (a, b), if the formula is a · q + b."""
    with np.errstate(all="ignore"):
        return _linear_parts(program, dimension)[1]


def _delta_terms(program: Program) -> list[tuple[Program, Program]]:
    """The argument u and the factor f of each term f δ(u) of a formula."""
    if DELTA not in program:
        return []
    terms: dict[int, list[tuple[Program, Program]]] = {}  # by the start of the part that holds them
    for step, parts in operations(program):
        held, last = [terms.pop(part.start, []) for part in parts], program[parts[-1]]
        found: list[tuple[Program, Program]]
        if step == DELTA and not held[0]:
            found = [(last, [1.0])]
        elif step in (ADD, SUBTRACT, NEGATE, KEEP):
            sign = NEGATE if step in (SUBTRACT, NEGATE) else KEEP
            found = [(u, [*f, sign]) for u, f in held[-1]] + (held[0] if len(held) > 1 else [])
        elif (step == MULTIPLY and not all(held)) or (step == DIVIDE and not held[1]):
            factor = last if held[0] else program[parts[0]]
            found = [(u, [*f, *factor, step]) for u, f in held[0] + held[1]]
        elif any(held):
            raise InputError("a delta can only be added, or scaled, as in 2 * delta(x - 1).")
        else:
            continue
        terms[parts[0].start] = found
    return terms[0]


def deltas(program: Program, refusal: str = NOT_LINEAR) -> tuple[DeltaInFormula, ...]:
    """The δ terms of a formula in one variable, from f(x) δ(ax + b) = f(x₀) δ(x - x₀) / |a|."""
    found = []
    for argument, factor in _delta_terms(program):
        line = linear_form(argument, 1)
        if line is None or not line[0]:
            raise InputError(refusal)
        place = float(-line[1] / line[0]) + 0.0
        found.append(DeltaInFormula(place, float(run(factor, np.array(place)) / abs(line[0]))))
    if not np.isfinite(found).all():
        raise InputError("a delta's place and strength must be finite.")
    return tuple(found)


def contacts_between_coordinates(
    program: Program, dimension: int
) -> list[tuple[tuple[int, int], Program]]:
    """The coordinates a and b, and the factor f, of each term f δ(q_a - q_b) of a formula."""
    found = []
    for argument, factor in _delta_terms(program):
        line = linear_form(argument, dimension)
        if line is None or np.count_nonzero(line) != 2 or line[-1] or line.sum():
            raise InputError("among particles a delta must be of a contact, as in delta(x1 - x2).")
        a, b = np.flatnonzero(line).tolist()
        found.append(((a, b), [*factor, float(abs(line[a])), DIVIDE]))
    return found


def contact(program: Program) -> float:
    """The g of g δ(r) in a pair potential."""
    found = deltas(program, refusal=NOT_AT_CONTACT)
    if any(place for place, _ in found):
        raise InputError(NOT_AT_CONTACT)
    return sum(strength for _, strength in found)


def variables(program: Program) -> set[int]:
    """The positions of those that it depends on."""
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
    return bool(variables(exponent) or (variables(base) and run(exponent) < 0))


def divides_by_a_variable(program: Program) -> bool:
    return any(is_reciprocal(program, *operation) for operation in operations(program))


def is_polynomial(program: Program) -> bool:
    """Whether it has only the four operations and powers, and nothing variable below the line."""
    steps = (step for step in program if isinstance(step, tuple))
    return all(step in OPERATORS.values() for step in steps) and not divides_by_a_variable(program)


def may_repeat(program: Program) -> bool:
    """A callable, which has no program, always may."""
    return not program or any(wave in program for wave in WAVES)


def has_jumps(program: Program) -> bool:
    return any(_jump(program, *operation) for operation in operations(program))


def _jump(program: Program, step: Operation, parts: list[slice]) -> bool:
    return step in (STEP, SIGN) and bool(variables(program[parts[0]]))


def with_smoothed_steps(program: Program, widths: Reals) -> Program:
    """The formula with each jump spread over these widths, one for each variable."""
    program, done = list(program), len(program)
    for step, parts in reversed(list(operations(program))):  # an outer jump takes in the inner
        if parts[0].stop < done and _jump(program, step, parts):
            edge = _Edge(program[parts[0]], widths, low=-1.0 if step == SIGN else 0.0)
            done = parts[0].start
            program[done : parts[0].stop + 1] = [*range(len(widths)), (edge, len(widths))]
    return program


@dataclass(frozen=True, eq=False)
class _Edge:
    """Rises from `low` to 1 as erf(u / |∇u|): the distance to u = 0, in units of the widths."""

    argument: Program
    widths: Reals
    low: float

    def __call__(self, *q: Reals) -> Reals:
        u, squares = run(self.argument, *q), []
        for a, step in enumerate(DIFFERENCE * self.widths):
            sides = [run(self.argument, *q[:a], q[a] + s, *q[a + 1 :]) for s in (-step, step)]
            # Each side by itself, since the slope of abs(x) must not vanish at its kink.
            squares.append(np.fmax((sides[0] - u) ** 2, (sides[1] - u) ** 2))
        slope = np.sqrt(np.sum(squares, axis=0)) / DIFFERENCE
        rise = FUNCTIONS["erf"][0](u / np.where(slope < np.inf, slope + TINY, 1))
        return np.asarray(self.low + (1 - self.low) * (1 + rise) / 2)
