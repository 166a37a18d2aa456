"""Find the coordinates and the pairs that belong to a species, from the name that a user gives."""

import itertools
from collections.abc import Sequence

import numpy as np

from itnumm.errors import InputError, quoted, suggestion
from itnumm.model.hamiltonian import Hamiltonian


def one_species(name: object, names: Sequence[str]) -> int:
    """The position of a name among those of a system's species."""
    if not any(names):
        raise InputError("this system has no species. Those of a mixture, or of spins, have names.")
    if name not in names:
        raise InputError(f"unknown species {quoted(name)}. {suggestion(name, names)}")
    return names.index(name)


def two_species(key: object, names: Sequence[str]) -> tuple[int, int]:
    """The positions, ascending, of the two species that "li-k" or ("li", "k") names."""
    both = [name.strip() for name in key.split("-")] if isinstance(key, str) else key
    if not isinstance(both, list | tuple) or len(both) != 2:
        one_species(names[0] if names else "", names)  # A system without species says so first.
        raise InputError(
            f'{quoted(key)} does not name two species, as "{names[0]}-{names[-1]}" does.'
        )
    first, second = sorted(one_species(name, names) for name in both)
    return first, second


def coordinates_of(system: Hamiltonian, name: object = None) -> list[int]:
    """The coordinates of one species, or by default all of them in the user's order."""
    if name is None:
        return np.argsort(system.domain.user_order).tolist()
    names = [species.name for species in system.species]
    return list(system.species[one_species(name, names)].coordinates)


def pairs_of(system: Hamiltonian, key: object = None) -> list[tuple[int, int]]:
    """The coordinates a < b of each pair between two species, or by default of every pair."""
    first = second = range(system.dimension)
    if key is not None:
        names = [species.name for species in system.species]
        first, second = (system.species[n].coordinates for n in two_species(key, names))
    return [(a, b) for a in first for b in second if a < b]


def pair_names(system: Hamiltonian) -> list[str]:
    """A name such as "li-k" for each two species that form a pair, if there are several species."""
    combinations = itertools.combinations_with_replacement(system.species_coordinates, 2)
    keys = (f"{first}-{second}" for first, second in combinations)
    return [key for key in keys if pairs_of(system, key)]
