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


def test_an_end_on_a_wall_or_a_seam_is_meant_even_if_rounded():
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
