"""Notice a potential that goes on oscillating for ever, along a coordinate that has no ring."""

from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals

# Two far stretches, at uneven steps that no period divides. V is alike on both, or it is not
# periodic.
FAR = np.outer([1e9, 1e11], np.geomspace(1, 2, 256))
ALIKE = 1 / 4  # of the swing, by which samples of a periodic V may differ in range
ROUNDING = 1e-9  # of V: a smaller swing is no oscillation
DEEPER = 0.02  # of the swing: a well so far below the sampled floor is not one of the row


class Row(NamedTuple):
    """An endless row of wells."""

    axis: int
    side: int  # 0 toward minus infinity, 1 toward plus
    floor: float  # any well below this is a defect in it


def rows(system: Hamiltonian, through: Reals) -> list[Row]:
    """Those met by moving one coordinate away from the point `through`."""
    if not any(features.may_repeat(term.program) for term in system.potential_functions):
        return []
    open_ = np.argwhere(np.isinf(system.domain.walls) & np.isinf(system.domain.rings))
    points = np.tile(through, (len(open_), FAR.size, 1))
    for line, (a, side) in zip(points, open_, strict=True):
        line[:, a] = (2 * side - 1) * FAR.ravel()
    if not len(open_):
        return []
    values = system.potential(points.reshape(-1, system.dimension)).reshape(-1, *FAR.shape)
    with np.errstate(all="ignore"):
        values.sort()
        low, floors = values[..., 0], np.full(len(values), np.nan)
        for high in (values[..., -1], values[..., FAR.shape[1] // 2]):  # poles have no steady top
            swing = (high - low).min(axis=1)
            alike = np.maximum(np.ptp(low, axis=1), np.ptp(high, axis=1)) < ALIKE * swing
            repeats = alike & (swing > ROUNDING * np.abs(high).max(axis=1))
            floors = np.where(repeats, low.min(axis=1) - DEEPER * swing, floors)
    found = ~np.isnan(floors)
    return [Row(int(a), int(s), v) for (a, s), v in zip(open_[found], floors[found], strict=True)]


def advice(system: Hamiltonian, row: Row) -> str:
    name = next(name for name, along in system.domain.axes.items() if row.axis in along)
    ends = "[low, high]" if system.particle_count else f"{{{name}: [low, high]}}"
    return (
        f"the potential repeats without end along {name}, so its levels are bands. For an angle "
        f"or one cell of a lattice, give periodic: {ends}. For a finite row of wells, give walls."
    )


def band_warnings(system: Hamiltonian, through: Reals, top: float) -> tuple[str, ...]:
    """A warning if levels up to `top` belong to a row of wells, which has only been cut off."""
    reached = [row for row in rows(system, through) if top > row.floor]
    return tuple(advice(system, row) for row in reached[:1])


def require_an_end(system: Hamiltonian, row: Row, floor: float) -> None:
    """Refuse a row unless bounds choose some of it, or a deeper well lies in it."""
    if np.isinf(system.domain.bounds[row.axis, row.side]) and floor > row.floor:
        raise InputError(advice(system, row))
