"""What large meshes do differently: single precision, and work in pieces and on threads."""

import threading

import numpy as np
import pytest

from itnumm import Particles, System, solve
from itnumm.methods.itnumm.meshes.interpolation import interpolate
from itnumm.methods.itnumm.refined import step, subspace
from itnumm.runtime import threads

SLANTED = System("(x**2 + 2 * y**2) / 2 + 50", ["x", "y"])


@pytest.fixture
def precisions(monkeypatch):
    """Every block counts as large, and comes in many pieces. Gives the type of each result."""
    monkeypatch.setattr(subspace, "LARGE_BLOCK", 0)
    monkeypatch.setattr(threads, "NUMBERS_IN_CACHE", 2**11)
    found, iterate = [], step.subspace_iteration

    def watched(*arguments):
        found.append((ritz := iterate(*arguments)).vectors.dtype)
        return ritz

    monkeypatch.setattr(step, "subspace_iteration", watched)
    return found


@pytest.mark.parametrize(("tolerance", "single"), [(3e-3, True), (1e-8, False)])
def test_single_precision_serves_only_where_the_bars_hold(precisions, tolerance, single):
    spectrum = solve(SLANTED, 12, tolerance)
    n = np.arange(12) + 0.5
    exact = 50 + np.sort(np.add.outer(n, 2**0.5 * n), None)[:12]
    assert (abs(spectrum.energies - exact) <= spectrum.errors).all()
    assert (precisions[-1] == np.float32) == single
    overlaps = spectrum.matrix_elements("1")
    np.testing.assert_allclose(overlaps, np.eye(12), atol=1e-12)


def test_the_number_of_threads_changes_no_digit(precisions, monkeypatch):
    found = []
    for count in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", count)
        found.append(solve(Particles(3, "x**2 / 2", "r**2 / 2", statistics="fermi"), 5, 1e-2))
    assert np.float32 in precisions
    assert (found[0].energies == found[1].energies).all()
    assert abs(found[0].energies[0] - 8.5) < found[0].errors[0]


def test_a_callable_is_never_run_on_another_thread(precisions, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    seen = set()

    def pair(r):
        seen.add(threading.get_ident())
        return np.exp(-(r**2))

    solve(Particles(3, "x**2 / 2", pair, statistics="bose"), 2, 1e-2)
    assert seen == {threading.get_ident()}


@pytest.mark.parametrize(
    "system",
    [
        Particles(3, "x**2 / 2", "exp(-r**2)", statistics="fermi"),
        Particles(2, "x**2", statistics="bose", walls=(-1, 2)),
        Particles(2, "cos(x)", statistics="bose", periodic=(0, 2 * np.pi), impenetrable=True),
    ],
)
def test_points_along_a_line_get_the_values_that_each_gets_alone(system):
    mesh = solve(system, 1, 1e-2, method="itnumm")._states.wavefunctions.mesh
    rng = np.random.default_rng(0)
    values, points = (
        rng.normal(size=(len(mesh), 11)),
        np.tile(mesh.points[len(mesh) // 2], (300, 1)),
    )
    points[:, -1] = np.linspace(-7, 7, 300)  # through the others, the walls and around the ring
    alone = np.vstack([interpolate(mesh, values, point[None]) for point in points])
    assert np.count_nonzero(alone) > 100
    np.testing.assert_allclose(interpolate(mesh, values, points), alone, atol=1e-9)
    np.testing.assert_allclose(interpolate(mesh, values, mesh.points), values, atol=1e-9)
