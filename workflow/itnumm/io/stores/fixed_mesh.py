"""The stores between the stages of the paper's method: the mesh, and the propagator on it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from itnumm.io.stores.store import read_store, write_store
from itnumm.methods.itnumm.propagators.propagator import Propagator
from itnumm.methods.itnumm.store_layout import propagator_layout, stored_mesh, stored_propagator
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.states.mesh import Mesh
from itnumm.states.store_layout import StoredStates


def write_mesh(path: str | Path, mesh: Mesh, settings: Mapping[str, Any]) -> None:
    arrays, description = mesh.store_layout()
    write_store(path, "mesh", arrays, mesh=description, settings=settings)


def read_mesh(path: str | Path, system: Hamiltonian) -> Mesh:
    store = read_store(path, "mesh")
    return stored_mesh(StoredStates(store.arrays, store.attributes, system))


def write_propagator(path: str | Path, propagator: Propagator, settings: Mapping[str, Any]) -> None:
    arrays, attributes = propagator_layout(propagator)
    write_store(path, "propagator", arrays, settings=settings, **attributes)


def read_propagator(path: str | Path) -> Propagator:
    store = read_store(path, "propagator")
    return stored_propagator(store.arrays, store.attributes)
