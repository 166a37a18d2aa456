"""Whether the product basis is faster than ITNUMM for a potential that both can solve.

It is for a few levels in a smooth well that lies along the axes. ITNUMM's mesh follows any shape,
and its work grows more slowly with the number of levels. docs/performance.md has the measurements.
"""

import itertools

import numpy as np

from itnumm.formulas import features
from itnumm.model.classical_energy import ClassicalEnergy
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.weak_form import WeakForm
from itnumm.potential.minima.valleys import narrows_along_an_axis
from itnumm.potential.minima.wells import Wells
from itnumm.potential.narrow_features import places_on_segments
from itnumm.potential.periodicity import endless_rows
from itnumm.potential.regular_ends import has_centrifugal_pole
from itnumm.potential.spikes import spike_heights
from itnumm.runtime.arrays import Reals

# With more levels, keeping them orthogonal takes most of the time.
MOST_STATES = 24
# The box around the wells may be this many times as large as all of them together. Each well counts
# as the second number of its lengths wide.
MOST_EMPTINESS = 4
WIDTH_OF_A_WELL = 6
# V may be this many times steeper along one diagonal of two axes than along the other.
MOST_OBLIQUENESS = 6
# Spikes are looked for on so many segments along each axis, within about so many lengths of a well.
SEGMENTS = 200
SEARCHED_LENGTHS = 2


def is_smooth_formula(system: Hamiltonian) -> bool:
    """Whether V is a formula without jumps, kinks or tables, and has no pole on a wall."""
    (function,) = system.potential_functions
    if (
        not function.program
        or function.lookups
        or function.has_jumps
        or features.switches(function.program)
    ):
        return False
    sides = itertools.product(range(system.dimension), (0, 1))
    return not any(has_centrifugal_pole(WeakForm(system), *side) for side in sides)


def fills_a_box(system: Hamiltonian, wells: Wells) -> bool:
    """Whether the low states take up much of a box, and V is smooth on their scale."""
    from itnumm.methods.product.thresholds import far_floors  # slow to import

    deepest = wells.points[0]
    lengths = wells.lengths[0]
    if wells.is_leaky or wells.has_open_channel or endless_rows(system, deepest):
        return False
    if far_floors(ClassicalEnergy(system), wells).way_down is not None:
        return False  # The search has missed a leak.
    if _are_far_apart(system, wells) or narrows_along_an_axis(system, deepest, lengths):
        return False
    return _lies_along_the_axes(system, deepest, lengths) and not _has_a_spike(system, wells)


def _are_far_apart(system: Hamiltonian, wells: Wells) -> bool:
    """Whether a box around the wells that the levels can reach is mostly empty."""
    frequencies = wells.frequencies[0]
    ground_level = wells.floors[0] + frequencies.sum() / 2
    is_low = wells.floors <= ground_level + MOST_STATES * frequencies.min()
    offsets = system.domain.minimum_image(wells.points[is_low] - wells.points[0])
    widths = WIDTH_OF_A_WELL * wells.lengths[is_low].min(axis=0)
    return bool(np.prod(1 + np.ptp(offsets, axis=0) / widths) > MOST_EMPTINESS * is_low.sum())


def _lies_along_the_axes(system: Hamiltonian, well: Reals, lengths: Reals) -> bool:
    floor = system.potential(well[None])
    for first, second in itertools.combinations(np.diag(lengths), 2):
        corners = well + np.array([first + second, -first - second, first - second, second - first])
        if system.domain.contains(corners).all():
            rises = (system.potential(corners) - floor).reshape(2, 2).mean(axis=1)
            if not np.abs(rises).max() <= MOST_OBLIQUENESS * np.abs(rises).min():
                return False
    return True


def _has_a_spike(system: Hamiltonian, wells: Wells) -> bool:
    (function,) = system.potential_functions
    if not features.may_have_spikes(function.program):
        return False
    rng = np.random.default_rng(0)
    lengths = wells.lengths[0]
    offsets = SEARCHED_LENGTHS * lengths * rng.normal(size=(SEGMENTS, system.dimension))
    starts = wells.points[rng.integers(len(wells.points), size=SEGMENTS)] + offsets
    for a, step in enumerate(np.diag(lengths)):
        found = places_on_segments(system, starts, starts + step)
        places = [starts[rows] + fractions[:, None] * step for rows, fractions in found]
        points = np.concatenate([features.centres(function.program, system.dimension), *places])
        points = points[system.domain.contains(points)]
        if spike_heights(WeakForm(system), points, a, np.full(len(points), lengths[a])).any():
            return True
    return False
