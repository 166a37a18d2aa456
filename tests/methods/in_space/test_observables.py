"""Wavefunctions, densities and matrix elements in a plane and in space, against closed forms."""

import math
import pickle
from functools import cache

import numpy as np
import pytest

import itnumm
from itnumm import AccuracyWarning, InputError, Mixture, Particles, solve


@cache
def helium(method="product", tolerance=1e-9):
    atom = Particles(2, "-2/r", "1/r", dimensions=3, total_spin=0)
    return solve(atom, 1, tolerance, method=method)


@cache
def springs(count, dimensions, method=None, states=1, tolerance=1e-7, **symmetry):
    """Unit masses whose relative motions all have the frequency 1."""
    system = Particles(count, "0", f"r^2 / {2 * count}", dimensions=dimensions, **symmetry)
    return solve(system, states, tolerance, method=method)


def chi_distribution(r, freedom, variance):
    """That of the length of a Gaussian vector with so many components."""
    norm = 2 ** (freedom / 2 - 1) * math.gamma(freedom / 2) * variance ** (freedom / 2)
    return r ** (freedom - 1) * np.exp(-(r**2) / (2 * variance)) / norm


@pytest.mark.parametrize(
    ("method", "tolerance", "within"), [("product", 1e-9, 2e-8), ("gaussians", 1e-4, 1e-4)]
)
def test_the_distances_in_helium(method, tolerance, within):
    spectrum = helium(method, tolerance)
    for operator, value in {"r1": 0.929472295, "r12": 1.422070256, "1/r12": 0.945818449}.items():
        assert spectrum.matrix_elements(operator)[0, 0] == pytest.approx(value, abs=within)
    potential = spectrum.matrix_elements("-2 * (1/r1 + 1/r2) + 1/r12")[0, 0]
    assert potential == pytest.approx(
        2 * spectrum.energies[0], abs=5 * within
    )  # the virial theorem
    r, pairs = spectrum.pair_distribution(state=0)
    assert np.trapezoid(r * pairs, r) == pytest.approx(1.422070256, abs=1e-4)
    r, density = spectrum.density()
    assert np.trapezoid(r * density, r) == pytest.approx(2 * 0.929472295, abs=3e-4)


def test_the_two_methods_give_helium_one_wavefunction():
    exact, rough = helium(), helium("gaussians", 1e-4)
    points = np.random.default_rng(0).normal(size=(20, 2, 3)) / 2
    assert rough.wavefunction(points) == pytest.approx(exact.wavefunction(points), rel=0.02)
    assert exact.matrix_elements("1", rough)[0, 0] == pytest.approx(1, abs=1e-5)
    product = exact.matrix_elements(lambda r1, r2, r12: r1 * r2)
    assert rough.matrix_elements("r1 * r2") == pytest.approx(product, abs=1e-4)


@pytest.mark.parametrize("method", ["dvr", "gaussians"])
def test_the_2p_state_of_hydrogen(method):
    spectrum = solve(Particles(1, "-1/r", dimensions=3, angular_momentum=1), 2, 1e-7, method=method)
    points = np.random.default_rng(0).normal(size=(5, 3)) * 2
    r = np.linalg.norm(points, axis=1)
    exact = (points[:, 0] + 1j * points[:, 1]) * np.exp(-r / 2) / (8 * math.sqrt(math.pi))
    found = spectrum.wavefunction(points)
    assert found * np.sign((found / exact).real[0]) == pytest.approx(exact, rel=1e-3)
    assert np.diag(spectrum.matrix_elements("r")) == pytest.approx([5, 12.5], rel=1e-5)
    r, density = spectrum.density()
    assert density == pytest.approx(r**4 * np.exp(-r) / 24, abs=1e-4)


@pytest.mark.parametrize(
    ("count", "dimensions", "method"),
    [(2, 2, "dvr"), (3, 2, "product"), (3, 3, "product"), (3, 2, "gaussians"), (4, 3, "gaussians")],
)
def test_the_shape_of_bosons_on_springs(count, dimensions, method):
    spectrum = springs(count, dimensions, method, statistics="bose")
    r, pairs = spectrum.pair_distribution()
    assert pairs / math.comb(count, 2) == pytest.approx(
        chi_distribution(r, dimensions, 1), abs=3e-4
    )
    r, density = spectrum.density()
    from_centre = chi_distribution(r, dimensions, (count - 1) / (2 * count))
    assert density / count == pytest.approx(from_centre, abs=5e-3)
    mean = math.sqrt(2) * math.gamma((dimensions + 1) / 2) / math.gamma(dimensions / 2)
    lindemann = spectrum.thermodynamics(50)["lindemann"][0]
    assert lindemann == pytest.approx(math.sqrt(dimensions - mean**2) / mean, abs=1e-4)

    positions = np.random.default_rng(0).normal(size=(3, count, dimensions)) + 7
    squares = ((positions - positions.mean(axis=1, keepdims=True)) ** 2).sum(axis=(1, 2))
    norm = (count * math.pi ** (count - 1)) ** (-dimensions / 4)
    assert spectrum.wavefunction(positions) == pytest.approx(norm * np.exp(-squares / 2), rel=2e-3)


@pytest.mark.parametrize(
    "symmetry",
    [
        {"dimensions": 2, "total_spin": 1.5},
        {"dimensions": 2, "total_spin": 1.5, "method": "product"},
        {"dimensions": 3, "total_spin": 0.5, "method": "product"},
        {"dimensions": 2, "spins": "udu"},
        {"dimensions": 3, "total_spin": 0.5, "angular_momentum": 2},
        {"dimensions": 2, "statistics": "bose", "angular_momentum": 3},
    ],
    ids=str,
)
def test_states_of_any_symmetry_are_orthonormal_and_obey_the_virial_theorem(symmetry):
    spectrum = springs(3, states=2, tolerance=1e-4, **symmetry)
    potential = "(r12^2 + r13^2 + r23^2) / 6"
    by_distance = spectrum.matrix_elements(potential)
    assert np.diag(by_distance) == pytest.approx(spectrum.energies / 2, rel=1e-3)
    assert spectrum.matrix_elements("1") == pytest.approx(np.eye(2), abs=1e-5)
    # A product of distances is integrated in another way, from the values of the wavefunction.
    assert spectrum.matrix_elements("r12 * r13 / r13") == pytest.approx(
        spectrum.matrix_elements("r12"), abs=1e-5
    )


def test_the_wavefunction_of_spins_is_antisymmetric_in_the_like_ones():
    spectrum = springs(3, states=2, tolerance=1e-4, dimensions=2, spins="udu")
    points = np.random.default_rng(1).normal(size=(4, 3, 2))
    values = spectrum.wavefunction(points, [0, 1])
    assert spectrum.wavefunction(points[:, ::-1], [0, 1]) == pytest.approx(-values)
    r, like = spectrum.pair_distribution(species="up-up")
    assert np.trapezoid(like * r, r) == pytest.approx(
        spectrum.matrix_elements("r13")[0, 0], abs=1e-4
    )


@pytest.mark.parametrize(("dimensions", "momentum"), [(2, 0), (3, 1)])
def test_a_trapped_pair_has_the_same_states_with_its_centre_of_mass_separated(dimensions, momentum):
    pair = Mixture(
        {"a": {"trap": "r^2 / 2"}, "b": {"mass": 2, "trap": "r^2"}},
        "-2 * exp(-r^2)",
        dimensions=dimensions,
        angular_momentum=momentum,
    )
    separated = solve(pair, 3, 1e-8)
    whole = solve(pair, 3, 1e-3, method="gaussians")
    assert (np.abs(separated.energies - whole.energies) <= whole.errors).all()
    assert np.abs(separated.matrix_elements("1", whole)) == pytest.approx(np.eye(3), abs=0.01)
    for operator in ("r12", "r2"):
        expected = np.abs(whole.matrix_elements(operator))
        assert np.abs(separated.matrix_elements(operator)) == pytest.approx(expected, abs=0.02)


def test_a_product_of_distances_among_four_is_sampled_and_says_how_well():
    spectrum = springs(4, 3, "gaussians", statistics="bose")
    with pytest.warns(AccuracyWarning, match="may be off by"):
        found = spectrum.matrix_elements("r12^2 * r34^2")[0, 0]
    assert found == pytest.approx(9, rel=0.03)  # The two distances are independent.


@pytest.mark.parametrize(
    "spectrum",
    [
        helium,
        lambda: springs(3, states=2, tolerance=1e-4, dimensions=2, spins="udu"),
        lambda: springs(
            3, states=2, tolerance=1e-4, dimensions=3, total_spin=0.5, angular_momentum=2
        ),
        lambda: solve(Particles(2, lambda r: r**2, lambda r: 1 / r, dimensions=2, spins="ud"), 4),
        lambda: solve(Particles(2, lambda r: 0 * r, lambda r: -1 / r, dimensions=3), 2),
    ],
)
def test_a_store_and_a_pickle_keep_everything(spectrum, tmp_path):
    spectrum = spectrum()
    spectrum.save(tmp_path / "states.zarr")
    points = np.random.default_rng(0).normal(size=(3, 6))
    for copy in itnumm.load(tmp_path / "states.zarr"), pickle.loads(pickle.dumps(spectrum)):
        assert repr(copy) == repr(spectrum)
        assert copy.to_frame().equals(spectrum.to_frame())
        assert copy.threshold == spectrum.threshold
        assert copy.matrix_elements("r12") == pytest.approx(spectrum.matrix_elements("r12"))
        if spectrum._states.system.particle_count * spectrum._states.system.space_dimensions == 6:
            assert copy.wavefunction(points) == pytest.approx(spectrum.wavefunction(points))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda s: s.density_matrix(), "density matrix is only for a line"),
        (lambda s: s.momentum_distribution(), "is only for a line"),
        (lambda s: s.evolve([1], kick=1), "wave packet is only for a line"),
        (lambda s: s.with_statistics("bose"), "is only for a line"),
        (lambda s: s.matrix_elements("x1"), 'unknown variable "x1"'),
        (lambda s: s.matrix_elements("k_r1^2"), "function of the distances r1, r2, r12"),
        (lambda s: s.matrix_elements("delta(r12)"), "no delta"),
        (lambda s: s.matrix_elements("1 / r12^4"), "grows too fast|diverges"),
        (lambda s: s.wavefunction([1, 2]), r"shape \(..., 2, 3\)"),
        (lambda s: s.pair_distribution(1, state=0), "not both"),
        (lambda s: s.matrix_elements("1", solve(Particles(2, "x^2"), 1)), "number of dimensions"),
    ],
)
def test_what_has_no_meaning_in_space_is_refused(ask, message):
    with pytest.raises(InputError, match=message):
        ask(helium())
