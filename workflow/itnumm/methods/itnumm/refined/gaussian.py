"""ITNUMM to a tolerance: the ladder with a Gaussian propagator, split to fourth order."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.methods.in_wells import TaskInWells
from itnumm.methods.itnumm.meshes.interpolation import interpolate
from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.propagators.factored import factored
from itnumm.methods.itnumm.propagators.propagator import FactoredPropagator
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.refined.extrapolation import Limit, extrapolate, sharpen
from itnumm.methods.itnumm.refined.forecast import require_tolerance
from itnumm.methods.itnumm.refined.history import Series
from itnumm.methods.itnumm.refined.scheme import Scheme
from itnumm.methods.itnumm.refined.sequence import climb
from itnumm.methods.itnumm.refined.step import RATIO, Rung
from itnumm.methods.itnumm.refined.subspace import BlockProduct
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.linear_algebra import orthonormal
from itnumm.runtime.arrays import NOISE, Reals

ORDER = 4  # of the splitting, in Δτ
SWEEP_NOISE = 4  # times NOISE, in an eigenvalue of the propagator
# Sites up to which a rung is cheap: on a line, and on a plane with a steep core, whose aliasing
# leaves the bars of coarse rungs far wider than their errors.
CHEAP_LINE, CHEAP_CORE = 1500, 15_000
# The edge's share of the aim, and where two more digits are likely. An extrapolation amplifies it
# several times.
EDGE, CHEAP_EDGE = 1 / 24, 1 / 2000
START_ORDER = (8, 6, 4, 3, 3, 2, 2, 2)  # of interpolation by dimension: a start may be rough
DEEPEST, STEEPEST = 30, 10  # Δτ E of a guard, and Δτ V in a core, past which the series fails


def estimates(task: TaskInWells) -> Iterator[Estimate]:
    return climb(task, Gaussian(task))


class Gaussian(Scheme):
    @property
    def cheap_sites(self) -> int:
        symmetry, freedom = self.task.system.symmetry, self.task.degrees_of_freedom
        steep = (
            freedom == 2
            and symmetry.antisymmetric
            and not symmetry.is_penetrable
            and self.rough == math.inf
        )
        return CHEAP_LINE if freedom == 1 else CHEAP_CORE if steep else 0

    @property
    def edge(self) -> float:
        # Removing a jump's powers of Δτ amplifies the edge's error a hundredfold.
        fine = self.cheap_sites or (
            self.task.system.has_jumps and self.task.degrees_of_freedom <= 2
        )
        return CHEAP_EDGE if fine else EDGE

    def propagator(self, system: Hamiltonian, mesh: LatticeMesh, dtau: float) -> FactoredPropagator:
        return factored(system, mesh, Splitting(dtau, order=ORDER))

    def carried(self, rung: Rung, mesh: LatticeMesh) -> Reals:
        values = rung.ritz.vectors / np.sqrt(rung.mesh.weights)[:, None]
        start = np.empty((len(mesh), rung.width), rung.ritz.vectors.dtype)
        interpolate(
            rung.mesh, values, mesh.points, START_ORDER[self.task.degrees_of_freedom - 1], start
        )
        start *= np.sqrt(mesh.weights)[:, None].astype(start.dtype)
        return start

    def splitting(self, rung: Rung) -> Splitting:
        return Splitting(rung.dtau, order=ORDER)

    def rounding(self, rung: Rung) -> Reals:
        return NOISE * (np.abs(rung.ritz.energies) + SWEEP_NOISE / rung.dtau)

    def limit(self, series: Series, softening: Reals | None) -> Limit:
        energies, noise = series.energies, series.noise
        plain = extrapolate(energies, noise, RATIO, self.rough)
        return plain if softening is None else sharpen(energies, noise, RATIO, plain, softening)

    def forecast(self, rung: Rung, step: float, rungs: int) -> None:
        if rungs == 2:
            require_tolerance(self.task, rung, step)

    def amplitudes(self, rungs: Sequence[Rung], limit: Limit) -> tuple[LatticeMesh, Reals]:
        """To fourth order: ψ = u + Δτ² (H - E) V u / 12.

        Takahashi and Imada's propagator is similar to the exact one, not equal to it. Here
        Δτ (H - E) is -ln(P/λ) ≈ z + z²/2, with z = 1 - P/λ.
        """
        (rung,) = rungs
        vectors, energies = rung.ritz.vectors, rung.ritz.energies
        product = BlockProduct(rung.propagator, rung.width)
        values = np.exp(-np.minimum(rung.dtau * (energies - rung.propagator.shift), DEEPEST))
        potential = rung.dtau * (rung.system.potential(rung.mesh.points) - energies[0])
        first = np.clip(potential, -STEEPEST, STEEPEST).astype(vectors.dtype)[:, None] * vectors
        gains = 1 / values.astype(vectors.dtype)
        for own, passed in ((1, 1), (1.5 / 12, 0.5 / 12)):  # z, and then (1 + z/2) / 12
            image = product(first)
            image *= passed * gains
            first *= own
            first -= image
            del image
        del product  # its workspace is several blocks
        first += vectors
        return rung.mesh, orthonormal(first[:, : rung.plan.wanted].astype(float))
