"""How units are written, and which unit each parameter has."""

import pytest

import itnumm
from itnumm.model.input.parameters import parameter_units
from itnumm.model.unit_labels import raised_to, typeset

PHYSICAL = {"length": "nm", "energy": "meV", "mass": "m_e"}


@pytest.mark.parametrize(
    ("typed", "printed"),
    [
        *((typed, "cm⁻¹") for typed in ("cm^-1", "cm-1", "1/cm", "cm**-1", "cm^{-1}", "cm⁻¹")),
        ("u*angstrom^2", "u Å²"),
        ("kJ/mol", "kJ/mol"),
        ("√(ħ/mω)", "√(ħ/mω)"),
        ("m^1.5", "m^1.5"),
        ("a.u.", "a.u."),
    ],
)
def test_a_unit_is_typeset(typed, printed):
    assert typeset(typed) == printed


def test_only_a_single_symbol_takes_a_power_without_brackets():
    inverses = [raised_to(unit, -1) for unit in ("nm", "rₑ", "ħω", "kJ/mol", "cm⁻¹")]
    assert inverses == ["nm⁻¹", "rₑ⁻¹", "(ħω)⁻¹", "(kJ/mol)⁻¹", "(cm⁻¹)⁻¹"]


def units_of(system):
    return parameter_units(system._arguments, system._hamiltonian, system._hamiltonian.units.names)


@pytest.mark.parametrize(
    ("potential", "expected"),
    [
        ("V0 * step(abs(x) - w / 2) + F * x", {"V0": "meV", "w": "nm", "F": "meV nm⁻¹"}),
        ("5 * step(abs(x) - w / 2)", {"w": "nm"}),
        ("D * (1 - exp(-a * (x - 1.27)))^2", {"D": "meV", "a": "nm⁻¹"}),
        ("x^4 - a * x^2", {"a": "meV nm⁻²"}),
        ("x^2 + hbar^2 * J * (J + 1) / (2 * 0.98 * x^2)", {"J": ""}),
        ("x^2 + g * delta(x) + kB * T", {"g": "meV nm", "T": "K"}),
        ("x^2 + 0.1 * F * x", {"F": ""}),  # The 0.1 may convert from kV/cm.
        ("a * b * x^2", {"a": "", "b": ""}),
        ("abs(x)^n", {"n": ""}),
    ],
)
def test_a_parameter_has_the_unit_that_its_formula_implies(potential, expected):
    system = itnumm.System(potential, parameters=dict.fromkeys(expected, 1), units=PHYSICAL)
    assert units_of(system) == expected


def test_masses_walls_and_other_parameters_count_too():
    parameters = {"m": 1, "L": 2, "half": "L / 2", "E_C": 1}
    box = itnumm.System(
        "0", mass="m", walls={"x": (0, "half")}, parameters=parameters, units=PHYSICAL
    )
    assert units_of(box) == {"m": "mₑ", "L": "nm", "half": "nm", "E_C": ""}
    units = {"length": "rad", "energy": "GHz"}
    qubit = itnumm.System("x^2", mass="1 / (8 * E_C)", parameters={"E_C": 1}, units=units)
    assert units_of(qubit) == {"E_C": "GHz"}
