"""Check a user's values one at a time. Each comes back as numbers or as a function."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.formulas.operators import is_matrix
from itnumm.formulas.parser import Names, constant
from itnumm.model.terms import HarmonicTrap
from itnumm.runtime.arrays import Reals

Number = float | str
Interval = Sequence[Number | None]

# No few-body method comes near this many coordinates, and checking more would take too long.
MOST_COORDINATES = 100


@dataclass(frozen=True)
class UnsavedCallable:
    """Stands in for a callable, which no store can hold. No observable needs its values.

    Attributes:
        harmonic: The parabola that it was, if it was one.
        is_impenetrable: Whether it was a pair potential that particles cannot pass.
    """

    harmonic: HarmonicTrap | None
    is_impenetrable: bool = False

    def __call__(self, *coordinates: Reals) -> Reals:
        return np.full(np.shape(coordinates[0]), np.nan)


def recorded(
    given: Any, harmonic: HarmonicTrap | None = None, *, is_impenetrable: bool = False
) -> Any:
    """A potential as a store keeps it. Of a callable, that is only what `UnsavedCallable` holds."""
    if callable(given):
        record = {"callable": True, "harmonic": harmonic and asdict(harmonic)}
        return {**record, "blocks": True} if is_impenetrable else record
    if given is None or isinstance(given, str | Mapping):
        return given
    if is_matrix(given):
        return [recorded(each) for each in given]
    if isinstance(given, complex):
        return {"real": given.real, "imaginary": given.imag}
    return float(given)


def require_name(key: str, name: object, taken: Sequence[str]) -> None:
    """Refuse a name under this key unless a formula can use it, and it is not yet taken."""
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError(f"{key}: {quoted(name)} is not a name that a formula can use.")
    if name in (*taken, "pi"):
        raise InputError(f"{key}: the name {quoted(name)} is already in use.")


def positive(key: str, value: object, symbols: Names) -> float:
    """A number, or a formula for one, that must be above zero."""
    with located(key):
        number = constant(value, symbols)
        if number <= 0:
            raise InputError(f"{number:g} is not above zero.")
    return number


def interval(key: str, given: Interval | None, symbols: Names) -> list[float]:
    """[low, high], where None or an infinity leaves a side open."""
    if given is None:
        return [-math.inf, math.inf]
    with located(key):
        if isinstance(given, str | Mapping) or np.ndim(given) != 1 or len(given) != 2:  # type: ignore[arg-type]
            raise InputError(f"{quoted(given)} is not a pair [low, high].")
        low = _end_of_interval(given[0], -math.inf, symbols)
        high = _end_of_interval(given[1], math.inf, symbols)
        if low >= high:
            raise InputError(f"the low end, {low:g}, is not below the high end, {high:g}.")
    return [low, high]


def _end_of_interval(given: Number | None, open_end: float, symbols: Names) -> float:
    spelling = str(given).lstrip("+").replace(".inf", "inf")  # YAML writes infinity as .inf
    if spelling in ("None", str(open_end)):
        return open_end
    return constant(given, symbols)


def by_name(key: str, given: object, names: Collection[str], default: object) -> list[Any]:
    """The values of a mapping from the names of coordinates, in the order of the `names`."""
    if not isinstance(given, Mapping):
        raise InputError(f"{key}: give one for each name, as in {{{next(iter(names))}: ...}}.")
    for name in given:
        if name not in names:
            raise InputError(f"{key}: unknown coordinate {quoted(name)}. {suggestion(name, names)}")
    return [given.get(name, default) for name in names]


def one_for_each(key: str, given: Any, names: Collection[str], default: float) -> list[Number]:
    """A value for each name, from a single value for all, from a list or from a mapping."""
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
