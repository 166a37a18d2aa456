import ctypes.util
import subprocess
import sys
import threading

import pytest

from itnumm.runtime.threads import in_parallel


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")


@pytest.mark.parametrize("stuck", [0, 1])
def test_a_free_thread_takes_all_that_is_left_and_the_order_stays(stuck):
    rest_done = threading.Event()

    def work(n):
        if n == 9:
            rest_done.set()
        assert n != stuck or rest_done.wait(60)
        return n, threading.get_ident()

    numbers, threads = zip(*in_parallel(work, range(10)), strict=True)
    assert numbers == tuple(range(10))
    assert threads[0] == threading.get_ident() and threads.count(threads[stuck]) == 1


@pytest.mark.parametrize("faulty", [0, 1, 7])
def test_a_fault_on_any_thread_is_raised(faulty):
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda n: 1 / (n - faulty), range(10))


def test_a_worker_thread_starts_no_openmp_threads_of_its_own():
    """conda's OpenBLAS and MKL ask OpenMP how many threads the calling thread may start."""
    if not (library := ctypes.util.find_library("gomp")):
        pytest.skip("this machine has no OpenMP library")
    code = f"""
import ctypes
from itnumm.runtime.threads import at_once, own_threads
allowed = ctypes.CDLL({library!r}).omp_get_max_threads
with own_threads():
    print(*at_once(lambda _: allowed(), range(3)))
print(allowed())
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1 1 1\n2\n"
