"""A density as a store holds it: in all, by particle, and by any species or channels."""

from pathlib import Path
from typing import Any

import numpy as np

from itnumm.io.stores.store import Store, write_store
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.observables.densities import Density
from itnumm.states.store_layout import Variables


def write_density(
    path: str | Path,
    kind: str,
    system: Hamiltonian,
    density: Density,
    leading: str,
    more: Variables,
    **attributes: Any,
) -> None:
    """`leading` names the density's first dimension, and `more` has the store's other arrays."""
    variables = {
        "x": ("x", density.x),
        "density": (f"{leading} x", density.total),
        "share": (f"{leading} particle x", density.per_coordinate),
        **more,
    }
    if density.errors is not None:
        variables["density_error"] = (leading, density.errors)
    if system.species_coordinates:
        each = np.stack(list(density.along(system.species_coordinates).values()), axis=1)
        variables["species_density"] = (f"{leading} species x", each)
    if density.per_channel is not None:
        variables["channel_share"] = (f"{leading} channel particle x", density.per_channel)
        attributes["channels"] = list(system.channels)
    write_store(path, kind, variables, species=list(system.species_coordinates), **attributes)


def stored_density(store: Store) -> Density:
    """The inverse of `write_density`."""
    optional = store.arrays.get
    return Density(store["x"], store["share"], optional("channel_share"), optional("density_error"))
