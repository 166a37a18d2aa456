"""Which side of a ridge a point lies on, where a well leaks."""

from functools import partial

import numpy as np

from itnumm.arrays import Mask, Reals
from itnumm.systems.descent import descend
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.wells import Wells, landscape


def drains_inward(system: Hamiltonian, wells: Wells, points: Reals) -> Mask:
    """Whether each point lies on the wells' side of the ridge over which the potential leaks."""
    inside = np.ones(len(points), dtype=bool)
    if not wells.leaky:
        return inside

    def from_nearest(q: Reals) -> tuple[Reals, Reals]:
        distances = np.stack([(((q - w) / wells.lengths[0]) ** 2).sum(1) for w in wells.points])
        return q - wells.points[distances.argmin(axis=0)], distances.min(axis=0)

    outward, before = from_nearest(points)
    falling = system.potential(points + 1e-3 * outward) < system.potential(points)
    if falling.any():
        stride = wells.lengths[0] * max(1.0, np.sqrt(before.max()) / 20)
        height = partial(landscape, system)
        ends, _ = descend(
            height,
            points[falling],
            stride / 4,
            lambda s, _: s < stride / 16,
            longest=stride / 2,
            iterations=25,
        )
        inside[falling] = from_nearest(ends)[1] <= np.maximum(before[falling], 4)
    return inside
