"""What every solver needs to know about a system: H = Σ p_a² / 2m_a + V(q), with ħ = 1."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError, located, quoted
from itnumm.systems.formula import Formula, constant

Number = float | str
Potential = str | float | Callable[..., Any]
Interval = Sequence[Number | None]
Sector = Literal["full", "ordered", "bose", "fermi"]

EXCHANGE_SIGN: dict[str, int] = {"full": 0, "ordered": 0, "bose": 1, "fermi": -1}


@dataclass(frozen=True)
class HarmonicTrap:
    """V1(x) = m ω² (x - centre)² / 2 + floor. A flat trap has ω = 0."""

    omega: float
    centre: float
    floor: float


class Hamiltonian(ABC):
    """A system as the numerics see it. Points have shape (N, D)."""

    names: tuple[str, ...]
    masses: Reals  # (D,)
    bounds: Reals  # (D, 2): where to look for wells, infinite where the user did not say
    walls: Reals  # (D, 2): where the wavefunction must vanish, infinite where it is free
    parameters: dict[str, float]
    definition: dict[str, Any]  # the constructor's arguments, fit for JSON
    sector: Sector = "full"
    statistics = "distinguishable"
    impenetrable = False
    harmonic: HarmonicTrap | None = None

    @property
    def dimension(self) -> int:
        return len(self.names)

    @property
    def separable(self) -> bool:
        """Whether the centre of mass moves independently of the rest."""
        return self.harmonic is not None and self.dimension > 1

    @property
    def freedom(self) -> int:
        """The coordinates left to solve for, once a separable centre of mass is taken out."""
        return self.dimension - self.separable

    @property
    def trapped(self) -> bool:
        """Whether a harmonic trap holds it, so that every level is known to be bound."""
        return self.harmonic is not None and self.harmonic.omega > 0

    @abstractmethod
    def potential(self, points: Reals) -> Reals:
        """V(q), shape (N,)."""

    def gradient(self, points: Reals, steps: Reals) -> Reals:
        """∂V/∂q_a by central differences with the given steps, shape (N, D)."""
        with np.errstate(invalid="ignore"):
            rises = [
                self.potential(points + s) - self.potential(points - s) for s in np.diag(steps)
            ]
        return np.stack(rises, axis=1) / (2 * steps)

    def checked_potential(self, points: Reals) -> Reals:
        """V(q) at points that a wavefunction reaches, where it must be a number or +∞."""
        values = self.potential(points)
        bad = np.flatnonzero(~(values > -np.inf))
        if bad.size:
            fault = "is NaN" if np.isnan(values[bad[0]]) else "is minus infinity"
            raise InputError(
                f"the potential {fault} at {self.describe(points[bad[0]])}, which is on the "
                "mesh. Correct the formula, or keep the system away with walls."
            )
        return values

    def describe(self, point: Reals) -> str:
        return ", ".join(f"{name} = {x:.6g}" for name, x in zip(self.names, point, strict=True))


class Vectorised:
    """A formula or a callable, as a function that returns one float for each point."""

    def __init__(
        self, name: str, given: Potential, variables: Sequence[str], parameters: Mapping[str, float]
    ) -> None:
        self._name, self._variables = name, variables
        with located(name):
            if callable(given):
                self._function = given
            else:
                text = given if isinstance(given, str) else repr(constant(given, {}))
                self._function = Formula(text, variables, parameters)

    def __call__(self, *arguments: Reals) -> Reals:
        shape = np.shape(arguments[0])
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self._function(*(np.ravel(a) for a in arguments)))
            if np.iscomplexobj(values):
                raise TypeError("it returned complex numbers")
            if values.ndim == 0:
                return np.full(shape, float(values))
            return values.astype(float).reshape(shape)  # a copy: V = x must not alias x
        except (TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{self._name} must take an array for each of {', '.join(self._variables)}, and "
                f"return one real array of the same shape: {error}"
            ) from error


@dataclass(frozen=True)
class Unsaved:
    """Stands in for a callable, which no store can hold. No observable needs its values."""

    harmonic: HarmonicTrap | None

    def __call__(self, *points: Reals) -> Reals:
        return np.full(np.shape(points[0]), np.nan)


def recorded(given: Potential | None, harmonic: HarmonicTrap | None = None) -> Any:
    """A potential as a store keeps it. Of a callable, that is only whether it was harmonic."""
    if callable(given):
        return {"callable": True, "harmonic": harmonic and asdict(harmonic)}
    return given if given is None or isinstance(given, str) else float(given)


def resolve_parameters(
    given: Mapping[str, Number] | None, taken: Sequence[str]
) -> dict[str, float]:
    """Each parameter's value. One may be a formula in those before it."""
    values: dict[str, float] = {}
    for name, value in (given or {}).items():
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f"parameters: {quoted(name)} is not a name that a formula can use.")
        if name in (*taken, "pi"):
            raise InputError(f"parameters: the name {quoted(name)} is already in use.")
        with located(f"parameters.{name}"):
            values[name] = constant(value, values)
    return values


def positive(name: str, value: object, parameters: Mapping[str, float]) -> float:
    with located(name):
        number = constant(value, parameters)
        if number <= 0:
            raise InputError(f"{number:g} is not above zero.")
    return number


def interval(name: str, given: Interval | None, parameters: Mapping[str, float]) -> list[float]:
    """[low, high], where None or an infinity leaves a side open."""
    if given is None:
        return [-math.inf, math.inf]
    with located(name):
        if isinstance(given, str | Mapping) or np.ndim(given) != 1 or len(given) != 2:  # type: ignore[arg-type]
            raise InputError(f"{quoted(given)} is not a pair [low, high].")
        low, high = (
            side
            if str(end).lstrip("+").replace(".inf", "inf") in ("None", str(side))
            else constant(end, parameters)
            for end, side in zip(given, (-math.inf, math.inf), strict=True)
        )
        if low >= high:
            raise InputError(f"the low end, {low:g}, is not below the high end, {high:g}.")
    return [low, high]


def recorded_interval(ends: Reals) -> list[float | None]:
    return [float(end) if np.isfinite(end) else None for end in ends]


def searchable(bounds: Reals, walls: Reals) -> Reals:
    """The part of the bounds that lies between the walls, shape (D, 2)."""
    low, high = np.maximum(bounds[:, 0], walls[:, 0]), np.minimum(bounds[:, 1], walls[:, 1])
    if (low >= high).any():
        raise InputError("bounds: they lie outside the walls.")
    return np.stack([low, high], axis=1)
