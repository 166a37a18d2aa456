"""The energies up to which one coordinate's levels are bound, or held behind a barrier."""

import math

import numpy as np

from itnumm.potential.minima.profile import Profile

# How far below a threshold a level must lie to be told from the continuum: as shares of the
# threshold, and of the well's frequency or depth.
ROUNDING, FAINTEST = 1e-13, 1e-18
SHARP = 8.0  # ∫ κ dx through a barrier, behind which a level is then defined to 1e-7 of its spacing
BISECTIONS = 30


def threshold(profile: Profile) -> float:
    """Where the particle becomes free."""
    return min((end.threshold for end in profile.sides), default=math.inf)


def bound(profile: Profile) -> float:
    return _just_below(profile, threshold(profile))


def _just_below(profile: Profile, energy: float) -> float:
    if math.isinf(energy):
        return energy
    return energy - max(ROUNDING * abs(energy), FAINTEST * profile.frequency)


def held(profile: Profile, truly_bound: int) -> float:
    """Beside truly bound levels, only sharp resonances count. Without any, all that are held."""
    crest = _just_below(profile, min((end.barrier_top for end in profile.sides), default=math.inf))
    low, high = bound(profile), crest
    if not truly_bound:
        return crest
    if high <= low:
        return low
    inner, outer = np.searchsorted(profile.x, [profile.points.min(), profile.points.max()])
    ways = [
        way
        for way, end in zip((slice(inner + 1), slice(outer, None)), profile.sides, strict=True)
        if end.threshold < crest
    ]
    # Just below the threshold the barrier is endless, which makes no level a sharp resonance.
    free = 2 * threshold(profile) - low
    for _ in range(BISECTIONS):
        energy = (low + high) / 2
        rates = np.sqrt(2 * profile.masses * np.maximum(profile.heights - energy, 0))
        sharp = all(np.trapezoid(rates[way], profile.x[way]) > SHARP for way in ways)
        low, high = (energy, high) if sharp else (low, energy)
    return low if low > free else bound(profile)


def none_bound(profile: Profile) -> str:
    limit = threshold(profile)
    if limit < profile.floors[0]:
        return "no level is bound: the lowest lies above the way out of the well."
    return (
        f"no level is bound by more than {limit - bound(profile):.1g}, which is the least that "
        f"can be told from the free particle at {limit:.6g}."
    )
