"""What a long chain's tensors give, against closed forms, random matrices and the whole grid."""

import functools
import pickle

import numpy as np
import pytest
import xarray
from scipy.special import gammaln

from itnumm import AccuracyWarning, InputError, Particles, load, solve
from itnumm.methods.dmrg.mps import wavefunctions
from itnumm.observables.chains import harmonic_approximation
from known import LENNARD_JONES, MASS, calogero, calogero_levels

COUNT, NU, COLD = 9, 5, 50.0


@functools.cache
def solved():
    return solve(calogero(COUNT, NU), 4, 1e-3)


@functools.cache
def samples():
    """From |ψ₀|², as the eigenvalues of Dumitriu and Edelman's tridiagonal matrices (2002)."""
    rng, size, n = np.random.default_rng(1), 40_000, np.arange(COUNT)
    matrices = np.zeros((size, COUNT, COUNT))
    matrices[:, n, n] = rng.standard_normal((size, COUNT)) / 2**0.5
    matrices[:, n[1:], n[:-1]] = rng.chisquare(2 * NU * n[:0:-1], (size, COUNT - 1)) ** 0.5 / 2
    return np.linalg.eigvalsh(matrices)


def moment(x, values, power):
    return np.trapezoid(values * x**power, x)


def test_the_ground_state_is_calogeros_at_points_in_any_order():
    points, n = samples()[:200], np.arange(1, COUNT + 1)
    first, second = np.triu_indices(COUNT, 1)
    norm = COUNT / 2 * np.log(np.pi) - NU * len(first) * np.log(2)  # Mehta's integral
    norm += (gammaln(1 + n * NU) - gammaln(1 + NU)).sum()
    exponent = NU * np.log(points[:, second] - points[:, first]).sum(1) - (points**2).sum(1) / 2
    exact, bosons = np.exp(exponent - norm / 2), solved().with_statistics("bose")
    found = bosons.wavefunction(np.random.default_rng(2).permuted(points, axis=1))
    assert np.sqrt(np.mean((found / exact - 1) ** 2)) < 2e-3


def test_each_states_density_obeys_the_virial_theorem():
    x, density = solved().density(range(4))
    np.testing.assert_allclose(moment(x, density, 0), COUNT, rtol=1e-6)
    np.testing.assert_allclose(moment(x, density, 2), calogero_levels(COUNT, NU, 4), rtol=2e-5)


def test_distances_and_places_about_the_centre_have_the_right_spread():
    internal = calogero_levels(COUNT, NU, 1)[0] - 0.5
    pairs, centred = solved().pair_distribution(COLD), solved().centre_of_mass_density(COLD)
    assert moment(*pairs, 0) == pytest.approx(COUNT * (COUNT - 1) / 2, rel=1e-5)
    assert moment(*pairs, 2) == pytest.approx(COUNT * internal, rel=2e-5)
    assert moment(*centred, 2) == pytest.approx(internal, rel=2e-5)


def test_each_particles_share_and_the_lindemann_ratio_are_those_of_random_matrices():
    x, shares = solved().density(each=True)
    means, gaps = moment(x, shares, 1), np.diff(samples())
    np.testing.assert_allclose(means, samples().mean(axis=0), atol=0.01)
    np.testing.assert_allclose(moment(x, shares, 2) - means**2, samples().var(axis=0), rtol=0.03)
    ratio = solved().thermodynamics(COLD).lindemann[0]
    assert ratio == pytest.approx((gaps.std(axis=0) / gaps.mean(axis=0)).mean(), rel=0.005)


def test_thermal_averages_are_right_or_warn_of_their_missing_weight():
    beta, quanta = 5.0, np.arange(1, COUNT + 1)
    energy = calogero_levels(COUNT, NU, 1)[0] + (quanta / np.expm1(beta * quanta)).sum()
    assert moment(*solved().thermal_density(beta), 2) == pytest.approx(energy, abs=2e-3)
    with pytest.warns(AccuracyWarning, match="missing states"):
        estimate = solved().thermodynamics(1.5).missing_weight[0]
    missing = 1 - (1 + np.exp(-3)) * np.prod(-np.expm1(-1.5 * quanta[1:]))
    assert missing < estimate < 3 * missing


def test_a_displaced_chain_swings_as_a_whole():
    times = np.array([0, 1, np.pi])
    motion = solved().evolve(times, displace=0.01)
    np.testing.assert_allclose(
        moment(motion.x, motion.density, 1) / COUNT, 0.01 * np.cos(times), atol=1e-6
    )


@pytest.mark.filterwarnings("ignore::itnumm.AccuracyWarning")  # of states missing at this beta
def test_a_train_answers_as_the_whole_grid_does(monkeypatch):
    system = Particles(4, "(x - 3)**2 / 8 + 1", LENNARD_JONES, mass=MASS, statistics="bose")
    whole = solve(system, 16, 1e-6)
    monkeypatch.setattr(wavefunctions, "LONGEST_CHAIN_ON_A_LATTICE", 3)
    train = solve(system, 16, 1e-6)
    assert isinstance(train._states.wavefunctions, wavefunctions.MatrixProductStates)
    for ask in (
        lambda s: s.density(range(16), each=True),
        lambda s: s.thermal_density(8),
        lambda s: s.pair_distribution(8),
        lambda s: s.centre_of_mass_density(8),
    ):
        (x, found), (y, expected) = ask(train), ask(whole)
        for power in range(5):
            np.testing.assert_allclose(
                moment(x - 3, found, power), moment(y - 3, expected, power), rtol=1e-4, atol=1e-4
            )
        np.testing.assert_allclose(found.max(axis=-1), expected.max(axis=-1), rtol=0.02)
    found, expected = (s.thermodynamics(8).loc[:, :"lindemann"] for s in (train, whole))
    np.testing.assert_allclose(found, expected, rtol=1e-4)
    found, expected = (s.natural_orbitals()[0][:6] for s in (train, whole))
    np.testing.assert_allclose(found, expected, atol=1e-4)
    found, expected = (np.abs(s.matrix_elements("x1^2")) for s in (train, whole))
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(
    "ask",
    [
        lambda s: s.with_statistics("bose").density_matrix(),
        lambda s: s.momentum_distribution(),
        lambda s: s.matrix_elements("x1"),
        lambda s: s.evolve([1], initial=solve(calogero(COUNT, 30), 1, 0.1)),
    ],
)
def test_what_takes_the_whole_grid_is_refused(ask):
    with pytest.raises(
        InputError, match=r"9 particles is held as a matrix product state.* up to 8"
    ):
        ask(solved())


@pytest.mark.filterwarnings("error")
def test_a_store_holds_the_tensors_as_the_manual_says(tmp_path):
    solved().save(tmp_path / "s.zarr")
    data, squares = xarray.open_zarr(tmp_path / "s.zarr"), []
    assert data.core0.dims == ("orbital0", "level", "bond1")
    left = np.diag(np.arange(data.sizes["level"]) == 0)
    for a in range(COUNT - 1):
        core = np.tensordot(data[f"orbitals{a}"].values, data[f"core{a}"].values, 1)
        squares.append(np.einsum("nik,nik->n", left @ core, core) @ data[f"r{a}"].values ** 2)
        left = np.tensordot(left @ core, core, ((0, 1), (0, 1)))
    np.testing.assert_allclose(squares, (np.diff(samples()) ** 2).mean(axis=0), rtol=0.01)
    for again in (load(tmp_path / "s.zarr"), pickle.loads(pickle.dumps(solved()))):
        assert repr(again) == repr(solved())
        found, before = (each.wavefunction(samples()[:9], 3) for each in (again, solved()))
        np.testing.assert_allclose(found, before, rtol=1e-12)


def test_calogeros_phonons_are_the_traps_overtones():
    count, strength = 20, 30 * 29
    energy, lowest, _ = harmonic_approximation(calogero(count, 30)._hamiltonian)
    assert lowest == pytest.approx(2, rel=1e-5)
    assert energy == pytest.approx(strength**0.5 * (count - 1) / 2 + (count + 1) / 4, rel=1e-7)
