"""The one loop, fed by a stand-in for a solver."""

import math
from dataclasses import replace

import numpy as np
import pytest

from itnumm import InputError, System, solve
from itnumm.solvers.refine import refine
from itnumm.solvers.task import Estimate, Task
from itnumm.systems.wells import find_wells

FOUND = solve(System("x**2 / 2"), 2)._states
TASK = Task(FOUND.system, find_wells(FOUND.system), 2, 1e-3, 1e-3, 1.0, lambda message: None)
TOO_LARGE = None


def estimates(steps):
    for size, step in enumerate(steps):
        if step is TOO_LARGE:
            TASK.afford(2e9, size)
        error, options = step if isinstance(step, tuple) else (step, {})
        states = replace(FOUND, level_errors=np.full(2, error))
        yield Estimate(error, size, lambda s=states: s, **{"cheap": False, **options})


@pytest.mark.parametrize(
    ("steps", "taken", "warning"),
    [
        ([math.inf, 1e-2, 1e-4, 1e-6], 3, ""),
        ([(1e-4, {"cheap": True}), (1e-6, {"cheap": True}), 1e-8], 2, ""),
        ([(1e-4, {"provisional": True}), 1e-5, 1e-6], 2, ""),
        ([(1e-4, {"cheap": True}), TOO_LARGE], 1, ""),
        ([1e-1, 1e-2, TOO_LARGE], 2, "up to 1.0e-02, are the best within 1 GB"),
        ([1e-1, (1e-2, {"obstacle": "rounding"}), 1e-6], 2, "best within rounding"),
        ([1e-1, 1e-2], 2, "best within the finest mesh"),
    ],
)
def test_it_stops_where_it_should_and_says_why(steps, taken, warning):
    found = refine(TASK, estimates(steps))
    assert len(found.ladder) == taken
    assert found.errors.max() == pytest.approx(found.ladder[-1, 2])
    assert len(found.warnings) == bool(warning) and warning in "".join(found.warnings)


@pytest.mark.parametrize(
    ("steps", "message"), [([math.inf, TOO_LARGE], "raise memory_gb"), ([math.inf], "not settle")]
)
def test_with_no_bar_there_is_no_result(steps, message):
    with pytest.raises(InputError, match=message):
        refine(TASK, estimates(steps))
