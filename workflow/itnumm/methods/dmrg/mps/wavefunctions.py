"""A chain's wavefunctions as a tensor train over its gaps, which answers by contraction.

Each gap has a few orbitals on its own axis, and a core over those. What takes the whole grid is
answered on a lattice, for as many particles as one can hold.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.dmrg.mps.marginals import marginals
from itnumm.methods.dmrg.mps.resampling import on_lattice
from itnumm.methods.dmrg.mps.sites import Link
from itnumm.methods.dmrg.mps.tensors import (
    Cores,
    compressed,
    point_densities,
    transformed,
)
from itnumm.methods.dmrg.sine_dvr import Axis
from itnumm.model.hamiltonian import MOST_ON_A_MESH, SHORT_CHAIN, Hamiltonian, Species
from itnumm.model.symmetry import Symmetry
from itnumm.runtime.arrays import Integers, Reals, batches
from itnumm.states.centre_of_mass import Centre
from itnumm.states.wavefunctions import DensityMatrices, Marginal, OnMesh, Wavefunctions

# The weight that each bond and gap may lose: so much of that by which the states are off, and
# within these limits. At the upper one a density is good to 1e-5 of its peak.
UNFELT, DROPPED = 1e-4, (1e-13, 1e-8)
MOST_BYTES = 9e7  # of the cores, so that a store stays below 100 MB
MOST_DROPPED = 1e-4  # for the sake of that. Beyond it, a larger store is the lesser evil.
PHONONS = 4  # that count, however long the chain, while few levels do: the faster ones are frozen
RESOLVED_SINES = 0.75  # of an axis's sines: the higher ones have under three points to a wave
SKEW = (0.3, 0.9)  # standard deviations, by which the first and last gap exceed their means


@dataclass(frozen=True)
class OnTrain(Wavefunctions):
    system: Hamiltonian
    links: tuple[Link, ...]  # with canonical cores

    @property
    def symmetry(self) -> Symmetry:
        return self.system.symmetry

    @property
    def level_powers(self) -> tuple[float, float, float]:
        return PHONONS, PHONONS, 2 * self.symmetry.freedom

    @property
    def cores(self) -> Cores:
        return [link.core for link in self.links]

    def values(self, points: Reals, levels: Integers) -> Reals:
        gaps, values = np.diff(points, axis=1), np.zeros((len(points), len(levels)))
        for rows in batches(len(points), max(core[..., 0].size for core in self.cores)):
            right = np.ones((len(gaps[rows]), 1))
            for link, r in zip(self.links[::-1], gaps[rows].T[::-1], strict=True):
                right = np.einsum("mo,olm->ml", link.values(r), link.core @ right.T)
            values[rows] = right[:, levels]
        return values

    def gap_moments(self, period: float) -> Reals:
        return np.transpose(self._moments, (2, 1, 0)).reshape(self.cores[0].shape[1], -1)

    @cached_property
    def _moments(self) -> Reals:
        """⟨r⟩ and ⟨r²⟩, shape (gap, 2, L)."""
        densities = point_densities(self.cores, np.eye(self.cores[0].shape[1]))
        return np.array([link.moments(d) for link, d in zip(self.links, densities, strict=True)])

    def unresolved_shares(self) -> Reals:
        """The weight in the highest sines of any one gap."""
        densities = point_densities(self.cores, np.eye(self.cores[0].shape[1]))
        shares = []
        for (axis, orbitals, _), of_levels in zip(self.links, densities, strict=True):
            highest = slice(int(RESOLVED_SINES * axis.size), None)
            spectra = (axis.spectrum(orbitals @ each @ orbitals.T) for each in of_levels)
            shares.append([spectrum[highest].sum() for spectrum in spectra])
        return np.asarray(np.max(shares, axis=0))

    def mean_potentials(self, system: Hamiltonian, ceiling: float) -> None:
        """V couples all of the gaps, so its mean would take the whole grid."""

    def least_kinetic_energies(self, system: Hamiltonian) -> Reals:
        """From the narrowest gap, which moves with the reduced mass m/2."""
        variances = self._moments[:, 1] - self._moments[:, 0] ** 2
        return np.asarray(1 / (4 * system.masses[0] * variances.min(axis=0)))

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        mixtures = np.eye(self.cores[0].shape[1]) if mixtures is None else mixtures
        # The particles' places, with the centre of mass at the bottom of the trap, are linear in r.
        steps = np.tri(len(self.links) + 1, k=-1).T[:-1]
        rest = self.system.standard(np.zeros(self.system.dimension))
        return marginals(self.links, forms @ self.symmetry.centred(steps).T, forms @ rest, mixtures)

    def averages(self, function: Callable[[Reals], Reals], *, cusp: bool = False) -> Reals:
        return self._lattice.averages(function, cusp=cusp)

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Reals]:
        return self._lattice.quadrature(cusps)

    def meshed(self, *, fine: bool = False) -> OnMesh:
        return self._lattice.meshed(fine=fine)

    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: Centre, movers: Sequence[Species]
    ) -> DensityMatrices:
        distinct, columns = np.unique(levels, return_inverse=True)
        return self._resampled(distinct).density_matrices(columns, quanta, centre, movers)

    @cached_property
    def _lattice(self) -> OnMesh:
        return self._resampled(np.arange(self.cores[0].shape[1]))

    def _resampled(self, levels: Integers) -> OnMesh:
        require_whole_grid(self.system)
        axes, orbitals, cores = map(list, zip(*self.links, strict=True))
        cores = transformed([cores[0][:, levels], *cores[1:]], orbitals)
        return on_lattice(self.system, axes, cores)


def require_whole_grid(system: Hamiltonian) -> None:
    if not system.fits_a_mesh:
        raise InputError(
            f"a chain of {system.dimension} particles is held as a tensor train. The density "
            "matrix, the momentum distribution, matrix elements and a quench need its whole grid, "
            f"which fits for up to {MOST_ON_A_MESH} particles."
        )


def held_chain(system: Hamiltonian, axes: list[Axis], cores: Cores, off: float) -> Wavefunctions:
    """From canonical cores over the axes' points, whose states are `off` by about this weight."""
    if system.dimension <= SHORT_CHAIN:
        return on_lattice(system, axes, cores)
    return on_train(system, axes, cores, float(np.clip(UNFELT * off, *DROPPED)))


def on_train(system: Hamiltonian, axes: list[Axis], cores: Cores, dropped: float) -> OnTrain:
    """Compressed, and with each level positive at one point that no mirror leaves in place."""
    every = np.ones((1, cores[0].shape[1]))
    densities = [each[0] for each in point_densities(cores, every)]
    while True:
        orbitals = [_orbitals(density, dropped) for density in densities]
        small = compressed(transformed(cores, [each.T for each in orbitals]), dropped)
        if sum(core.nbytes for core in small) <= MOST_BYTES or dropped >= MOST_DROPPED:
            break
        dropped = min(4 * dropped, MOST_DROPPED)
    small[0] /= np.linalg.norm(small[0], axis=(0, 2), keepdims=True)
    held = OnTrain(system, tuple(map(Link, axes, orbitals, small)))
    mean, square = np.hsplit(held.gap_moments(np.inf)[0], 2)
    gaps = mean + np.linspace(*SKEW, len(axes)) * np.sqrt(square - mean**2)
    values = held.values(np.cumsum(np.append(0, gaps))[None], np.arange(every.size))
    first = held.links[0]._replace(core=small[0] * np.where(values.T < 0, -1, 1))
    return replace(held, links=(first, *held.links[1:]))


def _orbitals(density: Reals, dropped: float) -> Reals:
    weights, orbitals = np.linalg.eigh(density)
    return orbitals[:, np.cumsum(weights) > dropped]
