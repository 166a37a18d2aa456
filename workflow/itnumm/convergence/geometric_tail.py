"""Estimate the remaining error of a sequence from its last steps.

If each step is c times the one before, the steps still to come add up to c / (1 - c) times the
last. Each method chooses how far it trusts the contraction c that it has seen. The arrays here have
a row for each step, the latest last, and a column for each level.
"""

from typing import Any

import numpy as np

from itnumm.runtime.arrays import TINY, Reals


def observed_contractions(steps: Reals, noise: Reals) -> Reals:
    """The largest step beyond its noise, over the largest in the row before. One row fewer."""
    significant = np.maximum(steps - noise, 0).max(axis=1)
    return np.asarray(significant[1:] / np.maximum(steps.max(axis=1)[:-1], TINY))


def aged_steps(steps: Reals, contraction: float) -> Reals:
    """Each step, shrunk to what it implies for the latest one.

    The latest step may be small by chance, where two errors cancel. These give the earlier a say.
    """
    ages = np.arange(len(steps))[::-1, None]
    return np.asarray(steps * contraction**ages)


def tail_factor(contraction: Any) -> Any:
    """The sum of the steps to come, in units of the last one. It is never taken to be below 1."""
    return np.maximum(1, contraction / (1 - contraction))
