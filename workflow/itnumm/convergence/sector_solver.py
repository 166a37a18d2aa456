"""What a solver for three or more bodies in a plane or in space must provide."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from itnumm.convergence.task import Task
from itnumm.model.cluster import Sector
from itnumm.potential.central import ClusterProfile
from itnumm.runtime.arrays import Reals
from itnumm.states.in_space.sector_states import SectorStates

# An error that is below this many times its rounding gains nothing from a larger basis.
ROUNDINGS_IN_AN_ERROR = 4


class Levels(NamedTuple):
    """The lowest levels of a sector, with the cluster's constant.

    Attributes:
        energies: Ascending.
        errors: Their error bars, which are infinite until there is an estimate.
        ceilings: What each level surely lies below. A variational method's are its energies.
    """

    energies: Reals
    errors: Reals
    ceilings: Reals

    @property
    def floors(self) -> Reals:
        """What each level surely lies above."""
        return self.energies - self.errors


NO_LEVELS = Levels(np.zeros(0), np.zeros(0), np.zeros(0))


def is_down_to_rounding(errors: Reals, rounding: Reals, accuracy: float) -> bool:
    """Whether some errors exceed the accuracy, and each of those is mostly rounding."""
    is_short = errors > accuracy
    return bool(is_short.any() and (errors < ROUNDINGS_IN_AN_ERROR * rounding)[is_short].all())


class SectorSolver(ABC):
    """Ever larger bases for one sector.

    Attributes:
        may_skip_levels: Whether its basis may lack a level while it has higher ones.
        sector: What it solves.
        profile: That of the sector's cluster.
        task: It gives the limit on memory and the random numbers.
        size: The number of unknowns of the last step.
        is_costly: Whether it has come so far that a search for weakly bound levels should end.
        reason_to_stop: Whole sentences on why it can take no further step, once that is so.
    """

    may_skip_levels: ClassVar[bool]
    size: int = 0
    is_costly: bool = False
    reason_to_stop: str = ""

    def __init__(self, sector: Sector, profile: ClusterProfile, task: Task) -> None:
        self.sector = sector
        self.profile = profile
        self.task = task

    @abstractmethod
    def refine(self, count: int, accuracy: float, confinement: float = 0.0) -> Levels:
        """Take one step, for the sake of the lowest `count` levels.

        Args:
            count: It may change from step to step.
            accuracy: The error that is wanted of the levels in the end.
            confinement: The frequency of `Cluster.confining_springs` that are added to H. With
                those, the error bars need only be rough.
        """

    @abstractmethod
    def release(self, count: int, threshold: float) -> None:
        """End the confinement, and go back to a small basis in which so many levels are bound."""

    @abstractmethod
    def level_after(self, count: int) -> float:
        """Roughly, the level that follows the lowest so many."""

    def solver_errors(self, count: int) -> Reals:
        """As in `Eigenstates`, for the lowest so many levels. A direct eigensolver leaves none."""
        return np.zeros(count)

    @abstractmethod
    def states(self, count: int) -> list[SectorStates]:
        """The lowest states of the last step, and then those of up to two earlier steps."""
