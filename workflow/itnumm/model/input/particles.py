"""Make the Hamiltonian of particles of one kind, from the arguments of `Particles`."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from itnumm.errors import InputError, quoted
from itnumm.formulas.function import Potential
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.arguments import Number, positive, recorded
from itnumm.model.input.assembly import (
    SPIN_NAMES,
    GivenPair,
    GivenSpecies,
    hamiltonian_of_species,
    require_count,
    require_statistics,
)
from itnumm.model.input.vocabulary import checked_vocabulary

# People also write spins as arrows, and with spaces or commas between them.
OTHER_SPELLINGS = str.maketrans("↑↓", "ud", " ,")


def hamiltonian_of_particles(
    count: int,
    trap: Potential,
    pair: Potential | None = None,
    *,
    mass: Number = 1.0,
    statistics: str | None = None,
    spins: str | None = None,
    parameters: Mapping[str, Number] | None = None,
    bounds: object = None,
    walls: object = None,
    periodic: object = None,
    impenetrable: bool = False,
    curves: Mapping[str, Any] | None = None,
    units: object = None,
) -> Hamiltonian:
    """The arguments are those of `Particles`, with curves as arrays."""
    require_count(count)
    count = int(count)
    if statistics is None:
        statistics = "distinguishable" if spins is None else "fermi"
    require_statistics(statistics)
    spins = "" if spins is None else _checked_spins(spins, count, statistics)
    vocabulary = checked_vocabulary(parameters, curves, units, ("x", "r"))
    mass = positive("mass", mass, vocabulary.symbols)

    if spins:  # They are a mixture of the up particles and the down ones, in that order.
        species = [
            GivenSpecies(name, spins.count(letter), statistics, mass, trap, spin=letter)
            for letter, name in SPIN_NAMES.items()
            if letter in spins
        ]
    else:
        species = [GivenSpecies("", count, statistics, mass, trap)]

    if isinstance(pair, Mapping):
        raise InputError("pair: one for each two species goes with species, in a mixture.")
    pairs = {}
    if pair is not None or (impenetrable and len(species) > 1):
        combinations = itertools.combinations_with_replacement(range(len(species)), 2)
        pairs = dict.fromkeys(combinations, GivenPair("pair", 0.0 if pair is None else pair))

    system = hamiltonian_of_species(
        species,
        pairs,
        vocabulary,
        {"bounds": bounds, "walls": walls, "periodic": periodic},
        impenetrable=bool(impenetrable),
        user_order=sorted(range(len(spins)), key=lambda position: spins[position] == "d"),
    )
    cannot_pass = impenetrable or any(each.is_impenetrable for each in system.pairs)
    definition = {
        "count": count,
        "trap": recorded(trap, system.harmonic_trap),
        "pair": recorded(pair),
        "mass": mass,
        "statistics": statistics,
        **({"spins": spins} if spins else {}),
        **system.definition,
        "impenetrable": bool(cannot_pass and count > 1),
    }
    return replace(system, definition=definition)


def plain_spins(given: object) -> str:
    """The letter u or d for each particle, from any of the ways in which people write spins."""
    spins = given.lower().translate(OTHER_SPELLINGS) if isinstance(given, str) else ""
    if not spins or set(spins) - SPIN_NAMES.keys():
        raise InputError(f'spins is {quoted(given)}. Give u or d for each particle, as in "uud".')
    return spins


def _checked_spins(given: object, count: int, statistics: str) -> str:
    spins = plain_spins(given)
    if len(spins) != count:
        raise InputError(f"spins: {quoted(given)} names {len(spins)} particle(s), not {count}.")
    if statistics != "fermi":
        raise InputError(
            f"spins are for fermions, and the statistics is {statistics}. "
            "For other particles with two internal states, use a mixture of two species."
        )
    return spins
