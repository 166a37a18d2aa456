"""Choose the form of the propagator that suits a mesh."""

import math

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh, QuadratureMesh
from itnumm.methods.itnumm.propagators.explicit import THRESHOLD, explicit_propagator
from itnumm.methods.itnumm.propagators.factored import factored_propagator
from itnumm.methods.itnumm.propagators.propagator import Propagator
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.memory import numerical_faults
from itnumm.states.mesh import Mesh


@numerical_faults()
def assemble(
    system: Hamiltonian,
    mesh: Mesh,
    splitting: Splitting,
    *,
    threshold: float = THRESHOLD,
    memory_gb: float = math.inf,
) -> Propagator:
    """Factored on a subset of a tensor mesh. Scattered points need the explicit matrix."""
    if isinstance(mesh, QuadratureMesh | LatticeMesh):
        return factored_propagator(system, mesh, splitting)
    return explicit_propagator(system, mesh, splitting, threshold=threshold, memory_gb=memory_gb)
