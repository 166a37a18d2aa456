"""Make a Hamiltonian from its definition, which comes from Python, a config or a store.

Everything is checked here, so the numerics check nothing again. Whether some method can solve the
result is a separate question, which `methods/registry.py` answers.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from itnumm.errors import InputError
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.arguments import UnsavedCallable
from itnumm.model.input.coordinates import hamiltonian_in_coordinates
from itnumm.model.input.optional_terms import OPTIONAL_TERMS, with_optional_terms
from itnumm.model.input.species.mixture import hamiltonian_of_mixture
from itnumm.model.input.species.particles import hamiltonian_of_particles
from itnumm.model.terms import HarmonicTrap
from itnumm.model.units import Units


class KindOfSystem(NamedTuple):
    """The function that makes one kind of Hamiltonian, and the keys that not all kinds take."""

    make: Callable[..., Hamiltonian]
    own_keys: tuple[str, ...]


KEYS_OF_PARTICLES = ("pair", "dimensions", "angular_momentum")
# Each kind stands under the key that tells it from the others.
KINDS_OF_SYSTEM = {
    "potential": KindOfSystem(
        hamiltonian_in_coordinates,
        ("coordinates", "twist", "mass", "kinetic", "volume", "channels"),
    ),
    "trap": KindOfSystem(
        hamiltonian_of_particles,
        (*KEYS_OF_PARTICLES, "impenetrable", "spins", "total_spin", "mass"),
    ),
    "species": KindOfSystem(hamiltonian_of_mixture, KEYS_OF_PARTICLES),
}


def build(definition: Mapping[str, Any]) -> Hamiltonian:
    """The inverse of `Hamiltonian.definition`. It also takes a system's entry in a config."""
    given = {key: _restore_callables(value) for key, value in definition.items()}
    if isinstance(given.get("potential"), list):
        given["potential"] = [_restore_in_row(row) for row in given["potential"]]
    masses = given.get("mass")
    if isinstance(masses, list) and any(isinstance(mass, Mapping) for mass in masses):
        given["mass"] = UnsavedCallable(None)
    if isinstance(given.get("species"), list):
        given["species"] = _restore_callables(dict(given["species"]))
    if "scales" in (given.get("units") or ()):
        given["units"] = Units.restored(given["units"])
    return from_arguments(given)


def from_arguments(arguments: Mapping[str, Any]) -> Hamiltonian:
    """The Hamiltonian from the arguments of `System`, `Particles` or `Mixture`, by name."""
    kind = _kind_of(arguments)
    optional = {key: value for key, value in arguments.items() if key in OPTIONAL_TERMS}
    others = {key: value for key, value in arguments.items() if key not in optional}
    return with_optional_terms(kind.make(**others), optional)


def with_statistics(definition: Mapping[str, Any], statistics: str) -> Hamiltonian:
    """The same particles, which are of one species, with other statistics."""
    if "species" not in definition:
        return build({**definition, "statistics": statistics})
    ((name, entry),) = definition["species"]
    return build({**definition, "species": [[name, {**entry, "statistics": statistics}]]})


def lacks_a_callable(definition: Any) -> bool:
    """Whether it is the record of a system with a callable, which `build` cannot bring back."""
    if isinstance(definition, Mapping):
        return definition.get("callable") is True or lacks_a_callable(list(definition.values()))
    return isinstance(definition, list) and any(map(lacks_a_callable, definition))


def _kind_of(arguments: Mapping[str, Any]) -> KindOfSystem:
    telling_keys = KINDS_OF_SYSTEM.keys() & arguments.keys()
    if len(telling_keys) != 1:
        raise InputError(
            "give either a trap, for particles, or species, for a mixture, or a potential in "
            "coordinates."
        )
    kind = KINDS_OF_SYSTEM[telling_keys.pop()]
    for name, other_kind in KINDS_OF_SYSTEM.items():
        for key in other_kind.own_keys:
            if key in arguments and key not in kind.own_keys:
                is_by_species = key in ("mass", "total_spin") and "species" in arguments
                advice = " In a mixture, each species has its own." if is_by_species else ""
                raise InputError(f"{key} goes with a {name}.{advice}")
    return kind


def _restore_in_row(row: Any) -> Any:
    return list(map(_restore_callables, row)) if isinstance(row, list) else row


def _restore_callables(value: Any) -> Any:
    """The value with an `UnsavedCallable` wherever a callable was `recorded`."""
    if not isinstance(value, Mapping):
        return value
    if value.get("callable") is True:
        harmonic = value["harmonic"] and HarmonicTrap(**value["harmonic"])
        return UnsavedCallable(harmonic, is_impenetrable="blocks" in value)
    return {key: _restore_callables(each) for key, each in value.items()}
