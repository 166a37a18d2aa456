"""Observables that could be wrong without showing it: each is right, or comes with a warning."""

import pickle

import numpy as np
import pytest

from itnumm import AccuracyWarning, InputError, Particles, System, load, solve

PI = np.pi
DIMPLE = "1e-6*x^2/2 - 8*exp(-x^2/2)"


def pendulum(start, states=60, method="auto", **options):
    ring = {"x": (start, start + 2 * PI)}
    return solve(System("-20*cos(x)", periodic=ring, **options), states, 1e-4, method=method)


def mean_angle(motion):
    return np.angle(np.trapezoid(motion.density * np.exp(1j * motion.x), motion.x))


@pytest.mark.parametrize(("method", "states"), [("dvr", 60), ("itnumm", 8)])
@pytest.mark.parametrize("start", [0, 0.3, -PI, 40])
def test_a_kick_does_not_depend_on_where_the_ring_is_cut(start, method, states):
    motion = pendulum(start, states, method).evolve([0.35], kick=0.1)
    reference = pendulum(-PI, 8).evolve([0.35], kick=0.1)
    assert motion.survival[0] == pytest.approx(0.998, abs=5e-4)
    assert motion.survival[0] == pytest.approx(reference.survival[0], abs=1e-6)
    assert mean_angle(motion)[0] == pytest.approx(0.1 / np.sqrt(20), rel=0.05)  # v/ω, forwards


def test_nor_does_that_of_several_particles():
    def kicked(start):
        ring = (start, start + 2 * PI)
        pair = Particles(2, "-20*cos(x)", "cos(r)", statistics="fermi", periodic=ring)
        return solve(pair, 8, 1e-3).evolve([0.35], kick=0.2, displace=0.05)

    assert kicked(0).survival == pytest.approx(kicked(-PI).survival, abs=1e-4)
    assert kicked(0).captured > 0.999


def test_nor_does_a_change_of_the_twist_that_a_deep_well_cannot_feel():
    motion = pendulum(0, 8, twist=2.0).evolve([1.0], initial=pendulum(1, 1))
    assert motion.survival[0] == pytest.approx(1, abs=1e-6)
    assert motion.captured == pytest.approx(1, abs=1e-6)


def test_a_state_from_a_line_is_laid_on_a_ring_whole():
    line = solve(System("20*x^2/2"), 1)
    found, reference = (pendulum(start, 20).evolve([1.0], initial=line) for start in (0, -PI))
    assert found.captured == pytest.approx(1, abs=1e-6)
    assert found.survival == pytest.approx(reference.survival, abs=1e-6)


@pytest.mark.parametrize("potential", ["-0.2*cos(x)", "-30*cos(2*x)"])
def test_a_kick_that_cannot_be_single_valued_is_told(potential):
    spectrum = solve(System(potential, periodic={"x": (0, "2*pi")}), 300)
    with pytest.warns(AccuracyWarning, match="does not come back"):
        spectrum.evolve([1.0], kick=0.3)
    assert spectrum.evolve([1.0], kick=2).captured == pytest.approx(1)


def test_a_quench_between_different_rings_is_refused():
    short, long = (solve(System("0", periodic={"x": (0, end)}), 3) for end in (1, 2))
    with pytest.raises(InputError, match="ring of the same length, which is 2 and not 1"):
        long.evolve([1.0], initial=short)


def test_a_state_from_a_ring_is_laid_on_a_line_once():
    wide = solve(System("0.05*x^2/2"), 150)
    found, reference = (wide.evolve([1.0], initial=pendulum(start, 1)) for start in (0, -PI))
    assert found.captured == pytest.approx(1, abs=1e-3)
    assert found.survival == pytest.approx(reference.survival, abs=1e-6)
    with pytest.warns(AccuracyWarning, match="does not come back"):
        wide.evolve([1.0], initial=solve(System("-cos(x)/9", periodic={"x": (-9, 9)}), 1))


def test_captured_never_exceeds_one():
    for method in ("dvr", "itnumm"):
        spectrum = solve(System("x^4"), 12, 1e-2, method=method)
        assert all(0.99 < spectrum.evolve([1], displace=d).captured <= 1 for d in (0, 1e-3, 0.1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": np.linspace(0, 1, 10**6)}, "density at 1000000 times needs about"),
        ({"times": [1], "initial": System("x^2")}, "initial is a System, and should be a Spectrum"),
        ({"times": "soon"}, 'times is "soon"'),
        ({"times": [1j]}, "should be real numbers"),
    ],
)
def test_a_motion_that_cannot_be_had_is_refused_in_words(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(System("x^2/2"), 3).evolve(**arguments)


def test_many_times_give_the_same_motion_as_few():
    spectrum = solve(System("x^2/2"), 8)
    times = np.linspace(0, 9, 4501)
    many, few = (spectrum.evolve(each, displace=0.3) for each in (times, times[::500]))
    np.testing.assert_allclose(many.density[::500], few.density, atol=1e-12)
    np.testing.assert_allclose(many.survival[::500], few.survival, atol=1e-12)


@pytest.mark.parametrize("potential", [DIMPLE, lambda x: 1e-6 * x**2 / 2 - 8 * np.exp(-(x**2) / 2)])
def test_the_dense_levels_above_a_dimple_count_as_missing(potential, tmp_path):
    spectrum = solve(System(potential), 4)
    spectrum.save(tmp_path / "dimple.zarr")
    many = solve(System(DIMPLE), 12).energies
    bound = np.exp(-1.5 * many[many < 0])
    above = 1 / (1.5 * 1e-3)  # the wide trap's partition function
    exact = 1 - bound[:4].sum() / (bound.sum() + above)
    for each in (spectrum, load(tmp_path / "dimple.zarr"), pickle.loads(pickle.dumps(spectrum))):
        with pytest.warns(AccuracyWarning, match="missing states"):
            table = each.thermodynamics([1.5, 4])
        assert table.reliable.tolist() == [0, 1]
        assert table.missing_weight[0] == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize(
    ("system", "states"),
    [
        (System("1e-4*(x^2 + y^2)/2 - 8*exp(-(x^2 + y^2)/2)", ["x", "y"]), 6),
        (Particles(2, "1e-8*x^2/2", "-8*exp(-r^2/4)", statistics="bose"), 1),
    ],
)
def test_so_they_do_in_a_plane_and_above_a_bound_pair(system, states):
    with pytest.warns(AccuracyWarning, match="missing states"):
        assert not solve(system, states, 1e-3).thermodynamics(1.6).reliable[0]


@pytest.mark.parametrize("binding", [1e-3, 3e-2])
def test_a_halos_momentum_distribution_holds_its_kinetic_energy(binding):
    depth = (3 + binding) * (4 + binding) / 2
    spectrum = solve(Particles(1, f"-{depth}*sech(x)^2"), 4)
    k, n = spectrum.momentum_distribution(3)
    kinetic = spectrum.energies[3] + depth * spectrum.matrix_elements("sech(x)^2")[3, 3]
    assert np.trapezoid(n, k) == pytest.approx(1, abs=1e-3)
    assert np.trapezoid(n * k**2 / 2, k) == pytest.approx(kinetic, rel=1e-2)
    if binding == 1e-3:
        assert kinetic == pytest.approx(1.71e-3, abs=1e-5)


def test_occupations_on_a_coarse_lattice_are_told_to_be_off():
    gas = Particles(6, "x^2/2", impenetrable=True, statistics="bose")
    spectrum = solve(gas, 1, 1e-2, method="dvr")
    with pytest.warns(AccuracyWarning, match="may be off by [23]"):
        spectrum.natural_orbitals()
    assert spectrum.with_statistics("fermi").natural_orbitals()[0][0] == pytest.approx(1, abs=1e-2)
