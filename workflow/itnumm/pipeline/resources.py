"""The threads, memory and time that a job asks for, from what its solve is likely to take."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from itnumm.convergence.cost import Cost
from itnumm.errors import InputError
from itnumm.methods.itnumm.cost import fixed_mesh_cost
from itnumm.methods.registry import choose_method
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.memory import GIGABYTE, numerical_faults

# A solve may use this many times `memory_gb`, which limits only the solver's own estimate.
MEMORY_OVERSHOOT = 1.2
# The products go through the memory again and again.
MINUTES_PER_GIGABYTE = 2
# Keeping the states orthogonal takes unknowns × levels² operations, pass after pass.
MINUTES_PER_TERAFLOP = 150
# From each of these numbers of unknowns on, a product gains by so many threads.
THREADS_BY_SIZE = ((5e5, 8), (5e4, 2), (0, 1))
# Beyond this many levels, they count for more threads as well.
MANY_LEVELS = 100
# The observables and figures of a case take about as long as a solve that asks for this time.
MINUTES_OF_FIGURES = 1


class Request(NamedTuple):
    """The resources of one solve, without what Python itself takes."""

    threads: int
    megabytes: float
    minutes: float


def request(system: Hamiltonian, row: Mapping[str, Any], memory_gb: float) -> Request:
    """The resources for a row of the table."""
    cost = _cost(system, row)
    allowed_fraction = min(1, MEMORY_OVERSHOOT * memory_gb * GIGABYTE / cost.memory)
    size = allowed_fraction * cost.size
    memory = allowed_fraction * cost.memory
    operations = size * (size if cost.is_dense else cost.levels) * cost.levels
    minutes = MINUTES_PER_GIGABYTE * cost.passes * memory / GIGABYTE
    minutes += MINUTES_PER_TERAFLOP * operations / 1e12
    effective_size = size * max(1, cost.levels / MANY_LEVELS)
    threads = next(count for least, count in THREADS_BY_SIZE if effective_size >= least)
    return Request(threads, memory / 1e6, minutes)


def threads_among(own: Request, every: Collection[Request], cores: int) -> int:
    """The threads of one solve on a machine that has `every` case of the table to get through.

    A further thread gains less than a further job does. So while there are other jobs to run, a
    solve takes only its share of the cores.
    """
    total = sum(each.minutes + MINUTES_OF_FIGURES for each in every)
    return max(1, min(own.threads, math.ceil(cores * own.minutes / total)))


def _cost(system: Hamiltonian, row: Mapping[str, Any]) -> Cost:
    if "N" in row:
        return fixed_mesh_cost(system, row["states"], row["N"], row["sampling"])
    try:
        with numerical_faults():
            method = choose_method(system, row["method"], row["states"])
            return method.cost(row["states"], row["tolerance"])
    except InputError:  # The job will fail at once, and say why.
        return Cost(1, 1, 1)
