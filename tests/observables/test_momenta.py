"""Matrix elements with momenta and i, for every kind of system."""

import numpy as np
import pytest

from general_cases import CASES, RADIAL, SPHERICAL, TURN, dot
from itnumm import InputError, Mixture, Particles, System, solve
from itnumm.observables.lines import lines, matrices_of_lines
from known import calogero

XY = ["x", "y"]
LOWERING = np.diag(np.sqrt(np.arange(1, 4)), 1)


def test_the_charge_matrix_elements_of_two_qubits():
    fluxonium, transmon = (solve(CASES[name].system, 3, 1e-8) for name in ("fluxonium", "transmon"))
    charge = fluxonium.matrix_elements("k_p")
    assert np.abs(charge[0, 1:]) == pytest.approx([0.056626232, 0.456401197], abs=2e-9)
    assert abs(transmon.matrix_elements("k_p")[0, 1]) == pytest.approx(0.539742294, abs=2e-9)


@pytest.mark.parametrize(
    ("method", "accuracy"), [("dvr", 1e-9), ("product", 1e-5), ("itnumm", 1e-4)]
)
def test_the_order_of_the_factors_in_an_oscillator(method, accuracy):
    spectrum = solve(System("x^2/2"), 4, 1e-9, method=method)
    n = np.arange(4)
    assert spectrum.matrix_elements("(x + i*k_x)/sqrt(2)") == pytest.approx(LOWERING, abs=accuracy)
    assert np.diag(spectrum.matrix_elements("k_x^2")) == pytest.approx(n + 0.5, abs=accuracy)
    squeezing = 0.5j * (LOWERING.T @ LOWERING.T - LOWERING @ LOWERING)  # (x k + k x) / 2
    assert spectrum.matrix_elements("x*k_x") == pytest.approx(squeezing, abs=accuracy)
    assert spectrum.matrix_elements("x^2*k_x^2")[0, 0] == pytest.approx(
        0.75, abs=accuracy
    )  # k x² k
    assert spectrum.matrix_elements("exp(i*x)")[0, 0] == pytest.approx(np.exp(-0.25), abs=accuracy)


# Each entry has a system, the mass of its first coordinate, its H without any contact, and a
# method.
SYSTEMS = {
    "plane": (
        System("x^4 + x*y + y^2", XY, mass=2),
        2,
        "(k_x^2 + k_y^2)/4 + x^4 + x*y + y^2",
        "itnumm",
    ),
    "box": (
        System("x*y", XY, walls={"x": (0, 2), "y": (0, 1)}),
        1,
        "(k_x^2 + k_y^2)/2 + x*y",
        "itnumm",
    ),
    "product": (
        System("x*y", XY, walls={"x": (0, 2), "y": (0, 1)}),
        1,
        "(k_x^2 + k_y^2)/2 + x*y",
        "product",
    ),
    "fermions": (
        Particles(2, "x^4/4", "exp(-r^2)", statistics="fermi"),
        1,
        "(k_x1^2 + k_x2^2)/2 + (x1^4 + x2^4)/4 + exp(-(x1 - x2)^2)",
        "auto",
    ),
    "trapped bosons": (
        Particles(3, "x^2/2", "r^2/4", statistics="bose"),
        1,
        "3*k_x1^2/2 + 3*x1^2/2 + 3*(x1 - x2)^2/4",
        "auto",
    ),
    "contact": (
        Particles(2, "x^2/2", "2*delta(r)", spins="ud"),
        1,
        "(k_x1^2 + k_x2^2 + x1^2 + x2^2)/2 + 2*delta(x1 - x2)",
        "auto",
    ),
    "impenetrable": (
        Particles(2, "x^2/2", impenetrable=True, statistics="bose"),
        1,
        "k_x1^2 + x1^2",
        "itnumm",
    ),
    "mixture": (
        Mixture({"h": {"mass": 3, "trap": "3*x^2/2"}, "l": {"trap": "x^2/2"}}, "exp(-r^2)"),
        3,
        "k_x1^2/6 + k_x2^2/2 + 3*x1^2/2 + x2^2/2 + exp(-(x1 - x2)^2)",
        "auto",
    ),
    "chain": (
        calogero(3, 4),
        1,
        "(k_x1^2 + k_x2^2 + k_x3^2 + x1^2 + x2^2 + x3^2)/2"
        " + 12/(x1 - x2)^2 + 12/(x1 - x3)^2 + 12/(x2 - x3)^2",
        "dvr",
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_momenta_obey_the_equations_of_motion(name):
    system, mass, hamiltonian, method = SYSTEMS[name]
    spectrum = solve(system, 3, 1e-6, method=method)
    energies = spectrum.energies
    first = "x" if isinstance(system, System) else "x1"
    from_position = 1j * mass * (energies[:, None] - energies) * spectrum.matrix_elements(first)
    assert np.abs(from_position).max() > 0.1
    assert spectrum.matrix_elements(f"k_{first}") == pytest.approx(from_position, abs=1e-3)
    of_square = (
        0.5j * mass * (energies[:, None] - energies) * spectrum.matrix_elements(f"{first}^2")
    )
    assert spectrum.matrix_elements(f"{first}*k_{first}") == pytest.approx(of_square, abs=2e-3)
    assert spectrum.matrix_elements(hamiltonian) == pytest.approx(np.diag(energies), abs=2e-3)


def test_the_total_momentum_of_a_trap_is_that_of_its_centre_of_mass():
    spectrum = solve(Particles(3, "x^2/2", "exp(-r^2)", statistics="fermi"), 2, 1e-6)
    assert np.diag(spectrum.matrix_elements("(k_x1 + k_x2 + k_x3)^2")) == pytest.approx(
        [1.5, 4.5], abs=1e-4
    )


def test_the_momentum_on_a_ring_holds_its_twist():
    ring = solve(System("0", periodic={"x": TURN}, twist=0.4 * np.pi), 3)
    assert np.diag(ring.matrix_elements("k_x")) == pytest.approx([0.2, -0.8, 1.2], abs=1e-9)
    pair = solve(Particles(2, "0", periodic=TURN, statistics="fermi"), 2, 1e-6)
    assert pair.matrix_elements("(k_x1 + k_x2)^2") == pytest.approx(np.eye(2), abs=1e-4)


def test_the_angular_momentum_in_a_field():
    spectrum = solve(dot(), 4, 1e-9)
    assert spectrum.matrix_elements("x*k_y - y*k_x") == pytest.approx(-np.diag(range(4)), abs=1e-5)
    assert spectrum.matrix_elements("step(x)").diagonal() == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(
    "system", [System("-1/r", ["r"], volume="r^2", walls=RADIAL), System("-1/r", **SPHERICAL)]
)
def test_integrals_allow_for_the_volume_element(system):
    spectrum = solve(system, 1, 1e-9)
    values = [spectrum.matrix_elements(each)[0, 0] for each in ("1", "r", "1/r^2", "k_r^2", "k_r")]
    assert values == pytest.approx([1, 1.5, 2, 1, 0], abs=1e-5)


@pytest.mark.parametrize("name", ["Rabi", "Rashba"])
def test_an_operator_may_be_a_matrix(name):
    system, levels, _ = CASES[name]
    spectrum = solve(system, 2, 1e-9)
    parts = [system._arguments["potential"], system._arguments["kinetic"] or "k_x^2/2"]
    total = sum(spectrum.matrix_elements(each) for each in parts)
    assert total == pytest.approx(np.diag(levels[:2]), abs=1e-7)
    in_first = spectrum.matrix_elements([[1, 0], [0, 0]]).diagonal()
    assert in_first == pytest.approx(spectrum.populations[:, 0], abs=1e-7)
    with pytest.raises(InputError, match=r"3 row.*2 channels"):
        spectrum.matrix_elements(np.eye(3))


@pytest.mark.parametrize(
    "methods",
    [("product", "itnumm"), ("itnumm", "product"), ("itnumm", "itnumm"), ("product", "product")],
)
def test_momenta_between_two_spectra(methods):
    here, there = (
        solve(System(f"((x - {shift})^2 + y^2)/2", XY), 1, 1e-8, method=method)
        for shift, method in zip((0, 1), methods, strict=True)
    )
    overlap = np.exp(-0.25)
    assert here.matrix_elements("1", there) == pytest.approx(overlap, abs=1e-4)
    assert here.matrix_elements("k_x", there) == pytest.approx(-0.5j * overlap, abs=1e-4)


def test_spectra_in_different_spaces_are_not_compared():
    plain = solve(System("r^2", ["r"], walls=RADIAL), 1)
    for options, message in [
        ({"volume": "r"}, "volume element"),
        ({"channels": ["a", "b"]}, "channels"),
    ]:
        with pytest.raises(InputError, match=message):
            plain.matrix_elements("1", solve(System("r^2", ["r"], walls=RADIAL, **options), 1))


@pytest.mark.parametrize(
    ("matrix", "rows"),
    [(LOWERING + LOWERING.T, 10), (1j * (LOWERING - LOWERING.T), 10), (LOWERING.T, 16)],
)
def test_the_table_of_lines_loses_nothing(matrix, rows):
    table = lines(np.arange(4.0), matrix, abs(matrix) / 10)
    assert len(table["value"]) == rows
    values, errors = matrices_of_lines(table)
    assert values == pytest.approx(matrix) and errors == pytest.approx(abs(matrix) / 10)
