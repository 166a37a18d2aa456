"""Where a kicked state is cut open on a ring.

exp(ikx) does not come back to itself around a ring of length L unless kL is a multiple of 2π. A
state that keeps to one arc can be kicked all the same, since the jump in its phase can be put where
it vanishes. The same holds for a state whose twist differs from the system's.
"""

from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Mask, Reals
from itnumm.states.eigenstates import Eigenstates

# The density is compared at this many points around the ring.
POINTS = 2048
# Where the density is below this fraction of its peak, a jump in the phase disturbs about as little
# of the state.
FAINT = 1e-4


class Cuts(NamedTuple):
    """Where each coordinate is cut. Both attributes have the shape (D,).

    Attributes:
        starts: The coordinate is read from here on, once around. It is NaN without a ring.
        disturbed: About the fraction of the state that a jump of the phase there would disturb.
    """

    starts: Reals
    disturbed: Reals


def faintest_places(initial: Eigenstates, displace: Reals, periods: Reals) -> Cuts:
    """Where the displaced first state is least likely, for each coordinate that has a period."""
    starts = np.full(len(periods), np.nan)
    disturbed = np.zeros(len(periods))
    wavefunctions = initial.wavefunctions
    for a in np.flatnonzero(np.isfinite(periods)).tolist():
        x, density = _density_around(initial, wavefunctions.symmetry.group_of(a), periods[a])
        faintest = int(density.argmin())
        if density[faintest] < FAINT * density.max():
            faintest = _middle_of_longest_gap(density < FAINT * density.max())
        starts[a] = x[faintest] + displace[a]
        # A state on several arcs, with nothing between, has no one way to be laid out on a line.
        from_cut = np.roll(density, -faintest)
        arcs = np.cumsum(from_cut < FAINT * density.max())
        elsewhere = 1 - np.bincount(arcs, from_cut).max() / density.sum()
        disturbed[a] = max(density[faintest] / density.max(), elsewhere)
    return Cuts(starts, disturbed)


def _density_around(states: Eigenstates, coordinates: range, period: float) -> tuple[Reals, Reals]:
    """Even steps once around, and the first state's density of these coordinates there."""
    forms = np.eye(states.system.dimension)[coordinates]
    start = states.system.domain.rings[coordinates[0], 0]
    level = states.quanta.level[0]
    densities = []
    for marginal in states.wavefunctions.marginals(forms):
        window = marginal.window(*marginal.span)
        densities.append((window.x, window.invert(marginal.transform(window.k))[level]))
    if np.isinf(start):  # It lives on a line, and is laid on the ring about its peak.
        start = densities[0][0][densities[0][1].argmax()] - period / 2
    x = start + period * np.arange(POINTS) / POINTS
    return x, np.abs(sum(np.interp(x, *each, left=0, right=0) for each in densities))


def _middle_of_longest_gap(faint: Mask) -> int:
    shift = int(faint.argmin())  # so that no gap goes round the end
    changes = np.flatnonzero(np.diff(np.roll(faint, -shift), append=False))
    begins, ends = changes[::2], changes[1::2]
    longest = (ends - begins).argmax()
    return int((shift + (begins[longest] + ends[longest] + 1) // 2) % len(faint))
