"""The terms that a Hamiltonian is a sum of, with ħ = 1.

Each kind of term is a class. A method lists the classes that it supports, and declines a system
with any other. So a new kind of term can never be ignored in silence.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from itnumm.formulas.function import Function, shortest
from itnumm.formulas.operators import Operator
from itnumm.numerics.differences import central_difference
from itnumm.numerics.hermitian import lowest_eigenvalues
from itnumm.runtime.arrays import Array, Integers, Reals

# The three points of a central difference, in units of its step.
STENCIL = np.array([[-1], [0], [1]])


class Term:
    """One term of the Hamiltonian.

    Attributes:
        description: Completes the sentence "This method cannot solve a system with ...".
        advice: What a user can do if no method supports the term, as whole sentences.
    """

    description: ClassVar[str]
    advice: ClassVar[str] = ""

    @property
    def functions(self) -> tuple[Function, ...]:
        """The user's functions that it is made of."""
        return ()


@dataclass(frozen=True)
class ConstantMass(Term):
    """The kinetic energy Σ_a p_a² / 2m_a. `masses` holds m/ħ² for each coordinate, shape (D,)."""

    description = "a constant mass"

    masses: Reals


@dataclass(frozen=True)
class VaryingMass(Term):
    """The kinetic energy -(1/2) d/dx (1/m(x)) d/dx. `function` is m(x) in the user's unit."""

    description = "a varying mass"

    function: Function

    @property
    def functions(self) -> tuple[Function, ...]:
        return (self.function,)


@dataclass(frozen=True)
class GeneralKinetic(Term):
    """Any Hermitian polynomial of the second degree in the momenta, or a matrix of those."""

    description = "a kinetic energy other than Σ p² / 2m"

    operator: Operator

    @property
    def functions(self) -> tuple[Function, ...]:
        return self.operator.functions


@dataclass(frozen=True)
class VolumeElement(Term):
    """The weight J(q) in every integral, as r² is for a radius."""

    description = "a volume element"

    function: Function

    @property
    def functions(self) -> tuple[Function, ...]:
        return (self.function,)


@dataclass(frozen=True)
class Channels(Term):
    """The wavefunction has a component for each of these `names`."""

    description = "channels"

    names: tuple[str, ...]


@dataclass(frozen=True)
class Twist(Term):
    """A flux through the ring of an `axis`, as the phase in ψ(x + L) = exp(i phase) ψ(x)."""

    description = "a twist"

    phase: float
    axis: int = 0


@dataclass(frozen=True)
class Delta(Term):
    """The potential strength · δ(x - position), in one coordinate."""

    description = "a delta"

    position: float
    strength: float


@dataclass(frozen=True)
class MatrixDelta(Term):
    """The same with a Hermitian matrix over the channels as its strength."""

    description = "a delta in a matrix"

    position: float
    strength: Array


@dataclass(frozen=True)
class Contact(Term):
    """The interaction strength · δ(q_a - q_b), with a < b.

    The strength is infinite for two particles that cannot pass each other. There is no such term
    where the exchange symmetry gives ψ a node at contact anyway.
    """

    description = "a contact interaction"

    a: int
    b: int
    strength: float


class FunctionUse(NamedTuple):
    """One place at which a user's function enters the Hamiltonian.

    Attributes:
        function: The formula or callable.
        arguments: Gives its arguments, each of shape (N,), from points of shape (N, D).
    """

    function: Function
    arguments: Callable[[Reals], Sequence[Reals]] = lambda points: list(points.T)


class PotentialTerm(Term, ABC):
    """A term that multiplies ψ by a real function of the coordinates. Their sum is V(q).

    Its methods take the coordinates `q` with the shape (D, N), so that each is contiguous.
    """

    @abstractmethod
    def values(self, q: Reals) -> Reals:
        """The term at each point, as a new array of shape (N,)."""

    @property
    def uses(self) -> list[FunctionUse]:
        """Each place at which one of its functions enters V."""
        return [FunctionUse(function) for function in self.functions]

    def add_differences(self, q: Reals, steps: Reals, differences: Reals) -> None:
        """Add V(q + step_a) - V(q - step_a) to row a of `differences`, which is shaped as `q`."""
        here = self.values(q)
        for a, step in enumerate(np.diag(steps)):
            below = self.values(q - step[:, None])
            above = self.values(q + step[:, None])
            differences[a] += central_difference(below, here, above)


@dataclass(frozen=True)
class GivenPotential(PotentialTerm):
    """A potential term whose `function` is a formula or a callable from the user."""

    function: Function

    @property
    def functions(self) -> tuple[Function, ...]:
        return (self.function,)

    def with_smoothed_steps(self, widths: Reals) -> Self:
        """The term with each known jump spread over these widths, shape (D,)."""
        # All particles share one lattice, so one width serves a trap or a pair potential.
        width = widths.max(keepdims=True)
        return replace(self, function=self.function.with_smoothed_steps(width))


@dataclass(frozen=True)
class GeneralPotential(GivenPotential):
    """V(q_1, ..., q_D), any function of all the coordinates."""

    description = "a potential in general coordinates"

    def values(self, q: Reals) -> Reals:
        return self.function(*q)

    def with_smoothed_steps(self, widths: Reals) -> Self:
        return replace(self, function=self.function.with_smoothed_steps(widths))


@dataclass(frozen=True)
class MatrixPotential(PotentialTerm):
    """A Hermitian matrix over the channels. Its lowest eigenvalue stands for it in V(q)."""

    description = "a matrix as its potential"

    operator: Operator

    def values(self, q: Reals) -> Reals:
        lowest = lowest_eigenvalues(self.operator.coefficient((), list(q)))
        return np.broadcast_to(lowest, q.shape[1:]).copy()

    @property
    def functions(self) -> tuple[Function, ...]:
        return self.operator.functions


@dataclass(frozen=True)
class HarmonicTrap:
    """The parabola m ω² (x - centre)² / 2 + floor. A flat trap has ω = 0."""

    omega: float
    centre: float
    floor: float


@dataclass(frozen=True)
class Trap(GivenPotential):
    """Σ_a V1(x_a) over the particles of one species.

    Attributes:
        coordinates: Those of the particles.
        harmonic: The parabola that V1 is, if it is one.
    """

    description = "a trap"

    coordinates: range
    harmonic: HarmonicTrap | None

    @property
    def _rows(self) -> slice:
        return slice(self.coordinates.start, self.coordinates.stop)

    def values(self, q: Reals) -> Reals:
        return np.asarray(self.function(q[self._rows]).sum(axis=0))

    def add_differences(self, q: Reals, steps: Reals, differences: Reals) -> None:
        shifted = q[self._rows, None] + steps[0] * STENCIL
        below, here, above = self.function(shifted).swapaxes(0, 1)
        differences[self._rows] += central_difference(below, here, above)

    @property
    def uses(self) -> list[FunctionUse]:
        return [FunctionUse(self.function, partial(_position, a)) for a in self.coordinates]


@dataclass(frozen=True)
class PairPotential(GivenPotential):
    """Σ V2(|x_a - x_b|) over the pairs between two species, without any contact term.

    Attributes:
        pairs: The two coordinates a < b of each pair.
        is_impenetrable: Whether the two cannot pass each other.
    """

    description = "a pair potential"

    pairs: tuple[tuple[int, int], ...]
    is_impenetrable: bool

    @cached_property
    def _partners(self) -> Integers:
        """A row of all the a, and a row of all the b."""
        return np.array(self.pairs).T

    def values(self, q: Reals) -> Reals:
        a, b = self._partners
        distances = np.abs(q[a] - q[b])
        total: Reals = self.function(distances).sum(axis=0)
        if self.is_impenetrable and not distances.all():
            # A core such as r**-12 - r**-6 is NaN at contact.
            total[~distances.all(axis=0)] = np.inf
        return total

    def add_differences(self, q: Reals, steps: Reals, differences: Reals) -> None:
        a, b = self._partners
        distances = np.abs((q[a] - q[b])[:, None] + steps[0] * STENCIL)
        below, here, above = self.function(distances).swapaxes(0, 1)
        changes = central_difference(below, here, above)
        for (first, second), change in zip(self.pairs, changes, strict=True):
            differences[first] += change
            differences[second] -= change

    @property
    def uses(self) -> list[FunctionUse]:
        return [FunctionUse(self.function, partial(_distance, a, b)) for a, b in self.pairs]

    def with_halved_repulsion(self) -> Self:
        """The term with V2 halved wherever it is positive."""
        evaluate = partial(_halve_positive_values, self.function.evaluate)
        return replace(self, function=replace(self.function, evaluate=evaluate))


@dataclass(frozen=True)
class SingularPairPotential(PairPotential):
    """A pair potential that diverges at contact without keeping the particles apart, as -1/r."""

    description = (
        "a pair potential that is not finite at r = 0, and is not a repulsion that rises at least "
        "like 1/r"
    )
    advice = "Soften it, as in 1 / sqrt(r**2 + a**2)."


@dataclass(frozen=True)
class RegularisedContact(PotentialTerm):
    """The well -depth / cosh²(r / width), which stands in for an attractive contact.

    Here r is the distance between the coordinates a and b, on a ring of this `period` if that is
    finite. The term only guides the search for where the states are. No energy is taken from it.
    """

    description = "a regularised contact interaction"

    a: int
    b: int
    depth: float
    width: float
    period: float

    def values(self, q: Reals) -> Reals:
        r = shortest(q[self.a] - q[self.b], self.period)
        return np.asarray(-self.depth / np.cosh(r / self.width) ** 2)


@dataclass(frozen=True)
class Space(Term):
    """The particles move in a plane or in space, and have a total angular momentum.

    Attributes:
        dimensions: 2 or 3.
        angular_momentum: |M| in a plane. In space it is L, and the parity is (-1)^L.
    """

    description = "particles in a plane or in space"

    dimensions: int
    angular_momentum: int


@dataclass(frozen=True)
class CentralForce(Term):
    """A potential in a plane or in space, whose `function` depends on one distance."""

    function: Function

    @property
    def functions(self) -> tuple[Function, ...]:
        return (self.function,)


@dataclass(frozen=True)
class CentralTrap(CentralForce):
    """Σ_a V1(r_a) over the `particles` of one species. `harmonic` is as in `Trap`."""

    description = "a central trap"

    particles: range
    harmonic: HarmonicTrap | None

    @property
    def is_flat(self) -> bool:
        return self.harmonic is not None and self.harmonic.omega == 0


@dataclass(frozen=True)
class CentralPair(CentralForce):
    """Σ V2(r_ab) over these `pairs` of particles a < b."""

    description = "a central pair potential"

    pairs: tuple[tuple[int, int], ...]


def _position(a: int, points: Reals) -> list[Reals]:
    return [points[:, a]]


def _distance(a: int, b: int, points: Reals) -> list[Reals]:
    return [np.abs(points[:, a] - points[:, b])]


def _halve_positive_values(function: Callable[..., Any], r: Reals) -> Reals:
    values = np.asarray(function(r))
    return np.where(values > 0, values / 2, values)
