"""A system's units. With one of mass they are physical, and else they are labels and ħ = 1.

The numerics keep ħ = 1 and the user's energies and lengths. So they hold a mass as m/ħ², a time
as t/ħ and a momentum as p/ħ, and nothing else is ever converted.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from itnumm.errors import InputError, quoted, suggestion

KINDS = ("length", "energy", "mass", "time")


class Scales(NamedTuple):
    """What physical units come to. A definition keeps them, so that they are looked up once."""

    inertia: float  # the unit of mass, in ħ² / (energy × length²)
    hbar: float  # in energy × time
    boltzmann: float  # k_B, in energy / K
    metres: float  # in the unit of length


@dataclass(frozen=True)
class Units:
    names: dict[str, str] = field(default_factory=dict)  # as typed, by kind
    scales: Scales | None = None

    @property
    def inertia(self) -> float:
        return self.scales.inertia if self.scales else 1.0

    @property
    def hbar(self) -> float:
        return self.scales.hbar if self.scales else 1.0

    @property
    def constants(self) -> dict[str, float]:
        """What formulas know. This `hbar` makes ħ² / (mass × length²) an energy."""
        return {"hbar": self.inertia**-0.5, "kB": self.scales.boltzmann} if self.scales else {}

    @property
    def record(self) -> dict[str, Any]:
        return {**self.names, **({"scales": self.scales._asdict()} if self.scales else {})}

    @staticmethod
    def restored(record: Mapping[str, Any]) -> "Units":
        names = {kind: record[kind] for kind in KINDS if kind in record}
        return Units(names, Scales(**record["scales"]))


NO_UNITS = Units()


def checked_units(given: object) -> Units:
    if given is None or isinstance(given, Units):
        return given or NO_UNITS
    if not isinstance(given, Mapping):
        raise InputError('units: give one for each kind, as in {"length": "nm", "energy": "eV"}.')
    names = {kind: name for kind, name in given.items() if name is not None}
    for kind, name in names.items():
        if kind not in KINDS:
            raise InputError(f"units: unknown key {quoted(kind)}. {suggestion(kind, KINDS)}")
        if not isinstance(name, str):
            raise InputError(f"units.{kind}: {quoted(name)} is not the name of a unit.")
    if "mass" not in names:
        return Units(names)
    if missing := [kind for kind in ("length", "energy") if kind not in names]:
        raise InputError(f"units.{missing[0]} is missing, and a unit of mass needs it.")
    from itnumm.model.unit_names import scales  # pint is slow to load

    return Units(names, Scales(*scales(**names)))
