"""What a potential is found to be by trying it, whether it is a formula or a callable."""

import itertools
from dataclasses import replace

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.function import Function
from itnumm.model.hamiltonian import HarmonicTrap
from itnumm.runtime.arrays import Reals

ORDINARY = np.linspace(0.3, 2.9, 5)  # values of a coordinate that are unlikely to be special
TO_CONTACT = np.logspace(-40, 20, 61)  # distances, a decade apart, for any unit of length
COULOMB = (9.99, 10.01)  # the rise of 1/r over one of those decades, to within rounding
FAR = 1e30  # where only a trap's highest power is left
# Distances from a trap's centre, in its oscillator's lengths: all scales, and densely nearby
SIDE = np.concatenate([np.logspace(-14, 14, 2801), np.linspace(0, 40, 8001)])
LEAST_STEP = 1e-3  # of the centre's distance: a shorter difference would lose its digits
PASSES = 3  # to find the centre, since a distant one loses digits in the first
OUTWARD, ZOOMS = np.linspace(-0.01, 1, 500), 7  # of the bounds' width, and down to the last bit
BESIDE, TOWERING = 1e-8, 1e6  # a pole of 1/d or more is so many times higher than V so near it
ROUNDING, SHIFT_ROUNDING = 1e-12, 1e-15  # of V, and of the terms that cancel at a distant centre


def walled_off(potential: Function, bounds: Reals, walls: Reals) -> Reals:
    """The walls, with one more where V is not finite at a bound, or at zero beyond it.

    That is the end of a radial coordinate. Without the wall, a mesh would step over the
    pole and find each level again on the other side. In one coordinate, a pole that stands
    just beyond two bounds, as that of tan² does, is a wall too.
    """
    potential = replace(potential, takes_limits=False)  # erf(r) / r marks a radius too
    inside, walls = np.clip(ORDINARY[:, None], *bounds.T), walls.copy()
    for a, (side, outward) in itertools.product(range(len(walls)), enumerate((-1, 1))):
        bound = bounds[a, side]
        if np.isinf(bound) or np.isfinite(walls[a, side]):
            continue
        for place in (bound, 0.0) if bound * outward < 0 else (bound,):
            points = np.where(np.arange(len(walls)) == a, place, inside)
            if not np.isfinite(potential(*points.T)).any():
                walls[a, side] = place
                break
        else:
            if len(walls) == 1 and np.isfinite(width := bounds[a, 1] - bounds[a, 0]):
                walls[a, side] = _pole_beyond(potential, bound, outward * width)
    return walls


def _pole_beyond(potential: Function, start: float, way: float) -> float:
    """The first crest along a way, if V rises without end there. Or else infinity."""
    x = start + way * OUTWARD
    values = potential(x)
    crests = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    for at in crests[:1]:
        height = np.abs(values[at - 1 : at + 2]).min()
        for _ in range(ZOOMS):
            x = np.linspace(x[max(at - 1, 0)], x[min(at + 1, len(x) - 1)], len(OUTWARD))
            at = np.nan_to_num(values := potential(x), nan=np.inf).argmax()
        beside = potential(x[at] + way * np.array([-BESIDE, BESIDE]))
        if not values[at] < TOWERING * max(height, beside.max()):
            return float(x[at])
    return way * np.inf


def blocks_passage(pair: Function, *, apart: bool) -> bool:
    """Whether ∫ V2 dr diverges to +∞ at contact, so that no wavefunction gets through.

    `apart` says that the two are like fermions.
    """
    if np.isfinite(pair(np.zeros(1))[0]):
        return False
    if any(lookup.beyond(np.zeros(1)) for lookup in pair.lookups):
        return True  # the table starts further out, and before it stands a wall
    values = pair(TO_CONTACT)
    finite = np.flatnonzero(np.isfinite(values))
    if finite.size < 2:
        raise InputError("it is not finite at any distance.")
    nearest, next_nearest = values[finite[:2]]
    if finite[0] and values[finite[0] - 1] == np.inf:
        return True
    if nearest > 0 and nearest >= COULOMB[0] * abs(next_nearest):
        return True
    if apart and abs(nearest) <= COULOMB[1] * abs(next_nearest):
        return False  # fermions never meet, and anything up to 1/r leaves them alone
    raise InputError(
        "it is not finite at r = 0, and is not a repulsion that rises at least like 1/r. "
        "Soften it, as in 1 / sqrt(r**2 + a**2)."
    )


def as_parabola(trap: Function, mass: float) -> HarmonicTrap | None:
    """The parabola that the trap is, to rounding, on every length scale. Else None."""
    left, middle, right = trap(np.array([-FAR, 0, FAR]))
    with np.errstate(all="ignore"):
        stiffness = (left - 2 * middle + right) / FAR**2
        if not 0 <= stiffness < np.inf:
            return None
        centre, length = 0.0, 1.0
        if stiffness > 0:
            length = (mass * stiffness) ** -0.25
            for _ in range(PASSES):
                step = max(length, LEAST_STEP * abs(centre))
                below, above = trap(np.array([centre - step, centre + step]))
                centre -= (above - below) / (2 * step * stiffness)
        floor = trap(np.array([centre]))[0]
        x = centre + length * np.concatenate([-SIDE, SIDE])
        parabola = stiffness * (x - centre) ** 2 / 2
        rounding = ROUNDING * (parabola + abs(floor) + stiffness * length**2)
        rounding += SHIFT_ROUNDING * stiffness * centre**2
        if not (np.abs(trap(x) - floor - parabola) <= rounding).all():
            return None
    return HarmonicTrap(float(np.sqrt(stiffness / mass)), float(centre), float(floor))
