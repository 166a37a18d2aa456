"""Wavefunctions as amplitudes √w_j φ_l(q_j) on a mesh, which answer by quadrature.

What gives values between the points is imported on use: it is slow to load, and seldom needed.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.fedvr.elements import ElementMesh
from itnumm.methods.fedvr.wavefunctions import OnElements
from itnumm.methods.itnumm.meshes.mesh import NO_WALL, LatticeMesh, Mesh
from itnumm.methods.itnumm.meshes.sites import canonical, cover, lay_lattice
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.wavefunctions.marginals import MeshMarginal, marginal
from itnumm.methods.itnumm.wavefunctions.resolution import unresolved_on_lattice
from itnumm.model.hamiltonian import Hamiltonian, Species
from itnumm.runtime.arrays import EXPONENT, Integers, Reals
from itnumm.states.centre_of_mass import Centre
from itnumm.states.wavefunctions import DensityMatrices, Marginal, OnMesh

FINE_SITES = (500, 40_000, 60_000)  # that are still cheap, in 1, 2, and 3 or more dimensions
MOST_SITES = 3_000_000  # that a density matrix may take, in about a minute and 3 GB
FELT = 0.6  # of the centre's highest wavenumber, beyond which 1e-5 of its ground state lies
UNTOUCHED = 1e-10  # the probability within two sites of contact, below which no cusp shows
LIVELY = 1e-6  # of the largest probability: the points that a lattice must cover,
COVERED = 1.6  # and by how many of their spacings, so that no hole is left between them
THRESHOLD = 1e-10  # of a Gaussian's peak, below which it is dropped off the mesh


@dataclass(frozen=True)
class _OnSites(OnMesh):
    """On points so even that densities take the paper's Fourier route."""

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Reals]:
        if cusps is None or np.array_equal(cusps, self.mesh.cusps):
            return self.mesh.points, self.amplitudes * np.sqrt(self.mesh.weights)[:, None]
        fine = self._resampled(np.arange(self.amplitudes.shape[1]))
        weights = fine.mesh.lattice.weights(fine.mesh.indices, cusps) / np.sqrt(fine.mesh.weights)
        return fine.mesh.points, fine.amplitudes * weights[:, None]

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> list[MeshMarginal]:
        probabilities = self._probabilities(mixtures)
        return [marginal(self.mesh, form, self.amplitudes, probabilities) for form in forms]

    def _probabilities(self, mixtures: Reals | None) -> Reals:
        squares = np.square(self.amplitudes, order="F")
        return squares if mixtures is None else squares @ mixtures.T

    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: Centre, movers: Sequence[Species]
    ) -> DensityMatrices:
        from itnumm.methods.itnumm.wavefunctions.density_matrix import density_matrices

        distinct, columns = np.unique(levels, return_inverse=True)
        fine = self._for_contact(distinct)
        if self.symmetry.shares:  # a heavy particle has most of the centre's momentum
            share = max(self.symmetry.shares[each.along[0]] for each in movers)
            fastest = FELT * share * centre.wavenumber(int(quanta.max()) + 1)
            if fastest * fine.mesh.lattice.spacing[0] > np.pi:
                fine = self._resampled(distinct, self._sites_for(fastest))
        return density_matrices(fine.mesh, fine.amplitudes, columns, quanta, centre, movers)

    def meshed(self, *, fine: bool = False) -> OnMesh:
        return self._resampled(np.arange(self.amplitudes.shape[1])) if fine else self

    def _for_contact(self, levels: Integers) -> "OnLattice":
        """Some levels on a lattice that serves an integrand with a cusp at contact."""
        return self._resampled(levels)

    def _sites_for(self, wavenumber: float) -> int:
        """How many a lattice needs to resolve it."""
        factor = math.ceil(wavenumber * self.mesh.spacings().max() / np.pi)
        if (sites := len(self.mesh) * factor**self.symmetry.freedom) > MOST_SITES:
            raise InputError(
                f"the density matrix of so heavy a particle needs a lattice of {sites:.2g} sites. "
                "Its density, and the density matrices of the lighter ones, do not."
            )
        return int(sites) + 1  # so that its root does not round down

    def _resampled(self, levels: Integers, budget: int = 0) -> "OnLattice":
        """Some levels on a lattice of so many sites, or as fine as is cheap."""
        fine = self._fine_mesh(levels, budget or FINE_SITES[: self.symmetry.freedom][-1])
        if fine is self.mesh:
            return OnLattice(fine, self.amplitudes[:, levels])
        amplitudes = self.values(fine.points, levels) * np.sqrt(fine.weights)[:, None]
        return OnLattice(fine, amplitudes / np.linalg.norm(amplitudes, axis=0))

    @abstractmethod
    def _fine_mesh(self, levels: Integers, budget: int) -> LatticeMesh: ...


@dataclass(frozen=True)
class OnLattice(_OnSites):
    """On a lattice that resolves them, so that they can be interpolated."""

    mesh: LatticeMesh

    def values(self, points: Reals, levels: Integers) -> Reals:
        from itnumm.methods.itnumm.meshes.interpolation import interpolate

        root = np.sqrt(self.mesh.weights)[:, None]
        return interpolate(self.mesh, self.amplitudes[:, levels] / root, points)

    def averages(self, function: Callable[[Reals], Reals], *, cusp: bool = False) -> Reals:
        if cusp:
            return self._for_contact(np.arange(self.amplitudes.shape[1])).averages(function)
        return super().averages(function)

    def unresolved_shares(self) -> Reals:
        return unresolved_on_lattice(self.mesh, self.amplitudes)

    def unblurred(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        if self.mesh.lattice.cusps is not None:
            from itnumm.methods.itnumm.wavefunctions.cusped_marginals import cusped

            probabilities = self._probabilities(mixtures)
            found = [each for form in forms if (each := cusped(self.mesh, form, probabilities))]
            if len(found) == len(forms):
                return found
        return self.marginals(forms, mixtures)

    def exchanged(self, pairs: Sequence[tuple[int, ...]]) -> Reals:
        """⟨φ_l| Σ P |φ_m⟩, summed over the exchanges P of these pairs of coordinates. (L, L)."""
        from itnumm.methods.itnumm.meshes.site_index import directory, look_up

        root, known = np.sqrt(self.mesh.weights)[:, None], directory(self.mesh)
        values, total = self.amplitudes / root, np.zeros_like(self.amplitudes)
        for a, b in pairs:
            sites = self.mesh.indices.copy()
            sites[:, [a, b]] = sites[:, [b, a]]
            rows = look_up(sites, known)
            rows[rows == NO_WALL] = 0
            total += np.sign(rows)[:, None] * values[np.abs(rows) - 1]
        matrix = (self.amplitudes * root).T @ total
        return np.asarray(matrix + matrix.T) / 2

    def pieces(self) -> Reals | None:
        lattice, sites = self.mesh.lattice, self.mesh.indices
        if self.mesh.dimension > 1:
            return None
        sites = np.union1d(sites - 1, sites + 1)
        if lattice.periods[0]:
            sites = np.arange(lattice.periods[0] + 1)
        return lattice.position(sites[:, None])[:, 0]

    def _for_contact(self, levels: Integers) -> "OnLattice":
        touching = (np.diff(np.sort(self.mesh.indices, axis=1), axis=1) <= 2).any(axis=1)
        if (self.amplitudes[touching][:, levels] ** 2).sum() < UNTOUCHED:
            return OnLattice(self.mesh, self.amplitudes[:, levels])
        return self._resampled(levels)

    def _fine_mesh(self, levels: Integers, budget: int) -> LatticeMesh:
        mesh, factor = self.mesh, int((budget / len(self.mesh)) ** (1 / self.symmetry.freedom))
        if factor < 2:
            return mesh
        lattice = mesh.lattice.subdivided(factor)
        return lattice.mesh(cover(mesh, lattice, 1.0))


@dataclass(frozen=True)
class OnSamples(_OnSites):
    """On one of the paper's meshes. The eigenvalue equation continues them (Nyström's formula):

    φ(q) = exp(Δτ (E - U(q)/2)) Σ_j K₀(q, q_j) w_j exp(-Δτ U_j/2) φ_j.
    """

    system: Hamiltonian
    splitting: Splitting
    energies: Reals  # (L,)

    def values(self, points: Reals, levels: Integers) -> Reals:
        from itnumm.methods.itnumm.propagators.explicit import Gaussians

        mesh, step = self.mesh, self.splitting
        sources = np.sqrt(mesh.weights)[:, None] * self._damping(mesh.points)
        gains = np.exp(step.dtau * (self.energies[levels] - self.energies[0]))
        sources = sources * self.amplitudes[:, levels] * gains
        rows = Gaussians(mesh, step.widths(self.system), THRESHOLD).rows(points)
        return self._damping(points) * np.concatenate([block @ sources for block in rows])

    def _damping(self, points: Reals) -> Reals:
        potential, defined = np.full(len(points), np.inf), ~np.isnan(self.system.potential(points))
        potential[defined] = self.splitting.potential(self.system, points[defined])
        exponent = -self.splitting.dtau * (potential - self.energies[0]) / 2
        return np.exp(np.minimum(exponent, EXPONENT))[:, None]

    def _fine_mesh(self, levels: Integers, budget: int) -> LatticeMesh:
        mesh, weight = self.mesh, (self.amplitudes[:, levels] ** 2).max(axis=1)
        lively = weight > LIVELY * weight.max()
        widths = self.splitting.widths(self.system)
        spacing = np.maximum(widths, np.median(mesh.spacings()[lively], axis=0))
        if self.system.particles:
            spacing[:] = spacing.max()
        coarse = replace(lay_lattice(self.system, spacing, mesh.points[0]), symmetry=self.symmetry)
        sites = canonical(coarse, np.round(coarse.index(mesh.points[lively])).astype(np.int32))
        factor = int((budget / 2 / len(sites)) ** (1 / self.symmetry.freedom))
        lattice = coarse.subdivided(max(1, factor))
        return lattice.mesh(cover(coarse.mesh(sites), lattice, COVERED))


def on_mesh(
    system: Hamiltonian, mesh: Mesh, amplitudes: Reals, splitting: Splitting | None, levels: Reals
) -> OnMesh:
    if isinstance(mesh, LatticeMesh):
        return OnLattice(mesh, amplitudes)
    if isinstance(mesh, ElementMesh):
        return OnElements(mesh, amplitudes, system.twist, bool(np.isfinite(system.periods[0])))
    assert splitting is not None
    return OnSamples(mesh, amplitudes, system, splitting, levels)
