"""Arithmetic typed by a user, checked against an allow-list and run on a stack of arrays.

Python's parser supplies the grammar. Its tree becomes a `Program` in postfix notation. Nothing is
ever compiled or executed.
"""

import ast
import itertools
import math
import re
import sys
import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from itnumm.errors import InputError, quoted, suggestion
from itnumm.formulas.curves import Curve
from itnumm.formulas.evaluation import Operation, Program, power, run, sech
from itnumm.numerics.keldysh import keldysh
from itnumm.runtime.arrays import Reals

# These limits are far above what people type, and below what Python's parser takes.
MAX_LENGTH = 10_000
MAX_NESTING = 50


def _erf(x: Any) -> Any:
    from scipy.special import erf  # few formulas need SciPy, and it is slow to import

    return erf(x)


# Named, because a formula that holds a lambda cannot be pickled.
def _step(x: Any) -> Any:
    return np.heaviside(x, 0.5)


def _delta(x: Any) -> Any:
    return 0.0  # everywhere but at one place, which `deltas.deltas_of` gives


FUNCTIONS: dict[str, Operation] = {
    **{
        name: (getattr(np, name), 1)
        for name in (
            *("sqrt", "exp", "log", "log10", "abs", "sign"),
            *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh"),
        )
    },
    "ln": (np.log, 1),
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "sech": (sech, 1),
    "erf": (_erf, 1),
    "step": (_step, 1),
    "delta": (_delta, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "hypot": (np.hypot, 2),
    "atan2": (np.arctan2, 2),
    "keldysh": (keldysh, 2),
}
OPERATORS: dict[type, Operation] = {
    ast.Add: (np.add, 2),
    ast.Sub: (np.subtract, 2),
    ast.Mult: (np.multiply, 2),
    ast.Div: (np.divide, 2),
    ast.Pow: (power, 2),
    ast.USub: (np.negative, 1),
    ast.UAdd: (np.positive, 1),
}
TYPOGRAPHY = str.maketrans(
    {"^": "**", "\N{GREEK SMALL LETTER PI}": "pi"}
    | dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "*")
)
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
# The parameters and curves that a formula may use, beside its variables.
Names = Mapping[str, float | Curve]


class Formula:
    """A vectorised function of `variables`, such as `Formula("a * x^2", ["x"], {"a": 3})`.

    It may hold `delta(...)` only if `deltas` is set.
    """

    def __init__(
        self,
        text: str,
        variables: Sequence[str],
        known: Names,
        *,
        deltas: bool = False,
    ) -> None:
        self.text = text
        known = {name.translate(TYPOGRAPHY): value for name, value in known.items()}
        self._curves = {name: (c, 1) for name, c in known.items() if isinstance(c, Curve)}
        self._values: dict[str, int | float] = {
            "pi": math.pi,
            **{name: float(v) for name, v in known.items() if not isinstance(v, Curve)},
            **{name: position for position, name in enumerate(variables)},
        }
        tree, self._names = _parse(text)
        self.program: Program = []  # built without recursion: a long sum is a very deep tree
        pending = [tree]
        while pending:
            step, operands = self._translate(pending.pop())
            self.program.append(step)
            pending.extend(operands)
        self.program.reverse()
        if not deltas and FUNCTIONS["delta"] in self.program:
            raise InputError(
                "delta(...) can stand only in the potential of one coordinate, or between "
                "particles, as in the pair delta(r)."
            )

    def _translate(self, node: ast.expr) -> tuple[int | float | Operation, list[ast.expr]]:
        """An argument's position, a number or an operation, and the operands that it takes."""
        match node:
            case ast.Constant(value=int() | float() as number):
                return (float(number) if number < sys.float_info.max else math.inf), []
            case ast.Name(id=alias):
                name = self._name_behind(alias)
                if name not in self._values:
                    raise InputError(f"unknown variable {quoted(name)}. {self._hint(name)}")
                return self._values[name], []
            case ast.BinOp(left, symbol, right) if type(symbol) in OPERATORS:
                return OPERATORS[type(symbol)], [left, right]
            case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
                return OPERATORS[type(sign)], [operand]
            case ast.Call(ast.Name(id=alias), arguments, []):
                name = self._name_behind(alias)
                function = self._curves.get(name) or FUNCTIONS.get(name.lower())
                if function is None:
                    hint = suggestion(name, [*self._curves, *FUNCTIONS])
                    raise InputError(f"unknown function {quoted(name)}. {hint}")
                if len(arguments) != function[1]:
                    raise InputError(
                        f"{name} takes {function[1]} argument(s), not {len(arguments)}."
                    )
                return function, arguments
            case ast.Tuple():
                raise InputError(f"{quoted(self.text)} has a stray comma. Write 0.5, not 0,5.")
        raise InputError(
            f"{quoted(self.text)} is not arithmetic. "
            "Use numbers, names, + - * / ** and functions such as exp(x)."
        )

    def _name_behind(self, alias: str) -> str:
        if alias not in self._names:
            raise InputError(f"{quoted(self.text)} is not a formula. Write * in each product.")
        return self._names[alias]

    def _hint(self, name: str) -> str:
        if name in self._curves:
            return f"It is a curve, so say where to read it, as in {name}(r)."
        if name in ("hbar", "kB"):
            return "It is known once units has a mass. Without one it is 1."
        if name == "i":
            return "The imaginary unit can stand only in kinetic, in a matrix or in an operator."
        if name.startswith("k_") and name.removeprefix("k_") in self._values:
            return "A momentum can stand only in the kinetic energy of a System, or in an operator."
        return suggestion(name, self._values)

    def __call__(self, *arguments: Reals) -> Reals:
        return run(self.program, *arguments)


def curve_of(step: int | float | Operation) -> Curve | None:
    """The curve that a step of a program reads, if any."""
    return step[0] if isinstance(step, tuple) and isinstance(step[0], Curve) else None


def has_curve(program: Program) -> bool:
    return any(map(curve_of, program))


def plain_arithmetic(text: str) -> str:
    """The text with Python's signs in place of a typesetter's, such as ** for a superscript."""
    plain = " ".join(text.translate(TYPOGRAPHY).split())
    return re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda raised: f"**{raised[0]}", plain).translate(SUPERSCRIPTS)


@lru_cache(maxsize=64)  # Each point of a scan has the same formulas.
def _parse(text: str) -> tuple[ast.expr, dict[str, str]]:
    """The syntax tree, and the user's name behind each alias in it."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text)} characters. The limit is {MAX_LENGTH}.")
    plain = plain_arithmetic(text)
    depths = itertools.accumulate((c == "(") - (c == ")") for c in plain)
    if max(depths, default=0) > MAX_NESTING:
        raise InputError(f"the formula nests brackets deeper than the limit of {MAX_NESTING}.")
    # Aliases let a physicist call a parameter `lambda`, and leave Python no keyword to see.
    aliases = {name: f"v{n}" for n, name in enumerate(dict.fromkeys(NAME.findall(plain)))}
    try:
        if stray := re.search(r"[^\w\s.,()*/+-]", plain):
            raise InputError(f"{quoted(text)} is not arithmetic: it holds {quoted(stray[0])}.")
        with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
            tree = ast.parse(NAME.sub(lambda name: aliases[name[0]], plain), mode="eval")
    except (SyntaxError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{quoted(text)} is not a formula. Check its brackets, and write * in each product."
        ) from None
    except (RecursionError, MemoryError):
        raise InputError(
            "the formula chains too many operations. Group them in brackets."
        ) from None
    return tree.body, {alias: name for name, alias in aliases.items()}


def constant(value: object, known: Names) -> float:
    """A finite number, given as one or as a formula in the known names."""
    hint = ""
    if isinstance(value, str):
        formula = Formula(value, (), known)
        number = float(formula())
        hint = " A curve has no value beyond its table." if has_curve(formula.program) else ""
    elif isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        number = float(value)
    else:
        raise InputError(f"{quoted(value)} is not a number.")
    if not math.isfinite(number):
        raise InputError(f"{quoted(value)} is not a finite number.{hint}")
    return number
