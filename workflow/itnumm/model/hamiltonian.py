"""A Hamiltonian as plain data: a domain, an exchange symmetry and a list of terms.

The numerics have ħ = 1 and keep the user's units of energy and length. D is the number of
coordinates, and a set of points has the shape (N, D). The modules in `model/input/` make a
Hamiltonian from what a user gives, and check that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.function import Function
from itnumm.formulas.parser import Names
from itnumm.model.distances import Distances, distances_between
from itnumm.model.domain import Domain
from itnumm.model.sample_points import sample_points
from itnumm.model.symmetry import Group, Symmetry
from itnumm.model.terms import (
    STENCIL,
    CentralPair,
    CentralTrap,
    Channels,
    ConstantMass,
    Contact,
    Delta,
    FunctionUse,
    GeneralKinetic,
    HarmonicTrap,
    PairPotential,
    PotentialTerm,
    Space,
    Term,
    Trap,
    Twist,
    VaryingMass,
    VolumeElement,
)
from itnumm.model.units import Units
from itnumm.runtime.arrays import Reals
from itnumm.runtime.threads import row_by_row

KindOfTerm = TypeVar("KindOfTerm")

# Two trap frequencies whose relative difference is below this differ only by rounding.
SAME_FREQUENCY = 1e-12


class Species(NamedTuple):
    """Particles that are alike in every way.

    Attributes:
        name: As the user gave it. It is empty where there is only one species.
        size: The number of particles.
        coordinates: Those that belong to them.
        statistics: "bose", "fermi" or "distinguishable".
        alone: The Hamiltonian of a single one of them in its trap.
        spin: "u" or "d" if the species is one state of a spin 1/2, and else empty.
        total_spin: That of fermions of spin 1/2, if it was given. With a `spin`, it is that of
            the up and the down particles together.
    """

    name: str
    size: int
    coordinates: range
    statistics: str
    alone: "Hamiltonian"
    spin: str = ""
    total_spin: float | None = None


class Pair(NamedTuple):
    """Two coordinates a < b, and the potential between them."""

    a: int
    b: int
    potential: Function
    is_impenetrable: bool


@dataclass(frozen=True, kw_only=True)
class Hamiltonian:
    """H = Σ terms, acting on functions on the `domain` that have the `symmetry`.

    Attributes:
        domain: The coordinates, walls and rings.
        symmetry: The exchange symmetry that the system is solved in.
        terms: The kinetic energy, the potentials and whatever else H is a sum of.
        species: The kinds of particle, if the coordinates are those of particles.
        units: The user's units.
        symbols: The parameters, curves and constants that its formulas may name.
        definition: What `build` makes it from, in a form that JSON can hold.
    """

    domain: Domain
    symmetry: Symmetry
    terms: tuple[Term, ...]
    species: tuple[Species, ...] = ()
    units: Units
    symbols: Names
    definition: dict[str, Any]

    @property
    def dimension(self) -> int:
        """The number of coordinates, D."""
        return len(self.domain.names)

    def terms_of(self, kind: type[KindOfTerm]) -> tuple[KindOfTerm, ...]:
        """The terms of this class, or of one derived from it."""
        return tuple(term for term in self.terms if isinstance(term, kind))

    @cached_property
    def functions(self) -> tuple[Function, ...]:
        """All the user's functions that it is made of."""
        return tuple(function for term in self.terms for function in term.functions)

    @cached_property
    def sample_points(self) -> Reals:
        """Points on every length scale at which to try those functions. Shape (N, D)."""
        points = sample_points(self.domain, self.functions)
        points.flags.writeable = False
        return points

    @cached_property
    def is_cartesian_scalar(self) -> bool:
        """Whether it is p² / 2m + V for a scalar ψ, with no volume element."""
        return not any(isinstance(t, GeneralKinetic | VolumeElement | Channels) for t in self.terms)

    # The space that it acts in

    @cached_property
    def channels(self) -> tuple[str, ...]:
        """The name of each channel. There are none if ψ is a scalar."""
        return next((term.names for term in self.terms_of(Channels)), ())

    @property
    def channel_count(self) -> int:
        """The number of components of ψ, C."""
        return len(self.channels) or 1

    @cached_property
    def volume_element(self) -> Function | None:
        """J(q), unless the coordinates are Cartesian."""
        return next((term.function for term in self.terms_of(VolumeElement)), None)

    def volume(self, q: Sequence[Reals]) -> Reals:
        """J, given an array for each coordinate, in a shape that broadcasts against those."""
        if self.volume_element is None:
            return np.ones((1,) * np.ndim(q[0]))
        return self.volume_element.broadcast(q)

    # The kinetic energy

    @cached_property
    def masses(self) -> Reals:
        """m/ħ² for each coordinate, or NaN if the mass is not constant. Shape (D,)."""
        constant = self.terms_of(ConstantMass)
        return constant[0].masses if constant else np.full(self.dimension, np.nan)

    @cached_property
    def varying_mass(self) -> Function | None:
        """The mass as a function of the one coordinate, if it is one."""
        return next((term.function for term in self.terms_of(VaryingMass)), None)

    def mass_at(self, x: Reals) -> Reals:
        """m(x)/ħ² along the first coordinate. It is NaN where it is not finite and positive."""
        if self.varying_mass is None:
            return np.full(x.shape, self.masses[0])
        masses = self.units.inertia * self.varying_mass(x)
        return np.where((masses > 0) & (masses < np.inf), masses, np.nan)

    def masses_at(self, points: Reals) -> Reals:
        """m/ħ² for each coordinate, in a shape that broadcasts against the points."""
        return self.mass_at(points) if self.varying_mass else self.masses

    @cached_property
    def twists(self) -> Reals:
        """The phase that ψ gains once around the ring of each coordinate. Shape (D,)."""
        phases = np.zeros(self.dimension)
        for term in self.terms_of(Twist):
            phases[term.axis] += term.phase
        return phases

    @property
    def twist(self) -> float:
        """That of the first coordinate."""
        return float(self.twists[0])

    # The potential energy

    @cached_property
    def _potential_terms(self) -> tuple[PotentialTerm, ...]:
        return tuple(term for term in self.terms if isinstance(term, PotentialTerm))

    def potential(self, points: Reals) -> Reals:
        """V(q) without the deltas and contacts, or with channels its lowest curve. Shape (N,)."""
        return self._in_pieces(self._sum_of_potentials, points, 1)

    def gradient(self, points: Reals, steps: Reals) -> Reals:
        """∂V/∂q_a by central differences with the given steps, shape (D,). Shape (N, D)."""
        # The particles along one axis all take the first one's step, so that a pair's difference
        # serves both of its partners.
        steps = steps.copy()
        for coordinates in self.domain.axes.values():
            steps[coordinates] = steps[coordinates[0]]
        return self._in_pieces(partial(self._sum_of_gradients, steps), points, len(STENCIL))

    def _in_pieces(self, work: Callable[[Reals], Reals], points: Reals, copies: int) -> Reals:
        width = copies * max(self.dimension, len(self.pairs), self.channel_count)
        with np.errstate(invalid="ignore", over="ignore"):
            return row_by_row(work, points, width, threaded=self.is_formula)

    def _sum_of_potentials(self, points: Reals) -> Reals:
        q = np.ascontiguousarray(points.T)
        first, *others = self._potential_terms
        total = first.values(q)
        for term in others:
            total += term.values(q)
        return total

    def _sum_of_gradients(self, steps: Reals, points: Reals) -> Reals:
        q = np.ascontiguousarray(points.T)
        differences = np.zeros(q.shape)
        for term in self._potential_terms:
            term.add_differences(q, steps, differences)
        return differences.T / (2 * steps)

    def checked_potential(self, points: Reals) -> Reals:
        """V(q) at points that a wavefunction reaches, where it must be a number or +∞."""
        if self.varying_mass:
            has_no_mass = np.isnan(self.mass_at(points[:, 0]))
            if has_no_mass.any():
                place = self.domain.describe(points[has_no_mass][0])
                mass = "coefficient of k² in kinetic" if "kinetic" in self.definition else "mass"
                raise InputError(
                    f"the {mass} is not a finite number above zero at {place}. "
                    "Correct it, or keep the system away with walls."
                )
        values = self.potential(points)
        unusable = np.flatnonzero(~(values > -np.inf))
        if unusable.size:
            value = "NaN" if np.isnan(values[unusable[0]]) else "minus infinity"
            place = self.domain.describe(points[unusable[0]])
            name = (
                "potential"
                if self.definition.keys().isdisjoint(("kinetic", "volume"))
                else "potential, kinetic or volume"
            )
            raise InputError(
                f"the {name} is {value} at {place}, which is on the mesh. "
                "Correct the formula, or keep the system away with walls."
            )
        return values

    @cached_property
    def potential_functions(self) -> tuple[Function, ...]:
        """The user's functions that V is made of. The first is the potential, or a trap."""
        return tuple(function for term in self._potential_terms for function in term.functions)

    @property
    def potential_uses(self) -> list[FunctionUse]:
        """Each place at which one of those functions enters V."""
        return [use for term in self._potential_terms for use in term.uses]

    @cached_property
    def is_formula(self) -> bool:
        """Whether V has no callable in it. A user's callable may not bear being run on threads."""
        return all(function.program for function in self.potential_functions)

    @cached_property
    def has_jumps(self) -> bool:
        """Whether V is known to be discontinuous."""
        return any(function.has_jumps for function in self.potential_functions)

    @property
    def uses_curves(self) -> bool:
        """Whether V reads a tabulated curve."""
        return any(function.lookups for function in self.potential_functions)

    @cached_property
    def deltas(self) -> tuple[Delta, ...]:
        return self.terms_of(Delta)

    # Particles

    @property
    def particle_count(self) -> int:
        """The number of particles, which is 0 for a system in general coordinates."""
        return sum(species.size for species in self.species)

    @property
    def statistics(self) -> str:
        """That of all the particles, or "mixed" if it differs between the species."""
        kinds = {species.statistics for species in self.species} or {"distinguishable"}
        return kinds.pop() if len(kinds) == 1 else "mixed"

    @cached_property
    def spins(self) -> str:
        """The spin of each particle in the user's order, as in "udu". It is empty without spin."""
        letters = [species.spin for species in self.species for _ in species.coordinates]
        by_position = dict(zip(self.domain.user_order, letters, strict=False))
        return "".join(by_position[position] for position in sorted(by_position))

    @property
    def total_spin(self) -> float | None:
        """The total spin that every level has, if one was given for all the particles."""
        return self.species[0].total_spin if self.spins or len(self.species) == 1 else None

    @property
    def has_spin(self) -> bool:
        """Whether each level is labelled with a total spin."""
        return bool(self.spins) or self.total_spin is not None

    @cached_property
    def space_dimensions(self) -> int:
        """2 for particles in a plane, 3 for those in space, and 1 for every other system."""
        return next((term.dimensions for term in self.terms_of(Space)), 1)

    def require_a_line(self, subject: str) -> None:
        """Refuse what has no meaning for particles in a plane or in space."""
        if self.space_dimensions > 1:
            raise InputError(
                f"{subject} is only for a line or for general coordinates. In a plane or in space, "
                "the states have one angular momentum, and are given by their distances."
            )

    @property
    def angular_momentum(self) -> int:
        """The total one of particles in a plane or in space."""
        return next((term.angular_momentum for term in self.terms_of(Space)), 0)

    @property
    def trap_parabolas(self) -> list[HarmonicTrap | None]:
        """For each species, the parabola that its trap is, if it is one."""
        return [term.harmonic for term in self.terms if isinstance(term, Trap | CentralTrap)]

    @property
    def central_parabola(self) -> HarmonicTrap | None:
        """In a plane or in space, the one harmonic trap that holds all the particles, if any."""
        parabolas = [trap.harmonic for trap in self.terms_of(CentralTrap) for _ in trap.particles]
        trap = common_parabola(parabolas, self.masses)
        return trap if trap and trap.omega else None

    @cached_property
    def distances(self) -> Distances:
        """In a plane or in space, the variables of an operator."""
        return distances_between(self.domain.user_order)

    @property
    def central_forces(self) -> list[tuple[Function, int]]:
        """Each trap and pair potential there, with the position of its distance among those."""
        traps = self.terms_of(CentralTrap)
        forces = [
            (trap.function, self.distances.position_of(a)) for trap in traps for a in trap.particles
        ]
        return forces + [
            (pair.potential, self.distances.position_of(pair.a, pair.b)) for pair in self.pairs
        ]

    @property
    def species_coordinates(self) -> dict[str, list[int]]:
        """The coordinates of each species by its name. It is empty unless there are several."""
        if len(self.species) < 2:
            return {}
        return {species.name: list(species.coordinates) for species in self.species}

    @property
    def density_groups(self) -> dict[str, list[int]]:
        """The coordinates that share a density: those of one species along one axis."""
        axis = next(iter(self.domain.axes))
        by_species = self.species_coordinates.items()
        return {f"{axis} of {name}": each for name, each in by_species} or self.domain.axes

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        """Every pair of particles that has a pair potential, in ascending order."""
        pairs = (
            Pair(a, b, term.function, isinstance(term, PairPotential) and term.is_impenetrable)
            for term in self.terms
            if isinstance(term, PairPotential | CentralPair)
            for a, b in term.pairs
        )
        return tuple(sorted(pairs, key=lambda pair: (pair.a, pair.b)))

    @cached_property
    def contacts(self) -> tuple[Contact, ...]:
        return self.terms_of(Contact)

    @cached_property
    def cusps(self) -> Reals:
        """μg for each two coordinates, shape (D, D). At contact, ψ goes as 1 + μg |q_a - q_b|.

        Here μ is the reduced mass. The entry is 0 where g is infinite, since ψ vanishes there.
        """
        cusps = np.zeros((self.dimension, self.dimension))
        for contact in self.contacts:
            if np.isfinite(contact.strength):
                a, b = contact.a, contact.b
                cusps[a, b] = cusps[b, a] = contact.strength / self.inverse_reduced_mass(a, b)
        return cusps

    def inverse_reduced_mass(self, a: int, b: int) -> float:
        """1/m_a + 1/m_b."""
        return float((1 / self.masses[[a, b]]).sum())

    @cached_property
    def harmonic_trap(self) -> HarmonicTrap | None:
        """The trap of the centre of mass, if that separates."""
        return centre_of_mass_trap(self.terms_of(Trap), self.masses)

    @property
    def is_trapped(self) -> bool:
        """Whether a harmonic trap holds the system, so that every level is known to be bound."""
        return self.harmonic_trap is not None and self.harmonic_trap.omega > 0

    @property
    def is_chain(self) -> bool:
        """Whether it consists of like particles that cannot pass each other, in a harmonic trap."""
        return self.particle_count > 1 and self.symmetry.ordered and self.is_trapped

    @cached_property
    def symmetry_of_potential(self) -> Symmetry:
        """The exchanges within each species, which leave V unchanged whatever they do to ψ."""
        if not self.species:
            return self.symmetry
        return Symmetry(tuple(Group(species.size, 1) for species in self.species))

    @property
    def resting_centre(self) -> float | None:
        """Where the centre of mass is held while it is separated, and else None."""
        trap = self.harmonic_trap
        return trap.centre if trap and self.symmetry.relative else None

    def canonical_points(self, points: Reals) -> Reals:
        """One point for all those that differ only by an exchange, a turn or a common shift."""
        ordered = self.symmetry_of_potential.sorted(self.domain.wrapped(points))
        return self.symmetry.centred(ordered) + (self.resting_centre or 0.0)


def centre_of_mass_trap(traps: Sequence[Trap], masses: Reals) -> HarmonicTrap | None:
    """The parabola in which the centre of mass moves by itself, if there is one.

    By Kohn's theorem there is, if every particle is in a parabola and all have one frequency.
    """
    return common_parabola([trap.harmonic for trap in traps for _ in trap.coordinates], masses)


def common_parabola(given: Sequence[HarmonicTrap | None], masses: Reals) -> HarmonicTrap | None:
    """The same, from the parabola of each particle."""
    parabolas = [parabola for parabola in given if parabola]
    if len(parabolas) < len(masses):
        return None
    if len(set(parabolas)) == 1:
        return parabolas[0]
    omegas = np.array([parabola.omega for parabola in parabolas])
    if np.ptp(omegas) > SAME_FREQUENCY * omegas.max():
        return None
    centre = np.average([parabola.centre for parabola in parabolas], weights=masses)
    floor = np.mean([parabola.floor for parabola in parabolas])
    return HarmonicTrap(float(omegas.mean()), float(centre), float(floor))
