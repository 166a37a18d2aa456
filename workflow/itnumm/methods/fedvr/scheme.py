"""What the solver needs of a way to put H on given elements, and that way for a scalar."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from itnumm.methods.fedvr.coefficients import Coefficients
from itnumm.methods.fedvr.eigensolver.condensation import CondensedHamiltonian
from itnumm.methods.fedvr.eigensolver.interface import ShiftedHamiltonian
from itnumm.methods.fedvr.eigensolver.inverse_iteration import Levels
from itnumm.methods.fedvr.elements import DEGREE
from itnumm.methods.fedvr.error_budget import ErrorBudget, scalar_budget
from itnumm.methods.fedvr.layout import Layout, first_layout
from itnumm.methods.fedvr.sampling import Sampled, sample_elements
from itnumm.methods.fedvr.wavefunctions import wavefunctions_from_nodes
from itnumm.runtime.arrays import Integers, Mask
from itnumm.states.wavefunctions import Wavefunctions


@dataclass(frozen=True)
class Scheme(ABC):
    """One such way. What `sample` and `condensed` return is only ever handed back to it.

    Attributes:
        coefficients: Those by which the elements are laid out and split. Their system is a scalar.
    """

    coefficients: Coefficients

    def first_layout(self, ceiling: float) -> Layout:
        """Elements for the levels below an energy."""
        return first_layout(self.coefficients.system, self.coefficients.profile, ceiling)

    @abstractmethod
    def sample(self, layout: Layout) -> Any:
        """The coefficients of H on the elements."""

    @abstractmethod
    def is_rough(self, layout: Layout, sampled: Any, phase_error: float) -> Mask:
        """Whether their misfit would shift the phase of a wave across each element by more."""

    @abstractmethod
    def condensed(self, layout: Layout, sampled: Any) -> ShiftedHamiltonian:
        """H, ready for the eigensolver."""

    @abstractmethod
    def budget(self, layout: Layout, hamiltonian: Any, levels: Levels) -> ErrorBudget:
        """The errors of one slice of the spectrum."""

    @abstractmethod
    def wavefunctions(
        self, layout: Layout, hamiltonian: Any, slices: Sequence[Levels], order: Integers
    ) -> Wavefunctions:
        """Those of the levels in this `order`."""


class ScalarScheme(Scheme):
    """-(1/2) d/dx (1/m) d/dx + V, as a DVR on Lobatto's nodes."""

    def sample(self, layout: Layout) -> Sampled:
        return sample_elements(self.coefficients, layout)

    def is_rough(self, layout: Layout, sampled: Sampled, phase_error: float) -> Mask:
        potential_misfits, kinetic_misfits = sampled.misfits
        misfits = potential_misfits * layout.elements.widths**2 + kinetic_misfits
        return np.asarray(~(misfits <= phase_error * sampled.kinetic_coefficient[:, DEGREE // 2]))

    def condensed(self, layout: Layout, sampled: Sampled) -> CondensedHamiltonian:
        return CondensedHamiltonian(self.coefficients.system, layout, sampled)

    def budget(
        self, layout: Layout, hamiltonian: CondensedHamiltonian, levels: Levels
    ) -> ErrorBudget:
        return scalar_budget(layout, hamiltonian, levels)

    def wavefunctions(
        self,
        layout: Layout,
        hamiltonian: CondensedHamiltonian,
        slices: Sequence[Levels],
        order: Integers,
    ) -> Wavefunctions:
        return wavefunctions_from_nodes(
            self.coefficients.system,
            layout.elements,
            layout.is_free,
            hamiltonian.sampled.weights,
            [levels.psi for levels in slices],
            order,
        )
