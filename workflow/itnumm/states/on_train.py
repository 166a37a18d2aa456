"""A chain's wavefunctions as a tensor train over its gaps, which answers by contraction.

Each gap has a few orbitals on its own axis, and a core over those. What takes the whole grid is
answered on a lattice, for as many particles as one can hold.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from itnumm.arrays import Integers, Reals, batches
from itnumm.errors import InputError
from itnumm.meshes.axis import Axis
from itnumm.states.centre import Centre
from itnumm.states.resampling import on_lattice
from itnumm.states.train import (
    Cores,
    compressed,
    point_densities,
    transformed,
)
from itnumm.states.train_marginals import Link, marginals
from itnumm.states.wavefunctions import Marginal, OnMesh, Wavefunctions
from itnumm.systems.hamiltonian import MOST_ON_A_MESH, Hamiltonian, Species
from itnumm.systems.symmetry import Symmetry

SHORT = 6  # particles, up to which a lattice is small enough to be the way to hold them
DROPPED = 10.0 ** np.arange(-10, -3)  # at each bond and gap: ψ keeps five digits, if they fit
MOST_BYTES = 9e7  # of the cores, so that a store stays below 100 MB
SKEW = (0.3, 0.9)  # standard deviations, by which the first and last gap exceed their means


@dataclass(frozen=True)
class OnTrain(Wavefunctions):
    system: Hamiltonian
    links: tuple[Link, ...]  # with canonical cores

    @property
    def symmetry(self) -> Symmetry:
        return self.system.symmetry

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

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        mixtures = np.eye(self.cores[0].shape[1]) if mixtures is None else mixtures
        places = self.symmetry.centred(np.triu(np.ones((len(self.links), len(self.links) + 1)), 1))
        return marginals(self.links, forms @ places.T, mixtures)

    def averages(self, function: Callable[[Reals], Reals], *, cusp: bool = False) -> Reals:
        return self._whole("this average").averages(function, cusp=cusp)

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Reals]:
        return self._whole("a quench, or a start that treats them unlike,").quadrature(cusps)

    def meshed(self, *, fine: bool = False) -> OnMesh:
        return self._whole("a matrix element").meshed(fine=fine)

    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: Centre, movers: Sequence[Species]
    ) -> tuple[Reals, Reals]:
        return self._whole("the density matrix").density_matrices(levels, quanta, centre, movers)

    def _whole(self, what: str) -> OnMesh:
        if self.system.dimension > MOST_ON_A_MESH:
            raise InputError(
                f"{self.system.dimension} particles are held as a tensor train, and {what} would "
                f"need their whole grid. That fits for up to {MOST_ON_A_MESH}."
            )
        return self._lattice

    @cached_property
    def _lattice(self) -> OnMesh:
        axes, orbitals, cores = map(list, zip(*self.links, strict=True))
        return on_lattice(self.system, axes, transformed(cores, orbitals))


def held_chain(system: Hamiltonian, axes: list[Axis], cores: Cores) -> Wavefunctions:
    """From canonical cores over the axes' points: on a lattice if short, and else as a train."""
    return (on_lattice if system.dimension <= SHORT else on_train)(system, axes, cores)


def on_train(system: Hamiltonian, axes: list[Axis], cores: Cores) -> OnTrain:
    """Compressed, and with each level positive at one point that no mirror leaves in place."""
    every = np.ones((1, cores[0].shape[1]))
    for dropped in DROPPED:
        orbitals = [_orbitals(each[0], dropped) for each in point_densities(cores, every)]
        small = compressed(transformed(cores, [each.T for each in orbitals]), dropped)
        if sum(core.nbytes for core in small) < MOST_BYTES:
            break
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
