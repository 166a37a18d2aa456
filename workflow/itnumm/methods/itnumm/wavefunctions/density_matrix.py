"""The one-body density matrix of particles on a lattice mesh."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import zeta

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh
from itnumm.methods.itnumm.meshes.sites import TIE, site_keys
from itnumm.model.hamiltonian import Species
from itnumm.runtime.arrays import TINY, Integers, Reals, batches, numbered, once_each
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.wavefunctions import DensityMatrices

MOST_POINTS = 2000  # along x. A finer lattice is thinned to this.
RANK = 1e-13  # of the largest eigenvalue: a smaller one is rounding
NODE = 1e-6  # of the weight one site from contact: less than this at contact shows a node
CLASSES = 32  # to a site. With equal masses each holds a single offset, and else 1e-5 is lost.


def density_matrices(
    mesh: LatticeMesh,
    amplitudes: Reals,
    columns: Integers,
    quanta: Integers,
    centre: CentreOfMass,
    movers: Sequence[Species],
) -> DensityMatrices:
    """γ of each of the amplitudes' `columns`, with its centre in the state `quanta`."""
    sites, matrices = _grid(mesh, centre.extent(int(quanta.max()) + 1)), []
    errors = []
    cut = {along: _Lines(mesh, along, sites) for along in {each.coordinates for each in movers}}
    for each in movers:
        lines = cut[each.coordinates]
        sums = [lines.sums(column, each.statistics) for column in amplitudes.T]
        pairs = zip(columns, quanta, strict=True)
        matrices.append([lines.matrix(centre, sums[column], int(k)) for column, k in pairs])
        errors.append([lines.error(amplitudes[:, n], each.statistics) for n in columns])
    x = mesh.lattice.origin[0] + mesh.lattice.spacing[0] * sites
    return DensityMatrices(x, np.array(matrices), np.array(errors), bool(sites[1] - sites[0] > 1))


def _grid(mesh: LatticeMesh, swing: float) -> Integers:
    """The sites along x at which γ is given."""
    if period := int(mesh.lattice.periods[0]):  # once around, in equal steps
        strides = range(math.ceil(period / MOST_POINTS), 0, -1)
        return np.arange(0, period, next(n for n in strides if period % n == 0))
    spacing, origin = mesh.lattice.spacing[0], mesh.lattice.origin[0]
    low, high = mesh.points.min() - swing, mesh.points.max() + swing
    first, last = math.floor((low - origin) / spacing), math.ceil((high - origin) / spacing)
    return np.arange(first, last + 1, math.ceil((last - first) / MOST_POINTS))


class _Sum(NamedTuple):
    """Σ φ(t) φ(t') over a class of lines, as Rᵀ R less a diagonal."""

    root: Reals  # (rank, width)
    surplus: Reals  # (width,)
    offset: float  # of the other particles' centre of mass from t = 0, in sites


class _Lines:
    """A mesh cut into the lines along which one of some particles moves while the rest stand still.

    On a relative lattice the rest are fixed only up to a shift. The mover's place t is then
    counted from the site below their centre of mass, whose offset sorts the lines into classes.
    """

    def __init__(self, mesh: LatticeMesh, along: range, grid: Integers) -> None:
        self.mesh, self.along, self.count, self.grid = mesh, along, len(along), grid
        sites, symmetry = mesh.indices.astype(np.int64), mesh.symmetry
        rests = np.concatenate([np.delete(sites, a, axis=1) for a in along])
        self.mover = np.repeat(np.arange(self.count), len(sites))
        self.place, self.offsets = sites[:, along].T.ravel(), np.zeros(len(rests))
        shares = symmetry.centre_of_mass(np.eye(mesh.dimension))
        self.share = shares[along[0]]
        if symmetry.relative:
            others = np.delete(shares, along[0]) / (1 - self.share)
            whole, self.offsets = np.divmod((rests - rests[:, :1]) @ others + TIE, 1)
            whole = whole.astype(np.int64) + rests[:, 0]
            rests, self.place = rests - whole[:, None], self.place - whole
        self.line = numbered(site_keys(rests))
        self.first, self.width = int(self.place.min()), int(np.ptp(self.place)) + 1
        self.scale, self.cusp = (
            np.concatenate(each) for each in zip(*map(self._at_contact, along), strict=True)
        )

    def _at_contact(self, a: int) -> tuple[Reals, Reals]:
        """What turns amplitudes into values on the mover's line, and its cusps' share of those.

        A point turns up once for each like particle in it. Off γ's diagonal, each of its two
        factors has the mover's cusps in a place of its own, and so a weight of its own.
        """
        sites, lattice = self.mesh.indices, self.mesh.lattice
        met = sites == sites[:, a, None]
        like = met[:, self.mesh.symmetry.group_of(a)].sum(axis=1)
        if lattice.cusps is None:
            return like**-0.5, np.zeros(len(sites))
        own, others = met @ lattice.cusps[a] * lattice.spacing[0] / 6, lattice.cusps.copy()
        others[a] = others[:, a] = 0
        rest = replace(lattice, cusps=others).weights(sites, others) / self.mesh.weights
        return (1 + own) * np.sqrt(rest / like), own / (1 + own)

    def _at_nodes(self, amplitudes: Reals) -> Reals:
        """The weight of each value off γ's diagonal, where ψ has a kink at each like particle.

        A sum over |r|^ν lacks -ζ(-ν) of its first term on each side, which is 1/12 for a gas, and
        nothing from ν = 2 on. ν is taken from how the weight grows from one site to two.
        """
        sites, period = self.mesh.indices[:, self.along], int(self.mesh.lattice.periods[0])
        gaps = np.diff(sites, append=sites[:, :1] + period)  # with no ring, the last is negative
        one, two = (amplitudes**2 @ (gaps == n).sum(axis=1) + TINY for n in (1, 2))
        lacking = -zeta(-np.clip(np.log2(two / one) / 2, 1, 2))
        return np.asarray(1 + lacking * (1 * (gaps == 1) + np.roll(gaps == 1, 1, axis=1)).T.ravel())

    def _kinked(self, statistics: str) -> bool:
        """Whether ψ has a node where two of these particles meet, and keeps its sign there."""
        return statistics != "fermi" and self.along[-1] in self.mesh.symmetry.antisymmetric

    def error(self, amplitudes: Reals, statistics: str) -> float:
        """Roughly, the relative error of γ from the kinks of ψ at its nodes.

        Among like particles the sum is corrected for those, and what is left was measured to be a
        half to all of that correction. Beside an unlike particle, it lacks a twelfth of a term for
        each of its two factors.
        """
        weights, sites, error = amplitudes**2, self.mesh.indices, 0.0
        if self._kinked(statistics):
            corrections = self._at_nodes(amplitudes) - 1
            error += float(np.tile(weights, self.count) @ corrections) / self.count
        for b in set(range(self.mesh.dimension)) - set(self.along):
            gaps = np.abs(sites[:, self.along] - sites[:, b, None])
            touching, beside = (weights @ (gaps == n).mean(axis=1) for n in (0, 1))
            error += beside / 6 if touching < NODE * beside else 0
        return float(error)

    def sums(self, amplitudes: Reals, statistics: str) -> list[_Sum]:
        values, cusp = np.tile(amplitudes, self.count) * self.scale, self.cusp
        if self._kinked(statistics):
            weights = self._at_nodes(amplitudes)
            values, cusp = values * weights, np.sqrt(1 - (1 - cusp**2) / weights**2)
        line, classes = self.line, (CLASSES * self.offsets).astype(int)
        if statistics == "fermi":
            values = values * (1 - 2 * (self.mover % 2))
        elif statistics == "distinguishable":  # no particle stands in for another
            line = line * self.count + self.mover
        result = []
        for kind in once_each(classes):
            rows = np.flatnonzero(classes == kind)
            own, lines, places = values[rows], numbered(line[rows]), self.place[rows] - self.first
            shape, met = (lines.max() + 1, self.width), np.flatnonzero(cusp[rows])
            table = sparse.csr_array((own, (lines, places)), shape)
            cusps = sparse.csr_array((own[met] * cusp[rows[met]], (lines[met], places[met])), shape)
            if shape[0] <= self.mesh.dimension:  # a pair's one gap, however many its sites
                root = table.toarray()
            else:
                parts = (table[batch].toarray() for batch in batches(*shape))
                weights, shapes = np.linalg.eigh(sum(part.T @ part for part in parts))
                root = (shapes * np.sqrt(np.abs(weights))).T[weights > RANK * weights[-1]]
            offset = np.average(self.offsets[rows], weights=own**2 + TINY) - TIE
            result.append(_Sum(root, cusps.power(2).sum(axis=0), float(offset)))
        return result

    def matrix(self, centre: CentreOfMass, sums: list[_Sum], quantum: int) -> Reals:
        """γ of a level whose centre of mass is in the given state: a sum over the shifts."""
        spacing, size = self.mesh.lattice.spacing[0], len(self.grid)
        gamma, reach = np.zeros((size, size)), centre.extent(quantum + 1)
        for root, surplus, offset in sums:
            # X = h (shift + offsets[t]) for a line whose t = 0 stands at `shift`.
            t = self.first + np.arange(self.width)
            offsets = (self.share * t + (1 - self.share) * offset) * bool(reach)
            half = math.ceil(reach / spacing + np.abs(offsets).max())
            every = np.arange(-half, half + 1)[:, None]
            for batch in batches(len(every), len(root) * size):
                shifts = every[batch]
                at = self.grid - shifts - self.first
                within, at = (at >= 0) & (at < self.width), np.clip(at, 0, self.width - 1)
                chi = centre.wavefunctions(spacing * (shifts + offsets[at]), quantum + 1)
                chi = within * chi[..., quantum]
                gamma[np.diag_indices(size)] -= (surplus[at] * chi**2).sum(axis=0)
                reached = np.flatnonzero(within.any(axis=0))
                if reached.size:
                    span = slice(reached[0], reached[-1] + 1)
                    rows = np.take(root, at[:, span], axis=1) * chi[:, span]
                    rows = rows.reshape(-1, len(at.T[span]))
                    gamma[span, span] += rows.T @ rows
        step = spacing * (self.grid[1] - self.grid[0])
        return np.asarray(gamma * self.count / (np.trace(gamma) * step))
