"""What one point of a parameter scan hands on to the next."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from itnumm.potential.minima.similarity import Reference
from itnumm.runtime.arrays import Reals

if TYPE_CHECKING:
    from itnumm.methods.fedvr.layout import Layout

# For equal steps, these weights continue the polynomial through so many of the last values.
EXTRAPOLATION_WEIGHTS = {1: (1,), 2: (-1, 2), 3: (1, -3, 3), 4: (-1, 4, -6, 4)}


@dataclass(frozen=True)
class WarmStart:
    """Elements to use again, and the levels to expect on them.

    Attributes:
        reference: The problem that the elements were laid out for. It is None if no other problem
            may use them.
        layout: Those elements.
        recent_levels: The levels of the last few problems, of which the latest comes last.
    """

    reference: Reference | None
    layout: "Layout"
    recent_levels: tuple[Reals, ...]

    def with_levels(self, levels: Reals) -> "WarmStart":
        """The same after one more problem, which had these levels."""
        recent = (*self.recent_levels, levels)
        return replace(self, recent_levels=recent[-max(EXTRAPOLATION_WEIGHTS) :])

    @property
    def expected_levels(self) -> Reals:
        """The levels of the next problem, if the parameter takes one more step like the last."""
        count = min(map(len, self.recent_levels))
        weights = EXTRAPOLATION_WEIGHTS[len(self.recent_levels)]
        return np.array(weights) @ np.array([levels[:count] for levels in self.recent_levels])
