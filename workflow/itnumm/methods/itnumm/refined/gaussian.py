"""The usual scheme: a Gaussian propagator, split to fourth order in Δτ."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.meshes.interpolation import interpolate
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.propagators.factored import factored_propagator
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.refined.extrapolation import Limit, extrapolate, extrapolate_smoothed
from itnumm.methods.itnumm.refined.forecast import require_reachable_tolerance
from itnumm.methods.itnumm.refined.history import Series
from itnumm.methods.itnumm.refined.sequence import refinement_sequence
from itnumm.methods.itnumm.refined.step import DTAU_RATIO, Scheme, Step
from itnumm.methods.itnumm.refined.subspace import BlockProduct
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import orthonormal
from itnumm.runtime.arrays import NOISE, Reals

SPLITTING_ORDER = 4
# The convolutions round an eigenvalue of the propagator by this many times `NOISE`.
CONVOLUTION_ROUNDING = 4
# A step is cheap up to these sizes: on a line, and on a plane with a steep core. The aliasing of
# such a core leaves the error bars of coarse steps far wider than their errors.
CHEAP_SITES_ON_A_LINE = 1500
CHEAP_SITES_WITH_A_CORE = 15_000
# The boundary's part of the working tolerance, as a rule and where two more digits are likely. An
# extrapolation amplifies it several times.
BOUNDARY_FRACTION = 1 / 24
FINE_BOUNDARY_FRACTION = 1 / 2000
# The order of the interpolation to the next mesh, by the degrees of freedom. A start may be rough.
INTERPOLATION_ORDERS = (8, 6, 4, 3, 3, 2, 2, 2)
# The series for the wavefunction fails beyond this Δτ E of a guard, and this Δτ V in a core.
LARGEST_DTAU_ENERGY = 30
LARGEST_DTAU_POTENTIAL = 10


def estimates(task: TaskInWells) -> Iterator[Estimate]:
    """An estimate for each refinement step."""
    return refinement_sequence(GaussianScheme(task))


class GaussianScheme(Scheme):
    """The scheme for every system without a contact interaction."""

    @property
    def cheap_sites(self) -> int:
        if self.task.degrees_of_freedom == 1:
            return CHEAP_SITES_ON_A_LINE
        symmetry = self.task.system.symmetry
        has_core = symmetry.antisymmetric and not symmetry.is_penetrable
        if self.task.degrees_of_freedom == 2 and has_core and self.rough_order == math.inf:
            return CHEAP_SITES_WITH_A_CORE
        return 0

    @property
    def boundary_fraction(self) -> float:
        # Removing the orders of a smoothed jump amplifies the boundary's error a hundredfold.
        removes_those = self.task.system.has_jumps and self.task.degrees_of_freedom <= 2
        return FINE_BOUNDARY_FRACTION if self.cheap_sites or removes_those else BOUNDARY_FRACTION

    def propagator(self, system: Hamiltonian, mesh: LatticeMesh, dtau: float) -> FactoredPropagator:
        return factored_propagator(system, mesh, Splitting(dtau, order=SPLITTING_ORDER))

    def interpolated(self, step: Step, mesh: LatticeMesh) -> Reals:
        values = step.ritz.vectors / np.sqrt(step.mesh.weights)[:, None]
        order = INTERPOLATION_ORDERS[self.task.degrees_of_freedom - 1]
        vectors = np.empty((len(mesh), step.width), step.ritz.vectors.dtype)
        interpolate(step.mesh, values, mesh.points, order, vectors)
        vectors *= np.sqrt(mesh.weights)[:, None].astype(vectors.dtype)
        return vectors

    def store_attributes(self, step: Step) -> dict[str, Any]:
        return Splitting(step.dtau, order=SPLITTING_ORDER).store_attributes(self.task.system)

    def rounding(self, step: Step) -> Reals:
        return NOISE * (np.abs(step.ritz.energies) + CONVOLUTION_ROUNDING / step.dtau)

    def limit(self, series: Series, smoothing_shifts: Reals | None) -> Limit:
        plain = extrapolate(series.energies, series.noise, DTAU_RATIO, self.rough_order)
        if smoothing_shifts is None:
            return plain
        return extrapolate_smoothed(
            series.energies, series.noise, DTAU_RATIO, plain, smoothing_shifts
        )

    def forecast(self, step: Step, change: float, count: int) -> None:
        if count == 2:
            require_reachable_tolerance(step, change)

    def amplitudes(self, steps: Sequence[Step], limit: Limit) -> tuple[LatticeMesh, Reals]:
        """The wavefunctions to fourth order: ψ = u + Δτ² (H - E) V u / 12.

        Takahashi and Imada's propagator P is similar to the exact one, and not equal to it. Here
        Δτ (H - E) is -ln(P/λ) ≈ z + z²/2 = z (3/2 - P/2λ), with z = 1 - P/λ.
        """
        (step,) = steps
        vectors = step.ritz.vectors
        energies = step.ritz.energies
        exponents = np.minimum(step.dtau * (energies - step.propagator.shift), LARGEST_DTAU_ENERGY)
        inverse_eigenvalues = 1 / np.exp(-exponents).astype(vectors.dtype)
        potential = step.dtau * (step.system.potential(step.mesh.points) - energies[0])
        potential = np.clip(potential, -LARGEST_DTAU_POTENTIAL, LARGEST_DTAU_POTENTIAL)
        correction = potential.astype(vectors.dtype)[:, None] * vectors

        # Each pass applies a - b P/λ in place, since a block may take gigabytes.
        product = BlockProduct(step.propagator, step.width)
        for a, b in ((1, 1), (1.5 / 12, 0.5 / 12)):
            image = product(correction)
            image *= b * inverse_eigenvalues
            correction *= a
            correction -= image
            del image
        del product  # Its workspace is several blocks.
        correction += vectors
        return step.mesh, orthonormal(correction[:, : step.plan.wanted].astype(float))
