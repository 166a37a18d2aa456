"""Observables, motion and stores where ψ has cusps, jumps in slope, or goes round a ring."""

import functools
import pickle

import numpy as np
import pytest
from numpy import pi

import itnumm
from itnumm import Particles, System, solve

AROUND = {"x": (-pi, pi)}
SYSTEMS = {
    "delta": System("x^2 / 2 - 2 * delta(x - 0.5)"),
    "mass": System("x^2 + 3 * step(x)", mass=lambda x: 1 + (x > 0)),
    "box": System(lambda x: np.where(abs(x) < 1, 0, np.inf)),
    "critical": System("x^2 / 2 - 1 / (8 * x^2)", walls={"x": (0, None)}),
    "hydrogen": System("-1 / x", walls={"x": (0, None)}),
    "rotor": System("cos(3 * x)", periodic=AROUND),
    "twisted": System("-2 * cos(x)", periodic=AROUND, twist=1.0),
    "antiperiodic": System("-2 * cos(x)", periodic=AROUND, twist=pi),
    "cylinder": System("y^2 - cos(x - 2)", ["x", "y"], periodic=AROUND),
    "round well": System("x^2 + y^2 + 5 * step(hypot(x, y) - 1)", ["x", "y"]),
    "ring of bosons": Particles(2, "cos(x)", "exp(-r^2)", statistics="bose", periodic=(-pi, pi)),
    "ring of rods": Particles(
        2, "cos(x)", statistics="bose", periodic=(0, 2 * pi), impenetrable=True
    ),
}


@functools.cache
def solved(name):
    return solve(SYSTEMS[name], 6, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", SYSTEMS)
def test_densities_are_normalised_and_are_those_of_the_wavefunctions(name):
    spectrum = solved(name)
    x, shares = spectrum.density(range(6), each=True)
    np.testing.assert_allclose(np.trapezoid(shares, x), 1, atol=2e-5)
    if shares.shape[1] == 1:
        expected = np.abs(spectrum.wavefunction(x, range(6))) ** 2
    else:
        y = (
            x[-1] + np.linspace(-2 * pi, 0, 200, endpoint=False)
            if "ring" in name
            else np.linspace(-5, 5, 200)
        )
        x, shares = x[5::20], shares[..., 5::20]
        psi = spectrum.wavefunction(np.stack(np.meshgrid(x, y, indexing="ij"), -1), range(6))
        expected = (psi**2).sum(axis=-1) * (y[1] - y[0]) * ((abs(x) < pi) | (name != "cylinder"))
    np.testing.assert_allclose(shares[:, 0], expected, atol=2e-3 * expected.max())


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_store_and_a_pickle_give_back_the_same(name, tmp_path):
    before = solved(name)
    before.save(tmp_path / "s.zarr")
    point = [0.4, 0.7][: before._states.system.dimension]
    for after in (itnumm.load(tmp_path / "s.zarr"), pickle.loads(pickle.dumps(before))):
        assert repr(after) == repr(before)
        assert after.wavefunction(point, 1) == before.wavefunction(point, 1)
        assert (after.density(2)[1] == before.density(2)[1]).all()


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_ground_state_left_alone_stays(name):
    motion = solved(name).evolve([0, 3.0])
    assert motion.captured == pytest.approx(1, abs=1e-6)
    np.testing.assert_allclose(motion.density[1], solved(name).density()[1], atol=1e-4)


def test_the_state_of_a_delta_has_its_cusp():
    x, density = solve(System("-2 * delta(x - 1)"), 1).density()
    np.testing.assert_allclose(density, 2 * np.exp(-4 * np.abs(x - 1)), atol=1e-4)


def test_a_twisted_state_takes_its_phase_with_each_turn():
    here, round_twice = solved("twisted").wavefunction([0.3, 0.3 + 4 * pi], 1)
    assert round_twice == pytest.approx(here * np.exp(2j))


def test_flux_turns_a_packet_round_the_ring_in_its_revival_time():
    # With E = (n + flux)² / 2, the time 4 pi brings every packet back, turned by 4 pi flux.
    start = solve(System("-8 * cos(x)", periodic=AROUND, twist=2 * pi / 8), 1)
    ring = solve(System("0", periodic=AROUND, twist=2 * pi / 8), 30)
    motion = ring.evolve([0, 4 * pi], initial=start)
    turned = np.interp(motion.x - pi / 2, motion.x, motion.density[0], period=2 * pi)
    np.testing.assert_allclose(motion.density[1], turned, atol=1e-5)


def test_a_free_rotor_has_its_partition_function():
    table = solve(System("0", periodic=AROUND), 41).thermodynamics(0.3)
    assert table.free_energy[0] == pytest.approx(-np.log(2 * pi / 0.3) / 0.6)


def test_two_impenetrable_particles_on_a_ring_have_girardeaus_correlations():
    # For bosons psi is |sin((x1 - x2) / 2)|, whose Fourier series gives the occupations.
    rods = solve(Particles(2, "0", statistics="bose", periodic=(0, 2 * pi), impenetrable=True), 9)
    r, pairs = rods.pair_distribution(30.0)
    np.testing.assert_allclose(pairs, 2 / pi * np.sin(r / 2) ** 2, atol=1e-4)
    assert r[-1] == pytest.approx(pi)
    k, momenta = rods.momentum_distribution()
    near = np.abs(k) < 2.5
    np.testing.assert_allclose(k[near], np.arange(-2, 3), atol=1e-9)
    np.testing.assert_allclose(momenta[near], 16 / (pi * (1 - 4 * k[near] ** 2)) ** 2, atol=1e-3)
    assert rods.natural_orbitals()[0][0] == pytest.approx(16 / pi**2, abs=1e-3)
    with pytest.raises(itnumm.InputError, match="Solve them with the statistics fermi"):
        rods.with_statistics("fermi")


def test_three_free_fermions_on_a_ring_fill_three_momenta():
    fermions = solve(Particles(3, "0", statistics="fermi", periodic=(0, 2 * pi)), 1)
    k, momenta = fermions.momentum_distribution()
    np.testing.assert_allclose(momenta, np.abs(k) < 1.5, atol=1e-4)
