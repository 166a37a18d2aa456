"""Potentials from tables: their levels, the wall at their ends, and what the points leave open."""

import pickle
import re

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, make_interp_spline

import itnumm
from known import MASS, assert_within_bars, chain_levels


def table(function, low, high, count=40):
    x = np.linspace(low, high, count)
    return {"V": (x, function(x))}


def parabola(x):
    return x**2 / 2


def morse(r):
    return 50 * (1 - np.exp(2 - r)) ** 2


def warned(system, states, tolerance, match):
    """The spectrum, and the figure in its one warning."""
    with pytest.warns(itnumm.AccuracyWarning, match=match) as caught:
        spectrum = itnumm.solve(system, states, tolerance)
    assert len(caught) == 1
    return spectrum, float(re.search(r"\d\.\de[-+]\d+", str(caught[0].message))[0])


@pytest.mark.parametrize("count", [900, 20_000])
def test_a_table_of_a_morse_curve_has_its_levels(count):
    n = np.arange(5) + 0.5
    spectrum = itnumm.solve(itnumm.System("V(x)", curves=table(morse, 0, 8, count)), 5, 1e-7)
    np.testing.assert_allclose(spectrum.energies, 10 * n - n**2 / 2, atol=1e-7)


@pytest.mark.parametrize(
    ("formula", "curves"),
    [
        ("V(abs(x))", table(parabola, 0, 9)),
        ("V(x^2)", table(lambda u: u / 2, 0, 81)),
        ("-V(2 - 3*x)", table(lambda u: -parabola((2 - u) / 3), -30, 30)),
        ("V(x) - V(2) + 2", table(parabola, 9, -9)),
        ("V(max(-1, min(x, 1))) + step(abs(x) - 1) * (x^2 - 1) / 2", table(parabola, -1, 1)),
        ("exp(x)", {"exp": table(parabola, -9, 9)["V"]}),
    ],
)
def test_a_curve_is_a_function_like_any_other(formula, curves):
    system = pickle.loads(pickle.dumps(itnumm.System(formula, curves=curves)))
    assert_within_bars(itnumm.solve(system, 3, 1e-9), [0.5, 1.5, 2.5], 1e-9)


def test_a_coarse_table_gives_its_splines_levels_and_says_what_another_would():
    curves, ends = table(morse, 0, 12, 31), {"x": (0, 12)}
    spectrum, figure = warned(itnumm.System("V(x)", curves=curves), 5, 1e-8, "interpolation")
    cubic, quintic = (
        itnumm.solve(itnumm.System(spline, walls=ends), 5, 1e-9).energies
        for spline in (CubicSpline(*curves["V"]), make_interp_spline(*curves["V"], 5))
    )
    assert_within_bars(spectrum, cubic, 1e-8, 1e-9)
    assert figure == pytest.approx(abs(quintic - cubic).max(), rel=0.06)
    assert not itnumm.solve(itnumm.System("V(x)", curves=curves), 5, 2 * figure).warnings


@pytest.mark.parametrize(
    ("system", "exact", "tolerance"),
    [
        (lambda: itnumm.System("V(x)", curves=table(parabola, -2, 9)), 0.5, 1e-9),
        (lambda: itnumm.System("V(x)", curves=table(parabola, -9, 4)), 0.5, 1e-9),
        (lambda: itnumm.System("-V(abs(x))", curves=table(lambda x: -x * x / 2, 0, 3)), 0.5, 1e-9),
        (lambda: itnumm.Particles(2, "V(x)", curves=table(parabola, -3, 3)), 1, 1e-5),
        (lambda: itnumm.Particles(2, "x^2/2", "V(r)", curves=table(np.zeros_like, 0, 3)), 1, 1e-3),
    ],
)
def test_the_end_of_a_table_is_a_wall_whose_cost_is_told(system, exact, tolerance):
    spectrum, figure = warned(system(), 1, tolerance, "end of the table of V")
    assert figure == pytest.approx(spectrum.energies[0] - exact, rel=0.3)


def test_levels_that_only_the_end_holds_are_told_at_any_tolerance():
    molecule = itnumm.System("V(x)", curves=table(morse, 0, 60, 900))
    warned(molecule, 13, 0.5, "from state 10 on.* 3 lie above V there")


def test_an_end_on_a_wall_or_a_periodic_boundary_is_meant_even_if_rounded():
    box = itnumm.System("V(x)", walls={"x": (0, "pi")}, curves=table(np.zeros_like, 0, 3.1415))
    assert_within_bars(itnumm.solve(box, 2, 1e-9), [0.5, 2], 1e-9)
    cosine = table(lambda p: -10 * np.cos(p), -3.14159, 3.14159, 400)
    transmon = itnumm.System("V(x)", mass=1 / 3.04, periodic={"x": ("-pi", "pi")}, curves=cosine)
    assert_within_bars(itnumm.solve(transmon, 2, 1e-7), [-7.341882711, -2.240178029], 1e-7, 1e-8)


def test_a_table_serves_as_a_pair_potential():
    curves = table(lambda r: r**-12 - 2 * r**-6, 0.6, 12, 2000)
    chain = itnumm.Particles(3, "x^2 / 8", "V(r)", mass=MASS, curves=curves)
    assert_within_bars(itnumm.solve(chain, 10, 1e-4), chain_levels(3, 10), 1e-4, 2e-7)
    with pytest.raises(itnumm.InputError, match="table's ends and knots"):
        itnumm.solve(chain, method="dvr")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_lattices_bars_cover_a_tables_last_digit(seed):
    rng = np.random.default_rng(seed)
    scale, count = rng.uniform(0.8, 1.2), rng.integers(1000, 2000)
    curves = table(lambda r: (2 / np.hypot(1, scale * r)).round(7), 0, 14, count)
    relative = itnumm.System("x^2/4 + V(abs(x))", mass=0.5, curves=curves)
    exact = itnumm.solve(relative, 1, 1e-8)
    pair = itnumm.Particles(2, "x^2/2", "V(r)", statistics="bose", curves=curves)
    assert_within_bars(itnumm.solve(pair, 1, 1e-6), exact.energies + 0.5, 1e-6, exact.errors[0])


def test_a_table_serves_as_a_mass():
    system = itnumm.System("x^2/2", mass="V(x)", curves=table(lambda x: 1 + np.exp(-x * x), -8, 8))
    spectrum, figure = warned(system, 3, 1e-8, "interpolation")
    exact = itnumm.solve(itnumm.System("x^2/2", mass="1 + exp(-x^2)"), 3, 1e-8).energies
    assert figure == pytest.approx(abs(spectrum.energies - exact).max(), rel=0.3)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("V", {}, r"as in V\(r\)"),
        ("W(x)", {}, 'unknown function "W"'),
        ("V(x) - V(20)", {}, r"V\(20\) lies beyond the table"),
        ("V(x)", {"parameters": {"a": "V(20)"}}, "no value beyond its table"),
        ("V(x)", {"parameters": {"V": 1}}, "already in use"),
        ("V(x)", {"walls": {"x": (10, 20)}}, "covers x from -9 to 9"),
        ("V(x)", {"curves": {"V": ([1, 2, 3, 4], [1, 2, 3])}}, "two arrays"),
        ("V(x)", {"curves": {"V": ([1, 2, 3, 4], [1, np.nan, 3, 4])}}, "index 1 holds NaN"),
        ("V(x)", {"curves": {"V": "absent.dat"}}, "curves.V: absent.dat: cannot read it"),
    ],
)
def test_a_misused_curve_is_named(formula, options, message):
    with pytest.raises(itnumm.InputError, match=message):
        itnumm.System(formula, **{"curves": table(parabola, -9, 9), **options})


def torsion(p):
    return -20 * np.cos(p) + 3 * np.sin(2 * p)


def on_ring(degrees, ring=(0, 360), formula="V(p)", values=torsion):
    curves = {"V": (degrees, values(np.radians(degrees)))}
    mass = np.radians(1) ** 2
    return itnumm.System(formula, ["p"], mass=mass, periodic={"p": ring}, curves=curves)


def test_a_scan_that_stops_a_step_short_of_a_turn_is_closed():
    system = on_ring(np.arange(0, 360, 10), values=lambda p: -20 * np.cos(p))
    assert itnumm.solve(system, 1, 1e-3).energies[0] == pytest.approx(-17.79564, abs=1e-4)


@pytest.mark.parametrize("method", ["dvr", "itnumm"])
@pytest.mark.parametrize(
    ("degrees", "ring", "formula"),
    [
        (np.arange(0, 361, 10), (0, 360), "V(p)"),
        (np.arange(0, 360, 10), (-180, 180), "V(p)"),
        (np.arange(0, 381, 10), (-180, 180), "V(p)"),
        (np.arange(-170, 181, 10), (33, 393), "V(p)"),
        (np.arange(0, 360, 10), (0, 360), "V(75 - p)"),
    ],
)
def test_a_turn_gives_the_same_levels_wherever_it_and_the_ring_begin(
    degrees, ring, formula, method
):
    exact = itnumm.solve(on_ring(np.arange(0, 360, 10)), 4, 1e-3)
    found = itnumm.solve(on_ring(degrees, ring, formula), 4, 1e-3, method=method)
    assert_within_bars(found, exact.energies, 1e-3, exact.errors.max())


def test_a_table_of_one_well_serves_a_threefold_rotor():
    exact = itnumm.System("-20*cos(3*p) + 3*sin(6*p)", ["p"], periodic={"p": (0, "2*pi")})
    found = itnumm.solve(on_ring(np.arange(0, 360, 5), formula="V(3*p)"), 4, 1e-4)
    np.testing.assert_allclose(found.energies, itnumm.solve(exact, 4).energies, atol=1e-4)


def test_a_larger_gap_in_a_turn_is_a_wall_and_is_told():
    with pytest.warns(itnumm.AccuracyWarning, match="feel the end of the table of V at 0"):
        itnumm.solve(on_ring(np.arange(0, 300, 10)), 1, 1e-2)


def test_a_point_that_is_given_twice_is_averaged_and_told_if_that_matters(tmp_path):
    degrees = np.append(np.arange(0, 360, 2), 0)
    offsets = np.zeros(len(degrees))
    offsets[[0, -1]] = -2e-3, 2e-3
    twice = on_ring(degrees, values=lambda p: torsion(p) + offsets)
    once = itnumm.solve(on_ring(degrees[:-1]), 2, 1e-5)
    assert_within_bars(itnumm.solve(twice, 2, 1e-2), once.energies, 1e-2, once.errors.max())
    spectrum, shift = warned(twice, 2, 1e-5, "gives a point twice")
    one_value = itnumm.solve(
        on_ring(degrees[1:], values=lambda p: torsion(p) + offsets[1:]), 2, 1e-3
    )
    assert shift == pytest.approx(np.abs(one_value.energies - once.energies).max(), rel=0.1)
    spectrum.save(tmp_path / "twice.zarr")
    np.testing.assert_allclose(
        itnumm.load(tmp_path / "twice.zarr").matrix_elements("V(p)"),
        spectrum.matrix_elements("V(p)"),
        atol=1e-12,
    )


def test_a_quantum_chemists_scan_of_a_torsion(tmp_path):
    """Shaped like butane's: hartrees with a large offset, and a turn that passes 70° twice."""

    def energy(degrees):
        p = np.radians(degrees)
        return -157.8265 + 2e-3 * np.cos(p) + 3e-3 * np.cos(3 * p)

    degrees = (np.arange(70, 431, 10) + 180) % 360 - 180
    values = energy(degrees) + 1.6e-6 * (np.arange(len(degrees)) == 0)
    rows = "".join(f"{p:20.1f} {value:19.10f}\n" for p, value in zip(degrees, values, strict=True))
    (tmp_path / "scan.txt").write_text("# Scan of Total Energy\n#     X      Y\n" + rows)
    options = {
        "mass": 1.57,
        "periodic": {"p": (-180, 180)},
        "units": {"length": "deg", "energy": "hartree", "mass": "u Å^2"},
    }
    scanned = itnumm.System("V(p)", ["p"], curves={"V": tmp_path / "scan.txt"}, **options)
    exact = itnumm.solve(itnumm.System(energy, ["p"], **options), 3).energies
    np.testing.assert_allclose(itnumm.solve(scanned, 3, 1e-6).energies, exact, atol=1e-6)
