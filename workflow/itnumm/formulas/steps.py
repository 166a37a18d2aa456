"""The jumps that step(...) and sign(...) give a formula, and how they are smoothed."""

from dataclasses import dataclass

import numpy as np

from itnumm.formulas.evaluation import Operation, Program, operations, run
from itnumm.formulas.features import SIGN, STEP, variables
from itnumm.formulas.parser import FUNCTIONS
from itnumm.runtime.arrays import TINY, Reals

# The slope of a step's argument is taken over this fraction of the width that it is spread over.
SLOPE_STEP = 1e-3


def has_jumps(program: Program) -> bool:
    """Whether the formula has a step or a sign of something variable."""
    return any(_is_jump(program, *operation) for operation in operations(program))


def _is_jump(program: Program, operation: Operation, operands: list[slice]) -> bool:
    return operation in (STEP, SIGN) and bool(variables(program[operands[0]]))


def with_smoothed_steps(program: Program, widths: Reals) -> Program:
    """The formula with each jump spread over these widths, one for each variable."""
    program = list(program)
    replaced_from = len(program)
    # The outermost come first, since an outer jump takes in any inner one.
    for operation, operands in reversed(list(operations(program))):
        argument = operands[0]
        if argument.stop < replaced_from and _is_jump(program, operation, operands):
            smooth = _SmoothStep(program[argument], widths, low=-1.0 if operation == SIGN else 0.0)
            program[argument.start : argument.stop + 1] = [
                *range(len(widths)),
                (smooth, len(widths)),
            ]
            replaced_from = argument.start
    return program


@dataclass(frozen=True, eq=False)
class _SmoothStep:
    """Rises from `low` to 1 as erf(u / |∇u|), which is of the distance to u = 0 in widths."""

    argument: Program
    widths: Reals
    low: float

    def __call__(self, *q: Reals) -> Reals:
        u = run(self.argument, *q)
        squared_changes = []
        for a, step in enumerate(SLOPE_STEP * self.widths):
            below, above = (
                run(self.argument, *q[:a], q[a] + s, *q[a + 1 :]) for s in (-step, step)
            )
            # Each side counts by itself, since the slope of abs(x) must not vanish at its kink.
            squared_changes.append(np.fmax((below - u) ** 2, (above - u) ** 2))
        slope = np.sqrt(np.sum(squared_changes, axis=0)) / SLOPE_STEP
        erf, _ = FUNCTIONS["erf"]
        rise = erf(u / np.where(slope < np.inf, slope + TINY, 1))
        return np.asarray(self.low + (1 - self.low) * (1 + rise) / 2)
