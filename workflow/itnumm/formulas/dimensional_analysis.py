"""Work out the dimension of each name in some formulas, from how the formulas use it.

The terms of a sum have one dimension, and the argument of a function such as exp has none. Each
such rule is a linear equation between powers. A typed number may hide a unit, as the 240 in
240 * step(z) does, so the rules are tried in order, and one that contradicts those before it is
dropped.
"""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction

from itnumm.formulas import features
from itnumm.formulas.evaluation import Operation, Program, operations, run
from itnumm.formulas.parser import FUNCTIONS, curve_of

# A product of powers. A key that is a string is a base dimension, such as "length". Any other key
# stands for a dimension that is not yet known.
Dimension = Mapping[Hashable, Fraction | int]

# These numbers are taken to be pure, in this order, unless a formula says otherwise. Any other
# may be a measured value, or a factor that converts units.
PURE_NUMBERS = (1, 2, 0.5, math.pi, 4, 8, 3, 6)
# An exponent is read as a fraction with at most this denominator.
LARGEST_DENOMINATOR = 100
ALIKE = [features.ADD, features.SUBTRACT, *(FUNCTIONS[name] for name in ("min", "max", "hypot"))]
# The power of its first operand's dimension that each of these operations has.
POWERS_OF_OPERAND: dict[Operation, Fraction | int] = {
    features.NEGATE: 1,
    features.KEEP: 1,
    FUNCTIONS["abs"]: 1,
    FUNCTIONS["sqrt"]: Fraction(1, 2),
    FUNCTIONS["delta"]: -1,
    FUNCTIONS["step"]: 0,
    FUNCTIONS["sign"]: 0,
}


def times(first: Dimension, second: Dimension, power: Fraction | int = 1) -> Dimension:
    """first × second^power."""
    product = dict(first)
    for key, own_power in second.items():
        product[key] = product.get(key, 0) + power * own_power
    return {key: each for key, each in product.items() if each}


class Analysis:
    """The equations between dimensions that some formulas imply."""

    def __init__(self) -> None:
        self._counter = itertools.count()
        self._solved: dict[Hashable, Dimension] = {}
        self._numbers: list[tuple[float, Dimension]] = []
        self._curves: dict[int, Dimension] = {}

    def unknown(self) -> Dimension:
        """A new dimension, of which nothing is known yet."""
        return {next(self._counter): 1}

    def require(self, program: Program, variables: Sequence[Dimension], result: Dimension) -> None:
        """Take in a formula whose variables and whose result have these dimensions."""
        equations: list[tuple[Dimension, Dimension]] = []
        stack: list[Dimension] = []
        operands_of = operations(program)
        for step in program:
            if isinstance(step, int):
                stack.append(variables[step])
            elif isinstance(step, float):
                stack.append(self.unknown())
                self._numbers.append((step, stack[-1]))
            else:
                _, parts = next(operands_of)
                operands = stack[-len(parts) :]
                stack[-len(parts) :] = [self._apply(step, operands, program[parts[-1]], equations)]
        # The outermost rules come first, since they are the surest.
        for left, right in [(stack[0], result), *reversed(equations)]:
            self._equate(left, right)

    def assume_pure_numbers(self) -> None:
        """Call this after the last formula."""
        for pure in PURE_NUMBERS:
            for number, dimension in self._numbers:
                if number == pure:
                    self._equate(dimension, {})

    def whole_powers(self, dimension: Dimension) -> dict[str, int] | None:
        """The power of each base dimension in it, or None unless those are known and whole."""
        reduced = self._reduced(dimension)
        if any(not isinstance(key, str) or power % 1 for key, power in reduced.items()):
            return None
        return {str(key): int(power) for key, power in reduced.items()}

    def _apply(
        self,
        step: Operation,
        operands: list[Dimension],
        last_operand: Program,
        equations: list[tuple[Dimension, Dimension]],
    ) -> Dimension:
        """The dimension of an operation's result. Its rules are added to the equations."""
        if curve := curve_of(step):
            return self._curves.setdefault(id(curve), self.unknown())
        if step in ALIKE:
            result = self.unknown()
            equations += [(operand, result) for operand in reversed(operands)]
            return result
        if step in (features.MULTIPLY, features.DIVIDE):
            return times(operands[0], operands[1], 1 if step == features.MULTIPLY else -1)
        if step in POWERS_OF_OPERAND:
            return times({}, operands[0], POWERS_OF_OPERAND[step])
        if step in (FUNCTIONS["atan2"], FUNCTIONS["keldysh"]):
            equations.append((operands[0], operands[1]))
            return {} if step == FUNCTIONS["atan2"] else times({}, operands[0], -1)
        if step == features.POWER and not features.variables(last_operand):
            exponent = float(run(last_operand))
            if math.isfinite(exponent):
                fraction = Fraction(exponent).limit_denominator(LARGEST_DENOMINATOR)
                return times({}, operands[0], fraction)
        equations += [(operand, {}) for operand in operands]
        return {}

    def _equate(self, left: Dimension, right: Dimension) -> None:
        """Solve left = right for one unknown. If it has none, it is either known or false."""
        ratio = dict(self._reduced(times(left, right, -1)))
        unknowns = [key for key in ratio if isinstance(key, int)]
        if unknowns:
            power = ratio.pop(max(unknowns))
            self._solved[max(unknowns)] = times({}, ratio, -1 / Fraction(power))

    def _reduced(self, dimension: Dimension) -> Dimension:
        """The dimension in terms of the base ones, and of the unknowns that are still free."""
        while solved := [key for key in dimension if key in self._solved]:
            rest = {key: power for key, power in dimension.items() if key != solved[0]}
            dimension = times(rest, self._solved[solved[0]], dimension[solved[0]])
        return dimension
