"""Particles in a plane or in space, as bodies with central forces between them.

The centre of a trap counts as one more body, whose mass is infinite. It is then body 0. The
coordinates are the n vectors x_a = r_a - r_0 from body 0 to each of the others, in which

    H = (1/2) Σ_ab Λ_ab p_a · p_b + Σ_a<b V_ab(|r_a - r_b|),    Λ_ab = δ_ab / m_a + 1 / m_0.

Without a trap, this leaves out the free motion of the centre of mass.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from itnumm.formulas.function import Function
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import CentralTrap
from itnumm.runtime.arrays import Reals


@dataclass(frozen=True, kw_only=True)
class Cluster:
    """Some bodies, and the forces between them.

    Attributes:
        dimensions: d, which is 2 or 3.
        masses: m/ħ² for each body.
        names: What a message calls each body. Two bodies with one name are alike in every way.
        forces: V_ab for each two bodies a < b that have one.
        constant: An energy that is added to every level, as that of a flat trap is.
    """

    dimensions: int
    masses: tuple[float, ...]
    names: tuple[str, ...]
    forces: Mapping[tuple[int, int], Function]
    constant: float = 0.0

    @property
    def size(self) -> int:
        """The number of bodies, which is n + 1."""
        return len(self.masses)

    @property
    def has_centre(self) -> bool:
        """Whether body 0 is the centre of a trap."""
        return math.isinf(self.masses[0])

    @property
    def inverse_mass_matrix(self) -> Reals:
        """Λ, shape (n, n)."""
        return np.diag(1 / np.array(self.masses[1:])) + 1 / self.masses[0]

    def reduced_mass(self, a: int, b: int) -> float:
        return 1 / (1 / self.masses[a] + 1 / self.masses[b])

    def separation(self, a: int, b: int) -> Reals:
        """The weights w for which r_b - r_a is Σ_c w_c x_c. Shape (n,)."""
        unit = np.eye(self.size)
        return np.asarray(unit[b, 1:] - unit[a, 1:])

    @property
    def positions(self) -> Reals:
        """Those weights for each particle's position, shape (N, n).

        It counts from the centre of the trap, or else from the centre of mass.
        """
        from_body_0 = np.eye(self.size)[:, 1:]
        if self.has_centre:
            return from_body_0[1:]
        return np.asarray(from_body_0 - np.average(from_body_0, axis=0, weights=self.masses))

    def confining_springs(self, frequency: float) -> dict[tuple[int, int], float]:
        """For each two bodies, the c in a Σ c r_ab² that gives every mode this frequency."""
        total = sum(self.masses)
        fractions = [1.0 if math.isinf(mass) else mass / total for mass in self.masses]
        pairs = itertools.combinations(range(self.size), 2)
        return {(a, b): fractions[a] * self.masses[b] * frequency**2 / 2 for a, b in pairs}

    def fragment(self, bodies: Sequence[int]) -> "Cluster":
        """Some of the bodies by themselves, in the ascending order in which they are given."""
        pairs = itertools.combinations(range(len(bodies)), 2)
        forces = {(a, b): self.forces.get((bodies[a], bodies[b])) for a, b in pairs}
        return Cluster(
            dimensions=self.dimensions,
            masses=tuple(self.masses[body] for body in bodies),
            names=tuple(self.names[body] for body in bodies),
            forces={pair: force for pair, force in forces.items() if force},
        )


class Identical(NamedTuple):
    """Bodies that cannot be told apart.

    Attributes:
        bodies: Their numbers, ascending.
        spin: Their total spin S if they are fermions of spin 1/2, and None if they are bosons.
        up: For fermions, how many have their spin up. They are the first ones.
    """

    bodies: tuple[int, ...]
    spin: float | None = None
    up: int = 0

    @property
    def is_symmetric(self) -> bool:
        """Whether ψ is unchanged by every exchange of their positions."""
        return self.spin is None or len(self.bodies) < 2 or (len(self.bodies), self.spin) == (2, 0)


@dataclass(frozen=True)
class Sector:
    """The states of a cluster that have one set of conserved quantum numbers.

    Attributes:
        cluster: The bodies.
        identical: The groups of identical bodies, each with any total spin.
        angular_momentum: L in space, where the parity is (-1)^L, or |M| in a plane.
        is_axial: Whether ψ is instead like a cross product x_a × x_b, and `angular_momentum` is 0.
            In a plane those are the states with M = 0 that a mirror turns into their negative. In
            space they have L = 1 and even parity.
    """

    cluster: Cluster
    identical: tuple[Identical, ...] = ()
    angular_momentum: int = 0
    is_axial: bool = False

    @property
    def has_states(self) -> bool:
        """Whether it has any. An exchange of two lone bodies multiplies ψ by (-1)^L."""
        if self.cluster.size > 2:
            return True
        pairs = [group for group in self.identical if len(group.bodies) == 2]
        is_even = self.angular_momentum % 2 == 0
        return not self.is_axial and all(pair.is_symmetric == is_even for pair in pairs)

    def without_forces(self) -> "Sector":
        """What its states need of it. A force may be a callable, which cannot be stored."""
        return replace(self, cluster=replace(self.cluster, forces={}))

    @property
    def is_nodeless(self) -> bool:
        """Whether its lowest state has no node, so that no other sector has a lower one."""
        is_scalar = not (self.angular_momentum or self.is_axial)
        return is_scalar and all(group.is_symmetric for group in self.identical)


def cluster_of(system: Hamiltonian) -> Cluster:
    """The bodies of a system in a plane or in space. A trap that is flat has no centre."""
    traps = system.terms_of(CentralTrap)
    masses = system.masses.tolist()
    names = [
        "particle" if species.spin or not species.name else species.name
        for species in system.species
        for _ in species.coordinates
    ]
    first = int(not all(trap.is_flat for trap in traps))
    forces = {(pair.a + first, pair.b + first): pair.potential for pair in system.pairs}
    constant = 0.0
    for trap in traps:
        if trap.harmonic and trap.is_flat:
            constant += len(trap.particles) * trap.harmonic.floor
        else:
            forces |= {(0, a + 1): trap.function for a in trap.particles}
    return Cluster(
        dimensions=system.space_dimensions,
        masses=tuple([math.inf] * first + masses),
        names=tuple(["the trap's centre"] * first + names),
        forces=dict(sorted(forces.items())),
        constant=constant,
    )


def sectors_of(system: Hamiltonian) -> list[Sector]:
    """All those whose levels belong to the system's spectrum."""
    cluster = cluster_of(system)
    momentum = system.angular_momentum
    may_be_axial = cluster.dimensions == 2 and momentum == 0 and cluster.size > 2
    return [
        Sector(cluster, groups, momentum, is_axial)
        for groups in itertools.product(*_spin_choices(system, int(cluster.has_centre)))
        for is_axial in (False, True)[: 1 + may_be_axial]
    ]


def _spin_choices(system: Hamiltonian, first: int) -> Iterator[list[Identical]]:
    """For each group of identical particles, the group with each total spin that it may have."""
    if system.spins:
        count = system.particle_count
        up = system.spins.count("u")
        allowed = np.arange(abs(up - count / 2), count / 2 + 1).tolist()
        spins = allowed if system.total_spin is None else [system.total_spin]
        yield [Identical(tuple(range(first, first + count)), spin, up) for spin in spins]
        return
    for species in system.species:
        bodies = tuple(first + a for a in species.coordinates)
        if species.statistics == "bose":
            yield [Identical(bodies)]
        elif species.statistics == "fermi":
            spin = species.size / 2 if species.total_spin is None else species.total_spin
            yield [highest_projection(bodies, spin)]


def highest_projection(bodies: tuple[int, ...], spin: float) -> Identical:
    """Fermions of this total spin, in the state of their multiplet that has S_z = S."""
    return Identical(bodies, spin, round(len(bodies) / 2 + spin))
