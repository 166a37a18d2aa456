"""Look up units as people spell them, with pint."""

import re
import unicodedata
from functools import cache
from typing import Any

import pint

from itnumm.errors import InputError, located, quoted
from itnumm.systems.formula import plain_arithmetic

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
SPELLED_OUT = 3  # letters, from which case no longer tells a prefix, as it does in meV and MeV
NAME = r"[^\W\d]\w*"
# pint would work out any arithmetic, so it is shown only names with small powers.
PRODUCT = re.compile(rf"(1 ?/ ?)?{NAME}(\*\*-?\d)?(( ?[*/] ?| ){NAME}(\*\*-?\d)?){{0,4}}")


@cache
def _registry() -> Any:
    return pint.UnitRegistry()


@cache
def scales(length: str, energy: str, mass: str, time: str | None = None) -> tuple[float, ...]:
    """The fields of `units.Scales`. Beside an angle, the mass is a moment of inertia."""
    with located("units.length"):
        angle = _unit("length", length).to_root_units().units == _registry().radian
    size = _size("length", length, "rad" if angle else "m")
    joules, inertia = _size("energy", energy), _size("mass", mass, "kg * m**2" if angle else "kg")
    hbar, boltzmann = (_registry()(name).to_base_units().magnitude for name in ("hbar", "k_B"))
    action = 1.0 if time is None else hbar / joules / _size("time", time)
    return inertia * joules * (size / hbar) ** 2, action, boltzmann / joules, size


def _size(kind: str, text: str, si: str | None = None) -> float:
    si = si or SI[kind]
    with located(f"units.{kind}"):
        unit = _unit(kind, text)
        for reading in _readings(kind, unit):
            if reading.check(si):
                return float(reading.m_as(si))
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


def _unit(kind: str, text: str) -> Any:
    """One of it, as pint's quantity."""
    plain = unicodedata.normalize("NFKC", plain_arithmetic(text))
    plain = re.sub(r"(?<=[^\W\d]) ?(?:\*\* ?)?[({]?(-\d)[)}]?", r"**\1", plain)  # cm-1, cm^{-1}
    if re.fullmatch(r"a\.? ?u\.?|atomic( units?)?", plain, re.I):
        plain = ATOMIC[kind]
    plain = re.sub(NAME, lambda name: _spelled(name[0]), plain)
    try:
        if PRODUCT.fullmatch(plain):
            return 2 * _registry().Quantity(0.5, plain)  # which a degree Celsius refuses
    except (pint.PintError, ValueError):
        pass
    raise InputError(f"unknown unit {quoted(text)}. Use one such as {EXAMPLES[kind]}.")


def _spelled(name: str) -> str:
    if name in ALIASES:
        return ALIASES[name]
    return name.lower() if len(name) > SPELLED_OUT and name[1:].islower() else name
