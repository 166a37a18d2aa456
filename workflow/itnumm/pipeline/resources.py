"""The threads, memory and time to ask for, from what a case's solver is likely to take."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from itnumm.errors import InputError
from itnumm.methods.costs import Cost, Job, of_one_mesh
from itnumm.methods.registry import choose
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.memory import GIGABYTE, numerical_faults

OVERSHOOT = 1.2  # of memory_gb, which limits only the solver's own estimate
MINUTES_A_GIGABYTE = 2  # for the products, which go through the memory again and again
MINUTES_A_TERAFLOP = 150  # of sites × levels², for keeping the states orthogonal, pass after pass
THREADS = ((5e5, 8), (5e4, 2), (0, 1))  # by sites, from which a product gains by them
MANY = 100  # levels, beyond which they count for more threads


class Request(NamedTuple):
    threads: int
    megabytes: float
    minutes: float


def request(system: Hamiltonian, row: Mapping[str, Any], memory_gb: float) -> Request:
    """For a row of the table. It leaves out what Python itself takes."""
    size, levels, memory, passes, dense = _cost(system, row)
    allowed = min(1, OVERSHOOT * memory_gb * GIGABYTE / memory)
    size, memory = allowed * size, allowed * memory
    work = size * (size if dense else levels) * levels
    minutes = MINUTES_A_GIGABYTE * passes * memory / GIGABYTE + MINUTES_A_TERAFLOP * work / 1e12
    threads = next(count for least, count in THREADS if size * max(1, levels / MANY) >= least)
    return Request(threads, memory / 1e6, minutes)


def _cost(system: Hamiltonian, row: Mapping[str, Any]) -> Cost:
    if "N" in row:
        return of_one_mesh(system, row["states"], row["N"], row["sampling"])
    try:
        with numerical_faults():
            solver, wells = choose(system, row["method"])
    except InputError:  # the job will say why, at once
        return Cost(1, 1, 1)
    return solver.cost(Job(system, wells, row["states"], row["tolerance"]))
