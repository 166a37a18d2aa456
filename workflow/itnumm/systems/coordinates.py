"""Any potential in named coordinates."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError, quoted, suggestion
from itnumm.systems.hamiltonian import (
    Hamiltonian,
    Interval,
    Number,
    Potential,
    Unsaved,
    Vectorised,
    interval,
    positive,
    recorded,
    recorded_interval,
    resolve_parameters,
    searchable,
)

MAX_COORDINATES = 4


class Coordinates(Hamiltonian):
    """H = Σ p_a² / 2m_a + V(q_1, ..., q_D). `itnumm.System` documents the arguments."""

    def __init__(
        self,
        potential: Potential,
        coordinates: Sequence[str] = ("x",),
        mass: Number | Sequence[Number] | Mapping[str, Number] = 1.0,
        parameters: Mapping[str, Number] | None = None,
        bounds: Mapping[str, Interval] | None = None,
        walls: Mapping[str, Interval] | None = None,
    ) -> None:
        self.names = _checked_names(coordinates)
        self.parameters = known = resolve_parameters(parameters, self.names)
        self._function = Vectorised("potential", potential, self.names, known)
        self.masses = np.array([positive("mass", m, known) for m in self.each("mass", mass, 1.0)])
        self.walls = self._intervals("walls", walls)
        self.bounds = searchable(self._intervals("bounds", bounds), self.walls)
        if not isinstance(potential, Unsaved):
            self._wall_off_poles()
        self.definition = {
            "potential": recorded(potential),
            "coordinates": list(self.names),
            "mass": self.masses.tolist(),
            "parameters": known,
            "bounds": dict(zip(self.names, map(recorded_interval, self.bounds), strict=True)),
            "walls": dict(zip(self.names, map(recorded_interval, self.walls), strict=True)),
        }

    def potential(self, points: Reals) -> Reals:
        return self._function(*points.T)

    def _wall_off_poles(self) -> None:
        """Put a wall where V is not finite at a bound, or at zero beyond it.

        That is the end of a radial coordinate. Without the wall, a mesh would step over the
        pole and find each level again on the other side.
        """
        inside = np.clip(np.linspace(0.3, 2.9, 5)[:, None], *self.bounds.T)
        for a, (side, outward) in itertools.product(range(self.dimension), enumerate((-1, 1))):
            bound = self.bounds[a, side]
            if np.isinf(bound) or np.isfinite(self.walls[a, side]):
                continue
            for place in (bound, 0.0) if bound * outward < 0 else (bound,):
                points = np.where(np.arange(self.dimension) == a, place, inside)
                if not np.isfinite(self.potential(points)).any():
                    self.walls[a, side] = place
                    break

    def _by_name(self, key: str, given: object, default: object) -> list[Any]:
        """The values of a mapping from coordinate names, in the coordinates' order."""
        if not isinstance(given, Mapping):
            raise InputError(f"{key}: give one for each name, as in {{{self.names[0]}: ...}}.")
        for name in given:
            if name not in self.names:
                hint = suggestion(name, self.names)
                raise InputError(f"{key}: unknown coordinate {quoted(name)}. {hint}")
        return [given.get(name, default) for name in self.names]

    def each(self, key: str, given: Any, default: float) -> list[Number]:
        """A value for each coordinate, from one for all, a list or a mapping."""
        if isinstance(given, Mapping):
            return self._by_name(key, given, default)
        if not isinstance(given, list | tuple | np.ndarray):
            return [given] * self.dimension
        if len(given) != self.dimension:
            raise InputError(f"{key}: {len(given)} values for {self.dimension} coordinates.")
        return list(given)

    def _intervals(self, key: str, given: Mapping[str, Interval] | None) -> Reals:
        each = zip(self.names, self._by_name(key, given or {}, None), strict=True)
        return np.array([interval(f"{key}.{name}", ends, self.parameters) for name, ends in each])


def _checked_names(coordinates: Sequence[str]) -> tuple[str, ...]:
    names = (coordinates,) if isinstance(coordinates, str) else tuple(coordinates)
    if not 1 <= len(names) <= MAX_COORDINATES:
        raise InputError(f"coordinates: give 1 to {MAX_COORDINATES} names, not {len(names)}.")
    for name in names:
        if not isinstance(name, str) or not name.isidentifier() or name == "pi":
            raise InputError(f"coordinates: {quoted(name)} is not a name that a formula can use.")
        if names.count(name) > 1:
            raise InputError(f"coordinates: {quoted(name)} is given twice.")
    return names
