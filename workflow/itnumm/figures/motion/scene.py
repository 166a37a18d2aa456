"""What the figures of a motion are drawn from."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from itnumm.figures.curves import coordinate_labels
from itnumm.figures.style import Units, label
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.observables.densities import Density
from itnumm.observables.motion.evolution import Evolution
from itnumm.observables.motion.plane import Plane, in_the_plane
from itnumm.runtime.arrays import Reals

# A page has room for this many maps.
MOST_MAPS = 4


class Scene(NamedTuple):
    """A motion at T times.

    Attributes:
        system: What moves.
        times: Shape (T,).
        density: At each time.
        plane: The density in two coordinates, if the system has two.
        survival: Shape (T,).
        populations: Shape (T, S), if a drive changes them.
        captured: The fraction of the initial state that the computed states hold.
    """

    system: Hamiltonian
    times: Reals
    density: Density
    plane: Plane | None
    survival: Reals
    populations: Reals | None
    captured: float

    @property
    def curves(self) -> Mapping[str, Reals]:
        """The density of each coordinate or species, and of each channel if those are few."""
        curves = self.density.along(self.system.density_groups)
        shares = self.density.per_channel
        if shares is None or len(curves) * len(self.system.channels) > MOST_MAPS:
            return curves
        return {
            f"{name} in channel {channel}": shares[:, c, a]
            for a, name in enumerate(curves)
            for c, channel in enumerate(self.system.channels)
            if shares[:, c, a].any()
        }

    def labels_of_plane(self, units: Units | None) -> dict[str, str]:
        across, up = coordinate_labels(self.system, units)
        return {"xlabel": across, "ylabel": up}


def scene_of(evolution: Evolution) -> Scene:
    """That of a motion, with its times in ascending order."""
    evolution = evolution.at(np.argsort(evolution.times, kind="stable"))
    return Scene(
        system=evolution.basis.system,
        times=evolution.times,
        density=evolution.density,
        plane=in_the_plane(evolution),
        survival=evolution.survival,
        populations=evolution.populations if evolution.is_driven else None,
        captured=evolution.captured,
    )


def time_label(units: Units | None) -> str:
    if units and "time" in units:
        return label("t", units, "time")
    return label("t / ħ", units, "energy", inverse=True)
