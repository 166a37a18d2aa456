"""Make the Hamiltonian of particles in a plane or in space, with central forces.

    H = Σ_a [p_a² / 2m_a + V_a(r_a)] + Σ_a<b V_ab(r_ab)

The coordinates of its domain are the distances r_a from the centre, which its densities are of.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas import features
from itnumm.formulas.curve_lookups import with_constant_ends
from itnumm.formulas.function import Function, Potential, as_function, function_of
from itnumm.formulas.parser import NAME, Names, constant
from itnumm.model.hamiltonian import Hamiltonian, Species
from itnumm.model.input.arguments import UnsavedCallable
from itnumm.model.input.coordinates import hamiltonian_in_coordinates
from itnumm.model.input.domain import checked_region
from itnumm.model.input.probing import as_parabola
from itnumm.model.input.species.assembly import GivenPair, GivenSpecies
from itnumm.model.input.vocabulary import Vocabulary
from itnumm.model.symmetry import no_symmetry
from itnumm.model.terms import CentralPair, CentralTrap, ConstantMass, HarmonicTrap, Space

RADIUS = {"r": (0, None)}
# What to do in the place of each key that only particles on a line take.
ONLY_ON_A_LINE = {
    "bounds": "Leave it out, since the methods there find the states by themselves.",
    "walls": 'Give a steep trap, or for one particle a System in r with a volume such as "r^2".',
    "periodic": "Give a trap, or none.",
    "impenetrable": "A contact has no effect there, so give the pair potential a core.",
}


def checked_space(dimensions: object, angular_momentum: object, symbols: Names) -> Space | None:
    """The term for a plane or for space, or None for particles on a line."""
    with located("dimensions"):
        count = constant(dimensions, symbols)
        if count not in (1, 2, 3):
            raise InputError(f"it is {count:g}, and should be 1, 2 or 3.")
    with located("angular_momentum"):
        momentum = constant(angular_momentum, symbols)
        if momentum and count == 1:
            raise InputError("particles on a line have none. Give dimensions, as 2 or 3.")
        if not momentum.is_integer() or (momentum < 0 and count == 3):
            raise InputError(f"it is {momentum:g}, and should be a whole number from 0 up.")
    return Space(int(count), abs(int(momentum))) if count > 1 else None


def hamiltonian_in_space(
    space: Space,
    given_species: Sequence[GivenSpecies],
    given_pairs: Mapping[tuple[int, int], GivenPair],
    vocabulary: Vocabulary,
    ends: Mapping[str, Any],
    *,
    impenetrable: bool = False,
    user_order: Sequence[int] = (),
) -> Hamiltonian:
    """The Hamiltonian in this space. The other arguments are as in `hamiltonian_of_species`."""
    for key, given in {**ends, "impenetrable": impenetrable or None}.items():
        if given is not None:
            raise InputError(f"{key}: it is only for particles on a line. {ONLY_ON_A_LINE[key]}")
    symbols = vocabulary.symbols

    species: list[Species] = []
    traps = []
    for given in given_species:
        first = sum(each.size for each in species)
        particles = range(first, first + given.count)
        mass = vocabulary.units.inertia * given.mass
        trap = _central_force(given.trap_key, given.trap, symbols)
        alone = hamiltonian_in_coordinates(trap, ["r"], mass=mass, walls=RADIUS)
        species.append(given.as_species(particles, alone))
        traps.append(CentralTrap(trap, particles, _as_parabola(given.trap, trap, mass)))

    pair_potentials = []
    for (s, t), (key, potential) in given_pairs.items():
        function = _central_force(key, potential, symbols)
        pairs = [(a, b) for a in species[s].coordinates for b in species[t].coordinates if a < b]
        if pairs:
            pair_potentials.append(CentralPair(function, tuple(pairs)))

    masses = np.concatenate([np.repeat(each.alone.masses, each.size) for each in species])
    count = len(masses)
    user_order = user_order or range(count)
    names = [f"r{position + 1}" for position in user_order] if count > 1 else ["r"]
    region = checked_region(["r"], symbols, [], None, RADIUS, None)
    return Hamiltonian(
        domain=region.domain(names, {"r": list(range(count))}, user_order),
        symmetry=replace(
            no_symmetry(count), mass_fractions=tuple((masses / masses.sum()).tolist())
        ),
        terms=(ConstantMass(masses), space, *traps, *pair_potentials),
        species=tuple(species),
        units=vocabulary.units,
        symbols=symbols,
        definition={
            "dimensions": space.dimensions,
            "angular_momentum": space.angular_momentum,
            **vocabulary.definition,
        },
    )


def _central_force(key: str, given: Potential, symbols: Names) -> Function:
    """A function of the distance r. A table keeps its last value beyond each of its ends."""
    if isinstance(given, str) and "x" in NAME.findall(given):
        raise InputError(
            f"{key}: in a plane or in space, write it in the distance r, and not in x."
        )
    function = as_function(key, given, ["r"], symbols, deltas=True)
    if features.DELTA in function.program:
        raise InputError(
            f"{key}: delta(...) is only for particles on a line. In a plane or in space, give a "
            "narrow well with the right scattering length, such as -V0 * exp(-(r / b)^2)."
        )
    if function.lookups:
        continued = function_of(key, ["r"], with_constant_ends(function.program))
        return replace(continued, lookups=())
    return function


def _as_parabola(given: Potential, trap: Function, mass: float) -> HarmonicTrap | None:
    """The parabola about r = 0 that a trap is, if it is one."""
    if isinstance(given, UnsavedCallable):
        return given.harmonic
    return as_parabola(replace(trap, argument_maps=(np.abs,)), mass)
