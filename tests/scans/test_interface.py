"""What `scan` takes and gives."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray

import itnumm
from itnumm import AccuracyWarning, InputError, System

N = np.arange(3) + 0.5
OSCILLATOR = System(
    "k * (x - shift)^2 / 2",
    mass="m",
    parameters={"w": 1, "m": 1, "k": "m * w^2", "shift": 0, "unused": 1},
    units={"energy": "cm^-1", "length": "nm"},
)


@pytest.fixture(scope="module")
def plane():
    over = {"w": [1, 3], "m": {"from": 1, "to": 2, "points": 5}}
    return itnumm.scan(OSCILLATOR, over, 3, 1e-8, operators={"x": "x", "V": "k * x^2 / 2"})


def test_other_parameters_masses_and_walls_follow_a_change():
    changed = OSCILLATOR.with_parameters(w=2, m=5)
    assert itnumm.solve(changed, 3).energies == pytest.approx(2 * N)
    assert itnumm.solve(OSCILLATOR, 3).energies == pytest.approx(N)
    box = System("0", walls={"x": (0, "L")}, parameters={"L": 1}).with_parameters(L="pi")
    assert itnumm.solve(box, 1).energies == pytest.approx([0.5])
    assert (
        type(itnumm.Particles(2, "a * x^2", parameters={"a": 1}).with_parameters(a=2))
        is itnumm.Particles
    )


def test_a_system_keeps_its_own_copy_of_the_arguments():
    parameters = {"a": 0.5, "b": 0}
    system = System("a * x^2 + b", {"x": 0}.keys(), parameters=parameters)
    parameters["a"] = 50
    copied = pickle.loads(pickle.dumps(system))
    assert itnumm.solve(copied.with_parameters(b=1), 1).energies == pytest.approx([1.5])


def test_two_parameters_give_an_axis_each(plane):
    w, m = np.meshgrid(*plane.parameters.values(), indexing="ij")
    assert (abs(plane.energies - w[..., None] * N) <= plane.errors).all()
    assert abs(plane.matrix_elements["x"][..., 0, 1]) == pytest.approx((2 * m * w) ** -0.5)
    assert plane.matrix_elements["V"][..., 2, 2] == pytest.approx(w * N[2] / 2)


def test_a_point_is_a_whole_spectrum(plane):
    spectrum = plane[1, -2]
    np.testing.assert_array_equal(spectrum.energies, plane.energies[1, 3])
    np.testing.assert_array_equal(spectrum.matrix_elements("x"), plane.matrix_elements["x"][1, 3])
    assert [each.energies[0] for each in plane] == list(plane.energies[..., 0].flat)
    with pytest.raises(InputError, match="for each of: w, m"):
        plane[1]
    with pytest.raises(IndexError):
        plane[2, 0]


def test_states_that_were_not_kept_are_solved_again_to_the_same_bits(monkeypatch):
    monkeypatch.setattr("itnumm.scans.solve.KEPT_FRACTION", 1e-12)
    scan = itnumm.scan(OSCILLATOR, {"w": np.linspace(1, 1.1, 12)}, 3)
    assert not any(scan._pickled_states)
    np.testing.assert_array_equal(scan[3].energies, scan.energies[3])


def test_the_tables_have_a_row_for_each_state_or_pair_at_each_point(plane):
    levels = plane.to_frame()
    assert list(levels) == ["w", "m", "state", "energy", "error"]
    assert levels.energy.to_numpy() == pytest.approx(levels.w * (levels.state + 0.5))
    lines = plane.to_frame("x")
    assert list(lines) == ["w", "m", "operator", "state", "other", "frequency", "value", "error"]
    assert len(lines) == 10 * 6
    assert lines.frequency.to_numpy() == pytest.approx(lines.w * (lines.other - lines.state))


def test_a_saved_scan_opens_in_xarray_and_loads(plane, tmp_path):
    plane.save(tmp_path / "plane.zarr")
    store = xarray.open_zarr(tmp_path / "plane.zarr")
    assert store.energy.sel(w=3, m=1.5).to_numpy() == pytest.approx(3 * N)
    assert store.matrix_elements.dims == ("operator", "w", "m", "state", "other")
    loaded = itnumm.load(tmp_path / "plane.zarr")
    pd.testing.assert_frame_equal(loaded.to_frame("V"), plane.to_frame("V"))
    assert repr(loaded) == repr(pickle.loads(pickle.dumps(plane)))
    with pytest.raises(InputError, match="holds no wavefunctions"):
        loaded[0, 0]


def test_a_parameter_keeps_a_name_that_one_of_our_columns_has(tmp_path):
    ring = System(
        "energy", periodic={"x": (0, 1)}, twist="phase", parameters={"phase": 0, "energy": 0}
    )
    scan = itnumm.scan(ring, {"phase": [0, 1], "energy": [5]}, 1, operators={"one": "1"})
    assert scan.to_frame().energy_.to_numpy() == pytest.approx([5, 5.5])
    assert list(scan.to_frame("one").phase) == [0, 1]
    scan.save(tmp_path / "ring.zarr")
    np.testing.assert_array_equal(itnumm.load(tmp_path / "ring.zarr").energies, scan.energies)


def test_a_point_that_fails_is_named_and_the_others_are_kept():
    with pytest.warns(AccuracyWarning, match="at m = -1, the solve failed.*not above zero.*m = 0"):
        scan = itnumm.scan(OSCILLATOR, {"m": [-1, 1, 0, 2]}, 3, operators={"x": "x"})
    assert np.isnan(scan.energies[::2]).all() and np.isnan(scan.matrix_elements["x"][::2]).all()
    assert scan.energies[1::2] == pytest.approx(np.array([N, N]))
    with pytest.raises(InputError, match="at m = 0, the solve failed"):
        scan[2]


def test_levels_that_are_not_bound_are_nan_under_one_warning():
    well = System("-s * (s + 1) / 2 * sech(x)^2", parameters={"s": 1})
    s = np.arange(0.5, 30)
    with pytest.warns(
        AccuracyWarning, match="only 1 of the 20 levels.*9 more, up to s = 18.5"
    ) as found:
        scan = itnumm.scan(well, {"s": s}, 20)
    assert len(found) == 1
    depths = s[:, None] - np.arange(20)
    exact = np.where(depths > 0, -(depths**2) / 2, np.nan)
    assert scan.energies == pytest.approx(exact, abs=1e-6, nan_ok=True)


def test_an_operator_that_fails_at_a_point_costs_no_level():
    with pytest.warns(AccuracyWarning, match="at unused = 2, the matrix elements of f are NaN"):
        scan = itnumm.scan(OSCILLATOR, {"unused": [-2, 2]}, 1, operators={"f": "abs(x)^-unused"})
    assert scan.matrix_elements["f"].ravel() == pytest.approx([0.5, np.nan], nan_ok=True)
    assert scan.energies.ravel() == pytest.approx([0.5, 0.5])


def test_a_callable_stays_in_this_process():
    calls = []
    system = System(lambda x: calls.append(1) or x**2 / 2, mass="m", parameters={"m": 1})
    calls.clear()
    masses = np.linspace(1, 2, 60)
    scan = itnumm.scan(system, {"m": masses}, 1)
    assert len(calls) > 3 * len(masses)
    assert scan[-1].energies == pytest.approx([0.5 / np.sqrt(2)])


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ({"W": [1]}, 'no parameter "W". Did you mean "w"'),
        ({"unused": [1, 2]}, "no formula uses"),
        ({"w": [1, 2], "k": [1, 2]}, 'no formula uses the parameter "w"'),
        ({"w": [1], "m": [1], "shift": [1]}, "one or two parameters"),
        ({}, "by its name"),
        ([1, 2], "by its name"),
        ({"w": 1.0}, "a single value"),
        ({"w": np.float64(1)}, "a single value"),
        ({"w": []}, "is empty"),
        ({"w": [1, np.nan]}, "not a finite number"),
        ({"w": [1, 1j]}, "not a number"),
        ({"w": np.ones((2, 2))}, "a flat list"),
        ({"w": {"from": 0, "to": 1}}, "from, to and points"),
        ({"w": {"form": 0}}, 'Did you mean "from"'),
        ({"w": {"from": 0, "to": 1, "points": 2.5}}, "a whole number"),
        ({"w": {"from": 0, "to": 1, "points": 1e12}}, "the limit is 100000"),
        ({"w": range(10**12)}, "the limit is 100000"),
        ({"w": range(400), "m": range(400)}, "160000 points"),
        ({"m": [-1, -2]}, "no point could be solved"),
    ],
)
def test_bad_values_are_refused_with_the_cause(over, message):
    with pytest.raises(InputError, match=message):
        itnumm.scan(OSCILLATOR, over)


def test_other_bad_arguments_are_refused_before_any_solve():
    with pytest.raises(InputError, match=r"operators\.f: unknown variable"):
        itnumm.scan(OSCILLATOR, {"w": [1]}, operators={"f": "y"})
    with pytest.raises(InputError, match="give each a name"):
        itnumm.scan(OSCILLATOR, {"w": [1]}, operators=["x"])
    with pytest.raises(InputError, match="results needs about"):
        itnumm.scan(OSCILLATOR, {"w": range(1, 1000)}, 2000, operators={"x": "x"})
    with pytest.raises(InputError, match="never given the parameters"):
        itnumm.scan(System(lambda x, a=1: a * x**2, parameters={"a": 1}), {"a": [1, 2]})
