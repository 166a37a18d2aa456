"""Formulas as papers print them, which overflow in a tail or cancel near a point."""

import math

import numpy as np
import pytest
from scipy.special import gammainc

from itnumm import AccuracyWarning, InputError, Particles, System, solve
from itnumm.formulas.function import as_function
from known import assert_within_bars, radial

WOODS_SAXON = "-50/(1 + exp((r-7)/0.6)) + 50*exp((r-7)/0.6)/(0.6*(1 + exp((r-7)/0.6))^2)"
TAMED_WOODS_SAXON = "-25*(1 - tanh((r-7)/1.2)) + 50/2.4*sech((r-7)/1.2)^2"


def damped(power, r="r"):
    """Tang and Toennies's f_n(2r) / r^n."""
    series = " + ".join(f"(2*{r})^{k}/{math.factorial(k)}" for k in range(power + 1))
    return f"(1 - exp(-2*{r})*({series}))/{r}^{power}"


def as_callable(text):
    """The same arithmetic in plain NumPy, as a user would write it."""
    code = compile(text.replace("^", "**"), "potential", "eval")
    return lambda r: eval(code, vars(np) | {"r": r})


both_forms = pytest.mark.parametrize("form", [str, as_callable])


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("1/(exp(r) - 1)", lambda r: 1 / np.expm1(r)),
        ("(1 - cos(r))/r^2", lambda r: 2 * (np.sin(r / 2) / r) ** 2),
        ("(sqrt(1 + r^2) - 1)/r^2", lambda r: 1 / (np.hypot(1, r) + 1)),
        ("cosh(r)/sinh(r)^2 - 1/sinh(r)^2", lambda r: 0.5 / np.cosh(r / 2) ** 2),
        (damped(6), lambda r: gammainc(7, 2 * r) / r**6),
        (damped(10), lambda r: gammainc(11, 2 * r) / r**10),
    ],
)
def test_a_sum_that_cancels_keeps_its_digits(text, exact):
    r = np.geomspace(1e-20, 5, 300)
    np.testing.assert_allclose(as_function("V", text, ["r"], {})(r), exact(r), rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("cosh(r)/cosh(r - 0.3)", lambda r: np.exp(0.3 * np.sign(r))),
        ("exp(r)/sqrt(1 + exp(2*r))", lambda r: 1.0 * (r > 0)),
        ("log(cosh(r))", lambda r: np.abs(r) - np.log(2)),
        ("exp(-r^2)/(exp(-r^2) + 2*exp(-r^2 - 1))", lambda r: 1 / (1 + 2 / np.e) + 0 * r),
        ("r^40/(1 + r^40)", lambda r: 1 + 0 * r),
    ],
)
def test_a_step_beyond_the_range_of_floats_does_no_harm(text, exact):
    r = np.outer([-1, 1], np.geomspace(750, 1e7 if "r^2" in text else 1e13, 200)).ravel()
    np.testing.assert_allclose(
        as_function("V", text, ["r"], {})(r), exact(r), rtol=1e-13, atol=1e-300
    )


def test_a_tail_settles_even_where_lengths_are_in_metres():
    r = np.geomspace(1e-6, 1e13, 100)
    found = as_function("V", "cosh(r/1e-10)/cosh(r/1e-10 - 0.3) - 1/r", ["r"], {})(r)
    np.testing.assert_allclose(found, np.exp(0.3) - 1 / r, rtol=1e-13)


def test_a_weak_pole_that_is_really_there_is_not_taken_for_rounding():
    r = np.geomspace(1e-12, 1, 50)
    found = as_function("V", "(exp(r) - 1 + 1e-10)/r^2", ["r"], {})(r)
    np.testing.assert_allclose(found, (np.expm1(r) + 1e-10) / r**2, rtol=1e-9)
    found = as_function("V", "(exp(r) - 0.9999999999)/r^2", ["r"], {})(r)
    np.testing.assert_allclose(found, (np.expm1(r) + 1e-10) / r**2, rtol=1e-4)


@both_forms
def test_the_generalised_poschl_teller_well_despite_overflow(form):
    system = radial(form("-30*cosh(r)/sinh(r)^2 + 30/sinh(r)^2"), mass=0.5)
    exact = -((np.sqrt(60.25) - 1.5 - 2 * np.arange(3)) ** 2) / 4  # the odd levels of sech²(r/2)
    np.testing.assert_allclose(exact, [-9.80343449, -4.54134714, -1.27925979], atol=1e-8)
    assert_within_bars(solve(system, 3, 1e-9), exact, 1e-9)


@both_forms
@pytest.mark.parametrize("tail", ["", " + 6/r^2 - 2/r"])
def test_woods_and_saxons_well_despite_overflow(form, tail):
    tamed = solve(radial(TAMED_WOODS_SAXON + tail, mass=0.5), 14, 1e-10)
    found = solve(radial(form(WOODS_SAXON + tail), mass=0.5), 14, 1e-9)
    assert_within_bars(found, tamed.energies, 1e-9, 1e-10)
    if not tail:  # from Pryce's test set
        assert found.energies[0] == pytest.approx(-49.457788728, abs=2e-9)


@both_forms
@pytest.mark.parametrize(("screening", "count"), [(1.0, 1), (0.1, 4)])
def test_hulthens_well_despite_cancellation(form, screening, count):
    n = np.arange(1, count + 1)
    system = radial(form(f"-{screening}/(exp({screening}*r) - 1)"))
    assert_within_bars(solve(system, count, 1e-9), -((1 / n - n * screening / 2) ** 2) / 2, 1e-9)


@both_forms
def test_a_damped_dispersion_has_no_false_well_at_the_origin(form):
    text = f"500*exp(-2*r) - 300*{damped(6)}"
    walled = solve(System(text, ["r"], mass=3000, walls={"r": (0.5, None)}), 3, 1e-10)
    assert_within_bars(solve(radial(form(text), mass=3000), 3, 1e-10), walled.energies, 1e-10)


@both_forms
def test_states_may_reach_the_place_where_a_damping_cancels(form):
    exact = solve(radial(lambda r: -300 * gammainc(7, 2 * r) / r**6, mass=3), 2, 1e-9).energies
    assert_within_bars(solve(radial(form(f"-300*{damped(6)}"), mass=3), 2, 1e-6), exact, 1e-6, 1e-9)


def test_a_formula_that_is_zero_over_zero_on_a_site_takes_its_limit():
    elements = solve(System("-erf(x)/x"), 2, 1e-9)
    assert_within_bars(
        solve(System("-erf(x)/x"), 2, 1e-6, method="itnumm"), elements.energies, 1e-6
    )
    gap = solve(System("r^2/4 + (1 - exp(-r^2))/r^2", ["r"], mass=0.5), 1, 1e-9)
    pair = Particles(2, "x^2/2", "(1 - exp(-r^2))/r^2", statistics="bose")
    assert_within_bars(solve(pair, 1, 1e-6), gap.energies + 0.5, 1e-6, 1e-9)


def test_zero_over_zero_at_a_bound_still_marks_a_radius():
    walled = solve(radial("-erf(r)/r"), 2, 1e-8)
    found = solve(System("-erf(r)/r", ["r"], bounds={"r": (0, 10)}), 2, 1e-8)
    assert_within_bars(found, walled.energies, 1e-8, 1e-8)


def test_a_formula_that_really_has_no_value_is_still_refused():
    with pytest.raises(InputError, match="NaN"):
        solve(System("x^2 + sqrt(x + 1)"))


QUARTIC = [1.0603620904841829, 3.799673029801394, 7.455697937986738]  # the levels of p² + x⁴


def multiplied_out(c):
    """(x - c)⁴ as a fit would give it, whose terms cancel to 1e-16 of c⁴."""
    return f"x^4 - {4 * c}*x^3 + {6 * c**2}*x^2 - {4 * c**3}*x + {c**4}"


@pytest.mark.slow
@pytest.mark.parametrize("centre", [30, 100])
def test_rounding_noise_around_zero_is_no_pole(centre):
    with pytest.warns(AccuracyWarning, match="potential is noisy"):
        spectrum = solve(System(multiplied_out(centre), mass=0.5), 3, 1e-11)
    assert_within_bars(spectrum, QUARTIC, 1e-5)


def in_single_precision(x, y):
    return (x**4 + y**2 + 30).astype(np.float32) - 30


@pytest.mark.parametrize("potential", [multiplied_out(100) + " + y^2", in_single_precision])
@pytest.mark.parametrize("method", ["itnumm", "product"])
def test_a_plane_counts_the_rounding_noise_of_its_potential(potential, method):
    with pytest.warns(AccuracyWarning, match="the rounding errors of the potential"):
        spectrum = solve(System(potential, ["x", "y"], mass=0.5), 2, 1e-10, method=method)
    assert_within_bars(spectrum, QUARTIC[0] + np.array([1, 3]), 1e-4)
