import math

import numpy as np
import pytest
from scipy.special import ndtri

from itnumm import InputError
from itnumm.methods.itnumm.meshes.interpolation import interpolate
from itnumm.methods.itnumm.meshes.sampling import sample
from itnumm.methods.itnumm.meshes.sites import lay_lattice
from known import in_coordinates, particles


def test_a_harmonic_trap_gets_the_normal_quantiles():
    mesh = sample(particles(1, "x**2 / 2"), 500, 0.0055)
    np.testing.assert_allclose(
        mesh.points[:, 0], ndtri((np.arange(500) + 0.5) / 500) / 0.0055**0.5, atol=1e-8
    )


@pytest.mark.parametrize(
    ("sampling", "error"), [("quadrature", 0.01), ("sobol", 0.005), ("random", 0.03)]
)
def test_weights_integrate_over_the_ordered_sector_outside_the_core(sampling, error):
    mesh = sample(particles(2, "x**4 / 20"), 30_000, 0.5, core=0.5, sampling=sampling)
    assert np.diff(mesh.points).min() > 0.5
    integral = mesh.weights @ np.exp(-(mesh.points**2).sum(axis=1))
    assert integral == pytest.approx(np.pi / 2 * math.erfc(0.5 / 2**0.5), rel=error)


def test_a_seed_fixes_the_points():
    first, again, other = (
        sample(particles(1, "x**2"), 50, 1, sampling="random", seed=s) for s in (1, 1, 2)
    )
    assert (first.points == again.points).all()
    assert (first.points != other.points).all()


def test_a_distribution_that_cannot_be_normalised_asks_for_bounds():
    with pytest.raises(InputError, match="bounds"):
        sample(in_coordinates("-exp(-x**2)"), 100, 0.1)


def test_interpolation_continues_oddly_through_a_wall():
    lattice = lay_lattice(in_coordinates("0", walls={"x": (0, 1)}), np.array([0.05]), np.zeros(1))
    mesh, x = (
        lattice.mesh(np.arange(1, 20, dtype=np.int32)[:, None]),
        np.linspace(0, 1, 77)[:, None],
    )
    np.testing.assert_allclose(
        interpolate(mesh, np.sin(np.pi * mesh.points), x), np.sin(np.pi * x), atol=1e-12
    )
