"""A spectrum's matrix elements, expectation values and derivatives."""

from typing import TYPE_CHECKING

from itnumm.arguments import (
    warn_of,
)
from itnumm.formulas.operators import GivenOperator
from itnumm.further_solves.derivatives import derivative
from itnumm.further_solves.tolerance import elements_to_tolerance
from itnumm.model.input.quantities import (
    operator_of,
    positive_quantity,
)
from itnumm.observables.error_bars.matrix_elements import ElementsWithErrors
from itnumm.observables.lines import lines
from itnumm.observables.transitions import matrix_elements
from itnumm.runtime.arrays import Array, Reals
from itnumm.spectrum.levels import Levels
from itnumm.states.eigenstates import Eigenstates

if TYPE_CHECKING:
    from pandas import DataFrame


class Operators(Levels):
    """What an operator, or a change of a parameter, does to the states."""

    def matrix_elements(self, operator: GivenOperator, other: Levels | None = None) -> Array:
        """The matrix ⟨n| f |m⟩ of an operator.

        Args:
            operator: A callable of the coordinates, or a formula. That may hold i, and the momenta
                up to their second power, as "x*k_y - y*k_x" does. The coordinates of particles are
                x1, x2, and so on. In a plane or in space it is a function of their distances: r1,
                r2, ... from the centre, and then r12, r13, ... between two. With channels it may be
                a matrix of those, as a list of rows.
            other: The spectrum whose states m are, by default this one. With another, the
                operator "1" gives the Franck-Condon overlaps.

        Returns:
            A row for each state n and a column for each state m, in the unit of the operator. It is
            complex if the states are, or if the operator has i or a first power of a momentum.
        """
        other_states = self._spectrum_of("other", other)._states
        checked = operator_of(self._states.system, "operator", operator)
        result = matrix_elements(self._states, checked, other_states)
        warn_of(*result.warnings)
        return result.values

    def expectation(
        self, operator: GivenOperator, tolerance: float | None = None
    ) -> tuple[Array, Reals]:
        """The expectation value ⟨n| f |n⟩ in each state, with its error bar.

        Args:
            operator: As for `matrix_elements`.
            tolerance: The largest absolute error wanted, in the unit of the operator. The system
                is solved again on finer meshes until that is met. This spectrum does not change.

        Returns:
            The values and their error bars, both of shape (S,). The values are real if the operator
            is Hermitian.

        Warns:
            AccuracyWarning: If the tolerance is out of reach. The error bars hold all the same.

        Example:
            >>> from itnumm import System, solve
            >>> values, errors = solve(System("x^2 / 2"), states=3).expectation("x^2")
            >>> values.round(6)
            array([0.5, 1.5, 2.5])
        """
        found, *_ = self._elements(operator, None, tolerance, only_diagonal=True)
        return found.expectation_values()

    def transitions(
        self,
        operator: GivenOperator,
        other: Levels | None = None,
        tolerance: float | None = None,
    ) -> "DataFrame":
        """The matrix elements of an operator with their error bars, like matrix_elements.tsv.

        Args:
            operator: As for `matrix_elements`.
            other: As for `matrix_elements`.
            tolerance: As for `expectation`.

        Returns:
            A pandas table with the columns `operator`, `state`, `other`, `frequency`, `value`, any
            `phase`, and `error`. A Hermitian matrix has a row for each pair of states, with the
            lower one first. Any other has a row for each element.

        Warns:
            AccuracyWarning: If the tolerance is out of reach. The error bars hold all the same.
        """
        from pandas import DataFrame

        found, bra, ket = self._elements(operator, other, tolerance, only_diagonal=False)
        other_energies = None
        if ket is not bra:
            other_energies = ket.energies * ket.system.units.energy_in(bra.system.units)
        name = getattr(operator, "__name__", str(operator))
        columns = lines(bra.energies, found.values, found.errors, other_energies)
        return DataFrame({"operator": name, **columns})

    def derivative(self, parameter: str) -> tuple[Reals, Reals]:
        """dE/da of each state for a parameter a, with its error bar.

        Whatever was given as a formula in a follows it, as in `with_parameters`. Where a moves a
        wall, a twist or a delta, this takes six further solves or more.

        Args:
            parameter: Its name. It may stand in any term, such as a mass or a contact.

        Returns:
            The derivatives and their error bars, both of shape (S,).

        Example:
            >>> from itnumm import System, solve
            >>> oscillator = System("w^2 * x^2 / 2", parameters={"w": 2})
            >>> solve(oscillator, states=3).derivative("w")[0].round(6)
            array([0.5, 1.5, 2.5])
        """
        self._states.require_lowest_states("the derivative of a level")
        found = derivative(self._solution, parameter)
        warn_of(*found.warnings)
        return found.values, found.errors

    def _elements(
        self, operator: GivenOperator, other: object, tolerance: object, *, only_diagonal: bool
    ) -> tuple[ElementsWithErrors, Eigenstates, Eigenstates]:
        """The matrix with its error bars, and the two sets of states that it is between."""
        system = self._states.system
        spectrum = self._spectrum_of("other", other)
        bra = self._solution
        ket = bra if spectrum is self else spectrum._solution
        checked = operator_of(system, "operator", operator)
        goal = None if tolerance is None else positive_quantity(system, "tolerance", tolerance)
        found, bra, ket = elements_to_tolerance(
            bra, checked, ket, goal, only_diagonal=only_diagonal
        )
        warn_of(*found.warnings)
        return found, bra.states, ket.states
