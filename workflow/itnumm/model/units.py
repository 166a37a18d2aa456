"""A system's units. With a unit of mass they are physical, and else they are labels and ħ = 1.

The numerics keep ħ = 1 and the user's energies and lengths. So they hold a mass as m/ħ², a time
as t/ħ and a momentum as p/ħ, and nothing else is ever converted.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from itnumm.errors import InputError, quoted, suggestion

KINDS_OF_UNIT = ("length", "energy", "mass", "time")


class Scales(NamedTuple):
    """What physical units come to. A definition keeps them, so that they are looked up only once.

    Attributes:
        inertia: The unit of mass, in ħ² / (energy × length²).
        hbar: ħ in energy × time.
        boltzmann: k_B in energy / K.
        metres: The unit of length, in metres.
    """

    inertia: float
    hbar: float
    boltzmann: float
    metres: float


@dataclass(frozen=True)
class Units:
    """The `names` of the units by their kind, as the user wrote them, and any physical `scales`."""

    names: dict[str, str] = field(default_factory=dict)
    scales: Scales | None = None

    @property
    def inertia(self) -> float:
        """The factor from a user's mass to m/ħ²."""
        return self.scales.inertia if self.scales else 1.0

    @property
    def hbar(self) -> float:
        """The factor from t/ħ to a user's time."""
        return self.scales.hbar if self.scales else 1.0

    @property
    def boltzmann(self) -> float | None:
        """k_B in energy / K, if the units are physical."""
        return self.scales.boltzmann if self.scales else None

    def energy_in(self, other: "Units") -> float:
        """Our unit of energy in the other one. It is 1 unless both are physical."""
        if self.scales and other.scales:
            return other.scales.boltzmann / self.scales.boltzmann
        return 1.0

    @property
    def constants(self) -> dict[str, float]:
        """The constants that formulas may name. This `hbar` makes ħ²/(mass × length²) an energy."""
        if not self.scales:
            return {}
        return {"hbar": self.inertia**-0.5, "kB": self.scales.boltzmann}

    @property
    def record(self) -> dict[str, Any]:
        """The units as a store keeps them."""
        if not self.scales:
            return dict(self.names)
        return {**self.names, "scales": self.scales._asdict()}

    @staticmethod
    def restored(record: Mapping[str, Any]) -> "Units":
        """Physical units from their `record`."""
        names = {kind: record[kind] for kind in KINDS_OF_UNIT if kind in record}
        return Units(names, Scales(**record["scales"]))


def checked_units(given: object) -> Units:
    """The units from a user's mapping of kinds to names, or from None."""
    if given is None:
        return Units()
    if isinstance(given, Units):
        return given
    if not isinstance(given, Mapping):
        raise InputError('units: give one for each kind, as in {"length": "nm", "energy": "eV"}.')
    names = {kind: name for kind, name in given.items() if name is not None}
    for kind, name in names.items():
        if kind not in KINDS_OF_UNIT:
            raise InputError(
                f"units: unknown key {quoted(kind)}. {suggestion(kind, KINDS_OF_UNIT)}"
            )
        if not isinstance(name, str):
            raise InputError(f"units.{kind}: {quoted(name)} is not the name of a unit.")
    if "mass" not in names:
        return Units(names)
    for kind in ("length", "energy"):
        if kind not in names:
            raise InputError(f"units.{kind} is missing, and a unit of mass needs it.")
    from itnumm.model.unit_names import scales  # pint is slow to load

    return Units(names, Scales(*scales(**names)))
