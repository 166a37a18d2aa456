"""The one-body density matrix of particles on a lattice mesh.

γ(x, x') is a sum of ψ(x) ψ(x') over the lines of the mesh along which one particle moves while the
others, which are traced out, stand still. Where the centre of mass is separated, each line of the
relative lattice is also summed over its shifts, weighted by the centre's own wavefunction.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import zeta

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.meshes.sites import SITE_ROUNDING, site_keys
from itnumm.model.hamiltonian import Species
from itnumm.runtime.arrays import TINY, Integers, Reals, batches, numbered
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.wavefunctions import DensityMatrices

# γ has at most this many points along x. A finer lattice is thinned.
MOST_POINTS = 2000
# The lines are multiplied in batches of this many entries, which fit in the processor's cache.
LINE_ENTRIES = 2**18
# Below this fraction of its peak, the centre of mass adds nothing to γ but rounding.
NEGLIGIBLE_CHI = 1e-14
# ψ has a node at contact if the weight there is below this fraction of that one site away.
NODE_RATIO = 1e-6
# The lines are sorted into this many classes by their offset within a site. With equal masses each
# class holds a single offset, and otherwise 1e-5 of γ is lost.
OFFSET_CLASSES = 32


def density_matrices(
    mesh: LatticeMesh,
    amplitudes: Reals,
    columns: Integers,
    quanta: Integers,
    centre: CentreOfMass,
    species: Sequence[Species],
) -> DensityMatrices:
    """γ of each species, in each of the amplitudes' `columns` with its centre in these `quanta`."""
    grid = _grid(mesh, centre.extent(int(quanta.max()) + 1))
    distinct = {each.coordinates for each in species}
    lines_along = {coordinates: _ParticleLines(mesh, coordinates, grid) for coordinates in distinct}
    matrices = []
    errors = []
    for each in species:
        lines = lines_along[each.coordinates]
        sums = [lines.sums(column, each.statistics) for column in amplitudes.T]
        pairs = zip(columns, quanta, strict=True)
        matrices.append([lines.matrix(centre, sums[column], int(k)) for column, k in pairs])
        errors.append([lines.error(amplitudes[:, n], each.statistics) for n in columns])
    x = mesh.lattice.origin[0] + mesh.lattice.spacing[0] * grid
    return DensityMatrices(x, np.array(matrices), np.array(errors), bool(grid[1] - grid[0] > 1))


def _grid(mesh: LatticeMesh, centre_extent: float) -> Integers:
    """The sites along x at which γ is given."""
    if period := int(mesh.lattice.periods[0]):  # once around, in equal steps
        strides = range(math.ceil(period / MOST_POINTS), 0, -1)
        return np.arange(0, period, next(n for n in strides if period % n == 0))
    spacing = mesh.lattice.spacing[0]
    origin = mesh.lattice.origin[0]
    first = math.floor((mesh.points.min() - centre_extent - origin) / spacing)
    last = math.ceil((mesh.points.max() + centre_extent - origin) / spacing)
    return np.arange(first, last + 1, math.ceil((last - first) / MOST_POINTS))


class _LineSum(NamedTuple):
    """Σ φ(t) φ(t') over one class of lines.

    Attributes:
        lines: The values φ on each line, shape (lines, positions), if the lines are few.
        products: The sum itself, shape (positions, positions), if they are many.
        excess: What the weights for t ≠ t' put on the diagonal too much, shape (positions,).
        offset: That of the other particles' centre of mass from t = 0, in sites.
    """

    lines: Reals | None
    products: Reals | None
    excess: Reals
    offset: float


class _ParticleLines:
    """A mesh cut into the lines along which one particle of a species moves.

    Each mesh point is on one line for each of the species' `coordinates`, so the arrays here have
    that many times N entries. On a relative lattice the other particles are fixed only up to a
    shift. The position t of the moving one is then counted from the site below their centre of
    mass, whose offset from that site sorts the lines into classes.
    """

    def __init__(self, mesh: LatticeMesh, coordinates: range, grid: Integers) -> None:
        self.mesh = mesh
        self.coordinates = coordinates
        self.count = len(coordinates)
        self.grid = grid
        sites = np.ascontiguousarray(mesh.indices.T)  # NumPy is slow along a short last axis.
        others = np.hstack([np.delete(sites, a, axis=0) for a in coordinates])
        self.particle = np.repeat(np.arange(self.count, dtype=np.int8), len(mesh))
        self.position = sites[coordinates].ravel()
        self.offsets = np.zeros(len(self.position))
        mass_fractions = mesh.symmetry.centre_of_mass(np.eye(mesh.dimension))
        self.mass_fraction = mass_fractions[coordinates[0]]
        if mesh.symmetry.relative:
            fractions_of_others = np.delete(mass_fractions, coordinates[0]) / (
                1 - self.mass_fraction
            )
            their_centre = fractions_of_others @ (others - others[0])
            site_below, self.offsets = np.divmod(their_centre + SITE_ROUNDING, 1)
            site_below = site_below.astype(sites.dtype) + others[0]
            others -= site_below
            self.position = self.position - site_below
        self.line = numbered(site_keys(others.T))
        classes = (OFFSET_CLASSES * self.offsets).astype(np.int8)
        self.rows_by_class = [
            np.flatnonzero(classes == n) for n in np.flatnonzero(np.bincount(classes))
        ]
        self.first_position = int(self.position.min())
        self.position_count = int(np.ptp(self.position)) + 1
        scales, cusp_fractions = zip(*map(self._contact_weights, coordinates), strict=True)
        self.scales = np.concatenate(scales)
        self.cusp_fractions = np.concatenate(cusp_fractions)

    def _contact_weights(self, a: int) -> tuple[Reals, Reals]:
        """What turns amplitudes into values on the lines of particle a, and its cusps' part in
        that.

        A point turns up once for each like particle in it. Off γ's diagonal, each of its two
        factors has the particle's cusps in a place of its own, and so a weight of its own.
        """
        sites = self.mesh.indices
        lattice = self.mesh.lattice
        like_particles = np.sum(
            [sites[:, b] == sites[:, a] for b in self.mesh.symmetry.group_of(a)], axis=0
        )
        if lattice.cusps is None:
            return 1 / np.sqrt(like_particles), np.zeros(len(sites))
        is_on_same_site = sites == sites[:, a, None]
        correction = is_on_same_site @ lattice.cusps[a] * lattice.spacing[0] / 6  # Euler-Maclaurin
        other_cusps = lattice.cusps.copy()
        other_cusps[a] = 0
        other_cusps[:, a] = 0
        weights = (
            replace(lattice, cusps=other_cusps).weights(sites, other_cusps) / self.mesh.weights
        )
        return (1 + correction) * np.sqrt(weights / like_particles), correction / (1 + correction)

    @cached_property
    def _gaps(self) -> Integers:
        """From each particle to the next, shape (count, N). With no ring, the last is negative."""
        sites = np.ascontiguousarray(self.mesh.indices[:, self.coordinates].T)
        return np.diff(sites, axis=0, append=sites[:1] + int(self.mesh.lattice.periods[0]))

    def _node_weights(self, amplitudes: Reals) -> Reals:
        """The weight of each value off γ's diagonal, where ψ has a kink at each like particle.

        A sum over |r|^ν lacks -ζ(-ν) of its first term on each side, which is 1/12 for a gas, and
        nothing from ν = 2 on. ν is taken from how the probability grows from one site to two.
        """
        gaps = self._gaps
        one_apart = amplitudes**2 @ (gaps == 1).sum(axis=0) + TINY
        two_apart = amplitudes**2 @ (gaps == 2).sum(axis=0) + TINY
        nu = np.clip(np.log2(two_apart / one_apart) / 2, 1, 2)
        neighbours = (gaps == 1).astype(np.int8) + np.roll(gaps == 1, 1, axis=0)
        return np.asarray(1 - zeta(-nu) * neighbours.ravel())

    def _has_kinks(self, statistics: str) -> bool:
        """Whether ψ has a node where two of these particles meet, and keeps its sign there."""
        return statistics != "fermi" and self.coordinates[-1] in self.mesh.symmetry.antisymmetric

    def error(self, amplitudes: Reals, statistics: str) -> float:
        """Roughly, the relative error of γ from the kinks of ψ at its nodes.

        Among like particles the sum is corrected for those, and what is left was measured to be a
        half to all of that correction. Beside an unlike particle, it lacks a twelfth of a term for
        each of its two factors.
        """
        probabilities = amplitudes**2
        sites = self.mesh.indices
        error = 0.0
        if self._has_kinks(statistics):
            corrections = self._node_weights(amplitudes) - 1
            error += float(np.tile(probabilities, self.count) @ corrections) / self.count
        for b in set(range(self.mesh.dimension)) - set(self.coordinates):
            gaps = np.abs(sites[:, self.coordinates] - sites[:, b, None])
            at_contact = probabilities @ (gaps == 0).mean(axis=1)
            one_apart = probabilities @ (gaps == 1).mean(axis=1)
            if at_contact < NODE_RATIO * one_apart:
                error += one_apart / 6
        return float(error)

    def sums(self, amplitudes: Reals, statistics: str) -> list[_LineSum]:
        """The sum over each class of lines, for one level."""
        values = np.tile(amplitudes, self.count) * self.scales
        cusp_fractions = self.cusp_fractions
        if self._has_kinks(statistics):
            weights = self._node_weights(amplitudes)
            values = values * weights
            cusp_fractions = np.sqrt(1 - (1 - cusp_fractions**2) / weights**2)
        line = self.line
        if statistics == "fermi":  # Each particle that it has passed changes the sign.
            values = values * (1 - 2 * (self.particle % 2))
        elif statistics == "distinguishable":  # No particle stands in for another.
            line = line * self.count + self.particle

        return [
            self._sum_over(rows, values[rows], numbered(line[rows]), cusp_fractions[rows])
            for rows in self.rows_by_class
        ]

    def _sum_over(
        self, rows: Integers, values: Reals, lines: Integers, cusp_fractions: Reals
    ) -> _LineSum:
        positions = self.position[rows] - self.first_position
        shape = lines.max() + 1, self.position_count
        table = sparse.csr_array((values, (lines, positions)), shape)
        few = products = None
        if shape[0] <= self.mesh.dimension:  # A pair has one line, however many its sites.
            few = table.toarray()
        else:
            products = np.zeros((self.position_count,) * 2)
            for batch in batches(*shape, LINE_ENTRIES):
                part = table[batch]
                if part.nnz:  # Neighbouring lines cover about the same few positions.
                    span = slice(part.indices.min(), part.indices.max() + 1)
                    dense = part.toarray()[:, span]
                    products[span, span] += dense.T @ dense
        at_cusps = np.flatnonzero(cusp_fractions)
        cusp_values = values[at_cusps] * cusp_fractions[at_cusps]
        cusps = sparse.csr_array((cusp_values, (lines[at_cusps], positions[at_cusps])), shape)
        offset = np.average(self.offsets[rows], weights=values**2 + TINY) - SITE_ROUNDING
        return _LineSum(few, products, cusps.power(2).sum(axis=0), float(offset))

    def matrix(self, centre: CentreOfMass, sums: list[_LineSum], quantum: int) -> Reals:
        """γ of a level whose centre of mass is in the given state, as a sum over the shifts."""
        spacing = self.mesh.lattice.spacing[0]
        size = len(self.grid)
        extent = centre.extent(quantum + 1)
        t = self.first_position + np.arange(self.position_count)
        gamma = np.zeros((size, size))
        for lines, products, excess, offset in sums:
            # On a line whose t = 0 stands at `shift`, the centre is at shift + offsets[t] sites.
            offsets = (self.mass_fraction * t + (1 - self.mass_fraction) * offset) * bool(extent)
            furthest = math.ceil(extent / spacing + np.abs(offsets).max())
            all_shifts = np.arange(-furthest, furthest + 1)[:, None]
            for batch in batches(len(all_shifts), size * self.mesh.dimension):
                shifts = all_shifts[batch]
                positions = self.grid - shifts - self.first_position
                is_on_line = (positions >= 0) & (positions < self.position_count)
                positions = np.clip(positions, 0, self.position_count - 1)
                chi = centre.wavefunctions(spacing * (shifts + offsets[positions]), quantum + 1)
                chi = is_on_line * chi[..., quantum]
                gamma[np.diag_indices(size)] -= (excess[positions] * chi**2).sum(axis=0)
                if products is not None:
                    _add_products(gamma, products, positions, chi)
                elif lines is not None:
                    rows = (np.take(lines, positions, axis=1) * chi).reshape(-1, size)
                    gamma += rows.T @ rows
        step = spacing * (self.grid[1] - self.grid[0])
        return np.asarray(gamma * self.count / (np.trace(gamma) * step))


def _add_products(gamma: Reals, products: Reals, positions: Integers, chi: Reals) -> None:
    """Add χ(x) products[t, t'] χ(x') for each shift. That has a row of t and of χ over the x."""
    is_significant = np.abs(chi) > NEGLIGIBLE_CHI * np.abs(chi).max()
    for t, values, row in zip(positions, chi, is_significant, strict=True):
        reached = np.flatnonzero(row)
        if reached.size:
            span = slice(reached[0], reached[-1] + 1)
            # The t are evenly spaced there, so a slice picks them out without a copy.
            t_in_span = t[span]
            last_two = t_in_span[-2:]
            stride = (last_two[-1] - last_two[0]) or 1
            own = slice(t_in_span[0], t_in_span[-1] + 1, stride)
            term = products[own, own] * values[span]
            term *= values[span, None]
            gamma[span, span] += term
