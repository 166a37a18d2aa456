"""A scan gives what separate solves give, wherever its levels come from."""

import os
import warnings

import numpy as np
import pytest

import itnumm
from itnumm import AccuracyWarning, InputError, System
from itnumm.methods.fedvr import scheme

SEEDS = int(os.environ.get("ITNUMM_SEEDS", 2))
RADIAL = {"coordinates": ["r"], "walls": {"r": (0, None)}}
RING = {"periodic": {"x": ("-pi", "pi")}}

# Each has a potential, its other arguments, and the range of a. b and c are random, near 1.
FAMILIES = {
    "fluxonium": ("0.25*b*x^2 - 8.9*c*cos(x + 2*pi*a)", {"mass": 0.05}, (0, 1)),
    "the deepest well changes": ("b*x^4 - 8*c*x^2 + a*x", {}, (-2, 2)),
    "two far wells cross": ("min(b*x^2, c*(x - 40)^2 + a)", {}, (9, -9)),
    "a far, narrow well comes down": ("x^2/(1 + x^2/30) - a*exp(-(b*(x - 300*c))^2)", {}, (20, 40)),
    "a well opens in the tail": ("b*x^2/2 - a*exp(-(3*(x - 6*c))^2)", {}, (0, 35)),
    "a slight spike moves through": ("b*x^2/2 - 0.5*exp(-((x - a)/(1e-4*c))^2)", {}, (-1, 1)),
    "a spike that is not linear": ("b*x^2/2 - 0.5*exp(-((x^2 - a)/(1e-4*c))^2)", {}, (-0.5, 1)),
    "a low step moves": ("b*x^2/2 + 0.2*c*step(x - a)", {}, (-1, 1)),
    "a delta changes its sign": ("b*x^2/2 + a*delta(x - 0.3*c)", {}, (-1, 1)),
    "a delta moves": ("b*x^2/2 + c*delta(x - a)", {}, (-1, 1)),
    "levels leave the well": ("-a*b*sech(c*x)^2", {}, (30, 1)),
    "a barrier starts to leak": ("b*x^2/2 - a*x^3", {}, (0, 0.03)),
    "a pole grows at a wall": ("b*r^2/2 + a/r^2", RADIAL, (0, 0.3)),
    "a pole grows in the middle": ("b*x^2/2 + a/x^2", {}, (0, 1e-3)),
    "a molecule rotates": ("300*(1 - exp(-b*(r - 2*c)))^2 + a*(a + 1)/(2*r^2)", RADIAL, (0, 12)),
    "a Coulomb charge": ("-a*b/r", RADIAL, (1, 1.5)),
    "a wall moves": ("b*x^2/2", {"walls": {"x": ("-a", None)}}, (9, 1)),
    "a twist through crossings": ("0*b*c", {**RING, "twist": "a"}, (0, 2 * np.pi)),
    "a cosine on a ring": ("-a*cos(x) + 0.1*c*x", RING, (-3, 3)),
    "a mass": ("b*x^4 - c*x^2", {"mass": "a"}, (0.5, 4)),
    "a varying mass": ("b*x^2/2", {"mass": "1 + a*step(x - c)"}, (0, 2)),
}


def separately(system, values, states, tolerance):
    """The energies and error bars of one solve at each value, filled up with NaN."""
    table = np.full((2, len(values), states), np.nan)
    for n, value in enumerate(values):
        try:
            spectrum = itnumm.solve(system.with_parameters(a=value), states, tolerance)
        except InputError:
            continue
        table[:, n, : len(spectrum)] = spectrum.energies, spectrum.errors
    return table


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_scan_equals_separate_solves_within_their_error_bars(family, seed, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # The tests have a process for each core already.
    rng = np.random.default_rng([seed, len(family)])
    potential, arguments, ends = FAMILIES[family]
    b, c = rng.uniform(0.8, 1.25, 2)
    values = np.linspace(*(ends if seed % 2 == 0 else ends[::-1]), rng.integers(21, 42))
    system = System(potential, parameters={"a": values[0], "b": b, "c": c}, **arguments)
    states = int(rng.integers(1, 8))
    tolerance = 10.0 ** rng.integers(-9, -3)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        scan = itnumm.scan(system, {"a": values}, states, tolerance)
        energies, errors = separately(system, values, states, tolerance)

    np.testing.assert_array_equal(np.isnan(scan.energies), np.isnan(energies))
    is_found = ~np.isnan(energies)
    assert (abs(scan.energies - energies) <= scan.errors + errors)[is_found].all()
    assert (scan.errors <= np.maximum(tolerance, 10 * errors))[is_found].all()


def test_the_levels_of_two_far_wells_cross_as_their_closed_forms_do():
    wells = System("min(x^2/2, 2*(x - 30)^2 + a)", parameters={"a": 0})
    offsets = np.linspace(8, -8, 81)
    scan = itnumm.scan(wells, {"a": offsets}, 5, 1e-8)
    n = np.arange(5) + 0.5
    exact = np.sort(np.hstack([np.tile(n, (81, 1)), offsets[:, None] + 2 * n]))[:, :5]
    assert (abs(scan.energies - exact) <= scan.errors).all()


def test_most_points_of_a_fine_scan_take_their_neighbours_elements(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    laid_out = []
    first_layout = scheme.first_layout
    monkeypatch.setattr(scheme, "first_layout", lambda *a: laid_out.append(1) or first_layout(*a))
    qubit = System("x^2/4 - 8.9*cos(x + 2*pi*f)", mass=0.05, parameters={"f": 0})
    flux = itnumm.scan(qubit, {"f": np.linspace(0, 1, 101)}, 6, 1e-8)
    assert len(laid_out) < 30
    # These levels are those of an independent solver, in a basis of oscillator states.
    assert flux.energies[33, :3] == pytest.approx(
        [-1.727377032, 1.343798996, 8.494484126], abs=2e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "system",
    [
        System("(x^2 + a^2*y^2)/2", ["x", "y"], parameters={"a": 1}),
        itnumm.Particles(2, "x^2/2", "(a - 1)*delta(r)", spins="ud", parameters={"a": 1}),
        itnumm.Particles(3, "x^2/2", "a/r^2", parameters={"a": 2}),
        itnumm.Mixture(
            {"l": {"trap": "x^2"}, "h": {"mass": "a", "trap": "x^2"}}, parameters={"a": 1}
        ),
    ],
    ids=["a plane", "spins", "a chain", "a mixture"],
)
def test_every_kind_of_system_can_be_scanned(system):
    values = [0.7, 1, 2.5]
    scan = itnumm.scan(system, {"a": values}, 4, 1e-4)
    energies, errors = separately(system, values, 4, 1e-4)
    assert (abs(scan.energies - energies) <= scan.errors + errors).all()
    x, density = scan[2].density()
    assert np.trapezoid(density, x) == pytest.approx(system._hamiltonian.dimension, rel=1e-3)
