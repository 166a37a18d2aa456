"""Motion from any state under any drive, against closed forms and a split-operator propagation."""

import functools
import math
import pickle
import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import poisson

from itnumm import AccuracyWarning, InputError, Particles, System, solve

OSCILLATOR = System("x^2 / 2")
TIMES = np.linspace(0, 9, 7)


@functools.cache
def oscillator(states=30):
    return solve(OSCILLATOR, states)


@functools.cache
def plane():
    return solve(System("(x^2 + 2 * y^2) / 2", ["x", "y"]), 60, 1e-6, method="product")


def classical(force, times, edges=()):
    """x + ip of an oscillator that starts at rest, under the drive force(t) · x."""

    def at(t):
        inside = [edge for edge in edges if edge < t]
        options = {"points": inside, "complex_func": True, "limit": 200, "epsabs": 1e-12}
        return -1j * quad(lambda s: force(s) * np.exp(1j * (s - t)), 0, t, **options)[0]

    return np.array([at(t) if t > 0 else 0 for t in times])


def test_a_driven_quartic_oscillator_has_the_populations_of_an_independent_propagation():
    motion = solve(System("x^4 / 4")).evolve([0, 20], drive="0.1*cos(1.087*t)*x")
    known = [0.62329921, 0.37196792, 0.00472238]  # by split operators on a grid
    assert motion.populations[-1, :3] == pytest.approx(known, abs=2e-8)
    assert motion.populations.sum(axis=1) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("formula", "force", "edges"),
    [
        ("0.3 * cos(t)", lambda t: 0.3 * np.cos(t), ()),
        ("step(t - 1) * step(2.5 - t)", lambda t: 1 < t < 2.5, (1, 2.5)),
        (
            "0.2 * sign(sin(1.1 * t))",
            lambda t: 0.2 * np.sign(np.sin(1.1 * t)),
            np.pi / 1.1 * np.r_[1:4],
        ),
        (
            "1e6 * step(1e-6 - abs(t - 4.2))",
            lambda t: 1e6 * (abs(t - 4.2) < 1e-6),
            (4.2 - 1e-6, 4.2 + 1e-6),
        ),
        (
            "1e4 * exp(-1e8 * (t - 3.3)^2)",
            lambda t: 1e4 * np.exp(-1e8 * (t - 3.3) ** 2),
            (3.299, 3.301),
        ),
        (
            "2e6 * (t - 2) * exp(-1e6 * (t - 2)^2)",
            lambda t: 2e6 * (t - 2) * np.exp(-1e6 * (t - 2) ** 2),
            (1.99, 2, 2.01),
        ),
        ("20 * sin(t / 2)^20000", lambda t: 20 * np.sin(t / 2) ** 20000, (3, np.pi, 3.3)),
    ],
)
def test_a_force_makes_a_coherent_state_however_sharp_or_brief_it_is(formula, force, edges):
    motion = oscillator().evolve(TIMES, drive=f"{formula} * x")
    z = classical(force, TIMES, edges)
    assert motion.expectation("x") == pytest.approx(z.real, abs=1e-7)
    assert motion.expectation("k_x") == pytest.approx(z.imag, abs=1e-7)
    expected = poisson.pmf(np.arange(30), np.abs(z[:, None]) ** 2 / 2)
    assert motion.populations == pytest.approx(expected, abs=1e-7)
    assert motion.survival == pytest.approx(expected[:, 0], abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_gaussian_packet_stays_gaussian_with_the_right_phase(seed):
    rng = np.random.default_rng(seed)
    a = complex(rng.uniform(0.7, 1.4), rng.uniform(-0.3, 0.3))
    b = complex(*rng.uniform(-1.5, 1.5, 2))
    formula = f"3 * exp(-({a.real} + {a.imag}*i) * x^2 / 2 + ({b.real} + {b.imag}*i) * x)"
    x = np.linspace(-4, 4, 9)
    t = np.array([[0], [0.4], [1.5], [-0.7]])
    denominator = np.cos(t) + 1j * a * np.sin(t)
    exponent = -(a * np.cos(t) + 1j * np.sin(t)) * x**2 / 2 + b * x + 0.5j * b**2 * np.sin(t)
    norm = math.sqrt(math.sqrt(np.pi / a.real) * math.exp(b.real**2 / a.real))
    exact = np.exp(exponent / denominator) / np.sqrt(denominator) / norm
    for initial in formula, lambda x: np.exp(-a * x**2 / 2 + b * x):
        motion = oscillator(70).evolve(t.ravel(), initial=initial)
        assert motion.wavefunction(x) == pytest.approx(exact, abs=1e-7)
        assert motion.captured == pytest.approx(1, abs=1e-10)


def split_operator(potential, psi, x, duration, steps=4000):
    k = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])

    def strang(psi, count):
        dt = duration / count
        for t in dt * (np.arange(count) + 0.5):
            half = np.exp(-0.5j * dt * potential(x, t))
            psi = half * np.fft.ifft(np.exp(-0.5j * dt * k**2) * np.fft.fft(half * psi))
        return psi

    return (4 * strang(psi, steps) - strang(psi, steps // 2)) / 3


@pytest.mark.parametrize(
    ("formula", "drive"),
    [
        ("0.4 * exp(-(x - sin(t))^2 / 2)", lambda x, t: 0.4 * np.exp(-((x - np.sin(t)) ** 2) / 2)),
        ("0.3 * cos(x - 1.2 * t) * t / 4", lambda x, t: 0.3 * np.cos(x - 1.2 * t) * t / 4),
        (
            "0.2 * (x * t / 4 + cos(t)) * sin(x)",
            lambda x, t: 0.2 * (x * t / 4 + np.cos(t)) * np.sin(x),
        ),
    ],
)
def test_a_drive_that_is_no_product_moves_the_state_as_split_operators_do(formula, drive):
    x = np.linspace(-10, 10, 128, endpoint=False)
    start = oscillator(45).wavefunction(x, 1)
    exact = split_operator(lambda x, t: x**2 / 2 + drive(x, t), start, x, 4.0, 1000)
    motion = oscillator(45).evolve([4], initial=1, drive=formula)
    assert motion.wavefunction(x)[0] == pytest.approx(exact, abs=1e-6)


def test_a_drive_in_a_momentum_is_a_force_in_another_gauge():
    motion = oscillator().evolve(TIMES, drive="0.3 * sin(0.8 * t) * k_x")
    z = classical(lambda t: 0.24 * np.cos(0.8 * t), TIMES)
    assert motion.expectation("x") == pytest.approx(-z.real, abs=1e-8)


def test_a_rotating_field_flips_a_spin_as_rabi_found():
    atom = System([["5 * x^2", 0], [0, "5 * x^2 + 0.7"]], channels=["g", "e"])
    drive = [[0, "0.2 * exp(0.5*i*t)"], ["0.2 * exp(-0.5*i*t)", 0]]
    motion = solve(atom, 8).evolve(TIMES, initial={"g": "exp(-sqrt(10) * x^2 / 2)"}, drive=drive)
    rabi = math.hypot(0.4, 0.2)
    excited = (0.4 / rabi * np.sin(rabi * TIMES / 2)) ** 2
    assert motion.expectation([[0, 0], [0, 1]]) == pytest.approx(excited, abs=1e-8)
    assert motion.wavefunction([0.0, 1.0]).shape == (len(TIMES), 2, 2)


def test_times_may_come_in_any_order_and_the_drive_starts_at_zero():
    motion = oscillator().evolve([2, -1, 0, 2, 1], drive="x")
    assert motion.expectation("x") == pytest.approx(np.cos([2, 0, 0, 2, 1]) - 1, abs=1e-8)


def test_a_drive_is_in_the_users_own_units():
    units = {"length": "nm", "energy": "meV", "mass": "m_e", "time": "ps"}
    parameters = {"m": 0.067, "E": 3.0}
    dot = System("m * (E / hbar)^2 * x^2 / 2", mass="m", parameters=parameters, units=units)
    spectrum = solve(dot, 20)
    length = math.sqrt(2 * spectrum.expectation("x^2")[0][0])
    period = 2 * np.pi * 0.6582119569 / 3
    motion = spectrum.evolve([period], drive=f"0.1 * E * cos(E * t / hbar) * x / {length}")
    assert motion.survival == pytest.approx(math.exp(-((0.1 * np.pi) ** 2) / 2), abs=1e-8)


def test_a_parameter_called_t_keeps_its_meaning():
    spectrum = solve(System("t * x^2 / 2", parameters={"t": 1}), 20)
    with pytest.warns(AccuracyWarning, match='drive is constant.*Write "time"'):
        spectrum.evolve([1], drive="t * x")
    motion = spectrum.evolve([1], drive="t * time * x")
    assert motion.expectation("x") == pytest.approx(math.sin(1) - 1, abs=1e-8)


def test_a_packet_in_a_plane_follows_its_classical_path_and_is_drawn_there():
    packet = "exp(-(x - 1)^2 / 2 - y^2 / sqrt(2) + 0.5*i*y)"
    motion = plane().evolve(TIMES, initial=packet, drive="0.2 * x")
    assert motion.captured == pytest.approx(1, abs=1e-6)
    assert motion.expectation("x") == pytest.approx(1.2 * np.cos(TIMES) - 0.2, abs=1e-4)
    assert motion.expectation("y") == pytest.approx(np.sin(2**0.5 * TIMES) / 8**0.5, abs=1e-4)
    maps = [ax for ax in motion.plot().axes if ax.get_title().startswith("t = ")]
    assert len(maps) == 5 and maps[0].get_ylabel().startswith("y")


@pytest.mark.parametrize("spectrum", [oscillator, plane])
def test_the_part_of_a_packet_that_lies_beyond_the_states_counts_as_missing(spectrum):
    across = "" if spectrum is oscillator else " * exp(-y^2 / sqrt(2))"
    with pytest.warns(AccuracyWarning, match="hold only 20.0%"):
        spectrum().evolve([0], initial=f"(exp(-x^2 / 2) + 2 * exp(-(x - 25)^2 / 2)){across}")


@pytest.mark.parametrize("statistics", ["bose", "fermi"])
def test_a_formula_is_given_the_exchange_symmetry_of_the_particles(statistics):
    spectrum = solve(Particles(2, "x^2 / 2", statistics=statistics), 25, 1e-5)
    motion = spectrum.evolve(TIMES, initial="exp(-((x1 - 1.5)^2 + (x2 - 0.5)^2) / 2)")
    assert motion.captured == pytest.approx(1, abs=1e-4)
    assert motion.expectation("x1 + x2") == pytest.approx(2 * np.cos(TIMES), abs=1e-4)


def test_a_uniform_force_moves_only_the_centre_of_mass():
    spectrum = solve(Particles(2, "x^2 / 2", "3 * exp(-r^2)", statistics="bose"), 40, 1e-4)
    motion = spectrum.evolve(TIMES, drive="0.2 * (x1 + x2)")
    assert motion.expectation("x1") == pytest.approx(0.2 * (np.cos(TIMES) - 1), abs=1e-6)


@pytest.mark.parametrize("state", [1, 2, 3])
def test_a_displaced_excited_state_swings_rigidly(state):
    spectrum = solve(Particles(2, "x^2 / 2", "3 * exp(-r^2)", statistics="bose"), 6, 1e-4)
    x, still = spectrum.density(state)
    motion = spectrum.evolve([np.pi], initial=state, displace=0.5)
    assert np.interp(x - 0.5, motion.x, motion.density[0]) == pytest.approx(still, abs=2e-3)
    assert spectrum.evolve([1], initial=state).populations[0, state] == pytest.approx(1)


@pytest.mark.parametrize(
    "arguments",
    [
        {"initial": "exp(-(x - 4)^2 / 2)"},
        {"initial": "exp(-(x + 5)^2/4 + 2*i*x)"},
        {"kick": 3},
        {"drive": "0.45 * cos(t) * x"},
        {"drive": "cos(t) * x"},
        {"drive": "0.15 * cos(2 * t) * x^2"},
        {"initial": 9, "drive": "0.1 * x"},
    ],
)
def test_the_number_of_states_that_a_warning_asks_for_is_enough(arguments):
    with pytest.warns(AccuracyWarning, match=r"Ask for about \d+ states") as caught:
        oscillator(10).evolve(TIMES, **arguments)
    count = int(re.search(r"(\d+) states\.$", str(caught[0].message))[1])
    assert not solve(OSCILLATOR, count).evolve(TIMES, **arguments).warnings


def test_a_drive_that_reaches_the_highest_states_only_between_the_times_is_noticed():
    with pytest.warns(AccuracyWarning, match="highest of the computed states"):
        oscillator(10).evolve([0, 2 * np.pi], drive="1.2 * x")


def test_no_more_states_are_asked_for_if_no_more_are_bound():
    with pytest.warns(AccuracyWarning, match="only 2 of the 10"):
        well = solve(System("-3 / cosh(x)^2"))
    with pytest.warns(AccuracyWarning, match="continuum. Put the system between distant walls"):
        well.evolve([1], kick=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": 30}, "should be from 0 to 29"),
        ({"initial": 1.5}, "initial is a float"),
        ({"initial": "exp(i*x)"}, "cannot be normalised"),
        ({"initial": "exp(x)"}, "cannot be normalised"),
        ({"initial": "exp(-x^2) / x"}, "initial: it"),
        ({"initial": "0"}, "it is 0 wherever"),
        ({"initial": "sqrt(x) * exp(-x^2)"}, "not finite at x = -"),
        ({"initial": "k_x * exp(-x^2)"}, "no momentum"),
        ({"initial": ["1", "0"]}, "no channels"),
        ({"initial": "exp(-(x - 100)^2)"}, "none of the initial state. Ask for at least"),
        ({"drive": "i * x"}, "not Hermitian"),
        ({"drive": "delta(t - 0.5) * x"}, "Write a short pulse"),
        ({"drive": "x * sqrt(0.5 - t)"}, "not finite at t = 0.5"),
        ({"drive": "k_t"}, "time has no momentum"),
        ({"drive": "F * x"}, 'unknown variable "F"'),
        ({"drive": lambda x, t: x * t}, "give it as a formula"),
    ],
)
def test_a_start_or_a_drive_that_cannot_be_used_is_refused_in_words(arguments, message):
    with pytest.raises(InputError, match=message):
        oscillator().evolve([1], **arguments)


def test_a_motion_unpacks_into_four_and_pickles_without_its_callable():
    motion = solve(System(lambda x: x**2 / 2), 20).evolve(TIMES, displace=1)
    x, density, survival, captured = copy = pickle.loads(pickle.dumps(motion))
    assert (density.shape, survival.shape) == ((len(TIMES), len(x)), TIMES.shape)
    assert captured == motion._asdict()["captured"]
    assert copy.expectation("x") == pytest.approx(np.cos(TIMES), abs=1e-7)
