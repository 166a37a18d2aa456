"""A motion as a store and as a table. docs/results.md lists what they hold."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from itnumm.io.stores.densities import write_density
from itnumm.io.stores.store import Store
from itnumm.io.text.tsv import write_columns
from itnumm.observables.motion.evolution import Evolution
from itnumm.observables.motion.plane import Plane, in_the_plane
from itnumm.runtime.arrays import Array

# The dimensions of each array of a `Plane`, in its order.
PLANE_ARRAYS = {
    "plane_time": "plane_time",
    "plane_x": "plane_x",
    "plane_y": "plane_y",
    "plane_density": "plane_time plane_y plane_x",
}


def write_motion(path: str | Path, evolution: Evolution, settings: Mapping[str, Any]) -> None:
    system = evolution.basis.system
    arrays = {
        "time": ("time", evolution.times),
        "survival": ("time", evolution.survival),
        "population": ("time state", evolution.populations),
    }
    if plane := in_the_plane(evolution):
        pairs = zip(PLANE_ARRAYS.items(), plane, strict=True)
        arrays |= {name: (dimensions, values) for (name, dimensions), values in pairs}
    write_density(
        path,
        "dynamics",
        system,
        evolution.density,
        "time",
        arrays,
        settings=settings,
        captured=evolution.captured,
        warnings=evolution.warnings,
        coordinates=[] if system.particle_count else system.domain.names,
        parts=list(system.density_groups.items()),
    )


def stored_plane(store: Store) -> Plane | None:
    """That of a motion's store, if it has one."""
    if "plane_density" not in store.arrays:
        return None
    return Plane(*(store[name] for name in PLANE_ARRAYS))


def write_motion_table(
    path: str | Path, evolution: Evolution, expectations: Mapping[str, Array]
) -> None:
    """Write a row for each time. A complex expectation value takes two columns."""
    columns = {"time": evolution.times, "survival": evolution.survival}
    for name, values in expectations.items():
        columns[f"mean_{name}"] = values.real
        if np.iscomplexobj(values):
            columns[f"imaginary_{name}"] = values.imag
    columns |= {f"population_{n}": each for n, each in enumerate(evolution.populations.T)}
    write_columns(path, columns)
