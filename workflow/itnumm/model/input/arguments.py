"""A user's values, one at a time: each is checked, and comes back as numbers or a function."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.formulas import features
from itnumm.formulas.function import Function, Potential, function
from itnumm.formulas.parser import Names, constant
from itnumm.model.hamiltonian import HarmonicTrap
from itnumm.runtime.arrays import Reals

Number = float | str
Interval = Sequence[Number | None]


@dataclass(frozen=True)
class Unsaved:
    """Stands in for a callable, which no store can hold. No observable needs its values."""

    harmonic: HarmonicTrap | None
    blocks: bool = False  # whether particles cannot pass it

    def __call__(self, *points: Reals) -> Reals:
        return np.full(np.shape(points[0]), np.nan)


def recorded(
    given: Potential | None, harmonic: HarmonicTrap | None = None, *, blocks: bool = False
) -> Any:
    """A potential as a store keeps it. Of a callable, that is only what `Unsaved` holds."""
    if callable(given):
        facts = {"callable": True, "harmonic": harmonic and asdict(harmonic)}
        return {**facts, "blocks": True} if blocks else facts
    return given if given is None or isinstance(given, str) else float(given)


def require_name(key: str, name: object, taken: Sequence[str]) -> None:
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError(f"{key}: {quoted(name)} is not a name that a formula can use.")
    if name in (*taken, "pi"):
        raise InputError(f"{key}: the name {quoted(name)} is already in use.")


def positive(name: str, value: object, known: Names) -> float:
    with located(name):
        number = constant(value, known)
        if number <= 0:
            raise InputError(f"{number:g} is not above zero.")
    return number


def interval(name: str, given: Interval | None, known: Names) -> list[float]:
    """[low, high], where None or an infinity leaves a side open."""
    if given is None:
        return [-math.inf, math.inf]
    with located(name):
        if isinstance(given, str | Mapping) or np.ndim(given) != 1 or len(given) != 2:  # type: ignore[arg-type]
            raise InputError(f"{quoted(given)} is not a pair [low, high].")
        low, high = (
            side
            if str(end).lstrip("+").replace(".inf", "inf") in ("None", str(side))
            else constant(end, known)
            for end, side in zip(given, (-math.inf, math.inf), strict=True)
        )
        if low >= high:
            raise InputError(f"the low end, {low:g}, is not below the high end, {high:g}.")
    return [low, high]


def by_name(key: str, given: object, names: Collection[str], default: object) -> list[Any]:
    """The values of a mapping from coordinate names, in the coordinates' order."""
    if not isinstance(given, Mapping):
        raise InputError(f"{key}: give one for each name, as in {{{next(iter(names))}: ...}}.")
    for name in given:
        if name not in names:
            raise InputError(f"{key}: unknown coordinate {quoted(name)}. {suggestion(name, names)}")
    return [given.get(name, default) for name in names]


def each(key: str, given: Any, names: Collection[str], default: float) -> list[Number]:
    """A value for each name, from one for all, a list or a mapping."""
    if isinstance(given, Mapping):
        return by_name(key, given, names, default)
    if not isinstance(given, list | tuple | np.ndarray):
        return [given] * len(names)
    if len(given) != len(names):
        raise InputError(
            f"{key}: it has {len(given)} values. Give one number, or a value along each of: "
            f"{', '.join(names)}."
        )
    return list(given)


def varying_mass(masses: list[Any], names: Sequence[str], known: Names) -> Function | None:
    """The mass as a function, if it depends on position."""
    for mass in masses:
        if callable(mass) or isinstance(mass, str):
            found = function("mass", mass, names, known)
            if callable(mass) or features.variables(found.program):
                if len(names) > 1:
                    raise InputError("mass: it can depend on position only in one coordinate.")
                return found
    return None
