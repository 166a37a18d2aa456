"""What every solver needs to know about a system: H = Σ p_a² / 2m_a + V(q), with ħ = 1.

A Hamiltonian is plain data. `definition.build` makes one from a user's input, and checks that.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError
from itnumm.systems.symmetry import Symmetry

Function = Callable[..., Reals]  # of one array for each variable, all of one shape


@dataclass(frozen=True)
class HarmonicTrap:
    """V1(x) = m ω² (x - centre)² / 2 + floor. A flat trap has ω = 0."""

    omega: float
    centre: float
    floor: float


class Pair(NamedTuple):
    """The term potential(|q_a - q_b|) of V, with a < b."""

    a: int
    b: int
    potential: Function


@dataclass(frozen=True, kw_only=True)
class Hamiltonian(ABC):
    """A system as the numerics see it. Points have shape (N, D)."""

    names: tuple[str, ...]
    masses: Reals  # (D,)
    bounds: Reals  # (D, 2): where to look for wells, infinite where the user did not say
    walls: Reals  # (D, 2): where the wavefunction must vanish, infinite where it is free
    symmetry: Symmetry  # that it is solved in
    parameters: dict[str, float]
    definition: dict[str, Any]  # what `build` makes it from, fit for JSON
    # The rest is for particles.
    statistics: str = "distinguishable"
    one_body: "Hamiltonian | None" = None  # one of them, alone in the trap
    harmonic: HarmonicTrap | None = None
    pairs: tuple[Pair, ...] = ()

    @property
    def dimension(self) -> int:
        return len(self.names)

    @property
    def particles(self) -> int:
        return self.dimension if self.one_body else 0

    @property
    def trapped(self) -> bool:
        """Whether a harmonic trap holds it, so that every level is known to be bound."""
        return self.harmonic is not None and self.harmonic.omega > 0

    @property
    def axes(self) -> dict[str, list[int]]:
        """Each direction in space, and the coordinates that lie along it."""
        return {name: [a] for a, name in enumerate(self.names)}

    @abstractmethod
    def potential(self, points: Reals) -> Reals:
        """V(q), shape (N,)."""

    def standard(self, points: Reals) -> Reals:
        """One point for all those that differ only in ways that V plainly ignores."""
        return points

    def relabellings(self) -> list[tuple[int, ...]]:
        """The orders of the coordinates that leave V as it is, and that a mesh holds apart."""
        return [tuple(range(self.dimension))]

    def origin(self, well: Reals) -> Reals:
        """A point for a lattice to pass through, which suits this well and the symmetry."""
        return well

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


@dataclass(frozen=True, kw_only=True)
class Coordinates(Hamiltonian):
    """Any potential in named coordinates."""

    function: Function

    def potential(self, points: Reals) -> Reals:
        return self.function(*points.T)
