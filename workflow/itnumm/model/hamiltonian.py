"""What every solver needs to know about a system: H = Σ p_a² / 2m_a + V(q), with ħ = 1.

A Hamiltonian is plain data. `definition.build` makes one from a user's input, and checks that.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.features import Delta
from itnumm.formulas.function import Function, shortest, wrapped
from itnumm.formulas.parser import Names
from itnumm.model.symmetry import Symmetry
from itnumm.model.units import Units
from itnumm.runtime.arrays import Integers, Mask, Reals

# Particles: the most whose mesh is small enough to store, beyond which none fits a workstation,
# and up to which a chain's tensor train is tested.
SHORT_CHAIN, MOST_ON_A_MESH, MOST_IN_A_CHAIN = 6, 8, 32
LOPSIDED = 4  # times the rise on the gentler side. A smooth V has twice that across both.


@dataclass(frozen=True)
class HarmonicTrap:
    """V1(x) = m ω² (x - centre)² / 2 + floor. A flat trap has ω = 0."""

    omega: float
    centre: float
    floor: float


class Pair(NamedTuple):
    """The terms potential(|q_a - q_b|) + contact · δ(q_a - q_b) of H, with a < b."""

    a: int
    b: int
    potential: Function
    contact: float  # infinite if the two cannot pass


class Species(NamedTuple):
    """Particles that are alike in every way."""

    name: str  # empty where there is no need of one
    along: range  # their coordinates
    statistics: str
    trap: Function
    harmonic: HarmonicTrap | None
    alone: "Hamiltonian"  # one of them in its trap


class Summand(NamedTuple):
    """A function that H is made of, and how it gets its arguments from points."""

    function: Function
    arguments: Callable[[Reals], Sequence[Reals]] = lambda points: list(points.T)


def rise(below: Reals, here: Reals, above: Reals) -> Reals:
    """From one side to the other, without a jump that lies on only one of them."""
    most = LOPSIDED * np.fmin(np.abs(above - here), np.abs(here - below))
    return np.clip(above - below, -most, most)


@dataclass(frozen=True, kw_only=True)
class Hamiltonian(ABC):
    """A system as the numerics see it. Points have shape (N, D)."""

    names: tuple[str, ...]
    masses: Reals  # (D,): m/ħ², or NaN where the mass varies
    bounds: Reals  # (D, 2): where to look for wells, infinite where the user did not say
    walls: Reals  # (D, 2): where the wavefunction must vanish, infinite where it is free
    own_walls: Reals  # (D, 2): those of them that are more than the end of a table
    rings: Reals  # (D, 2): the ends that are joined, infinite where a coordinate has none
    symmetry: Symmetry  # that it is solved in
    known: Names  # to its formulas
    units: Units
    definition: dict[str, Any]  # what `build` makes it from, fit for JSON
    # These are for one coordinate.
    twist: float = 0.0  # ψ(x + L) = exp(i twist) ψ(x) around a ring
    deltas: tuple[Delta, ...] = ()
    varying_mass: Function | None = None  # m(x), in -(1/2) d/dx (1/m) d/dx
    # The rest is for particles.
    statistics: str = "distinguishable"  # or "mixed", if that of the species differs
    species: tuple[Species, ...] = ()
    spins: str = ""  # as in "udu", if the species are the two states of a spin 1/2
    harmonic: HarmonicTrap | None = None  # for the centre of mass, if that separates
    pairs: tuple[Pair, ...] = ()

    @property
    def dimension(self) -> int:
        return len(self.names)

    @cached_property
    def periods(self) -> Reals:
        """The length of each coordinate's ring, or infinity. Shape (D,)."""
        return self.rings[:, 1] - self.rings[:, 0]

    @property
    def particles(self) -> int:
        return self.dimension if self.species else 0

    @cached_property
    def contacts(self) -> tuple[Pair, ...]:
        """The pairs with a contact term that ψ feels, since no exchange gives it a node there."""
        return tuple(p for p in self.pairs if p.contact and not self.symmetry.parts(p.a, p.b))

    @cached_property
    def cusps(self) -> Reals:
        """μg for each two coordinates, (D, D). At contact, ψ goes as 1 + μg |q_a - q_b|.

        It is 0 where g is infinite, since ψ vanishes there.
        """
        cusps = np.zeros((self.dimension, self.dimension))
        for a, b, _, contact in self.contacts:
            if np.isfinite(contact):
                cusps[a, b] = cusps[b, a] = contact / (1 / self.masses[[a, b]]).sum()
        return cusps

    @property
    def trapped(self) -> bool:
        """Whether a harmonic trap holds it, so that every level is known to be bound."""
        return self.harmonic is not None and self.harmonic.omega > 0

    @property
    def is_chain(self) -> bool:
        """Whether it is like particles that cannot pass each other, in a harmonic trap."""
        return self.dimension > 1 and self.symmetry.ordered and self.trapped

    @property
    def fits_a_mesh(self) -> bool:
        return self.dimension <= MOST_ON_A_MESH

    @property
    def axes(self) -> dict[str, list[int]]:
        """Each direction in space, and the coordinates that lie along it."""
        return {name: [a] for a, name in enumerate(self.names)}

    @property
    def named(self) -> dict[str, list[int]]:
        """The coordinates of each species, if there are several."""
        return {each.name: list(each.along) for each in self.species if len(self.species) > 1}

    @property
    def parts(self) -> dict[str, list[int]]:
        """The axes, split by species. Each part has a density of its own."""
        return {f"x of {name}": along for name, along in self.named.items()} or self.axes

    @property
    def typed(self) -> list[int]:
        """Where each coordinate stands among the user's. Here, the up spins come first."""
        return sorted(range(self.dimension), key=lambda a: self.spins[a : a + 1] == "d")

    @abstractmethod
    def potential(self, points: Reals) -> Reals:
        """V(q), shape (N,)."""

    @property
    @abstractmethod
    def terms(self) -> tuple[Function, ...]:
        """The functions that V is made of. The first is in the coordinates along the `axes`."""

    @property
    def summands(self) -> list[Summand]:
        """Each time that one of those enters V."""
        return [Summand(self.terms[0])]

    @abstractmethod
    def softened(self, widths: Reals) -> "Hamiltonian":
        """With each known jump spread over these widths, shape (D,)."""

    @cached_property
    def smeared(self) -> "Hamiltonian":
        """With a smooth well in V for each attractive contact, to show where states reach."""
        return self

    def weakened(self) -> "Hamiltonian":
        """With half the repulsion between particles, to show where states may be."""
        return self

    @cached_property
    def jumps(self) -> bool:
        """Whether V is known to, so that `softened` changes it."""
        return any(term.jumps for term in self.terms)

    @cached_property
    def typed_in(self) -> bool:
        """Whether all of V is formulas. A user's callable may not bear being run on threads."""
        return all(term.program for term in self.terms)

    @property
    def tabulated(self) -> bool:
        """Whether V reads a curve."""
        return any(term.lookups for term in self.terms)

    def mass_at(self, x: Reals) -> Reals:
        """m(x) along the first coordinate. Where it is not above zero, it is NaN."""
        if self.varying_mass is None:
            return np.full(x.shape, self.masses[0])
        masses = self.units.inertia * self.varying_mass(x)
        return np.where((masses > 0) & (masses < np.inf), masses, np.nan)

    def inside(self, points: Reals) -> Mask:
        """Whether each point lies strictly between the walls."""
        return np.asarray(((self.walls[:, 0] < points) & (points < self.walls[:, 1])).all(axis=1))

    def wrapped(self, points: Reals) -> Reals:
        """Their images on the rings."""
        points = points.copy()
        for a in np.flatnonzero(np.isfinite(self.periods)):
            low, high = self.rings[a]
            points[..., a] = wrapped(low, high, points[..., a])
        return points

    def nearest(self, offsets: Reals) -> Reals:
        """The shortest ways that lead to the same places, around the rings."""
        return shortest(offsets, self.periods)

    def standard(self, points: Reals) -> Reals:
        """One point for all those that differ only in ways that V plainly ignores."""
        return self.wrapped(points)

    def relabellings(self) -> list[tuple[int, ...]]:
        """The orders of the coordinates that leave V as it is, and that a mesh holds apart."""
        return [tuple(range(self.dimension))]

    def lineups(self) -> Integers:
        """The rows of particles that V tells apart, as the place of each in the row, (W, D)."""
        return np.arange(self.dimension)[None]

    def origin(self, well: Reals) -> Reals:
        """A point for a lattice to pass through, which suits this well and the symmetry."""
        return well

    def gradient(self, points: Reals, steps: Reals) -> Reals:
        """∂V/∂q_a by central differences with the given steps, shape (N, D)."""
        here = self.potential(points)
        with np.errstate(invalid="ignore"):
            rises = [
                rise(self.potential(points - step), here, self.potential(points + step))
                for step in np.diag(steps)
            ]
        return np.stack(rises, axis=1) / (2 * steps)

    def checked_potential(self, points: Reals) -> Reals:
        """V(q) at points that a wavefunction reaches, where it must be a number or +∞."""
        if self.varying_mass and (wrong := np.isnan(self.mass_at(points[:, 0]))).any():
            raise InputError(
                f"the mass is not a finite number above zero at {self.describe(points[wrong][0])}. "
                "Correct it, or keep the system away with walls."
            )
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
