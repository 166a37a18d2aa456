"""Make a Hamiltonian from species of particle and the pair potentials between them.

H = Σ_a [p_a² / 2m_a + V_a(x_a)] + Σ_a<b [V_ab(|x_a - x_b|) + g_ab δ(x_a - x_b)]

Identical particles are one species, and particles of spin 1/2 are two.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.formulas.deltas import contact_strength
from itnumm.formulas.function import Function, Potential, as_function
from itnumm.formulas.parser import Names
from itnumm.model.hamiltonian import Hamiltonian, Species, centre_of_mass_trap
from itnumm.model.input.arguments import MOST_COORDINATES, UnsavedCallable
from itnumm.model.input.coordinates import hamiltonian_in_coordinates
from itnumm.model.input.domain import Region, checked_region, recorded_ends
from itnumm.model.input.probing import AtContact, as_parabola, behaviour_at_contact
from itnumm.model.input.vocabulary import Vocabulary
from itnumm.model.symmetry import EXCHANGE_SIGNS, Group, Symmetry, sign_around_ring
from itnumm.model.terms import ConstantMass, Contact, PairPotential, SingularPairPotential, Trap


@dataclass(frozen=True)
class GivenSpecies:
    """A species as the user gave it, with its numbers checked.

    Attributes:
        trap_key: What messages call its trap.
        spin: "u" or "d" if it is one state of a spin 1/2.
        total_spin: As in `Species`.
    """

    name: str
    count: int
    statistics: str
    mass: float
    trap: Potential
    trap_key: str = "trap"
    spin: str = ""
    total_spin: float | None = None

    def as_species(self, coordinates: range, alone: Hamiltonian) -> Species:
        return Species(
            self.name, self.count, coordinates, self.statistics, alone, self.spin, self.total_spin
        )


class GivenPair(NamedTuple):
    """The pair potential between two species as the user gave it, and what messages call it."""

    key: str
    potential: Potential


def require_count(count: object) -> None:
    """Refuse what is not a number of particles. Each method has a limit of its own."""
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"give a whole number of particles, from 1 up, and not {quoted(count)}.")
    if count > MOST_COORDINATES:
        raise InputError(f"{count} particles are far more than any method can solve.")


def require_statistics(statistics: object) -> None:
    """Refuse an unknown name of statistics."""
    if statistics not in list(EXCHANGE_SIGNS):
        advice = suggestion(statistics, EXCHANGE_SIGNS)
        raise InputError(f"unknown statistics {quoted(statistics)}. {advice}")


def hamiltonian_of_species(
    given_species: Sequence[GivenSpecies],
    given_pairs: Mapping[tuple[int, int], GivenPair],
    vocabulary: Vocabulary,
    ends: Mapping[str, Any],
    *,
    impenetrable: bool = False,
    user_order: Sequence[int] = (),
) -> Hamiltonian:
    """The Hamiltonian, with a definition that still lacks the species and their pairs.

    Args:
        given_species: In the order of their coordinates.
        given_pairs: By the positions of the two species, ascending.
        vocabulary: The parameters, curves and units.
        ends: The user's "bounds", "walls" and "periodic".
        impenetrable: Whether no two particles can pass, whatever their pair potential.
        user_order: The user's position of each coordinate, if that differs from ours.
    """
    count = sum(given.count for given in given_species)
    symbols = vocabulary.symbols
    functions = [
        as_function(given.trap_key, given.trap, ["x"], symbols, deltas=count == 1)
        for given in given_species
    ]
    ends = {key: each if isinstance(each, Mapping) else {"x": each} for key, each in ends.items()}
    region = checked_region(["x"], symbols, functions, **ends)
    on_a_ring = bool(np.isfinite(region.rings).all())

    species: list[Species] = []
    traps = []
    for given, function in zip(given_species, functions, strict=True):
        first = sum(each.size for each in species)
        mass = vocabulary.units.inertia * given.mass
        one, trap = _species_and_trap(given, first, function, region, mass)
        species.append(one)
        traps.append(trap)
    masses = np.concatenate([np.repeat(each.alone.masses, each.size) for each in species])
    pair_potentials, contacts = _interactions(species, given_pairs, symbols, region, impenetrable)

    cannot_pass = impenetrable or count == 1 or any(v.is_impenetrable for v in pair_potentials)
    symmetry = _exchange_symmetry(
        given_species, ordered=cannot_pass and len(species) == 1, ring=on_a_ring and count > 1
    )
    symmetry = replace(
        symmetry,
        relative=count > 1 and centre_of_mass_trap(traps, masses) is not None,
        mass_fractions=tuple((masses / masses.sum()).tolist()) if np.ptp(masses) else (),
    )
    felt = [contact for contact in contacts if not symmetry.has_node_between(contact.a, contact.b)]

    definition = {
        **vocabulary.definition,
        "bounds": recorded_ends(region.bounds)[0],
        "walls": recorded_ends(region.own_walls)[0],
    }
    if on_a_ring:
        definition["periodic"] = recorded_ends(region.rings)[0]

    user_order = user_order or range(count)
    names = [f"x{position + 1}" for position in user_order] if count > 1 else ["x"]
    return Hamiltonian(
        domain=region.domain(names, {"x": list(range(count))}, user_order),
        symmetry=symmetry,
        terms=(ConstantMass(masses), *traps, *species[0].alone.deltas, *pair_potentials, *felt),
        species=tuple(species),
        units=vocabulary.units,
        symbols=symbols,
        definition=definition,
    )


def _species_and_trap(
    given: GivenSpecies, first: int, trap: Function, region: Region, mass: float
) -> tuple[Species, Trap]:
    """`first` is the species' first coordinate, and `mass` is m/ħ²."""
    trap = trap.within(region.walls, region.rings)
    alone = hamiltonian_in_coordinates(
        trap,
        mass=mass,
        bounds={"x": region.bounds[0]},
        walls={"x": region.own_walls[0]},
        periodic={"x": region.rings[0]},
    )
    if np.isfinite([region.walls, region.rings]).any() or alone.deltas:
        harmonic = None
    elif isinstance(given.trap, UnsavedCallable):
        harmonic = given.trap.harmonic
    else:
        harmonic = as_parabola(trap, mass)
    coordinates = range(first, first + given.count)
    return given.as_species(coordinates, alone), Trap(trap, coordinates, harmonic)


def _interactions(
    species: Sequence[Species],
    given_pairs: Mapping[tuple[int, int], GivenPair],
    symbols: Names,
    region: Region,
    impenetrable: bool,
) -> tuple[list[PairPotential], list[Contact]]:
    """The pair potentials, and the contact terms that their deltas or their cores amount to."""
    potentials = []
    contacts = []
    for (s, t), (key, given) in given_pairs.items():
        function = as_function(key, given, ["r"], symbols, deltas=True)
        pairs = [(a, b) for a in species[s].coordinates for b in species[t].coordinates if a < b]
        with located(key):
            strength = contact_strength(function.program)
            if not pairs:
                continue
            if impenetrable:
                behaviour = AtContact.IMPENETRABLE
            elif isinstance(given, UnsavedCallable):
                behaviour = AtContact.IMPENETRABLE if given.is_impenetrable else AtContact.REGULAR
            else:
                behaviour = behaviour_at_contact(
                    function.up_to_greatest_distance(region.walls, region.rings),
                    like_fermions=s == t and species[s].statistics == "fermi",
                )
        cannot_pass = behaviour is AtContact.IMPENETRABLE
        kind = SingularPairPotential if behaviour is AtContact.SINGULAR else PairPotential
        function = function.of_distance(region.walls, region.rings)
        potentials.append(kind(function, tuple(pairs), cannot_pass))
        if cannot_pass or strength:
            contacts += [Contact(a, b, math.inf if cannot_pass else strength) for a, b in pairs]
    potentials.sort(key=lambda potential: potential.pairs[0])
    contacts.sort(key=lambda contact: (contact.a, contact.b))
    return potentials, contacts


def _exchange_symmetry(species: Sequence[GivenSpecies], *, ordered: bool, ring: bool) -> Symmetry:
    if ordered:
        # Within one ordering, particles that cannot pass have the wavefunction of fermions.
        (only,) = species
        if ring and not EXCHANGE_SIGNS[only.statistics]:
            raise InputError(
                "statistics: on a ring, the levels of impenetrable particles depend on it. "
                "Give bose or fermi."
            )
        return Symmetry(
            (Group(only.count, EXCHANGE_SIGNS["fermi"]),),
            ordered=True,
            ring=ring,
            ring_sign=sign_around_ring(only.count, only.statistics) if ring else 1,
        )
    groups: list[Group] = []
    for each in species:
        sign = EXCHANGE_SIGNS[each.statistics]
        groups += [Group(each.count, sign)] if sign else [Group(1)] * each.count
    return Symmetry(tuple(groups), ring=ring)
