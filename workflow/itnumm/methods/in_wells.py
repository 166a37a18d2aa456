"""What the methods have in common that start from the classical wells of the potential."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

from itnumm.convergence.method import Method
from itnumm.convergence.task import Task
from itnumm.potential.minima.valleys import narrows_along_an_axis
from itnumm.potential.minima.wells import Wells, is_confining
from itnumm.potential.periodicity import EndlessRow, band_warnings, endless_rows
from itnumm.states.eigenstates import Eigenstates


@dataclass(frozen=True, kw_only=True)
class TaskInWells(Task):
    """A task, together with the wells that its method has found."""

    wells: Wells

    @cached_property
    def is_confined(self) -> bool:
        """Whether V rises without end all around, so that no level can be free."""
        return is_confining(self.system, self.wells)

    @cached_property
    def has_narrowing_valley(self) -> bool:
        """Whether a valley leads from the deepest well along an axis, and gets far narrower."""
        return narrows_along_an_axis(self.system, self.wells.points[0], self.wells.lengths[0])


class MethodInWells(Method):
    """A method that takes its energy scale and its first mesh from the wells."""

    @abstractmethod
    def find_wells(self) -> Wells:
        """Search for them, in the way that suits the method's systems."""

    @cached_property
    def wells(self) -> Wells:
        return self.find_wells()

    @property
    def energy_scale(self) -> float:
        return self.wells.frequency

    @property
    def lowest_potential(self) -> float:
        return float(self.wells.floors[0])

    @property
    def rows_of_wells(self) -> Sequence[EndlessRow]:
        """The endless rows that lead away from the deepest well."""
        return endless_rows(self.system, self.wells.points[0])

    def with_wells(self, task: Task) -> TaskInWells:
        """The task as this method's solver takes it."""
        given = {each.name: getattr(task, each.name) for each in fields(Task)}
        return TaskInWells(**given, wells=self.wells)

    def warnings_about(self, states: Eigenstates) -> Sequence[str]:
        return band_warnings(self.system, self.rows_of_wells, states.energies[-1])
