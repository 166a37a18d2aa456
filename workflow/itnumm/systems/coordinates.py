"""Any potential in named coordinates."""

from dataclasses import dataclass, replace

from itnumm.arrays import Reals
from itnumm.systems.functions import Function
from itnumm.systems.hamiltonian import Hamiltonian


@dataclass(frozen=True, kw_only=True)
class Coordinates(Hamiltonian):
    function: Function

    def potential(self, points: Reals) -> Reals:
        return self.function(*points.T)

    @property
    def terms(self) -> tuple[Function, ...]:
        return (self.function,)

    def softened(self, widths: Reals) -> "Coordinates":
        return replace(self, function=self.function.softened(widths))
