"""The finite-element DVR as the registry sees it: what it solves, and what that costs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from itnumm.convergence.cost import Cost
from itnumm.convergence.task import Estimate, Task
from itnumm.methods.fedvr.cost import expected_cost
from itnumm.methods.fedvr.warm_start import WarmStart
from itnumm.methods.in_wells import MethodInWells
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import (
    Channels,
    ConstantMass,
    Delta,
    GeneralKinetic,
    GeneralPotential,
    MatrixDelta,
    MatrixPotential,
    Trap,
    Twist,
    VaryingMass,
    VolumeElement,
)
from itnumm.model.weak_form import WeakForm
from itnumm.potential.minima.profile import ProbedPotential, Profile, find_profile, probe_potential
from itnumm.potential.minima.similarity import inherited_profile
from itnumm.potential.minima.wells import Wells
from itnumm.potential.periodicity import EndlessRow
from itnumm.potential.scalar_model import model_of_one_coordinate
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import Wavefunctions

# With channels, a level must lie below the threshold by this fraction of the terms of H.
THRESHOLD_ROUNDING = 1e-11


class FiniteElementDVR(MethodInWells):
    """Any system in one coordinate, with any jumps, poles, deltas or tables."""

    name = "dvr"
    title = "The finite-element DVR"
    supported_terms = (
        ConstantMass,
        VaryingMass,
        GeneralKinetic,
        GeneralPotential,
        MatrixPotential,
        Trap,
        Delta,
        MatrixDelta,
        VolumeElement,
        Channels,
        Twist,
    )
    stored_kinds = ("elements", "general elements")
    has_warm_start = True

    def exceeded_limit(self) -> str | None:
        if self.system.dimension > 1:
            return "The finite-element DVR solves only one coordinate."
        return None

    @cached_property
    def _model(self) -> Hamiltonian:
        return model_of_one_coordinate(self.system)

    @cached_property
    def _probed(self) -> ProbedPotential:
        return probe_potential(self._model)

    @cached_property
    def _inherited_profile(self) -> Profile | None:
        """The neighbour's profile, if the potential has changed so little that it still holds."""
        if not isinstance(self.start, WarmStart) or self.start.reference is None:
            return None
        return inherited_profile(self.start.reference, self._model, self._probed)

    def find_wells(self) -> Wells:
        return self._inherited_profile or self._own_profile()

    def _own_profile(self) -> Profile:
        profile = find_profile(self._model, self._probed)
        if self.system.is_cartesian_scalar:
            return profile
        # A threshold is then a sum or an eigenvalue, and is rounded on the scale of its terms.
        terms = WeakForm(self.system).without_momenta([profile.points[0] + profile.lengths[0] / 4])
        size = (
            profile.frequency
            + profile.scale
            + np.nan_to_num(np.abs(terms).max(axis=-1).min(), posinf=0)
        )
        return replace(profile, least_binding=float(THRESHOLD_ROUNDING * size))

    @property
    def rows_of_wells(self) -> Sequence[EndlessRow]:
        return cast(Profile, self.wells).rows

    def estimates(self, task: Task) -> Iterator[Estimate]:
        from itnumm.methods.fedvr.coefficients import Coefficients
        from itnumm.methods.fedvr.scheme import ScalarScheme, Scheme
        from itnumm.methods.fedvr.solver import estimates, estimates_on_inherited_elements

        def scheme() -> Scheme:
            profile = cast(Profile, self.wells)
            if self.system.is_cartesian_scalar:
                return ScalarScheme(Coefficients(self.system, profile))
            from itnumm.methods.fedvr.general.scheme import GeneralScheme

            return GeneralScheme.of(self.system, self._model, profile)

        start = self.start if isinstance(self.start, WarmStart) else None
        if start and self._inherited_profile:
            if inherited := estimates_on_inherited_elements(self.with_wells(task), scheme(), start):
                return inherited
            self.wells = self._own_profile()
        return estimates(self.with_wells(task), scheme(), self._probed, start)

    def cost(self, states: int, tolerance: float) -> Cost:
        return expected_cost(self.system, states)

    @staticmethod
    def read_wavefunctions(stored: StoredStates) -> Wavefunctions:
        from itnumm.methods.fedvr.general.wavefunctions import KIND, GeneralElementWavefunctions
        from itnumm.methods.fedvr.wavefunctions import ElementWavefunctions

        if stored.attributes["mesh"]["kind"] == KIND:
            return GeneralElementWavefunctions.from_store(stored)
        return ElementWavefunctions.from_store(stored)
