"""The library in other processes: pickled for a pool, and installed where it cannot write."""

import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import itnumm
from itnumm.formulas.parser import FUNCTIONS
from itnumm.runtime.bundle import PACKAGE, ROOT
from restricted import heed_permissions

# A single coordinate would not do, since its solver needs no compiled code.
SOLVE_IN_A_PLANE = """
import itnumm
plane = itnumm.System("x^2/2 + 2*y^2", ["x", "y"])
spectrum = itnumm.solve(plane, states=1, tolerance=1e-3, method="itnumm")
print(spectrum.energies[0])
"""


@pytest.mark.slow
def test_a_pool_scans_a_parameter():
    systems = [itnumm.Particles(2, f"{omega}^2 * x^2 / 2", statistics="fermi") for omega in (1, 3)]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        spectra = list(pool.map(itnumm.solve, systems))
    np.testing.assert_allclose([each.energies[0] for each in spectra], [2, 6], atol=1e-4)
    np.testing.assert_allclose(spectra[1].natural_orbitals()[0][:3], [1, 1, 0], atol=1e-4)


def test_a_formula_with_any_function_and_a_named_callable_are_pickled():
    terms = [f"{name}({', '.join('x' * count)})" for name, (_, count) in FUNCTIONS.items()]
    for potential in (" + ".join(terms) + " - x^2", np.square):
        system, x = itnumm.System(potential), np.array([[0.3], [0.6]])
        copy = pickle.loads(pickle.dumps(system))
        assert repr(copy) == repr(system)
        assert (copy._hamiltonian.potential(x) == system._hamiltonian.potential(x)).all()


def test_the_spectrum_of_a_lambda_is_pickled():
    spectrum = itnumm.solve(itnumm.Particles(2, lambda x: x**2, statistics="bose"), 3, 1e-3)
    copy = pickle.loads(pickle.dumps(spectrum))
    assert repr(copy) == repr(spectrum)
    assert (copy.density(2)[1] == spectrum.density(2)[1]).all()
    assert copy.wavefunction([0.1, 0.5], 1) == spectrum.wavefunction([0.1, 0.5], 1)


@pytest.fixture
def python(tmp_path):
    """Runs code with a copy of the library that has no compiled kernels yet, and no home folder."""
    shutil.copytree(PACKAGE, tmp_path / "itnumm", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "workflow/schemas", tmp_path / "itnumm/bundle/workflow/schemas")
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_"))}
    environment = {**kept, "HOME": os.devnull, "PYTHONDONTWRITEBYTECODE": "1"}
    return lambda code: subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=environment,
        preexec_fn=heed_permissions,
        stderr=subprocess.STDOUT,
    ).split()


@pytest.mark.slow
def test_a_read_only_install_with_no_home_solves(python, tmp_path):
    for folder in (tmp_path / "itnumm").rglob(""):
        folder.chmod(0o555)
    output = python(SOLVE_IN_A_PLANE)
    assert b"compiling" in output and b"NUMBA_CACHE_DIR" in output
    assert float(output[-1]) == pytest.approx(1.5, abs=1e-3)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
def test_the_cache_serves_until_a_constant_changes_in_another_file(python, tmp_path):
    code = """
import numpy as np
from itnumm.methods.itnumm.meshes import site_index
from itnumm.methods.itnumm.meshes import mesh
from itnumm.model.symmetry import Group, Symmetry
fermions = Symmetry((Group(2, -1),))
walls, periods = np.tile([-99, 99], (2, 1)), np.zeros(2, dtype=int)
pair = mesh.Lattice(np.zeros(2), np.ones(2), walls, fermions, periods)
directory = site_index.site_index(pair.mesh(np.array([[0, 1]], dtype=np.int32)))
node = site_index.look_up(np.array([[1, 1]]), directory)[0]
print(node - mesh.NO_WALL, len(site_index._look_up.stats.cache_hits))
"""
    first = python(code)
    assert first[-2:] == [b"0", b"0"] and first.count(b"compiling") == 1
    assert python(code) == [b"0", b"1"]
    source = tmp_path / "itnumm/methods/itnumm/meshes/mesh.py"
    source.write_text(source.read_text().replace("\nNO_WALL = ", "\nNO_WALL = -1 + "))
    assert python(code) == first


@pytest.mark.slow
def test_the_library_solves_and_saves_without_what_windows_lacks(tmp_path):
    code = f"""
import os, signal, sys
import zarr, scipy.linalg, numba  # these choose their own way by the platform's name
del signal.SIGHUP, signal.SIGCHLD, signal.SIGKILL, signal.pthread_kill
del os.fork, os.killpg, os.sched_getaffinity, os.getuid
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd"]))
{SOLVE_IN_A_PLANE}
spectrum.save("saved.zarr")
print(itnumm.load("saved.zarr").energies[0])
"""
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert float(output.split()[-1]) == pytest.approx(1.5, abs=1e-3)


def test_a_solve_in_one_coordinate_loads_none_of_the_slow_packages():
    code = "import itnumm, sys; itnumm.solve(itnumm.System('x^4')); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "numba", "pandas", "matplotlib", "zarr"} & set(loaded)
