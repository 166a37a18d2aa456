"""What passes between the refinement loop and a method: a task goes in, and estimates come out."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals
from itnumm.runtime.memory import GIGABYTE, require_memory
from itnumm.states.centre_of_mass import CentreOfMass, centre_of_mass_motion
from itnumm.states.eigenstates import Eigenstates


@dataclass(frozen=True, kw_only=True)
class Task:
    """What a method is asked to do.

    Attributes:
        system: What to solve.
        states: How many states are wanted.
        tolerance: The largest error in an energy that the user accepts.
        working_tolerance: What the loop holds the error bars against, which may be tighter.
        memory_gb: The most memory that the solve may take.
        progress: Reports a step of a long solve.
        unit_of_size: As in `Method`.
        fewest_steps: The loop takes so many estimates even if an earlier one is good enough.
        rng: The source of all random numbers, so that a result never changes from run to run.
    """

    system: Hamiltonian
    states: int
    tolerance: float
    working_tolerance: float
    memory_gb: float
    progress: Callable[[str], None]
    unit_of_size: str = "points"
    fewest_steps: int = 0
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @cached_property
    def centre(self) -> CentreOfMass:
        """The motion of the centre of mass, which turns each level into several states."""
        return centre_of_mass_motion(self.system, self.system.symmetry)

    @property
    def degrees_of_freedom(self) -> int:
        return self.system.symmetry.degrees_of_freedom

    @property
    def out_of_memory(self) -> str:
        """The `reason_to_stop` when a further step would not fit."""
        return f"That is the best within {self.memory_gb:g} GB of memory. Raise memory_gb for more."

    def fits_in_memory(self, needed: float) -> bool:
        """Whether so many bytes are allowed."""
        return needed <= self.memory_gb * GIGABYTE

    def check_memory(self, needed: float, size: float) -> None:
        """Call this before allocating so many bytes for a mesh. It raises if they are too many."""
        require_memory(needed, self.memory_gb, f"a mesh of {size:.3g} points", "states")

    def highest_level_needed(self, levels: Reals) -> float:
        """The highest level that the wanted states could draw on."""
        highest_state = self.centre.lowest_energies(levels, self.states)[-1]
        return float(highest_state - self.centre.energies(1)[0])

    def largest_error(self, levels: Reals, errors: Reals) -> float:
        """The largest error bar that these levels give to a wanted state."""
        if not np.isfinite(errors).all():
            return math.inf
        return float(self.centre.error_bars(levels, errors, self.states).max())


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The levels as one refinement step has them.

    Attributes:
        error: From `Task.largest_error`. It is infinite until there is an error bar.
        ground_level: The lowest level.
        size: The number of points, or of basis functions.
        finish: Makes the eigenstates of this step, which may be costly.
        other_steps: Makes the same levels on one or two other steps, the nearest first. The errors
            of observables are taken from those. By default they are the estimates before this one.
        next_is_cheap: Whether a further step costs next to nothing.
        reason_to_stop: Whole sentences on what keeps further steps from doing better, if anything.
        may_lack_levels: Whether the next step may find levels that this one lacks.
        about_next_level: A sentence on the first level that is not bound, if more is known of it.
        gave_up_on_levels: Whether levels that it lacks may be bound all the same.
        warm_start: What would help the method with a neighbouring problem, as its `start`.
        dtau: The step in imaginary time, for a method that has one.
    """

    error: float
    ground_level: float
    size: int
    finish: Callable[[], Eigenstates]
    other_steps: Callable[[], Iterable[Eigenstates]] | None = None
    next_is_cheap: bool = False
    reason_to_stop: str = ""
    may_lack_levels: bool = False
    about_next_level: str = "The next one is free, leaks away, or is bound too weakly to find."
    gave_up_on_levels: bool = False
    warm_start: object = None
    dtau: float = math.nan
