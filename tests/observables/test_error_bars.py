"""The error bars of observables, where a random system would seldom look."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.special import mathieu_a

import itnumm
from itnumm import AccuracyWarning, InputError, Mixture, Particles, System, solve
from known import one_mesh, particles

STORES = Path(__file__).parents[1] / "stores"
HALF = np.arange(3) + 0.5


def assert_holds(found, truth, at_most, uncertainty=0.0):
    values, errors = found
    assert (np.abs(values - truth) <= errors + uncertainty).all()
    assert np.max(errors) < at_most


def test_the_error_bars_of_degenerate_states_cover_every_mix_of_them():
    for count in 2, 3:  # With two, the partner of the last is not among the states.
        spectrum = solve(System("(x^2 + y^2) / 2", ["x", "y"]), count)
        values, errors = spectrum.expectation("x^2")
        assert errors[0] < 1e-3
        assert (values - errors <= 0.5 + 1e-9)[1:].all() and (values + errors >= 1.5)[1:].all()


def test_a_symmetric_doublet_keeps_small_error_bars_however_close_it_is():
    spectrum = solve(System("x^4 - 25 * x^2"), 2)
    assert np.diff(spectrum.energies) < spectrum.errors.sum()
    assert_holds(spectrum.expectation("x"), 0, 1e-6)


def test_a_tilted_doublet_has_error_bars_that_cover_its_mixing():
    well = System("x^4 - 9 * x^2 + 1e-5 * x")
    truth, uncertainty = solve(well, 2).expectation("x")
    assert np.abs(truth).min() > 0.5  # The tilt is too small to see in V, but it moves the states.
    with pytest.warns(AccuracyWarning, match="Any mix of their states is as good"):
        rough = solve(well, 2, 1e-1, method="itnumm")
    assert_holds(rough.expectation("x"), truth, 9, uncertainty)


def ring(charge):
    options = {
        "periodic": {"x": (-np.pi, np.pi)},
        "twist": "2 * pi * n",
        "parameters": {"n": charge},
    }
    return System("0", **options)


SHIFTED = np.array([0.2, -0.8, 1.2])
WELL = {"parameters": {"w": 2, "m": 1.5, "s": "m * w^2"}}
# For each kind of term: a system, the parameter, the closed form, and a bound on the error bar.
DERIVATIVES = {
    "a parameter within a parameter": (System("s * x^2 / 2", mass="m", **WELL), "w", HALF, 1e-9),
    "a mass that cancels": (System("s * x^2 / 2", mass="m", **WELL), "m", 0, 1e-9),
    "a parameter at zero": (
        System("x^2/2 + f * x^4", parameters={"f": 0}),
        "f",
        1.5 * HALF**2 + 3 / 8,
        1e-9,
    ),
    "a weak field": (System("x^2 / 2 + f * x", parameters={"f": 1e-7}), "f", -1e-7, 1e-10),
    "a twist": (ring(0.2), "n", SHIFTED, 1e-7),
    "an offset charge": (
        System(
            "0", kinetic="(k_x + n)^2 / 2", periodic={"x": (-np.pi, np.pi)}, parameters={"n": 0.2}
        ),
        "n",
        SHIFTED,
        1e-9,
    ),
    "a ring's length": (
        System("0", periodic={"x": (0, "L")}, twist=0.4 * np.pi, parameters={"L": 2 * np.pi}),
        "L",
        -(SHIFTED**2) / (2 * np.pi),
        1e-6,
    ),
    "a delta's strength": (System("-g * delta(x)", parameters={"g": 2}), "g", [-2], 1e-9),
    "a delta's place": (System("-2 * delta(x - c)", parameters={"c": 1}), "c", [0], 1e-6),
    "a coupling": (
        System([["x^2/2", "c"], ["c", "x^2/2"]], parameters={"c": 0.1}),
        "c",
        [-1, 1, -1],
        1e-9,
    ),
    "a volume element": (
        System("r^2 / 2", ["r"], volume="r^p", walls={"r": (0, None)}, parameters={"p": 2}),
        "p",
        [0.5] * 3,
        1e-6,
    ),
    "one mass in space": (
        Mixture({"e": {}, "p": {"mass": "M"}}, "-1/r", dimensions=3, parameters={"M": 3}),
        "M",
        [-1 / 32],
        1e-7,
    ),
    "a curve's factor": (
        System(
            "a * V(x)", curves={"V": (np.r_[-9:10], np.r_[-9:10] ** 2 / 2)}, parameters={"a": 1}
        ),
        "a",
        HALF / 2,
        1e-9,
    ),
}


@pytest.mark.parametrize("name", DERIVATIVES)
def test_a_level_has_the_right_derivative_by_a_parameter_in_any_term(name):
    system, parameter, truth, at_most = DERIVATIVES[name]
    assert_holds(solve(system, np.size(truth), 1e-9).derivative(parameter), truth, at_most)


@pytest.mark.parametrize("parameter", ["w", "m", "V"])
def test_a_quantum_well_has_the_derivatives_of_its_own_levels(parameter):
    units = {"length": "nm", "energy": "meV", "mass": "m_e"}
    values = {"w": 5.0, "m": 0.025, "V": 240.0}
    options = {"mass": "0.067 + m * step(abs(z) - w)", "parameters": values, "units": units}
    well = System("V * step(abs(z) - w)", ["z"], **options)
    step = 1e-4 * values[parameter]
    below, above = (
        solve(well.with_parameters(**{parameter: values[parameter] + each}), 2, 1e-9).energies
        for each in (-step, step)
    )
    truth = (above - below) / (2 * step)
    size = np.abs(truth).max()
    assert_holds(solve(well, 2, 1e-9).derivative(parameter), truth, 1e-5 * size, 1e-7 * size)


def test_levels_that_cross_have_error_bars_that_cover_both_slopes():
    values, errors = solve(ring(0.0), 3).derivative("n")
    assert errors[0] < 1e-6
    assert (np.abs(values[1:]) + 1 <= errors[1:]).all()


def test_a_pair_force_on_a_ring_is_taken_to_the_nearest_image():
    options = {"periodic": (0, 2 * np.pi), "statistics": "bose", "parameters": {"a": 0.5}}
    spectrum = solve(Particles(2, "0", "a * cos(r)", **options), 1, 1e-6)
    truth = (mathieu_a(0, 1.0002) - mathieu_a(0, 0.9998)) / 4 / 2e-4
    assert_holds(spectrum.derivative("a"), truth, 3e-3, 1e-8)


def test_a_derivative_by_a_name_that_nothing_uses_is_refused():
    spectrum = solve(System(lambda x: x**2, parameters={"unused": 1}), 1)
    with pytest.raises(InputError, match="A callable is never given the parameters"):
        spectrum.derivative("unused")
    with pytest.raises(InputError, match=r'no parameter "unusde". Did you mean "unused"'):
        spectrum.derivative("unusde")


def test_an_observable_is_refined_until_it_meets_its_tolerance():
    spectrum = solve(System("(x^2 + 3 * y^2) / 2", ["x", "y"]), 2, 1e-2)
    energies = spectrum.energies
    assert spectrum.expectation("x^2")[1].max() > 1e-6
    assert_holds(spectrum.expectation("x^2", tolerance=1e-6), HALF[:2], 1e-6)
    table = spectrum.transitions("x", tolerance=1e-6)
    assert_holds((table.value.abs(), table.error), [0, 0.5**0.5, 0], 1e-6)
    assert (spectrum.energies == energies).all()


def test_a_lattice_is_refined_for_an_observable_after_its_levels_have_all_their_digits():
    quartic = System("x^4")
    truth, uncertainty = solve(quartic, 2).expectation("x^2")
    found = solve(quartic, 2, 1e-9, method="itnumm").expectation("x^2", tolerance=1e-7)
    assert_holds(found, truth, 1e-7, uncertainty)


def test_a_tolerance_that_is_out_of_reach_brings_a_warning_and_error_bars_that_hold(tmp_path):
    spectrum = solve(System(lambda x: x**2 / 2), 3)
    with pytest.warns(AccuracyWarning, match="operator: the tolerance of 1e-18 was not reached"):
        assert_holds(spectrum.expectation("x^2", tolerance=1e-18), HALF, 1e-9)
    spectrum.save(tmp_path / "a")
    with pytest.warns(AccuracyWarning, match="callable, which no store"):
        itnumm.load(tmp_path / "a").expectation("x^2", tolerance=1e-18)
    with pytest.raises(InputError, match="tolerance"):
        spectrum.expectation("x^2", tolerance=-1)


def test_the_transitions_between_two_spectra_have_every_pair_in_the_first_ones_units():
    def well(depth, unit):
        return solve(
            System(f"{depth} * x^2", units={"length": "nm", "energy": unit, "mass": "u"}), 2
        )

    first = well(2000, "meV")
    table = first.transitions("1", well(2, "eV"))
    assert list(table) == ["operator", "state", "other", "frequency", "value", "error"]
    gap = first.energies[1] - first.energies[0]
    assert table.frequency.tolist() == pytest.approx([0, gap, -gap, 0], abs=1e-6)
    assert_holds((table.value.abs(), table.error), [1, 0, 0, 1], 1e-9)


def test_the_entropy_of_free_fermions_is_that_of_their_exchange():
    spectrum = solve(Particles(3, "x^2 / 2", statistics="fermi"), 1, 1e-6)
    assert_holds(spectrum.entanglement_entropy(), np.log(3), 1e-3)
    values, errors = spectrum.occupations()
    assert_holds((values[:5], errors[:5]), [1, 1, 1, 0, 0], 1e-3)


def test_the_error_bars_of_thermodynamics_cover_the_missing_states():
    beta = np.array([0.3, 0.6, 1, 3, 10])
    with pytest.warns(AccuracyWarning, match="missing states"):
        table = solve(System("x^2 / 2"), 10).thermodynamics(beta, errors=True)
    free_energy = np.log(2 * np.sinh(beta / 2)) / beta
    energy = 1 / (2 * np.tanh(beta / 2))
    exact = {"free_energy": free_energy, "energy": energy, "entropy": beta * (energy - free_energy)}
    exact["heat_capacity"] = (beta / 2 / np.sinh(beta / 2)) ** 2
    for name, truth in exact.items():
        misses = np.abs(table[name] - truth)
        assert (misses <= table[f"{name}_error"]).all()
        assert (table[f"{name}_error"] < 10 * misses + 1e-9).all()


@pytest.mark.filterwarnings("ignore::itnumm.AccuracyWarning")
@pytest.mark.parametrize("method", ["itnumm", "dvr"])
def test_the_error_bar_of_a_lindemann_ratio_covers_the_states_and_the_missing_ones(method):
    pair = Particles(2, "x^2 / 2", "6 / r^2")
    beta = np.array([0.7, 1.5, 8])
    table = solve(pair, 8, 1e-3, method=method).thermodynamics(beta, errors=True)
    relative = solve(System("x^2 / 4 + 6 / x^2", mass=0.5, walls={"x": (0, None)}), 30)
    weights = np.exp(-np.outer(beta, relative.energies))
    mean, square = (
        weights @ relative.expectation(f)[0] / weights.sum(axis=1) for f in ("x", "x^2")
    )
    assert_holds((table.lindemann, table.lindemann_error), np.sqrt(square / mean**2 - 1), 0.2)
    assert table.lindemann_error.iloc[-1] < 2e-3


MASS = {"mass": "2 * m", "parameters": {"m": 0.5, "a": "4 * m"}}
SAVED = {
    "finite elements": (System("x^4 - 3 * a * x^2", **MASS), "auto", "x^2"),
    "channels": (System([["x^2", "a"], ["a", "x^4"]], **MASS), "auto", "x"),
    "a product basis": (System("x^2 + a * y^4", ["x", "y"], **MASS), "product", "y^2"),
    "a lattice": (Particles(2, "x^2", "a * delta(r)", statistics="bose", **MASS), "auto", "x1^2"),
    "a chain": (Particles(2, "x^2", "a / r^2", **MASS), "dvr", "x1^2"),
    "a trapped pair": (
        Particles(2, "r^2", "a / r", dimensions=3, total_spin=0, **MASS),
        "auto",
        "r",
    ),
    "three bodies": (
        Particles(2, "-a / r", "1 / r", dimensions=3, total_spin=0, **MASS),
        "gaussians",
        "r12",
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_or_pickled_spectrum_gives_the_same_error_bars(name, tmp_path):
    system, method, operator = SAVED[name]
    spectrum = solve(system, 1 if method == "gaussians" else 2, 1e-3, method=method)
    spectrum.save(tmp_path / "a")

    def results(each):
        density_error = 0 if name == "a trapped pair" else each.density_error()  # That takes long.
        return np.hstack([*each.expectation(operator), *each.derivative("m"), density_error])

    expected = results(spectrum)
    assert np.isfinite(expected).all()
    for copy in itnumm.load(tmp_path / "a"), pickle.loads(pickle.dumps(spectrum)):
        assert results(copy) == pytest.approx(expected, rel=1e-3)


def test_an_older_store_and_a_fixed_mesh_have_values_but_no_error_bars():
    fixed = itnumm.Spectrum(one_mesh(particles(1, "x^2 / 2"), 200, 0.03, 4), {})
    for spectrum in itnumm.load(STORES / "v2/elements.zarr"), fixed:
        values, errors = spectrum.expectation("x^2")
        assert values == pytest.approx(np.diag(spectrum.matrix_elements("x^2")).real)
        assert np.isnan([*errors, spectrum.density_error(), *spectrum.transitions("x").error]).all()
    assert np.isnan(itnumm.load(STORES / "v2/lattice.zarr").entanglement_entropy()[1])


def test_a_scan_carries_the_error_bars_into_its_table_its_store_and_its_spectra(tmp_path):
    oscillator = System("w^2 * x^2 / 2", parameters={"w": 1})
    found = itnumm.scan(oscillator, {"w": [1, 2]}, 2, operators={"x2": "x^2"})
    errors = found.matrix_element_errors["x2"]
    exact = [np.diag(HALF[:2] / w) for w in (1, 2)]
    assert_holds((found.matrix_elements["x2"], errors), exact, 1e-9)
    assert found.to_frame("x2").error.tolist() == errors[:, [0, 0, 1], [0, 1, 1]].ravel().tolist()
    assert found[1].expectation("x^2")[1] == pytest.approx(np.diag(errors[1]))
    assert_holds(found[1].derivative("w"), HALF[:2], 1e-9)
    found.save(tmp_path / "a")
    assert (itnumm.load(tmp_path / "a").matrix_element_errors["x2"] == errors).all()


def test_a_figure_shows_an_error_bar_only_where_it_is_large_enough_to_see():
    spectrum = solve(System("x^2 / 2"), 6)
    assert not spectrum.plot("thermal", beta=[5]).axes[0].patches
    with pytest.warns(AccuracyWarning, match="missing states"):
        assert len(spectrum.plot("thermal", beta=[5, 0.5]).axes[0].patches) == 1


@pytest.mark.parametrize("method", ["product", "itnumm"])
def test_an_overlap_in_a_plane_counts_the_tail_that_the_other_basis_cuts_off(method):
    shift = 5.42
    system = System("((x - c)^2 + 50 * y^2) / 2", ["x", "y"], parameters={"c": 0})
    moved = solve(system.with_parameters(c=shift), 1, 1e-4, method=method)
    spectrum = solve(system, 2, 1e-4, method=method)
    overlaps = np.exp(-(shift**2) / 4) * np.array([1, shift / np.sqrt(2)])
    for table in spectrum.transitions("1", moved), moved.transitions("1", spectrum):
        assert (np.abs(np.abs(table["value"]) - overlaps) < table["error"] / 2).all()
    table = spectrum.transitions("k_x", moved)
    assert abs(abs(table["value"][0]) - shift / 2 * overlaps[0]) < table["error"][0] / 2
