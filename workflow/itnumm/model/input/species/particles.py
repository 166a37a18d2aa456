"""Make the Hamiltonian of particles of one kind, from the arguments of `Particles`."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from itnumm.errors import InputError
from itnumm.formulas.function import Potential
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.arguments import Number, positive, recorded
from itnumm.model.input.species.assembly import (
    GivenPair,
    GivenSpecies,
    hamiltonian_of_species,
    require_count,
    require_statistics,
)
from itnumm.model.input.species.in_space import checked_space, hamiltonian_in_space
from itnumm.model.input.species.spins import SPIN_NAMES, checked_spins, checked_total_spin
from itnumm.model.input.vocabulary import checked_vocabulary


def hamiltonian_of_particles(
    count: int,
    trap: Potential,
    pair: Potential | None = None,
    *,
    mass: Number = 1.0,
    statistics: str | None = None,
    spins: str | None = None,
    total_spin: Number | None = None,
    dimensions: Number = 1,
    angular_momentum: Number = 0,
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
        statistics = "distinguishable" if spins is None and total_spin is None else "fermi"
    require_statistics(statistics)
    spins = "" if spins is None else checked_spins(spins, count, statistics)
    vocabulary = checked_vocabulary(parameters, curves, units, ("x", "r"))
    mass = positive("mass", mass, vocabulary.symbols)
    space = checked_space(dimensions, angular_momentum, vocabulary.symbols)
    total_spin = checked_total_spin(total_spin, count, statistics, vocabulary.symbols, spins)
    if total_spin is not None and not (spins or space):
        # On a line, its levels are picked from those with S_z = S.
        spins = ("u" * round(count / 2 + total_spin)).ljust(count, "d")

    if spins:  # They are a mixture of the up particles and the down ones, in that order.
        species = [
            GivenSpecies(
                name, spins.count(letter), statistics, mass, trap, "trap", letter, total_spin
            )
            for letter, name in SPIN_NAMES.items()
            if letter in spins
        ]
    else:
        species = [GivenSpecies("", count, statistics, mass, trap, total_spin=total_spin)]

    if isinstance(pair, Mapping):
        raise InputError("pair: one for each two species goes with species, in a mixture.")
    pairs = {}
    if pair is not None or (impenetrable and len(species) > 1):
        combinations = itertools.combinations_with_replacement(range(len(species)), 2)
        pairs = dict.fromkeys(combinations, GivenPair("pair", 0.0 if pair is None else pair))

    assemble = partial(hamiltonian_in_space, space) if space else hamiltonian_of_species
    system = assemble(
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
        "trap": recorded(trap, system.trap_parabolas[0]),
        "pair": recorded(pair),
        "mass": mass,
        "statistics": statistics,
        **({"spins": spins} if spins else {}),
        **({} if total_spin is None else {"total_spin": total_spin}),
        **system.definition,
        "impenetrable": bool(cannot_pass and count > 1),
    }
    return replace(system, definition=definition)
