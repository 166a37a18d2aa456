"""Find out what a user's potential is by evaluating it, whether it is a formula or a callable.

Three things decide the form of the Hamiltonian: a pole that implies a wall, a core that particles
cannot pass, and a trap that is a parabola.
"""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.function import Function
from itnumm.model.terms import HarmonicTrap
from itnumm.numerics.differences import local_powers
from itnumm.runtime.arrays import Reals

# These values of a coordinate are unlikely to be special.
ORDINARY_VALUES = np.linspace(0.3, 2.9, 5)

# The search for a pole beyond a bound covers these fractions of the width between the bounds.
OUTWARD_FRACTIONS = np.linspace(-0.01, 1, 500)
# Each zoom narrows the search 250 times, so this many reach the last bit.
ZOOMS = 7
# At a pole of 1/d or stronger, V is this many times higher than at that fraction of the width.
POLE_HEIGHT = 1e6
BESIDE_THE_POLE = 1e-8

# These distances are a decade apart, and approach contact in any unit of length.
TOWARD_CONTACT = np.logspace(-40, 20, 61)
# Rounding puts the power of an exact 1/r within this of -1.
COULOMB_MARGIN = 4.3e-4

# At this distance only the highest power in a trap is left.
FAR_DISTANCE = 1e30
# A trap is compared with its parabola at these distances from the centre, in oscillator lengths.
COMPARED_DISTANCES = np.concatenate([np.logspace(-14, 14, 2801), np.linspace(0, 40, 8001)])
# A difference over less than this fraction of the centre's distance from 0 would lose its digits.
SHORTEST_STEP = 1e-3
# A distant centre loses digits in the first pass, so it is found this many times over.
CENTRE_PASSES = 3
# The relative rounding of V, and that of the terms which cancel at a distant centre.
VALUE_ROUNDING = 1e-12
CANCELLATION_ROUNDING = 1e-15


def walls_at_poles(potential: Function, bounds: Reals, walls: Reals) -> Reals:
    """The walls, with one more where V is not finite at a bound, or at zero beyond it.

    That is the end of a radial coordinate. Without the wall, a mesh would step over the pole and
    find each level again on the other side. In one coordinate, a pole that stands just beyond two
    bounds, as that of tan² does, is a wall too. All arrays have the shape (D, 2).
    """
    potential = replace(potential, takes_limits=False)  # The 0/0 of erf(r) / r marks a radius too.
    walls = walls.copy()
    for axis, side in np.argwhere(np.isfinite(bounds) & np.isinf(walls)).tolist():
        walls[axis, side] = _wall_near_bound(potential, bounds, axis, side)
    return walls


def _wall_near_bound(potential: Function, bounds: Reals, axis: int, side: int) -> float:
    """The pole at or beyond one bound, or an infinity if there is none."""
    outward = 1 if side else -1
    bound = bounds[axis, side]
    zero_lies_beyond = bound * outward < 0
    for place in (bound, 0.0) if zero_lies_beyond else (bound,):
        points = np.clip(ORDINARY_VALUES[:, None], *bounds.T)
        points[:, axis] = place
        if not np.isfinite(potential(*points.T)).any():
            return float(place)
    width = bounds[axis, 1] - bounds[axis, 0]
    if len(bounds) == 1 and np.isfinite(width):
        return _pole_beyond(potential, bound, outward * width)
    return outward * np.inf


def _pole_beyond(potential: Function, start: float, distance: float) -> float:
    """The first maximum within a signed distance, if V diverges there. Or else an infinity."""
    x = start + distance * OUTWARD_FRACTIONS
    values = potential(x)
    maxima = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    if not maxima.size:
        return distance * np.inf
    top = maxima[0]
    height_before_zooming = np.abs(values[top - 1 : top + 2]).min()
    for _ in range(ZOOMS):
        x = np.linspace(x[max(top - 1, 0)], x[min(top + 1, len(x) - 1)], len(x))
        values = potential(x)
        top = np.nan_to_num(values, nan=np.inf).argmax()
    beside = potential(x[top] + distance * np.array([-BESIDE_THE_POLE, BESIDE_THE_POLE]))
    is_finite = values[top] < POLE_HEIGHT * max(height_before_zooming, beside.max())
    return distance * np.inf if is_finite else float(x[top])


class AtContact(Enum):
    """How a pair potential behaves at r = 0."""

    REGULAR = auto()  # It is finite, or too weak for particles that never meet to notice.
    IMPENETRABLE = auto()  # ∫ V dr diverges to +∞, so no wavefunction gets through.
    SINGULAR = auto()  # It diverges in any other way.


def behaviour_at_contact(pair: Function, *, like_fermions: bool) -> AtContact:
    """Classify a pair potential by the power of r with which it diverges at contact."""
    if np.isfinite(pair(np.zeros(1))[0]):
        return AtContact.REGULAR
    if any(lookup.beyond(np.zeros(1)) for lookup in pair.lookups):
        return AtContact.IMPENETRABLE  # The table starts further out, and before it stands a wall.
    values = pair(TOWARD_CONTACT)
    finite = np.flatnonzero(np.isfinite(values))
    if finite.size < 2:
        raise InputError("it is not finite at any distance.")
    if finite[0] and values[finite[0] - 1] == np.inf:
        return AtContact.IMPENETRABLE  # It has overflowed on the way in.

    nearest = finite[:2]
    (power,) = local_powers(TOWARD_CONTACT[nearest], np.abs(values[nearest]))
    if values[nearest[0]] > 0 and power <= -1 + COULOMB_MARGIN:
        return AtContact.IMPENETRABLE
    if like_fermions and not power < -1 - COULOMB_MARGIN:
        return AtContact.REGULAR  # Their node makes anything up to 1/r harmless.
    return AtContact.SINGULAR


@np.errstate(all="ignore")
def as_parabola(trap: Function, mass: float) -> HarmonicTrap | None:
    """The parabola that the trap equals, to rounding, on every length scale. Else None."""
    left, middle, right = trap(np.array([-FAR_DISTANCE, 0, FAR_DISTANCE]))
    force_constant = (left - 2 * middle + right) / FAR_DISTANCE**2
    if not 0 <= force_constant < np.inf:
        return None
    centre = 0.0
    length = 1.0
    if force_constant > 0:
        length = (mass * force_constant) ** -0.25
        for _ in range(CENTRE_PASSES):
            step = max(length, SHORTEST_STEP * abs(centre))
            below, above = trap(np.array([centre - step, centre + step]))
            centre -= (above - below) / (2 * step * force_constant)
    floor = trap(np.array([centre]))[0]

    x = centre + length * np.concatenate([-COMPARED_DISTANCES, COMPARED_DISTANCES])
    parabola = force_constant * (x - centre) ** 2 / 2
    rounding = VALUE_ROUNDING * (parabola + abs(floor) + force_constant * length**2)
    rounding += CANCELLATION_ROUNDING * force_constant * centre**2
    if not (np.abs(trap(x) - floor - parabola) <= rounding).all():
        return None
    return HarmonicTrap(float(np.sqrt(force_constant / mass)), float(centre), float(floor))
