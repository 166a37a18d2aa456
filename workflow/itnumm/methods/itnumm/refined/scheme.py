"""What tells one kind of ladder from another: its propagator, and the way to its limit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.meshes.mesh import Lattice, LatticeMesh
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.refined.convergence_order import leading_order
from itnumm.methods.itnumm.refined.extrapolation import Limit
from itnumm.methods.itnumm.refined.history import Series
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals

if TYPE_CHECKING:
    from itnumm.methods.itnumm.refined.step import Rung


@dataclass(frozen=True)
class Scheme(ABC):
    """A rung's Δτ is the time in which the lightest particle diffuses by about a site."""

    task: TaskInWells
    kept: ClassVar[int] = 1  # of the last rungs, which the wavefunctions are made from
    turns: ClassVar[bool] = False  # whether its limit goes by the overlaps between rungs
    phantom: ClassVar[float] = math.inf  # times its ⟨Δq²⟩ a rung: a level that swells so is unbound

    @cached_property
    def rough(self) -> float:
        """The lowest power of Δτ that the potential's rough places are known to add."""
        return leading_order(self.task.system, self.task.wells)

    @property
    @abstractmethod
    def cheap_sites(self) -> int:
        """Up to which a rung costs next to nothing."""

    @property
    @abstractmethod
    def edge(self) -> float:
        """The error that the mesh's edge may cause at first, as a share of the aim."""

    @property
    def reopens(self) -> bool:
        """Whether a finer rung should look again for the levels that the first found unbound."""
        return True

    def longest(self, dtau: float) -> float:
        """The first rung's Δτ, where the wells would allow this one."""
        return dtau

    def taken(self, lattice: Lattice, dtau: float) -> float:
        """The Δτ of a lattice that was laid for this one."""
        return dtau

    @abstractmethod
    def propagator(self, system: Hamiltonian, mesh: LatticeMesh, dtau: float) -> FactoredPropagator:
        """For the task's system with its jumps softened."""

    @abstractmethod
    def carried(self, rung: "Rung", mesh: LatticeMesh) -> Reals:
        """A rung's vectors on the next one's mesh."""

    @abstractmethod
    def rounding(self, rung: "Rung") -> Reals:
        """Of each of its energies."""

    @abstractmethod
    def limit(self, series: Series, softening: Reals | None) -> Limit:
        """`softening` bounds how far the last rung's softened jumps move each level."""

    @abstractmethod
    def forecast(self, rung: "Rung", step: float, rungs: int) -> None:
        """Refuse now what would be refused, or fall short, only after minutes.

        `step` is the most that a level moved on the way to this rung. It is the last of `rungs`.
        """

    @abstractmethod
    def amplitudes(self, rungs: Sequence["Rung"], limit: Limit) -> tuple[LatticeMesh, Reals]:
        """The wanted levels' orthonormal columns, as well as the `kept` rungs give them."""

    def splitting(self, rung: "Rung") -> Splitting | None:
        return None
