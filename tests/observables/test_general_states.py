"""Densities, thermal averages, motion, scans and stores, with channels and volume elements."""

import pickle

import numpy as np
import pytest
import xarray

import itnumm
from general_cases import CASES, RADIAL, SPHERICAL, TURN, dot, fock_darwin
from itnumm import AccuracyWarning, InputError, System, solve

XY = ["x", "y"]


def two_level(coordinates, well):
    """The spinor (0.8, 0.6) lies 50 below (-0.6, 0.8), whatever the motion."""
    matrix = [[f"{well} + 18", -24], [-24, f"{well} + 32"]]
    return System(matrix, coordinates, channels=["X", "B"])


OSCILLATORS = [two_level(["x"], "x^2/2"), two_level(XY, "(x^2 + 400*y^2)/2")]


@pytest.mark.parametrize("system", OSCILLATORS, ids=["dvr", "product"])
def test_populations_densities_and_motion_by_channel(system):
    spectrum = solve(system, 10, 1e-8)
    assert spectrum.populations == pytest.approx(np.tile([0.64, 0.36], (10, 1)), abs=1e-7)
    assert spectrum.to_frame()["population_B"].to_numpy() == pytest.approx(0.36)
    dimension = len(system._arguments["coordinates"])
    psi = spectrum.wavefunction(np.zeros((3, dimension)), [0, 2])
    assert psi.shape == (2, 3, 2)
    assert psi[..., 1] == pytest.approx(0.75 * psi[..., 0])

    x, density = spectrum.density(0, each=True, channel="B")
    assert density[0] == pytest.approx(0.36 * np.exp(-(x**2)) / np.sqrt(np.pi), abs=1e-5)
    x, density = spectrum.thermal_density(2, each=True, channel=0)
    variance = 1 / (2 * np.tanh(1))
    assert np.trapezoid(x**2 * density[0], x) == pytest.approx(0.64 * variance, rel=1e-4)
    assert spectrum.thermodynamics(2)["heat_capacity"][0] == pytest.approx(
        np.sinh(1) ** -2, rel=1e-4
    )

    motion = spectrum.evolve([0, np.pi], displace={"x": 1}, channel="X")
    assert motion.survival == pytest.approx([1, np.exp(-2)], abs=1e-5)
    assert np.trapezoid(motion.x * motion.density, motion.x) == pytest.approx(
        [0.64, -0.64], abs=1e-4
    )
    with pytest.raises(InputError, match=r'unknown channel "b"\. Did you mean "B"'):
        spectrum.density(channel="b")


def test_a_scalar_has_one_channel():
    spectrum = solve(System("x^2"), 2)
    assert spectrum.populations.tolist() == [[1], [1]]
    with pytest.raises(InputError, match="no channels"):
        spectrum.density(channel=0)


@pytest.mark.parametrize(
    ("system", "norm"),
    [(System("-1/r", ["r"], volume="r^2", walls=RADIAL), 1), (System("-1/r", **SPHERICAL), 2)],
)
def test_a_density_holds_the_volume_element_and_a_wavefunction_does_not(system, norm):
    spectrum = solve(system, 1, 1e-9)
    r, density = spectrum.density(each=True)
    assert density[0] == pytest.approx(
        np.where(r > 0, 4 * r**2 * np.exp(-2 * np.abs(r)), 0), abs=2e-4
    )
    assert np.trapezoid(density, r) == pytest.approx(1)
    points = np.array([[0, 1], [1, -0.3], [-1, 0]])[:, :norm]
    assert spectrum.wavefunction(points) == pytest.approx(
        2 * np.array([1, np.exp(-1), 0]) / norm**0.5, abs=1e-4
    )
    with pytest.raises(InputError, match="volume element depends on r"):
        spectrum.evolve([1], displace={"r": 1})


def test_a_quench_in_curvilinear_coordinates():
    tight, wide = (System(f"{w**2}*r^2/2", ["r"], volume="r^2", walls=RADIAL) for w in (2, 1))
    motion = solve(wide, 20).evolve([np.pi / 2, np.pi], initial=solve(tight, 1))
    assert motion.survival == pytest.approx([0.8**3, 1], abs=1e-6)


def test_a_kick_in_a_field_sets_off_both_of_its_modes():
    spectrum = solve(dot(), 24, 1e-7)
    times = np.array([1.0, 4.0])
    frequencies = 0.5**0.5 + np.array([[-0.5], [0.5]])
    quanta = 0.2**2 / (4 * 0.5**0.5)  # in each mode
    exact = np.exp(-2 * quanta * (1 - np.cos(frequencies * times)).sum(axis=0))
    assert spectrum.evolve(times, kick={"x": 0.2}).survival == pytest.approx(exact, abs=1e-5)


def test_a_twist_shows_in_the_wavefunction_of_any_coordinate():
    spectrum = solve(System("x^2 - cos(y)", XY, periodic={"y": TURN}, twist=1), 1)
    here, further = spectrum.wavefunction([[0.2, 0.5], [0.2, 0.5 + 4 * np.pi]])
    assert further / here == pytest.approx(np.exp(2j))


def test_a_gauge_turns_the_phase_of_the_wavefunction():
    spectrum = solve(System("x^2/2", kinetic="(k_x - 3*x^2)^2/2"), 1)
    at_origin, further = spectrum.wavefunction([0, 1.2])
    assert further / at_origin == pytest.approx(np.exp(-0.72 + 1.2**3 * 1j))
    assert spectrum.matrix_elements("k_x")[0, 0] == pytest.approx(1.5)


@pytest.mark.parametrize(
    "system",
    [
        System("(x^2 - 16)^2/8", kinetic="(1 + x^2/100)*k_x^2/2"),
        System("(x^2 - 16)^2/8 + y^2", XY, kinetic="(1 + y^2/10)*k_x^2/2 + k_y^2"),
    ],
)
def test_the_states_of_a_doublet_are_even_and_odd(system):
    spectrum = solve(system, 2)
    points = np.array([[4, 0], [-4, 0]])[:, : len(system._arguments["coordinates"])]
    psi = spectrum.wavefunction(points, [0, 1])
    assert psi[:, 1] / psi[:, 0] == pytest.approx([1, -1], abs=1e-3)


@pytest.mark.parametrize("name", ["transmon", "Rabi", "two curves", "Rashba", "H2+", "0-π qubit"])
def test_a_store_and_a_pickle_keep_everything(name, tmp_path):
    spectrum = solve(CASES[name].system, 2, 1e-5)
    spectrum.save(tmp_path / "states.zarr")
    names = spectrum._states.system.domain.names
    points = np.full((1, len(names)), 1.1) * [1, 0.5][: len(names)]
    for copy in itnumm.load(tmp_path / "states.zarr"), pickle.loads(pickle.dumps(spectrum)):
        np.testing.assert_array_equal(copy.errors, spectrum.errors)
        np.testing.assert_allclose(copy.populations, spectrum.populations)
        np.testing.assert_allclose(copy.wavefunction(points, 1), spectrum.wavefunction(points, 1))
        momentum = f"k_{names[0]}"
        np.testing.assert_allclose(
            copy.matrix_elements(momentum), spectrum.matrix_elements(momentum), atol=1e-12
        )
        np.testing.assert_allclose(copy.density()[1], spectrum.density()[1], atol=1e-12)
    assert xarray.open_zarr(tmp_path / "states.zarr")["amplitudes"].dims[-2:] == ("point", "level")


def test_a_matrix_with_a_callable_can_be_stored(tmp_path):
    spectrum = solve(System([[lambda x: x**2, 1j], [-1j, "x^2"]]), 2)
    spectrum.save(tmp_path / "states.zarr")
    assert itnumm.load(tmp_path / "states.zarr").populations == pytest.approx(0.5)


def test_a_scan_of_the_field_gives_the_fock_darwin_spectrum():
    fields = [0, 0.5, 2]
    scan = itnumm.scan(dot(), {"B": fields}, 3, 1e-6, operators={"L": "x*k_y - y*k_x"})
    exact = [fock_darwin(3, field) for field in fields]
    np.testing.assert_array_less(np.abs(scan.energies - exact), scan.errors + 1e-12)
    assert scan.matrix_elements["L"][2].diagonal() == pytest.approx([0, -1, -2], abs=1e-4)


def test_a_scan_with_channels_keeps_its_populations(tmp_path):
    system = System(
        [["x^2/2 - d", 1], [1, "x^2/2 + d"]], channels=["1/2", "3/2"], parameters={"d": 0}
    )
    detunings = np.linspace(-1, 1, 9)
    operators = {"z": [[1, 0], [0, -1]], "k": "k_x"}
    scan = itnumm.scan(system, {"d": detunings}, 1, 1e-8, operators=operators)
    scan.save(tmp_path / "scan.zarr")
    loaded = itnumm.load(tmp_path / "scan.zarr")
    polarisation = detunings / np.hypot(1, detunings)
    assert loaded.energies[:, 0] == pytest.approx(0.5 - np.hypot(1, detunings))
    assert loaded.populations[:, 0, 0] == pytest.approx((1 + polarisation) / 2)
    assert loaded.matrix_elements["z"][:, 0, 0] == pytest.approx(polarisation)
    assert "population_3/2" in loaded.to_frame()


@pytest.mark.parametrize("coordinates", [["x"], XY])
def test_a_table_that_limits_a_channel_is_warned_of(coordinates):
    x = np.linspace(-2, 2, 9)
    across = " + y^2" * (len(coordinates) - 1)
    system = System(
        [[f"V(x){across}", 0.1], [0.1, f"x^2 + 3{across}"]],
        coordinates,
        curves={"V": (x, np.cosh(x))},
    )
    with pytest.warns(AccuracyWarning) as caught:
        solve(system, 2, 1e-5)
    messages = " ".join(str(each.message) for each in caught)
    assert "feel the end of the table of V" in messages and "another interpolation" in messages


@pytest.mark.parametrize("name", ["two curves", "Rashba", "hydrogen in a field", "three modes"])
def test_every_figure_can_be_drawn(name):
    spectrum = solve(CASES[name].system, 3, 1e-3)
    for kind in ("states", "levels", "potential", "thermal"):
        assert spectrum.plot(kind).axes
