"""The energy above which the particle can leave along each open coordinate.

It is the lowest level of the motion in all the other coordinates, far out along that one.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from itnumm.convergence.task import Task
from itnumm.errors import InputError
from itnumm.methods.product.basis.grid import Grid
from itnumm.methods.product.basis.one_axis import AxisBasis, HeldAxis
from itnumm.methods.product.cost import block_width
from itnumm.methods.product.eigensolver.iteration import Eigensolver
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.model.classical_energy import ClassicalEnergy
from itnumm.potential.minima.wells import CONFINING_QUANTA, FAR_LENGTHS, Wells
from itnumm.runtime.arrays import NOISE, Reals

# A threshold is found to this fraction of the working tolerance.
THRESHOLD_ACCURACY = 1e-4
# Far out, a floor that varies by less than this fraction of the well's frequency is flat.
FLAT = 1e-8
# A matrix is diagonalised whole up to the first size, and up to the second if that keeps enough
# digits.
SMALLEST_ITERATED = 40
LARGEST_WHOLE = 300


def thresholds(
    task: Task, energy: ClassicalEnergy, wells: Wells, hamiltonian: ProductHamiltonian
) -> Reals:
    """That of each side of each axis, shape (D, 2). It is infinite where none is known."""
    grid = hamiltonian.grid
    found = np.full((len(grid.bases), 2), math.inf)
    # A field or spin-orbit coupling makes the best momentum along the way depend on the place.
    is_momentum_coupled = energy.has_field or bool(
        energy.form.kinetic.size and energy.form.axes_with_linear_terms
    )
    for a, side in np.argwhere(np.isinf(task.system.domain.ends)).tolist():
        place = wells.points[0, a] + (1 if side else -1) * FAR_LENGTHS * wells.lengths[0, a]
        bases = [*grid.bases[:a], HeldAxis(grid.bases[a], place), *grid.bases[a + 1 :]]
        face = Grid(task.system, bases)
        floors = energy.floor(face.node_points)
        if not floors.min() < wells.floors[0] + CONFINING_QUANTA * wells.frequency:
            continue
        is_flat = np.ptp(floors) < FLAT * wells.frequency and not _has_walls_across(bases, a)
        has_no_ring = np.isinf(task.system.domain.periods).all()
        if is_flat and (is_momentum_coupled or has_no_ring):
            found[a, side] = floors.min()
        elif not is_momentum_coupled:
            found[a, side] = _lowest_level(task, wells, hamiltonian, face, floors)
    return found


def _has_walls_across(bases: Sequence[AxisBasis], a: int) -> bool:
    """Whether the way out along a is a channel between two walls, which raise its threshold."""
    return any(
        not (basis.axis.is_ring or any(basis.axis.is_cut) or all(basis.axis.is_free))
        for b, basis in enumerate(bases)
        if b != a
    )


def _lowest_level(
    task: Task, wells: Wells, hamiltonian: ProductHamiltonian, face: Grid, floors: Reals
) -> float:
    accuracy = THRESHOLD_ACCURACY * task.working_tolerance
    try:
        across = ProductHamiltonian(hamiltonian.form, face, hamiltonian.wall_height)
    except InputError:  # The volume element may overflow so far out.
        return math.inf
    if face.size <= SMALLEST_ITERATED or (
        NOISE * across.diagonal.max() < accuracy and face.size <= LARGEST_WHOLE
    ):
        return float(np.linalg.eigvalsh(across.apply(np.eye(face.size, dtype=across.dtype)))[0])
    weights = np.exp(-np.nan_to_num(floors - floors.min(), nan=np.inf) / wells.frequency)
    start = np.tile(weights, face.shape[0])[None]
    goals = np.array([accuracy])
    solver = Eigensolver(task, wells.frequency, most_guards=0)
    levels = solver.solve(across, start, floors.min(keepdims=True), block_width(1), lambda _: goals)
    return float(levels.energies[0])


class FarFloors(NamedTuple):
    """Some `directions`, and how far V `rises` along each, in units of the well's frequency."""

    directions: Reals
    rises: Reals

    @property
    def way_down(self) -> Reals | None:
        """A direction in which V falls below the deepest well for good, if there is one."""
        return self.directions[np.nanargmin(self.rises)] if (self.rises < -FLAT).any() else None


def far_floors(energy: ClassicalEnergy, wells: Wells) -> FarFloors:
    """Those far out along the open axes and their diagonals."""
    signs = [
        [0] + [-1] * math.isinf(low) + [1] * math.isinf(high)
        for low, high in energy.system.domain.ends
    ]
    directions = np.array(list(itertools.product(*signs)))
    floors = energy.floor(
        wells.points[0] + FAR_LENGTHS * wells.lengths[0] * directions, is_exact=False
    )
    return FarFloors(directions[1:], (floors[1:] - floors[0]) / wells.frequency)


def leak_error(names: Sequence[str], direction: Reals) -> InputError:
    """The error for a system that is lower in this direction than in its deepest well."""
    changes = [
        f"{name} {'grows' if sign > 0 else 'falls'}"
        for name, sign in zip(names, direction, strict=True)
        if sign
    ]
    return InputError(
        "no level is bound, since the energy drops below the bottom of the well as "
        f"{' and '.join(changes)}. To find the levels that a barrier holds back, put walls on that "
        "barrier."
    )
