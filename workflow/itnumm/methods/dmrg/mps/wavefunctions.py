"""A chain's wavefunctions as one matrix product state (MPS) over its gaps.

Most observables are contractions along the chain. Those that take the whole grid are computed on
a lattice instead, for as many particles as one can hold.
"""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas.function import Function
from itnumm.formulas.operators import OperatorTerm
from itnumm.methods.dmrg.limits import LONGEST_CHAIN_ON_A_LATTICE, reason_for_no_lattice
from itnumm.methods.dmrg.mps.marginals import mps_marginals
from itnumm.methods.dmrg.mps.resampling import EARLIER_OMITTED, on_lattice
from itnumm.methods.dmrg.mps.sites import Site
from itnumm.methods.dmrg.mps.tensors import Tensors, compressed, site_densities, transformed
from itnumm.methods.dmrg.sine_dvr import CoordinateMap, SineDVR
from itnumm.methods.itnumm.wavefunctions.matrix_elements import mesh_sums
from itnumm.model.hamiltonian import Hamiltonian, Species
from itnumm.model.symmetry import Symmetry
from itnumm.runtime.arrays import Integers, Reals, batches
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.matrix_elements import Integrals
from itnumm.states.store_layout import StoredStates, StoreLayout
from itnumm.states.wavefunctions import (
    DensityMatrices,
    Marginal,
    MeshWavefunctions,
    States,
    Wavefunctions,
)

# Each bond and gap may lose this fraction of the weight by which the states are off anyway, within
# these limits. At the upper one a density is good to 1e-5 of its peak.
DISCARDED_FRACTION = 1e-4
LEAST_DISCARDED = 1e-13
MOST_DISCARDED = 1e-8
# The tensors may take this many bytes, so that a store stays below 100 MB. For the sake of that
# they may lose up to this weight. Beyond it, a larger store is the lesser evil.
MOST_BYTES = 9e7
MOST_DISCARDED_FOR_SIZE = 1e-4
# While few levels count, so do this many phonons, however long the chain. The faster are frozen.
ACTIVE_PHONONS = 4
# Above this fraction of a grid's sines, there are under three points to a wavelength.
RESOLVED_SINES = 0.75
# The sign of a level is fixed at a point where the first and the last gap exceed their means by
# these numbers of standard deviations. No reflection leaves that point in place.
SIGN_POINT = (0.3, 0.9)


@dataclass(frozen=True)
class MatrixProductStates(Wavefunctions):
    """The levels of the `system`, with a site for each gap. The tensors are right-canonical.

    `steps_back` is as for `on_lattice`.
    """

    system: Hamiltonian
    sites: tuple[Site, ...]
    steps_back: int = 0

    @property
    def symmetry(self) -> Symmetry:
        return self.system.symmetry

    @property
    def level_count_powers(self) -> tuple[float, float, float]:
        return ACTIVE_PHONONS, ACTIVE_PHONONS, 2 * self.symmetry.degrees_of_freedom

    @property
    def tensors(self) -> Tensors:
        return [site.tensor for site in self.sites]

    @property
    def level_count(self) -> int:
        return int(self.sites[0].tensor.shape[1])

    def values(self, points: Reals, levels: Integers) -> Reals:
        gaps = np.diff(points, axis=1)
        values = np.zeros((len(points), len(levels)))
        for rows in batches(len(points), max(tensor[..., 0].size for tensor in self.tensors)):
            right = np.ones((len(gaps[rows]), 1))
            for site, r in zip(self.sites[::-1], gaps[rows].T[::-1], strict=True):
                right = np.einsum("mo,olm->ml", site.values(r), site.tensor @ right.T)
            values[rows] = right[:, levels]
        return values

    @cached_property
    def _orbital_densities(self) -> list[Reals]:
        """For each gap, each level's density matrix over its orbitals."""
        return list(site_densities(self.tensors, np.eye(self.level_count)))

    @cached_property
    def _moments(self) -> Reals:
        """⟨r⟩ and ⟨r²⟩. Shape (gap, 2, L)."""
        pairs = zip(self.sites, self._orbital_densities, strict=True)
        return np.array([site.moments(densities) for site, densities in pairs])

    def gap_moments(self, period: float) -> Reals:
        return np.transpose(self._moments, (2, 1, 0)).reshape(self.level_count, -1)

    def unresolved_fractions(self, levels: Integers) -> Reals:
        """The weight in the highest sines of any one gap."""
        fractions = np.zeros(len(levels))
        for (grid, orbitals, _), densities in zip(self.sites, self._orbital_densities, strict=True):
            first_unresolved = int(RESOLVED_SINES * grid.size)
            spectra = (grid.spectrum(orbitals @ each @ orbitals.T) for each in densities[levels])
            fractions = np.maximum(fractions, [each[first_unresolved:].sum() for each in spectra])
        return fractions

    def mean_potentials(self, system: Hamiltonian, ceiling: float) -> None:
        """V couples all of the gaps, so its mean would take the whole grid."""

    def least_kinetic_energies(self, system: Hamiltonian) -> Reals:
        """From the narrowest gap, which moves with the reduced mass m/2."""
        variances = self._moments[:, 1] - self._moments[:, 0] ** 2
        return np.asarray(1 / (4 * system.masses[0] * variances.min(axis=0)))

    def for_parity(self) -> None:
        """Degenerate levels of a long chain come in any orthonormal mix, as the manual says."""

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        if mixtures is None:
            mixtures = np.eye(self.level_count)
        # With the centre of mass at the bottom of the trap, the positions are linear in the gaps.
        positions_per_gap = self.symmetry.centred(np.tri(len(self.sites) + 1, k=-1).T[:-1])
        bottom = self.system.canonical_points(np.zeros(self.system.dimension))
        return mps_marginals(self.sites, forms @ positions_per_gap.T, forms @ bottom, mixtures)

    # What takes the whole grid

    def matrix_elements(
        self, bra: States, ket: States, operator: Function, contact: tuple[int, int] | None = None
    ) -> Integrals:
        return mesh_sums(bra, ket, operator, contact)

    def term_elements(self, bra: States, ket: States, term: OperatorTerm) -> Integrals:
        return self._on_lattice.term_elements(bra, ket, term)

    def averages(self, function: Callable[[Reals], Reals], *, has_cusp: bool = False) -> Reals:
        return self._on_lattice.averages(function, has_cusp=has_cusp)

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Reals]:
        return self._on_lattice.quadrature(cusps)

    def on_mesh(self, *, fine: bool = False) -> MeshWavefunctions:
        return self._on_lattice.on_mesh(fine=fine)

    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: CentreOfMass, species: Sequence[Species]
    ) -> DensityMatrices:
        distinct, columns = np.unique(levels, return_inverse=True)
        return self._resampled(distinct).density_matrices(columns, quanta, centre, species)

    @cached_property
    def _on_lattice(self) -> MeshWavefunctions:
        return self._resampled(np.arange(self.level_count))

    def _resampled(self, levels: Integers) -> MeshWavefunctions:
        if reason := reason_for_no_lattice(self.system):
            raise InputError(reason)
        first, *others = self.tensors
        tensors = transformed([first[:, levels], *others], [site.orbitals for site in self.sites])
        grids = [site.grid for site in self.sites]
        return on_lattice(self.system, grids, tensors, self.steps_back)

    # Stores, whose arrays docs/results.md lists

    def store_layout(self) -> StoreLayout:
        maps = [(*astuple(site.grid.map), site.grid.low, site.grid.high) for site in self.sites]
        arrays: dict[str, tuple[str, Any]] = {"maps": ("gap map_field", maps)}
        for a, (grid, orbitals, tensor) in enumerate(self.sites):
            left_bond = f"bond{a}" if a else "level"
            arrays[f"r{a}"] = (f"r{a}", grid.x)
            arrays[f"weights{a}"] = (f"r{a}", grid.weights)
            arrays[f"orbitals{a}"] = (f"r{a} orbital{a}", orbitals)
            arrays[f"core{a}"] = (f"orbital{a} {left_bond} bond{a + 1}", tensor)
        size = sum(tensor.size for tensor in self.tensors)
        description = {"kind": "train", "size": size, "sector": "ordered", "relative": True}
        if self.steps_back:
            description["steps_back"] = self.steps_back
        return StoreLayout(arrays, description)

    @staticmethod
    def from_store(stored: StoredStates) -> "MatrixProductStates":
        arrays = stored.arrays
        sites = []
        for a, (origin, scale, bend, exponential, low, high) in enumerate(arrays["maps"].tolist()):
            mapping = CoordinateMap(origin, scale, bend, bool(exponential))
            grid = SineDVR(mapping, low, high, len(arrays[f"r{a}"]))
            sites.append(Site(grid, arrays[f"orbitals{a}"], arrays[f"core{a}"]))
        steps_back = stored.attributes["mesh"].get("steps_back", 0)
        return MatrixProductStates(stored.system, tuple(sites), steps_back)


def chain_wavefunctions(
    system: Hamiltonian,
    grids: list[SineDVR],
    tensors: Tensors,
    wrong_weight: float,
    steps_back: int,
) -> Wavefunctions:
    """The states of right-canonical tensors over the grids, which are off by about this weight.

    `steps_back` is as for `on_lattice`.
    """
    if system.particle_count <= LONGEST_CHAIN_ON_A_LATTICE:
        return on_lattice(system, grids, tensors, steps_back)
    discarded = float(np.clip(DISCARDED_FRACTION * wrong_weight, LEAST_DISCARDED, MOST_DISCARDED))
    states = _compressed_states(system, grids, tensors, discarded * EARLIER_OMITTED**steps_back)
    return _with_fixed_signs(replace(states, steps_back=steps_back))


def _compressed_states(
    system: Hamiltonian, grids: list[SineDVR], tensors: Tensors, discarded: float
) -> MatrixProductStates:
    """The MPS in each gap's natural orbitals, which loses this weight, or more if it is large."""
    all_levels = np.ones((1, tensors[0].shape[1]))
    densities = [density for (density,) in site_densities(tensors, all_levels)]
    while True:
        orbitals = [_natural_orbitals(density, discarded) for density in densities]
        small = compressed(transformed(tensors, [each.T for each in orbitals]), discarded)
        fits_a_store = sum(tensor.nbytes for tensor in small) <= MOST_BYTES
        if fits_a_store or discarded >= MOST_DISCARDED_FOR_SIZE:
            break
        discarded = min(4 * discarded, MOST_DISCARDED_FOR_SIZE)
    small[0] /= np.linalg.norm(small[0], axis=(0, 2), keepdims=True)
    return MatrixProductStates(system, tuple(map(Site, grids, orbitals, small)))


def _natural_orbitals(density: Reals, discarded: float) -> Reals:
    occupations, orbitals = np.linalg.eigh(density)
    return orbitals[:, np.cumsum(occupations) > discarded]


def _with_fixed_signs(states: MatrixProductStates) -> MatrixProductStates:
    """The states with each level positive at the `SIGN_POINT` of the ground state."""
    means, squares = np.hsplit(states.gap_moments(np.inf)[0], 2)
    gaps = means + np.linspace(*SIGN_POINT, len(means)) * np.sqrt(squares - means**2)
    point = np.cumsum(np.append(0, gaps))[None]
    signs = np.where(states.values(point, np.arange(states.level_count)).T < 0, -1, 1)
    first, *others = states.sites
    return replace(states, sites=(first._replace(tensor=first.tensor * signs), *others))
