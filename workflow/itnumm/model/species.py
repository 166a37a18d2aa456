"""From the names by which a user asks for species, to their coordinates."""

from collections.abc import Sequence

from itnumm.errors import InputError, quoted, suggestion
from itnumm.model.hamiltonian import Hamiltonian


def one_species(name: object, names: Sequence[str]) -> int:
    """Its position among the names."""
    if not any(names):
        raise InputError("this system has no species. Those of a mixture, or of spins, have names.")
    if name not in names:
        raise InputError(f"unknown species {quoted(name)}. {suggestion(name, names)}")
    return names.index(name)


def two_species(key: object, names: Sequence[str]) -> tuple[int, int]:
    """The positions, ascending, of the two that "li-k" or ("li", "k") names."""
    both = [each.strip() for each in key.split("-")] if isinstance(key, str) else key
    if not isinstance(both, list | tuple) or len(both) != 2:
        one_species(names[0] if names else "", names)
        raise InputError(
            f'{quoted(key)} does not name two species, as "{names[0]}-{names[-1]}" does.'
        )
    first, second = sorted(one_species(name, names) for name in both)
    return first, second


def coordinates_of(system: Hamiltonian, name: object = None) -> list[int]:
    """Those of one species, or by default all, in the order in which the user gave them."""
    typed = sorted(range(system.dimension), key=system.typed.__getitem__)
    if name is None:
        return typed
    return list(system.species[one_species(name, [each.name for each in system.species])].along)


def pairs_of(system: Hamiltonian, key: object = None) -> list[tuple[int, int]]:
    """The coordinates a < b of each pair between two species, or by default of every pair."""
    first = second = range(system.dimension)
    if key is not None:
        both = two_species(key, [each.name for each in system.species])
        first, second = (system.species[n].along for n in both)
    return [(a, b) for a in first for b in second if a < b]


def pair_names(system: Hamiltonian) -> list[str]:
    """Of each two species that make a pair, as in "li-k". None unless there are several."""
    names = list(system.named)
    keys = (f"{first}-{second}" for n, first in enumerate(names) for second in names[n:])
    return [key for key in keys if pairs_of(system, key)]
