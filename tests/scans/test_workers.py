"""A scan on several cores, and what it shows while it runs."""

import io
import os
import signal
import sys

import numpy as np
import pytest

import itnumm
from itnumm.runtime import processes, progress

WELL = itnumm.System("x^4 - a * x^2", parameters={"a": 0})
OVER = {"a": np.linspace(0, 3, 30)}


def scan_on(cores, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", str(cores))
    monkeypatch.setattr(processes, "LEAST_SECONDS_IF_FORKED", 0)
    monkeypatch.setattr(processes, "LEAST_SECONDS_IF_STARTED", 0)
    return itnumm.scan(WELL, OVER, 4, operators={"x": "x"})


@pytest.mark.parametrize("can_fork", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_the_results_do_not_depend_on_the_cores(can_fork, monkeypatch):
    monkeypatch.setattr(processes, "CAN_FORK", can_fork and processes.CAN_FORK)
    pools = []
    new_pool = processes._new_pool
    monkeypatch.setattr(processes, "_new_pool", lambda *a: pools.append(a[0]) or new_pool(*a))
    alone = scan_on(1, monkeypatch)
    shared = scan_on(3, monkeypatch)
    assert pools == [3]
    np.testing.assert_array_equal(shared.energies, alone.energies)
    np.testing.assert_array_equal(shared[17].matrix_elements("x"), alone.matrix_elements["x"][17])


def square_unless_three(number):
    if number == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2


@pytest.mark.skipif(not processes.CAN_FORK, reason="a new Python cannot import this test")
def test_a_worker_that_is_killed_costs_only_its_own_item():
    results = dict(processes.in_processes(square_unless_three, range(8), 2))
    assert results == {n: None if n == 3 else n**2 for n in range(8)}


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "is_notebook", "expected"),
    [
        (Terminal, False, "| 30/30"),
        (io.StringIO, True, "| 30/30"),
        (io.StringIO, False, "itnumm: 1 of 30 points"),
    ],
    ids=["terminal", "notebook", "log file"],
)
def test_a_long_scan_shows_its_progress(stream, is_notebook, expected, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", -1)
    monkeypatch.setattr(sys, "stderr", stream())
    if is_notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    scan_on(1, monkeypatch)
    assert expected in sys.stderr.getvalue()


def test_a_brief_scan_says_nothing(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 1e6)
    monkeypatch.setattr(sys, "stderr", Terminal())
    scan_on(1, monkeypatch)
    assert not sys.stderr.getvalue()
