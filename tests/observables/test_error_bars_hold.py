"""The error bars of observables hold for every method, and are not absurdly wide.

ITNUMM_SEEDS=200 runs that many seeds of each family.
"""

import os

import numpy as np
import pytest

from random_observables import FAMILIES

SEEDS = range(int(os.environ.get("ITNUMM_SEEDS", 1)))


@pytest.mark.slow
def test_no_error_bar_is_too_small_and_the_median_is_within_a_hundred_times_the_error():
    too_small = []
    medians = {}
    for family in (family for families in FAMILIES.values() for family in families):
        for seed in SEEDS:
            for found in family(np.random.default_rng(seed)):
                if not (found.fractions_of_bars <= 1).all():
                    too_small.append((family.__name__, seed, found.name))
                medians.setdefault(found.name, []).append(np.median(found.bars_over_errors))
    assert not too_small
    typical = {name: np.median(each) for name, each in medians.items()}
    assert len(typical) == 6 and max(typical.values()) < 100, typical
