"""Split a formula into the terms of its sum, and each term into a prefactor and the rest."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from itnumm.formulas.evaluation import Operation, Program, run
from itnumm.formulas.features import ADD, DIVIDE, KEEP, MULTIPLY, NEGATE, POWER, SUBTRACT, variables

ONE: Program = [1.0]


class Summand(NamedTuple):
    """The term prefactor · rest."""

    prefactor: Program
    rest: Program

    @property
    def program(self) -> Program:
        return [*self.prefactor, *self.rest, MULTIPLY]


class _Part(NamedTuple):
    """A part of the formula, whole and as a sum."""

    program: Program
    summands: list[Summand]
    is_a_prefactor: bool


def summands(program: Program, in_prefactors: Collection[int] = ()) -> list[Summand]:
    """The terms of the formula. A prefactor is constant, but for the variables `in_prefactors`.

    A product of two sums is not multiplied out, so the rest may hold those variables too.
    """
    stack: list[_Part] = []
    for step in program:
        operands = [stack.pop() for _ in range(step[1])][::-1] if isinstance(step, tuple) else []
        whole = [*(each for operand in operands for each in operand.program), step]
        if isinstance(step, int):
            is_a_prefactor = step in in_prefactors
        else:
            is_a_prefactor = all(operand.is_a_prefactor for operand in operands)

        if is_a_prefactor:
            terms = [Summand(whole, ONE)]
        else:
            terms = _combined(step, operands) if isinstance(step, tuple) else []
        stack.append(_Part(whole, terms or [Summand(ONE, whole)], is_a_prefactor))
    return stack[0].summands


def _combined(operation: Operation, operands: list[_Part]) -> list[Summand]:
    """The terms of an operation's result, or none if it cannot be taken apart."""
    first = operands[0]
    last = operands[-1]
    if operation in (ADD, SUBTRACT, NEGATE, KEEP):
        sign = [NEGATE] if operation in (SUBTRACT, NEGATE) else []
        signed = [Summand([*prefactor, *sign], rest) for prefactor, rest in last.summands]
        return [*first.summands, *signed] if len(operands) == 2 else signed
    if operation in (MULTIPLY, DIVIDE) and last.is_a_prefactor:
        return [Summand([*own, *last.program, operation], rest) for own, rest in first.summands]
    if operation == MULTIPLY and first.is_a_prefactor:
        return [Summand([*first.program, *own, operation], rest) for own, rest in last.summands]
    if len(first.summands) > 1 or len(last.summands) > 1:
        return []
    (left,), (right,) = first.summands, last.summands
    if operation in (MULTIPLY, DIVIDE):
        prefactor = [*left.prefactor, *right.prefactor, operation]
        return [Summand(prefactor, [*left.rest, *right.rest, operation])]
    if operation == POWER and not variables(last.program) and float(run(last.program)) % 1 == 0:
        return [Summand(*([*part, *last.program, POWER] for part in left))]
    return []


def sum_of(programs: Iterable[Program]) -> Program:
    """The formula that adds these up. It is 0 if there are none."""
    first, *others = list(programs) or [[0.0]]
    return [*first, *(step for program in others for step in (*program, ADD))]


def substituted(program: Program, replacements: Mapping[int, Program]) -> Program:
    """The formula with others in the place of some variables, which are given by position."""
    parts = (
        replacements.get(step, [step]) if isinstance(step, int) else [step] for step in program
    )
    return [step for part in parts for step in part]


def as_key(program: Program) -> tuple[object, ...]:
    """A key for a dictionary, in which the position 1 is not the number 1.0."""
    return tuple((isinstance(step, int), step) for step in program)
