"""Notice a potential that goes on oscillating for ever, along a coordinate that has no ring.

Its levels are bands, which no finite mesh converges to.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals

# V is sampled on two far stretches, at uneven steps that no period divides. If it is periodic, it
# is alike on both.
FAR_STRETCHES = np.outer([1e9, 1e11], np.geomspace(1, 2, 256))
# The ranges of a periodic V's samples may differ by this fraction of its amplitude.
SAMPLING_SCATTER = 1 / 4
# An amplitude below this fraction of V is no oscillation.
LEAST_AMPLITUDE = 1e-9
# A well that is this fraction of the amplitude below the sampled floor is not one of the row.
DEFECT_DEPTH = 0.02


class EndlessRow(NamedTuple):
    """An endless row of wells.

    Attributes:
        axis: The coordinate that it runs along.
        side: 0 if it runs toward -∞, and 1 toward +∞.
        floor: Any well below this is a defect in it.
    """

    axis: int
    side: int
    floor: float


def endless_rows(system: Hamiltonian, through: Reals) -> list[EndlessRow]:
    """The rows that are met by moving one coordinate away from the point `through`."""
    if not any(features.may_repeat(function.program) for function in system.potential_functions):
        return []
    open_sides = np.argwhere(np.isinf(system.domain.walls) & np.isinf(system.domain.rings))
    if not len(open_sides):
        return []
    points = np.tile(through, (len(open_sides), FAR_STRETCHES.size, 1))
    for line, (axis, side) in zip(points, open_sides, strict=True):
        line[:, axis] = (1 if side else -1) * FAR_STRETCHES.ravel()
    values = system.potential(points.reshape(-1, system.dimension))
    floors = _floors_if_periodic(values.reshape(-1, *FAR_STRETCHES.shape))
    return [
        EndlessRow(int(axis), int(side), floor)
        for (axis, side), floor in zip(open_sides, floors, strict=True)
        if not np.isnan(floor)
    ]


@np.errstate(all="ignore")
def _floors_if_periodic(values: Reals) -> Reals:
    """From samples of shape (row, stretch, point), each row's floor, or NaN if it has none."""
    values = np.sort(values)
    low = values[..., 0]
    floors = np.full(len(values), np.nan)
    # A row of poles has no steady maximum, so its median is tried as well.
    for high in (values[..., -1], values[..., values.shape[-1] // 2]):
        amplitude = (high - low).min(axis=1)
        scatter = np.maximum(np.ptp(low, axis=1), np.ptp(high, axis=1))
        oscillates = amplitude > LEAST_AMPLITUDE * np.abs(high).max(axis=1)
        repeats = oscillates & (scatter < SAMPLING_SCATTER * amplitude)
        floors = np.where(repeats, low.min(axis=1) - DEFECT_DEPTH * amplitude, floors)
    return floors


def band_warnings(system: Hamiltonian, rows: Sequence[EndlessRow], top: float) -> tuple[str, ...]:
    """A warning if levels up to `top` belong to a row of wells, which has only been cut off."""
    reached = [row for row in rows if top > row.floor]
    return (_message(system, reached[0]),) if reached else ()


def require_an_end(system: Hamiltonian, row: EndlessRow, floor: float) -> None:
    """Refuse a row unless bounds choose some of it, or a well with a deeper `floor` lies in it."""
    if np.isinf(system.domain.bounds[row.axis, row.side]) and floor > row.floor:
        raise InputError(_message(system, row))


def _message(system: Hamiltonian, row: EndlessRow) -> str:
    name = next(name for name, along in system.domain.axes.items() if row.axis in along)
    ends = "[low, high]" if system.particle_count else f"{{{name}: [low, high]}}"
    return (
        f"the potential repeats without end along {name}, so its levels are bands. For an angle "
        f"or one cell of a lattice, give periodic: {ends}. For a finite row of wells, give walls."
    )
