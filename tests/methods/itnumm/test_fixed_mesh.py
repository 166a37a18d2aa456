import numpy as np
import pytest

from itnumm.methods.itnumm.fixed_mesh.arnoldi import largest_eigenpairs
from itnumm.methods.itnumm.fixed_mesh.solve import solve_mesh
from itnumm.methods.itnumm.meshes.sites import lay_lattice
from itnumm.methods.itnumm.propagators.assembly import assemble
from itnumm.methods.itnumm.propagators.splitting import Splitting
from known import in_coordinates, one_mesh, paper_chain, particles

OSCILLATOR = particles(1, "x**2 / 2")
LISTED = [0, 1, 2, 3, 9, 19, 29, 39, 49]


# The paper's matrix at the paper's parameters, from an independent implementation.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "size", "dtau", "core", "levels"),
    [
        (2, 6709, 0.15, 0.63, [-0.428928, -0.369127, -0.309723, -0.250726,
                               0.073134, 0.315057, 0.476675, 0.594939, 0.701134]),
        (3, 14394, 1.5, 0.756, [-0.564996, -0.493800, -0.422366, -0.351334,
                                0.004513, 0.283793, 0.427329, 0.560696, 0.667165]),
        (4, 36517, 1.5, 0.756, [-0.608516, -0.537569, -0.464985, -0.393381,
                                -0.066647, 0.193439, 0.324989, 0.446563, 0.524430]),
        (5, 84690, 1.5, 0.756, [-0.373267, -0.313070, -0.258869, -0.215729,
                                0.064226, 0.315987, 0.468056, 0.539608, 0.614091]),
    ],
)  # fmt: skip
def test_the_papers_rows_have_its_sizes_and_levels(count, size, dtau, core, levels):
    states = one_mesh(paper_chain(count), size, dtau, 50, core=core)
    assert len(states.wavefunctions.mesh) == size
    np.testing.assert_allclose(states.energies[LISTED], levels, atol=1e-5, rtol=0)
    assert states.residuals.max() < 1e-8


@pytest.mark.parametrize("dtau", [0.05, 0.1, 0.2])
def test_the_oscillator_has_the_splittings_own_second_order_levels(dtau):
    frequency = 2 / dtau * np.arcsinh(dtau / 2)  # 1 - dtau²/24 + ...
    states = one_mesh(OSCILLATOR, 400, dtau, 5)
    np.testing.assert_allclose(states.energies, frequency * (np.arange(5) + 0.5), atol=1e-7)


def test_the_harmonic_kernel_has_no_error_in_dtau():
    for dtau in (0.05, 0.2):
        states = one_mesh(OSCILLATOR, 2000, dtau, 3, kernel="harmonic")
        np.testing.assert_allclose(states.energies, [0.5, 1.5, 2.5], atol=1e-8)


@pytest.mark.parametrize("order", [2, 4])
def test_each_splitting_has_its_order(order):
    quartic, errors = in_coordinates("x**4", mass=0.5), []
    for dtau in (0.02, 0.01):
        lattice = lay_lattice(quartic, np.array([(2 * dtau) ** 0.5 / 1.15]), np.zeros(1))
        mesh, step = (
            lattice.mesh(np.arange(-40, 41, dtype=np.int32)[:, None]),
            Splitting(dtau, order=order),
        )
        errors.append(
            solve_mesh(quartic, mesh, step, assemble(quartic, mesh, step), 1).energies[0]
            - 1.0603620904842
        )
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(("sampling", "error"), [("random", 0.03), ("sobol", 1e-3)])
def test_scattered_points_find_the_ground_state(sampling, error):
    states = one_mesh(OSCILLATOR, 2048, 0.5, 1, kernel="harmonic", sampling=sampling)
    assert states.energies[0] == pytest.approx(0.5, abs=error)


def test_a_coarse_mesh_says_what_to_change_and_the_change_helps():
    (warning,) = one_mesh(paper_chain(2), 6709, 0.15, 50, core=0.63).warnings
    size = int(warning.split("Raise N above ")[1].split(",")[0])
    assert one_mesh(paper_chain(2), size + 500, 0.15, 50, core=0.63).warnings == ()


def test_two_runs_agree_to_the_sign():
    first, second = (one_mesh(paper_chain(2), 1000, 1.5, 8, core=0.63) for _ in range(2))
    assert (first.wavefunctions.amplitudes == second.wavefunctions.amplitudes).all()


def test_arnoldi_finds_every_partner_of_a_degenerate_level():
    diagonal = np.concatenate([[1.0], [0.999] * 6, np.linspace(0.998, 0, 3000)])
    for seed in range(3):
        ((values, *_),) = largest_eigenpairs([(lambda x: diagonal * x, len(diagonal))], 8, seed)
        np.testing.assert_allclose(values, diagonal[:8], atol=1e-9)


def test_a_block_that_holds_most_of_the_levels_gives_them_all():
    rich, poor = np.linspace(1, 0, 500), np.linspace(0.961, 0, 400)
    blocks = [(lambda x, d=d: d * x, len(d)) for d in (rich, poor)]
    (many, *_), (few, *_) = largest_eigenpairs(blocks, 21)
    np.testing.assert_allclose(many, rich[:20])
    np.testing.assert_allclose(few, poor[:1])


@pytest.mark.parametrize("tilt", [0, 0.3])
def test_a_large_mesh_has_its_levels_with_or_without_a_mirror(tilt):
    system = particles(2, f"x**4 / 4 + {tilt} * x", statistics="fermi")
    large, small = (one_mesh(system, size, 0.1, 6).energies for size in (12_000, 8_000))
    np.testing.assert_allclose(large, small, atol=1e-3)


@pytest.mark.parametrize("rank", [3, 40, 600])
def test_arnoldi_agrees_with_lapack_through_restarts_and_an_exhausted_space(rank):
    rng = np.random.default_rng(rank)
    axes = np.linalg.qr(rng.normal(size=(600, 600)))[0]
    matrix = axes * np.append(1 - 0.01 * rng.random(rank), np.zeros(600 - rank)) @ axes.T
    ((values, vectors, misses),) = largest_eigenpairs([(matrix.__matmul__, 600)], 12)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix)[:-13:-1], atol=1e-12)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(12), atol=1e-9)
    np.testing.assert_allclose(
        misses, np.linalg.norm(matrix @ vectors - vectors * values, axis=0), atol=1e-14
    )
    assert misses.max() < 2e-9


@pytest.mark.slow
@pytest.mark.parametrize("last", [0.9, 0.1, 1e-4, 1e-10])
def test_arnoldi_keeps_its_vectors_orthogonal_however_steeply_the_eigenvalues_fall(last):
    diagonal = last ** (np.arange(4000) / 59)
    for seed in range(12):
        ((values, vectors, misses),) = largest_eigenpairs([(diagonal.__mul__, 4000)], 60, seed)
        np.testing.assert_allclose(values, diagonal[:60], rtol=1e-11, atol=1e-14)
        np.testing.assert_allclose(vectors.T @ vectors, np.eye(60), atol=1e-9)
        assert (misses < 2e-9 * values + 1e-13).all()
