"""What each solver asks of a system and of the machine, known before it starts."""

import math

from itnumm.errors import InputError
from itnumm.systems.hamiltonian import Hamiltonian


def require_dvr_support(system: Hamiltonian) -> None:
    if system.dimension > 1 and not (system.symmetry.ordered and system.trapped):
        raise InputError(
            "the DVR solves one coordinate, or impenetrable particles in a harmonic trap. "
            "Use the method itnumm."
        )


def mesh_memory(size: float, dimension: int, states: int) -> float:
    """Bytes to plan and solve one mesh: the Arnoldi basis, the states, and the sweeps' plans."""
    return size * (8 * (6 * states + 50) + 100 * dimension**2)


def lattice_memory(size: float, dimension: int, width: float, swell: float) -> float:
    """Bytes for a rung: six blocks of `width` vectors, and each sweep's plan and workspace."""
    return size * (48 * width + 60 * dimension + swell * (260 + 10 * dimension) + 600)


def first_swell(system: Hamiltonian) -> float:
    """The largest sweep's size over the mesh's, before it has been measured."""
    return 4.0 + system.symmetry.mingling * math.comb(system.dimension, system.dimension // 2)
