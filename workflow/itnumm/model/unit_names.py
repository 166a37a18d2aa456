"""Look up units as people spell them, with pint."""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import pint

from itnumm.errors import InputError, located, quoted
from itnumm.formulas.parser import plain_arithmetic

SI = {"length": "m", "energy": "J", "mass": "kg", "time": "s"}
EXAMPLES = {
    "length": "Å, bohr, nm, µm or m",
    "energy": "eV, meV, hartree, cm^-1, GHz, K, kJ/mol or J",
    "mass": "u, m_e or kg",
    "time": "fs, ps, ms or s",
}
# What pint lacks, or takes for something else: A is its ampere, and au the way to the Sun.
ALIASES = {
    **dict.fromkeys(("A", "AA", "Ang", "ang"), "angstrom"),
    **dict.fromkeys(("Ha", "H", "ha"), "hartree"),
    **dict.fromkeys(("me", "m0", "m_0"), "m_e"),
    **dict.fromkeys(("wavenumber", "wavenumbers"), "kayser"),
    **{"ev": "eV", "mHa": "millihartree", "AMU": "amu"},
}
ATOMIC = {"length": "bohr", "energy": "hartree", "mass": "m_e", "time": "atomic_unit_of_time"}
# Two spellings name one unit if their sizes differ by less than this fraction.
SAME_SIZE = 1e-9
NAME = r"[^\W\d]\w*"
# pint would work out any arithmetic, so it is shown only names with small powers.
PRODUCT = re.compile(rf"(1 ?/ ?)?{NAME}(\*\*-?\d)?(( ?[*/] ?| ){NAME}(\*\*-?\d)?){{0,4}}")


@cache
def _registry() -> Any:
    return pint.UnitRegistry()


@cache
def scales(length: str, energy: str, mass: str, time: str | None = None) -> tuple[float, ...]:
    """The fields of `units.Scales`. Beside an angle, the mass is a moment of inertia."""
    registry = _registry()
    lengths = next(filter(None, _spellings("length", length)), {}).values()
    is_angle = any(unit.to_root_units().units == registry.radian for unit in lengths)
    metres = _size("length", length, "rad" if is_angle else "m")
    joules = _size("energy", energy)
    kilograms = _size("mass", mass, "kg * m**2" if is_angle else "kg")
    hbar = registry("hbar").to_base_units().magnitude
    boltzmann = registry("k_B").to_base_units().magnitude
    action = 1.0 if time is None else hbar / joules / _size("time", time)
    return kilograms * joules * (metres / hbar) ** 2, action, boltzmann / joules, metres


def _size(kind: str, text: str, si: str | None = None) -> float:
    """The size of a unit in the SI unit of its kind, or in `si`."""
    si = si or SI[kind]
    with located(f"units.{kind}"):
        known = False
        for spellings in _spellings(kind, text):
            known |= bool(spellings)
            sizes = {
                spelling: float(fitting[0].m_as(si))
                for spelling, unit in spellings.items()
                if (fitting := [each for each in _readings(kind, unit) if each.check(si)])
            }
            if sizes and max(sizes.values()) > (1 + SAME_SIZE) * min(sizes.values()):
                choices = " or ".join(map(quoted, sizes))
                raise InputError(
                    f"{quoted(text)} could mean {choices}. Type the one that is meant."
                )
            if sizes:
                return next(iter(sizes.values()))
        if not known:
            raise InputError(f"unknown unit {quoted(text)}. Use one such as {EXAMPLES[kind]}.")
        if si != SI[kind]:
            raise InputError(f"{quoted(text)} is no moment of inertia, as u*Å^2, for an angle.")
        raise InputError(f"{quoted(text)} is not a unit of {kind}. Use {EXAMPLES[kind]}.")


def _readings(kind: str, unit: Any) -> list[Any]:
    """What a unit may stand for: itself, a mole's share, or the energy that it measures."""
    registry = _registry()
    readings = [unit, unit / registry.N_A]
    if kind == "energy":
        readings += [unit * registry.k_B, unit * registry.planck_constant * registry.c]
        # A bare 1/s could count cycles or radians, which differ by 2π.
        for name, quantum in (("hertz", registry.planck_constant), ("radian", registry.hbar)):
            readings += [unit * quantum] if name in f"{unit.units:D}" else []
    return readings


def _spellings(kind: str, text: str) -> Iterator[dict[str, Any]]:
    """The unit as it was typed, and then in other letter cases. Each comes as pint's quantity."""
    plain = unicodedata.normalize("NFKC", plain_arithmetic(text))
    plain = re.sub(r"(?<=[^\W\d]) ?(?:\*\* ?)?[({]?(-\d)[)}]?", r"**\1", plain)  # cm-1, cm^{-1}
    if re.fullmatch(r"a\.? ?u\.?|atomic( units?)?", plain, re.I):
        plain = ATOMIC[kind]
    if not PRODUCT.fullmatch(plain):
        return
    names = [ALIASES.get(name, name) for name in re.findall(NAME, plain)]
    template = re.sub(NAME, "{}", plain)
    yield _quantities(template, [[name] if _is_known(name) else [] for name in names])
    # In a product, only the names that pint does not know are spelt in other ways.
    keeps = [len(names) > 1 and _is_known(name) for name in names]
    choices = [
        [name] if keep else _other_cases(name) for name, keep in zip(names, keeps, strict=True)
    ]
    yield _quantities(template, choices)


def _quantities(template: str, choices: list[list[str]]) -> dict[str, Any]:
    """The unit for each choice of names that can be filled into the template."""
    found = {}
    for names in itertools.product(*choices):
        with suppress(pint.PintError, ValueError):
            spelling = template.format(*names)
            found[spelling] = 2 * _registry().Quantity(0.5, spelling)  # which °C refuses
    return found


def _is_known(name: str) -> bool:
    return bool(_registry().parse_unit_name(name))


def _other_cases(name: str) -> list[str]:
    """The known names that differ from this one only in letter case."""
    rest = name[1:].lower()
    found = [name.lower(), *_by_letters().get(name.lower(), [])]
    for unit in _by_letters().get(rest, []):  # after a prefix of one letter
        found += [name[0].lower() + unit, name[0].upper() + unit]
    return [each for each in dict.fromkeys(found) if _is_known(each)]


@cache
def _by_letters() -> dict[str, list[str]]:
    """pint's names and symbols, by their lower case."""
    names: dict[str, list[str]] = {}
    for name in _registry():
        names.setdefault(name.lower(), []).append(name)
    return names
