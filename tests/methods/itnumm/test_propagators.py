import itertools

import numpy as np
import pytest

from itnumm import InputError
from itnumm.methods.itnumm.meshes.sampling import sample
from itnumm.methods.itnumm.meshes.sites import lay_lattice, representative_sites
from itnumm.methods.itnumm.propagators.explicit import explicit_propagator
from itnumm.methods.itnumm.propagators.factored import factored_propagator
from itnumm.methods.itnumm.propagators.product import Product, multiplier
from itnumm.methods.itnumm.propagators.splitting import Splitting, gaussian_stencil
from known import SOFT_COULOMB, in_coordinates, paper_chain, particles


@pytest.mark.parametrize(
    ("system", "core"),
    [
        (paper_chain(3), 0.756),
        (paper_chain(4), 0.756),
        (particles(3, "x**2 / 2", SOFT_COULOMB, statistics="bose"), None),
        (particles(3, "x**2 / 2", SOFT_COULOMB, statistics="fermi"), None),
        (in_coordinates("x**2 + y**4 + x * y", ["x", "y"], mass=[1, 3]), None),
    ],
)
def test_the_factored_propagator_is_the_explicit_one(system, core):
    mesh, step = sample(system, 900, 1.5, core=core), Splitting(1.5)
    x = np.random.default_rng(0).standard_normal(len(mesh))
    wanted = multiplier(explicit_propagator(system, mesh, step, threshold=1e-14))(x)
    np.testing.assert_allclose(
        multiplier(factored_propagator(system, mesh, step))(x),
        wanted,
        atol=1e-6 * np.abs(wanted).max(),
    )


@pytest.mark.parametrize("statistics", ["distinguishable", "bose", "fermi"])
@pytest.mark.parametrize(("trap", "walls"), [("x**2", None), ("x**4", None), ("x", (-1.5, 1.5))])
def test_on_any_set_of_sites_the_lattice_propagator_is_symmetric(statistics, trap, walls):
    system = particles(3, trap, SOFT_COULOMB, statistics=statistics, walls=walls)
    lattice = lay_lattice(system, np.full(3, 0.3), np.zeros(3))
    sites = np.array(list(itertools.product(range(-2, 9), repeat=3)), dtype=np.int32)
    mesh = lattice.mesh(
        representative_sites(lattice, np.random.default_rng(0).permutation(sites)[:150])
    )
    matrix = Product(factored_propagator(system, mesh, Splitting(0.1)), len(mesh))(
        np.eye(len(mesh))
    )
    assert np.abs(matrix - np.diag(np.diag(matrix))).max() > 1e-3
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-15)


def paper_mesh():
    return paper_chain(4), sample(paper_chain(4), 70_000, 1.5, core=0.756), Splitting(1.5)


def passing_fermions():
    system = particles(3, "x**4", SOFT_COULOMB, statistics="fermi")
    lattice = lay_lattice(system, np.full(3, 0.03), np.zeros(3))
    sites = np.random.default_rng(0).integers(-50, 50, (150_000, 3), dtype=np.int32)
    return system, lattice.mesh(representative_sites(lattice, sites)), Splitting(0.0012)


@pytest.mark.parametrize("make", [paper_mesh, passing_fermions])
def test_threads_change_neither_the_plan_nor_a_product(make, monkeypatch):
    system, mesh, step = make()
    x, found = np.random.default_rng(0).standard_normal(len(mesh)), []
    for threads in "125":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        plan = factored_propagator(system, mesh, step)
        found.append([Product(plan)(x), *(sweep.sources for sweep in plan.factors)])
    np.testing.assert_equal(found[1:], found[:1] * 2)


def test_the_stencil_has_the_moments_of_a_gaussian():
    half = gaussian_stencil(1.15)
    n, weights = np.arange(-6.0, 7), np.append(half[:0:-1], half)
    moments = [weights @ n**power / 1.15**power for power in range(0, 13, 2)]
    np.testing.assert_allclose(moments, [1, 1, 3, 15, 105, 945, 10395], rtol=1e-9)


def test_too_large_a_matrix_is_refused_before_it_is_built():
    system = particles(1, "x**2")
    with pytest.raises(InputError, match="Lower N or dtau"):
        explicit_propagator(
            system, sample(system, 50_000, 1, sampling="random"), Splitting(1), memory_gb=1
        )
