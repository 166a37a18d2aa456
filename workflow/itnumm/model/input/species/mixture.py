"""Make the Hamiltonian of several species of particle, from the arguments of `Mixture`."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.formulas.parser import Names, constant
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
from itnumm.model.input.species.spins import checked_total_spin
from itnumm.model.input.vocabulary import checked_vocabulary
from itnumm.model.species import two_species
from itnumm.model.terms import HarmonicTrap

SPECIES_DEFAULTS = {
    "count": 1,
    "statistics": "distinguishable",
    "mass": 1.0,
    "trap": 0.0,
    "total_spin": None,
}
# A species' name has no hyphen, since that joins two of them.
SPECIES_NAME = re.compile(r"\w[\w.+]{0,31}")


def hamiltonian_of_mixture(
    species: Mapping[str, Mapping[str, Any]],
    pair: Any = None,
    *,
    dimensions: Number = 1,
    angular_momentum: Number = 0,
    parameters: Mapping[str, Number] | None = None,
    bounds: object = None,
    walls: object = None,
    periodic: object = None,
    curves: Mapping[str, Any] | None = None,
    units: object = None,
) -> Hamiltonian:
    """The arguments are those of `Mixture`, with curves as arrays."""
    if not isinstance(species, Mapping) or not species:
        raise InputError('species: give each a name, as in {"li": {"count": 2, ...}, ...}.')
    vocabulary = checked_vocabulary(parameters, curves, units, ("x", "r"))
    given_species = [
        _checked_species(name, entry, vocabulary.symbols) for name, entry in species.items()
    ]
    with located("species"):
        require_count(sum(given.count for given in given_species))
    names = list(species)
    given_pairs = _checked_pairs(pair, names)
    ends = {"bounds": bounds, "walls": walls, "periodic": periodic}
    if space := checked_space(dimensions, angular_momentum, vocabulary.symbols):
        system = hamiltonian_in_space(space, given_species, given_pairs, vocabulary, ends)
    else:
        spinless = list(map(_without_spin, given_species))
        system = hamiltonian_of_species(spinless, given_pairs, vocabulary, ends)

    impenetrable_keys = {each.potential.name for each in system.pairs if each.is_impenetrable}
    if isinstance(pair, Mapping):
        recorded_pair = {
            f"{names[s]}-{names[t]}": recorded(given, is_impenetrable=key in impenetrable_keys)
            for (s, t), (key, given) in given_pairs.items()
        }
    else:
        recorded_pair = recorded(pair, is_impenetrable=bool(impenetrable_keys))
    # This is a list, and no mapping, since the order of the species counts.
    recorded_species = [
        [given.name, _recorded_species(given, parabola)]
        for given, parabola in zip(given_species, system.trap_parabolas, strict=True)
    ]
    definition = {"species": recorded_species, "pair": recorded_pair, **system.definition}
    return replace(system, definition=definition)


def _recorded_species(given: GivenSpecies, harmonic: HarmonicTrap | None) -> dict[str, Any]:
    return {
        "count": given.count,
        "statistics": given.statistics,
        "mass": given.mass,
        "trap": recorded(given.trap, harmonic),
        **({} if given.total_spin is None else {"total_spin": given.total_spin}),
    }


def _without_spin(given: GivenSpecies) -> GivenSpecies:
    """The spinless species whose wavefunction on a line has the same exchange symmetry."""
    if given.total_spin in (None, given.count / 2):
        return replace(given, total_spin=None)
    if given.count == 2:  # A singlet is symmetric in its positions.
        return replace(given, statistics="bose", total_spin=None)
    raise InputError(
        f"species.{given.name}.total_spin: in a mixture on a line, more than two particles must "
        f"have the highest total spin, which is {given.count / 2:g}. Give the up and the down ones "
        "as two species of fermions, whose levels are those of every total spin."
    )


def _checked_species(name: object, entry: object, symbols: Names) -> GivenSpecies:
    if not isinstance(name, str) or not SPECIES_NAME.fullmatch(name):
        raise InputError(
            f"species: {quoted(name)} is not allowed. A name has up to 32 letters, digits and "
            '_ . +. A hyphen joins two of them, as in the pair "li-k".'
        )
    with located(f"species.{name}"):
        if not isinstance(entry, Mapping):
            raise InputError(f"give a set of keys, from: {', '.join(SPECIES_DEFAULTS)}.")
        for key in entry:
            if key not in SPECIES_DEFAULTS:
                raise InputError(f"unknown key {quoted(key)}. {suggestion(key, SPECIES_DEFAULTS)}")
        given = {key: value for key, value in entry.items() if value is not None}
        implied = {"statistics": "fermi"} if "total_spin" in given else {}
        values: dict[str, Any] = {**SPECIES_DEFAULTS, **implied, **given}
        with located("count"):
            count = constant(values["count"], symbols)
            require_count(int(count) if count.is_integer() else count)
        require_statistics(values["statistics"])
        mass = positive("mass", values["mass"], symbols)
        spin = checked_total_spin(values["total_spin"], int(count), values["statistics"], symbols)
    trap_key = f"species.{name}.trap"
    return GivenSpecies(
        name, int(count), values["statistics"], mass, values["trap"], trap_key, total_spin=spin
    )


def _checked_pairs(pair: Any, names: Sequence[str]) -> dict[tuple[int, int], GivenPair]:
    """The pair potentials by the positions of their two species."""
    if pair is None:
        return {}
    if not isinstance(pair, Mapping):
        combinations = itertools.combinations_with_replacement(range(len(names)), 2)
        return dict.fromkeys(combinations, GivenPair("pair", pair))
    pairs: dict[tuple[int, int], GivenPair] = {}
    for key, given in pair.items():
        with located("pair"):
            positions = two_species(key, names)
            if positions in pairs:
                raise InputError(f"{quoted(key)} is given twice, in one order or the other.")
        pairs[positions] = GivenPair(f"pair.{key}", 0.0 if given is None else given)
    return pairs
