"""Any potential in named coordinates."""

from dataclasses import dataclass, replace

from itnumm.formulas.function import Function
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals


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
