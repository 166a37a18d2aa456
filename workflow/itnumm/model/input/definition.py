"""The one door to a Hamiltonian, from Python, a config or a store. Past it, nothing is checked."""

from collections.abc import Mapping
from typing import Any

from itnumm.errors import InputError
from itnumm.model.hamiltonian import Hamiltonian, HarmonicTrap
from itnumm.model.input.arguments import Unsaved
from itnumm.model.input.base import Definition
from itnumm.model.input.coordinates import System
from itnumm.model.input.mixture import Mixture
from itnumm.model.input.particles import Particles
from itnumm.model.units import Units

# By the key that tells each kind: its class, and the keys that not all kinds take.
KINDS: dict[str, tuple[type[Definition], tuple[str, ...]]] = {
    "potential": (System, ("coordinates", "twist", "mass")),
    "trap": (Particles, ("pair", "impenetrable", "spins", "mass")),
    "species": (Mixture, ("pair",)),
}


def build(definition: Mapping[str, Any]) -> Hamiltonian:
    """The inverse of `Hamiltonian.definition`."""
    given = {key: _restored(value) for key, value in definition.items()}
    if len(told := KINDS.keys() & given.keys()) != 1:
        raise InputError(
            "give either a trap, for particles, or species, for a mixture, or a potential in "
            "coordinates."
        )
    kind, own = KINDS[told.pop()]
    for name, (_, keys) in KINDS.items():
        for key in (key for key in keys if key in given and key not in own):
            within = " In a mixture, each species has its own." * (key == "mass")
            raise InputError(f"{key} goes with a {name}.{within}")
    if isinstance(mass := given.get("mass"), list) and any(isinstance(m, Mapping) for m in mass):
        given["mass"] = Unsaved(None)
    if isinstance(species := given.get("species"), list):
        given["species"] = _restored(dict(species))
    if "scales" in given.get("units", ()):
        given["units"] = Units.restored(given["units"])
    return kind(**given)._hamiltonian


def with_statistics(definition: Mapping[str, Any], statistics: str) -> Hamiltonian:
    """The same particles, of one species, with other statistics."""
    if "species" not in definition:
        return build({**definition, "statistics": statistics})
    ((name, entry),) = definition["species"]
    return build({**definition, "species": [[name, {**entry, "statistics": statistics}]]})


def _restored(value: Any) -> Any:
    """With a stand-in wherever a callable was `recorded`."""
    if not isinstance(value, Mapping):
        return value
    if value.get("callable") is True:
        return Unsaved(value["harmonic"] and HarmonicTrap(**value["harmonic"]), "blocks" in value)
    return {key: _restored(each) for key, each in value.items()}
