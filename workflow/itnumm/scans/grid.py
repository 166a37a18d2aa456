"""The points of a scan: the values of one or two parameters, and all their combinations."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.formulas.parser import Names, constant
from itnumm.model.unit_labels import typeset
from itnumm.runtime.arrays import Reals

MOST_PARAMETERS = 2
# Even in one coordinate, this many points take some minutes.
MOST_POINTS = 100_000
RANGE_KEYS = ("from", "to", "points")
WAYS_TO_GIVE_VALUES = "Give a list of values, or from, to and points."


class Axis(NamedTuple):
    """One scanned parameter, its values of shape (n,), and its typeset unit, which may be empty."""

    name: str
    values: Reals
    unit: str = ""


@dataclass(frozen=True)
class Grid:
    """Its points are numbered like the entries of an array, with the last axis running fastest."""

    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def parameters_at(self, point: int) -> dict[str, float]:
        """The value of each parameter at the point with this number."""
        indices = np.unravel_index(point, self.shape)
        return {
            axis.name: float(axis.values[n]) for axis, n in zip(self.axes, indices, strict=True)
        }

    def describe(self, point: int) -> str:
        """One point as a message shows it, such as "f = 0.5"."""
        return ", ".join(
            f"{name} = {value:.10g}" for name, value in self.parameters_at(point).items()
        )

    def columns(self) -> dict[str, Reals]:
        """The value of each parameter at every point. Each has the shape (size,)."""
        values = np.meshgrid(*(axis.values for axis in self.axes), indexing="ij")
        return {axis.name: each.ravel() for axis, each in zip(self.axes, values, strict=True)}

    def own_name(self, name: str) -> str:
        """The name of one of our columns or arrays. It gives way to a parameter of that name."""
        taken = {axis.name.casefold() for axis in self.axes}
        while name.casefold() in taken:
            name += "_"
        return name

    @property
    def record(self) -> list[list[Any]]:
        """The axes in a form that JSON can hold."""
        return [[axis.name, axis.values.tolist(), axis.unit] for axis in self.axes]

    @staticmethod
    def restored(record: Iterable[Iterable[Any]]) -> "Grid":
        """The inverse of `record`."""
        return Grid(tuple(Axis(name, np.array(values), unit) for name, values, unit in record))


def checked_grid(over: object, units: Mapping[str, str], symbols: Names) -> Grid:
    """The grid from a user's mapping of parameters to their values.

    Args:
        over: For each parameter, a list or a mapping with "from", "to" and "points". A mapping may
            also have a "unit", and may give a list of "values" in place of the range.
        units: The unit of each parameter that the system has.
        symbols: What a value that is a formula may name.
    """
    if not isinstance(over, Mapping) or not over:
        raise InputError('give the values of a parameter by its name, as in {"a": [1, 2, 3]}.')
    if len(over) > MOST_PARAMETERS:
        raise InputError(f"a scan is over one or two parameters, and this one has {len(over)}.")
    axes = []
    for name, given in over.items():
        if name not in units:
            advice = suggestion(name, units)
            raise InputError(f"the system has no parameter {quoted(name)}. {advice}")
        with located(name):
            axes.append(_checked_axis(name, given, units[name], symbols))
    grid = Grid(tuple(axes))
    _require_few_enough(grid.size)
    return grid


def _checked_axis(name: str, given: Any, unit: str, symbols: Names) -> Axis:
    if not isinstance(given, Mapping):
        return Axis(name, _listed_values(given, symbols), unit)
    known = [*RANGE_KEYS, "values", "unit"]
    for key in given:
        if key not in known:
            raise InputError(f"unknown key {quoted(key)}. {suggestion(key, known)}")
    unit = typeset(str(given.get("unit", unit)))
    keys = given.keys() - {"unit"}
    if keys == {"values"}:
        return Axis(name, _listed_values(given["values"], symbols), unit)
    if keys != set(RANGE_KEYS):
        raise InputError(f"it has {', '.join(given) or 'no keys'}. {WAYS_TO_GIVE_VALUES}")
    first, last, count = (_number(key, given[key], symbols) for key in RANGE_KEYS)
    if count < 2 or not count.is_integer():
        raise InputError(f"points is {count:g}, and should be a whole number from 2 up.")
    _require_few_enough(int(count))
    return Axis(name, np.linspace(first, last, int(count)), unit)


def _listed_values(given: Any, symbols: Names) -> Reals:
    shape = getattr(given, "shape", None)
    if shape and len(shape) > 1:
        raise InputError(f"the values have the shape {shape}, and should be a flat list.")
    if shape == () or isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{quoted(given)} is a single value. {WAYS_TO_GIVE_VALUES}")
    values = list(itertools.islice(given, MOST_POINTS + 1))
    if not values:
        raise InputError("the list of values is empty.")
    if len(values) > MOST_POINTS:
        _require_few_enough(len(given) if isinstance(given, Sized) else len(values))
    return np.array([constant(value, symbols) for value in values])


def _number(key: str, given: object, symbols: Names) -> float:
    with located(key):
        return constant(given, symbols)


def _require_few_enough(points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(
            f"the scan has {points} points, and the limit is {MOST_POINTS}. Take fewer, or split "
            "it into several scans."
        )
