"""How long a chain may be, and up to which length its states can be put on a lattice."""

from itnumm.model.hamiltonian import Hamiltonian

# The longest chain that the error bars have been tested on.
MOST_PARTICLES = 32
# Up to this length a chain's states are kept on a lattice, which is then small enough to store.
LONGEST_CHAIN_ON_A_LATTICE = 6
# Up to this length they can still be put on one, for an observable that needs it.
LONGEST_CHAIN_TO_RESAMPLE = 8


def reason_for_no_lattice(system: Hamiltonian) -> str | None:
    """Why this chain's states cannot be put on a lattice, or None if they can."""
    if system.particle_count <= LONGEST_CHAIN_TO_RESAMPLE:
        return None
    return (
        f"a chain of {system.particle_count} particles is held as a matrix product state. The "
        "density matrix, the momentum distribution, matrix elements and a quench need its whole "
        f"grid, which fits for up to {LONGEST_CHAIN_TO_RESAMPLE} particles."
    )
