"""Say when the computed states are too few for a motion, and how many to ask for."""

import math
from collections.abc import Iterator

import numpy as np

from itnumm.errors import rounded_up
from itnumm.observables.motion.schrodinger import Driven
from itnumm.runtime.arrays import NOISE, Reals

# If the states hold less of the initial state than this, what is missing can show in a plot.
LEAST_CAPTURED = 0.99
# This fraction of the states count as the highest, and never fewer than two, since a selection rule
# may skip one. They may take this much of the population without a warning.
HIGHEST_FRACTION = 0.2
MOST_IN_HIGHEST = 1e-4
# The advice aims at leaving out this weight of the initial state, and this of a driven one.
MISSING_AT_START = 1e-4
MISSING_IF_DRIVEN = 1e-5
# From this population in the highest states on, the packet has bounced off them.
BOUNCED = 1e-2
# The advice is between these multiples of the present number.
ADVISED_FACTORS = (1.5, 10.0)


def highest_states(count: int) -> slice:
    """Those in which a drive must leave next to no population."""
    return slice(-max(2, round(HIGHEST_FRACTION * count)), None)


def advice_at_start(populations: Reals, are_all_bound: bool) -> str:
    """A sentence on how many states would hold a packet that has these populations so far."""
    return _advice(_enough_states(populations), len(populations), are_all_bound)


def warnings_at_start(captured: float, populations: Reals, are_all_bound: bool) -> Iterator[str]:
    """`populations` are those of the computed states, and `captured` is what the motion holds."""
    if captured < LEAST_CAPTURED:
        yield (
            f"the computed states hold only {captured:.1%} of the initial state, and the motion "
            f"shown is that of this part. {advice_at_start(populations, are_all_bound)}"
        )
    if captured > 2 - LEAST_CAPTURED:
        yield (
            f"the overlaps with the initial state add up to {captured:.1%}, since the mesh is too "
            "coarse for it. Ask for more states, or tighten the tolerance."
        )


def warnings_if_driven(driven: Driven, are_all_bound: bool) -> Iterator[str]:
    reached = driven.highest_populations
    if not reached.max() > MOST_IN_HIGHEST:
        return
    peaks = driven.peak_populations
    first_time = driven.step_times[(reached > MOST_IN_HIGHEST).argmax()]
    if reached.max() > BOUNCED:  # Its tail then says nothing, so it is taken to go on climbing.
        pace = driven.step_times[-1] / first_time if first_time else 2
        needed = ADVISED_FACTORS[0] * pace * len(peaks)
    else:
        needed = _end_of_tail(peaks) / (1 - HIGHEST_FRACTION)
    yield (
        f"the highest of the computed states take up to {reached.max():.2g} of the population, so "
        f"the driven motion may be wrong from t = {first_time:.3g} on. "
        f"{_advice(needed, len(peaks), are_all_bound)}"
    )


def _end_of_tail(peaks: Reals) -> float:
    """The state from which on a drive would leave next to nothing, given the peak populations.

    Their tail is continued as a geometric series. That of a squeezed state falls no faster.
    """
    first = len(peaks) + highest_states(len(peaks)).start
    middle = first // 2
    left = peaks[first:].sum()
    rate = math.log(peaks[middle:].sum() / left) / (first - middle)
    return first + math.log(left / MISSING_IF_DRIVEN) / max(rate, NOISE)


def _enough_states(populations: Reals) -> float:
    """About how many states would hold an initial state, given the populations of the lowest.

    For Poisson's distribution, the normal quantile of the weight below n is nearly linear in √n.
    That line is fitted to the upper half of the states, and continued.
    """
    from scipy.special import ndtri  # slow to import

    below = np.cumsum(populations).clip(NOISE, 1 - NOISE)
    upper = slice(len(below) // 2 - 1, None)
    roots = np.sqrt(1 + np.arange(len(below)))[upper]
    quantiles = ndtri(below)[upper]
    if len(roots) < 2 or not (slope := np.polyfit(roots, quantiles, 1)[0]) > NOISE:
        return math.inf
    return float(roots[-1] + max(ndtri(1 - MISSING_AT_START) - quantiles[-1], 0) / slope) ** 2


def _advice(needed: float, count: int, are_all_bound: bool) -> str:
    if are_all_bound:
        return (
            "No more levels are bound, so the rest is in the continuum. Put the system between "
            "distant walls, and ask for more states."
        )
    least, most = (factor * count for factor in ADVISED_FACTORS)
    number = math.ceil(rounded_up(np.clip(needed, least + 2, most + 2)))
    return f"Ask for {'at least' if needed > most else 'about'} {number} states."
