"""The decay of a wavefunction under a barrier, in the WKB approximation.

Where V > E, it falls as exp(-S), with the action S = ∫ κ dx and the rate κ = √(2m(V - E)).
"""

import numpy as np

from itnumm.runtime.arrays import Reals


def decay_rate(mass: Reals | float, barrier: Reals) -> Reals:
    """κ for a barrier of the height V - E. It is 0 where the motion is classically allowed."""
    return np.sqrt(2 * mass * np.maximum(barrier, 0))


def local_wavenumber(mass: Reals | float, barrier: Reals) -> Reals:
    """√(2m(E - V)) for the same V - E. It is 0 under a barrier."""
    return decay_rate(mass, -barrier)


def action_steps(x: Reals, rates: Reals) -> Reals:
    """The action between each two neighbouring points of a path, which errs on the low side."""
    return np.asarray(np.minimum(rates[1:], rates[:-1]) * np.abs(np.diff(x)))
