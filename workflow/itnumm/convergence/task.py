"""What passes between the refinement loop and a solver: a task goes in, and estimates come out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.wells import Wells, is_closed
from itnumm.runtime.arrays import Reals
from itnumm.runtime.memory import GIGABYTE, require_memory
from itnumm.states.centre_of_mass import Centre, centre_of
from itnumm.states.eigenstates import Eigenstates


@dataclass(frozen=True)
class Task:
    system: Hamiltonian
    wells: Wells
    states: int
    tolerance: float  # as the user asked
    aim: float  # what the loop holds the bars against, which may be tighter
    memory_gb: float
    progress: Callable[[str], None]
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @cached_property
    def centre(self) -> Centre:
        return centre_of(self.system, self.system.symmetry)

    @cached_property
    def closed(self) -> bool:
        """Whether no level can be free."""
        return is_closed(self.system, self.wells)

    @property
    def freedom(self) -> int:
        return self.system.symmetry.freedom

    @property
    def memory_obstacle(self) -> str:
        return f"{self.memory_gb:g} GB of memory. Raise memory_gb for more"

    def fits(self, needed: float) -> bool:
        return needed <= self.memory_gb * GIGABYTE

    def afford(self, needed: float, size: float) -> None:
        """Call this before allocating. It ends the refinement if the bytes are not to be had."""
        require_memory(needed, self.memory_gb, f"a mesh of {size:.3g} points", "states")

    def top(self, levels: Reals) -> float:
        """The highest level that the states asked for could draw on."""
        return float(self.centre.lowest(levels, self.states)[-1] - self.centre.energies(1)[0])

    def error(self, levels: Reals, bars: Reals) -> float:
        """The largest bar that these levels give to a state that was asked for."""
        if not np.isfinite(bars).all():
            return math.inf
        return float(self.centre.bars(levels, bars, self.states).max())


@dataclass(frozen=True)
class Estimate:
    """The levels as one step of refinement has them."""

    error: float  # from `Task.error`
    ground_level: float
    size: int  # of the mesh
    finish: Callable[[], Eigenstates]  # the levels, bars and wavefunctions, if this is the last
    cheap: bool  # whether the next step costs next to nothing
    obstacle: str = ""  # what keeps further steps from doing better
    provisional: bool = False  # whether the next step may find levels that this one lacks
    beyond: str = ""  # what is known of the next level, if too few are bound
    dtau: float = math.nan
