"""What a solve asks of the machine, and the refusal of what cannot fit."""

import tracemalloc

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from itnumm import InputError, Particles, System, solve
from itnumm.methods.itnumm.refined import gaussian
from itnumm.pipeline.resources import request
from itnumm.runtime import memory, threads
from known import chain

PLANE = System("x**2 / 2 + y**2", ["x", "y"])


@pytest.fixture
def sizes(monkeypatch):
    """Of each lattice mesh that is solved."""
    found = []
    factored_propagator = gaussian.factored_propagator
    monkeypatch.setattr(
        gaussian,
        "factored_propagator",
        lambda *a: found.append(len(a[1])) or factored_propagator(*a),
    )
    return found


def requested(system, states, tolerance, method="itnumm", memory_gb=5):
    row = {"states": states, "tolerance": tolerance, "method": method}
    return request(system._hamiltonian, row, memory_gb)


@pytest.mark.slow
@pytest.mark.parametrize(
    "system",
    [
        Particles(8, "x**2 / 2", "exp(-r**2)", statistics="bose"),
        Particles(8, "x**2 / 2", "exp(-r**2)", statistics="fermi"),
        chain(7),
    ],
)
def test_what_cannot_fit_is_refused_from_small_meshes(system, sizes):
    with pytest.raises(InputError, match=r"GB.* raise memory_gb"):
        solve(system, 1, method="itnumm")
    assert max(sizes, default=0) < 30_000


@pytest.mark.slow
def test_a_first_mesh_stops_widening_once_its_refinement_cannot_fit(sizes):
    with pytest.raises(InputError, match="raise memory_gb"):
        solve(chain(6), method="itnumm", memory_gb=1.5)
    assert len(sizes) == 1


def test_elements_are_refused_before_they_pass_memory_gb():
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="raise memory_gb"):
            solve(System("x^2"), 2000, memory_gb=0.1)
        assert tracemalloc.get_traced_memory()[1] < 0.1e9
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("fault", "cause"), [(MemoryError, "ran out of memory"), (np.linalg.LinAlgError, "precision")]
)
def test_what_numpy_raises_becomes_a_message(fault, cause, monkeypatch):
    def fail(*arguments):
        raise fault

    monkeypatch.setattr(np.linalg, "eigh", fail)
    for system in (System("x^2"), PLANE):
        with pytest.raises(InputError, match=cause):
            solve(system)


def test_the_tolerance_that_a_refusal_suggests_is_reached():
    bosons = Particles(7, "x**2 / 2", "r**2 / 7", statistics="bose")
    with pytest.raises(InputError, match="should fit") as refusal:
        solve(bosons, 1, 1e-9, memory_gb=0.5)
    tolerance = float(str(refusal.value).split("(")[1].split()[0])
    spectrum = solve(bosons, 1, tolerance, memory_gb=0.5)
    assert abs(spectrum.energies[0] - (0.5 + 3 * 3**0.5)) <= spectrum.errors[0] <= tolerance


def test_a_machine_with_less_than_memory_gb_is_named(monkeypatch):
    monkeypatch.setattr(memory, "usable_memory", lambda: 10**9)
    with pytest.raises(InputError, match=r"can have only 1\. .* larger machine"):
        solve(chain(7), 1, method="itnumm", memory_gb=10_000)


def test_blas_keeps_to_a_containers_quota(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(threads, "visible_cores", lambda: 64)
    monkeypatch.setattr(threads, "_usable_cores", lambda: 1)
    seen = set()

    def potential(x):
        if not seen:
            seen.update(pool["num_threads"] for pool in threadpool_info())
        return x**2

    system = System(potential)
    seen.clear()
    solve(system, 1, 1e-2)
    assert seen == {1}


def test_requests_grow_with_the_states_and_the_digits():
    few, many, fine = (requested(PLANE, *row) for row in ((10, 1e-3), (1000, 1e-3), (10, 1e-9)))
    assert many.megabytes > 100 * few.megabytes and many.minutes > 100 * few.minutes
    assert fine.megabytes > 2 * few.megabytes and fine.minutes > 2 * few.minutes
    assert requested(chain(6), 1000, 1e-9, memory_gb=2).megabytes < 2500


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [
        (PLANE, 120, 1e-3, "itnumm"),
        (System("(x^2 - 100)^2"), 200, 1e-6, "auto"),
        (System("x^4 - 2*x^2 + y^4 + z^4 + x*y*z", ["x", "y", "z"]), 24, 1e-6, "product"),
        (chain(3), 50, 1e-5, "itnumm"),
        (chain(5), 9, 1e-6, "dvr"),
        (chain(9), 1, 1e-3, "auto"),
        (Particles(4, "x**2 / 2", "1 / r"), 4, 1e-4, "auto"),
        (Particles(4, "x**2 / 2", "2 * delta(r)", statistics="bose"), 10, 1e-5, "auto"),
    ],
)
def test_a_request_covers_the_arrays_of_its_solve(job):
    system, states, tolerance, method = job
    solve(system, 1, 1e-2, method=method)  # what imports and compiling take is asked for apart
    tracemalloc.start()
    try:
        solve(system, states, tolerance, method=method)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
    assert peak < requested(*job).megabytes
