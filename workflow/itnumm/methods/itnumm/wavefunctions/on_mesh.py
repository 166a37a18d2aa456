"""ITNUMM's wavefunctions: amplitudes √w_j φ_l(q_j) on a lattice, or on one of the paper's meshes.

What gives values between the points is imported on use, since it is slow to load and seldom needed.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.function import Function
from itnumm.formulas.operators import OperatorTerm
from itnumm.methods.itnumm.meshes.mesh import NO_WALL, LatticeMesh
from itnumm.methods.itnumm.meshes.sites import covering_sites, lay_lattice, representative_sites
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.wavefunctions.marginals import mesh_marginal
from itnumm.methods.itnumm.wavefunctions.matrix_elements import mesh_sums
from itnumm.methods.itnumm.wavefunctions.resolution import unresolved_on_lattice
from itnumm.model.hamiltonian import Hamiltonian, Species
from itnumm.runtime.arrays import LARGEST_EXPONENT, Integers, Reals
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.line_integrals import line_integrals
from itnumm.states.matrix_elements import Integrals
from itnumm.states.wavefunctions import (
    DensityMatrices,
    Marginal,
    MeshWavefunctions,
    States,
    Wavefunctions,
)

# A lattice of this many sites is still cheap, with 1, 2, and 3 or more degrees of freedom.
CHEAP_SITES = (500, 40_000, 60_000)
# A density matrix may take this many sites, which is about a minute and 3 GB.
MOST_SITES = 3_000_000
# Beyond this fraction of the centre of mass's highest wavenumber lies 1e-5 of its ground state.
SIGNIFICANT_WAVENUMBER = 0.6
# No cusp shows if the probability within two sites of contact is below this.
NEGLIGIBLE_AT_CONTACT = 1e-10
# A lattice must cover the points with this fraction of the largest probability, by so many of
# their spacings that no hole is left between them.
SIGNIFICANT_PROBABILITY = 1e-6
COVERED_SPACINGS = 1.6
# Off the mesh, a Gaussian is dropped below this fraction of its peak.
GAUSSIAN_THRESHOLD = 1e-10
# A slope between the sites is a difference over this fraction of a spacing.
SLOPE_STEP = 1e-3
# The end of a lattice disturbs the values on about this many sites.
DISTURBED_SITES = 2


@dataclass(frozen=True)
class _ResampledWhenNeeded(MeshWavefunctions):
    """What the two representations share. Each can put its functions on a finer lattice."""

    @abstractmethod
    def _fine_mesh(self, levels: Integers, sites: int) -> LatticeMesh:
        """A lattice mesh of up to about so many sites that covers these levels."""

    def matrix_elements(
        self, bra: States, ket: States, operator: Function, contact: tuple[int, int] | None = None
    ) -> Integrals:
        if any(side.wavefunctions.polynomial_edges() is not None for side in (bra, ket)):
            return line_integrals(bra, ket, OperatorTerm(operator))
        return mesh_sums(bra, ket, operator, contact)

    def term_elements(self, bra: States, ket: States, term: OperatorTerm) -> Integrals:
        from itnumm.methods.itnumm.wavefunctions.momenta import momentum_sums

        if any(side.wavefunctions.polynomial_edges() is not None for side in (bra, ket)):
            return line_integrals(bra, ket, term)
        if not isinstance(ket.wavefunctions.on_mesh(), _ResampledWhenNeeded):
            transposed = ket.wavefunctions.term_elements(ket, bra, term)  # The term is Hermitian.
            return transposed._replace(values=transposed.values.conj().T)
        return momentum_sums(bra, ket, term)

    def slopes(self, points: Reals, levels: Integers, axis: int) -> Reals:
        step = (
            SLOPE_STEP * np.median(self.mesh.spacings(), axis=0) * np.eye(self.mesh.dimension)[axis]
        )
        return (self.values(points + step, levels) - self.values(points - step, levels)) / (
            2 * step[axis]
        )

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Reals]:
        if cusps is None or np.array_equal(cusps, self.mesh.cusps):
            return self.mesh.points, self.amplitudes * np.sqrt(self.mesh.weights)[:, None]
        fine = self._resampled(self.all_levels)
        weights = fine.mesh.lattice.weights(fine.mesh.indices, cusps) / np.sqrt(fine.mesh.weights)
        return fine.mesh.points, fine.amplitudes * weights[:, None]

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        probabilities = self._probabilities(mixtures)
        return [mesh_marginal(self.mesh, form, self.amplitudes, probabilities) for form in forms]

    def _probabilities(self, mixtures: Reals | None) -> Reals:
        squares = np.square(self.amplitudes, order="F")
        return squares if mixtures is None else squares @ mixtures.T

    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: CentreOfMass, species: Sequence[Species]
    ) -> DensityMatrices:
        from itnumm.methods.itnumm.wavefunctions.density_matrix import density_matrices

        distinct, columns = np.unique(levels, return_inverse=True)
        fine = self._resolving_contact(distinct)
        if fractions := self.symmetry.mass_fractions:
            # A heavy particle has most of the momentum of the centre of mass.
            heaviest = max(fractions[each.coordinates[0]] for each in species)
            wavenumber = (
                SIGNIFICANT_WAVENUMBER * heaviest * centre.wavenumber(int(quanta.max()) + 1)
            )
            if wavenumber * fine.mesh.lattice.spacing[0] > np.pi:
                fine = self._resampled(distinct, self._sites_to_resolve(wavenumber))
        return density_matrices(fine.mesh, fine.amplitudes, columns, quanta, centre, species)

    def on_mesh(self, *, fine: bool = False) -> MeshWavefunctions:
        return self._resampled(self.all_levels) if fine else self

    def _resolving_contact(self, levels: Integers) -> "LatticeWavefunctions":
        """These levels on a lattice that serves an integrand with a cusp at contact."""
        return self._resampled(levels)

    def _sites_to_resolve(self, wavenumber: float) -> int:
        subdivisions = math.ceil(wavenumber * self.mesh.spacings().max() / np.pi)
        sites = len(self.mesh) * subdivisions**self.symmetry.degrees_of_freedom
        if sites > MOST_SITES:
            raise InputError(
                f"the density matrix of so heavy a particle needs a lattice of {sites:.2g} sites. "
                "Its density, and the density matrices of the lighter ones, do not."
            )
        return int(sites) + 1  # One more keeps its root from rounding down.

    def _resampled(self, levels: Integers, sites: int = 0) -> "LatticeWavefunctions":
        """These levels on a lattice of so many sites, or by default as many as are cheap."""
        sites = sites or CHEAP_SITES[: self.symmetry.degrees_of_freedom][-1]
        fine = self._fine_mesh(levels, sites)
        if fine is self.mesh:
            return LatticeWavefunctions(fine, self.amplitudes[:, levels])
        amplitudes = self.values(fine.points, levels) * np.sqrt(fine.weights)[:, None]
        return LatticeWavefunctions(fine, amplitudes / np.linalg.norm(amplitudes, axis=0))


@dataclass(frozen=True)
class LatticeWavefunctions(_ResampledWhenNeeded):
    """Functions on a lattice that resolves them, so that they can be interpolated."""

    mesh: LatticeMesh

    def values(self, points: Reals, levels: Integers) -> Reals:
        from itnumm.methods.itnumm.meshes.interpolation import interpolate

        at_sites = self.amplitudes[:, levels] / np.sqrt(self.mesh.weights)[:, None]
        return interpolate(self.mesh, at_sites, points)

    def cut_off_part(self, other: Wavefunctions) -> tuple[Reals, Reals]:
        from itnumm.methods.itnumm.meshes.interpolation import interpolate

        ones = np.ones((len(self.mesh), 1))  # Between sites, this is 0 only if none is near.
        return other.points_where(lambda points: interpolate(self.mesh, ones, points, 2)[:, 0] == 0)

    def averages(self, function: Callable[[Reals], Reals], *, has_cusp: bool = False) -> Reals:
        if has_cusp:
            return self._resolving_contact(self.all_levels).averages(function)
        return super().averages(function)

    def unresolved_fractions(self, levels: Integers) -> Reals:
        return unresolved_on_lattice(self.mesh, self.amplitudes)[levels]

    def cusped_marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        if self.mesh.lattice.cusps is not None:
            from itnumm.methods.itnumm.wavefunctions.cusped_marginals import cusped_marginal

            probabilities = self._probabilities(mixtures)
            candidates = (cusped_marginal(self.mesh, form, probabilities) for form in forms)
            found = [marginal for marginal in candidates if marginal]
            if len(found) == len(forms):
                return found
        return self.marginals(forms, mixtures)

    def exchange_matrix(self, pairs: Sequence[tuple[int, ...]]) -> Reals:
        from itnumm.methods.itnumm.meshes.site_index import look_up, site_index

        root_weights = np.sqrt(self.mesh.weights)[:, None]
        values = self.amplitudes / root_weights
        exchanged = np.zeros_like(values)
        for a, b in pairs:
            sites = self.mesh.indices.copy()
            sites[:, [a, b]] = sites[:, [b, a]]
            rows = look_up(sites, site_index(self.mesh))
            rows[rows == NO_WALL] = 0
            exchanged += np.sign(rows)[:, None] * values[np.abs(rows) - 1]
        matrix = (self.amplitudes * root_weights).T @ exchanged
        return np.asarray(matrix + matrix.T) / 2

    def polynomial_edges(self) -> Reals | None:
        if self.mesh.dimension > 1:
            return None
        lattice = self.mesh.lattice
        if lattice.periods[0]:
            sites = np.arange(lattice.periods[0] + 1)
        else:
            sites = np.union1d(self.mesh.indices - 1, self.mesh.indices + 1)
        return lattice.position(sites[:, None])[:, 0]

    @property
    def tail_weights(self) -> Reals:
        probabilities = (self.amplitudes[np.argsort(self.mesh.points[:, 0])] ** 2).max(axis=1)
        ends = probabilities[:DISTURBED_SITES], probabilities[-DISTURBED_SITES:]
        return np.sum(ends, axis=1)

    def _resolving_contact(self, levels: Integers) -> "LatticeWavefunctions":
        gaps = np.diff(np.sort(self.mesh.indices, axis=1), axis=1)
        near_contact = self.amplitudes[(gaps <= 2).any(axis=1)]
        if (near_contact[:, levels] ** 2).sum() < NEGLIGIBLE_AT_CONTACT:
            return LatticeWavefunctions(self.mesh, self.amplitudes[:, levels])
        return self._resampled(levels)

    def _fine_mesh(self, levels: Integers, sites: int) -> LatticeMesh:
        subdivisions = int((sites / len(self.mesh)) ** (1 / self.symmetry.degrees_of_freedom))
        if subdivisions < 2:
            return self.mesh
        lattice = self.mesh.lattice.subdivided(subdivisions)
        return lattice.mesh(covering_sites(self.mesh, lattice, 1.0))


@dataclass(frozen=True)
class SampledWavefunctions(_ResampledWhenNeeded):
    """Functions on one of the paper's meshes, with their `energies`.

    The eigenvalue equation continues them between the points (Nyström's formula):

        φ(q) = exp(Δτ (E - U(q)/2)) Σ_j K₀(q, q_j) w_j exp(-Δτ U_j/2) φ_j.
    """

    system: Hamiltonian
    splitting: Splitting
    energies: Reals

    def values(self, points: Reals, levels: Integers) -> Reals:
        from itnumm.methods.itnumm.propagators.explicit import GaussianKernel

        mesh = self.mesh
        growth = np.exp(self.splitting.dtau * (self.energies[levels] - self.energies[0]))
        sources = np.sqrt(mesh.weights)[:, None] * self._damping(mesh.points)
        sources = sources * self.amplitudes[:, levels] * growth
        kernel = GaussianKernel(mesh, self.splitting.widths(self.system), GAUSSIAN_THRESHOLD)
        sums = np.concatenate([block @ sources for block in kernel.rows(points)])
        return np.asarray(self._damping(points) * sums)

    def _damping(self, points: Reals) -> Reals:
        """exp(-Δτ (U - E₀)/2), which is 0 where V has no value. Shape (N, 1)."""
        is_defined = ~np.isnan(self.system.potential(points))
        potential = np.full(len(points), np.inf)
        potential[is_defined] = self.splitting.potential(self.system, points[is_defined])
        exponent = -self.splitting.dtau * (potential - self.energies[0]) / 2
        return np.exp(np.minimum(exponent, LARGEST_EXPONENT))[:, None]

    def _fine_mesh(self, levels: Integers, sites: int) -> LatticeMesh:
        mesh = self.mesh
        probabilities = (self.amplitudes[:, levels] ** 2).max(axis=1)
        is_significant = probabilities > SIGNIFICANT_PROBABILITY * probabilities.max()
        typical_spacing = np.median(mesh.spacings()[is_significant], axis=0)
        spacing = np.maximum(self.splitting.widths(self.system), typical_spacing)
        for coordinates in self.system.domain.axes.values():
            spacing[coordinates] = spacing[coordinates].max()

        coarse = replace(lay_lattice(self.system, spacing, mesh.points[0]), symmetry=self.symmetry)
        nearest = np.round(coarse.index(mesh.points[is_significant])).astype(np.int32)
        occupied = representative_sites(coarse, nearest)
        subdivisions = int((sites / 2 / len(occupied)) ** (1 / self.symmetry.degrees_of_freedom))
        lattice = coarse.subdivided(max(1, subdivisions))
        return lattice.mesh(covering_sites(coarse.mesh(occupied), lattice, COVERED_SPACINGS))
