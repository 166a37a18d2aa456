"""Write the name of a unit as a journal would print it, such as cm⁻¹ for cm^-1."""

import re
from collections.abc import Mapping

RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# The symbols of units whose usual names are hard to type.
SYMBOLS = {
    **dict.fromkeys(("angstrom", "Angstrom", "Ang", "ang", "AA", "A"), "Å"),
    **dict.fromkeys(("um", "micron"), "µm"),
    **dict.fromkeys(("wavenumber", "wavenumbers"), "cm⁻¹"),
    **dict.fromkeys(("m_e", "me"), "mₑ"),
    **dict.fromkeys(("a0", "a_0"), "a₀"),
    "ueV": "µeV",
    "us": "µs",
    "uK": "µK",
    "hbar": "ħ",
}
NAME = r"[A-Za-zµμÅÅħ][A-Za-z_0-9]*"
# A power as people type it: cm^-1, cm**-1, cm^{-1}, cm^(-1) or cm-1.
POWER = re.compile(
    r" ?(?:\^|\*\*) ?(?:\{(-?\d+)\}|\((-?\d+)\)|(-?\d+))(?![./\d])|(?<=[a-zÅ])(-\d)\b"
)
# Such a unit takes a power without brackets: nm, µm, Å or rₑ, but not ħω or kJ/mol.
SINGLE_SYMBOL = re.compile(r"(?:[µμ]?[A-Za-z]+|\w)[₀-ₜ]*")


def typeset(unit: str) -> str:
    """The unit with raised powers and proper symbols. Anything else stays as it was typed."""
    text = " ".join(unit.split())
    text = POWER.sub(lambda power: "".join(filter(None, power.groups())).translate(RAISED), text)
    text = re.sub(NAME, lambda name: SYMBOLS.get(name[0], name[0]), text)
    text = re.sub(r" ?\* ?", " ", text)
    if reciprocal := re.fullmatch(r"1 ?/ ?(\w+)", text):
        return raised_to(reciprocal[1], -1)
    return text


def raised_to(unit: str, power: int) -> str:
    """A typeset unit to a whole power."""
    if power == 1:
        return unit
    base = unit if SINGLE_SYMBOL.fullmatch(unit) else f"({unit})"
    return base + str(power).translate(RAISED)


def product_of_units(powers: Mapping[str, int], names: Mapping[str, str]) -> str:
    """The unit with these powers of each kind. It is empty if one of those kinds has no name."""
    if not powers.keys() <= names.keys():
        return ""
    in_order = sorted(powers.items(), key=lambda item: (item[1] < 0, item[0]))
    return " ".join(raised_to(typeset(names[kind]), power) for kind, power in in_order)


def with_unit(quantity: str, unit: str) -> str:
    """A heading such as "E (eV)", or the quantity alone if it has no unit."""
    return f"{quantity} ({unit})" if unit else quantity
