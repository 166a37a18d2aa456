"""What each solver asks of a system and of the machine, known before it starts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from itnumm.errors import InputError
from itnumm.systems.hamiltonian import Hamiltonian


class Demand(NamedTuple):
    threads: int
    megabytes: float
    minutes: float


def require_dvr_support(system: Hamiltonian) -> None:
    trapped = system.harmonic is not None and system.harmonic.omega > 0
    if system.dimension > 1 and not (system.impenetrable and trapped):
        raise InputError(
            "the DVR solves one coordinate, or impenetrable particles in a harmonic trap. "
            "Use the method itnumm."
        )


def mesh_memory(size: float, dimension: int, states: int) -> float:
    """Bytes to plan and solve one mesh: the Arnoldi basis, the states, and the sweeps' plans."""
    return size * (8 * (6 * states + 50) + 100 * dimension**2)


def demand(system: Hamiltonian, row: Mapping[str, Any], memory_gb: float) -> Demand:
    """A generous guess for a row of the table, from its N or else from its dimensions."""
    freedom = system.dimension - system.separable
    size = row.get("N") or 100 * (10 if row["method"] == "dvr" else 12) ** freedom
    needed = 4e3 * size
    if "N" in row:
        needed = mesh_memory(size, system.dimension, row["states"])
        if row["sampling"] != "quadrature":
            needed += 6 * size**2
    threads = 1 if size < 5e4 else 2 if size < 5e5 else 8
    return Demand(threads, min(needed / 1e6, 1200 * memory_gb), min(size / 1e5 * freedom / 4, 240))
