"""The one-body density matrix of particles on a lattice mesh."""

import math

import numpy as np
from scipy import sparse

from itnumm.arrays import Integers, Reals, batches
from itnumm.meshes.lattices import site_keys
from itnumm.meshes.mesh import LatticeMesh
from itnumm.states.centre import Centre

MOST_POINTS = 2000  # along x. A finer lattice is thinned to this.
RANK = 1e-13  # of the largest eigenvalue: a smaller one is rounding


def density_matrices(
    mesh: LatticeMesh,
    amplitudes: Reals,
    columns: Integers,
    quanta: Integers,
    centre: Centre,
    statistics: list[str],
) -> tuple[Reals, Reals]:
    """x, and γ of each of the amplitudes' `columns`, with its centre in the state `quanta`."""
    lines, matrices = _Lines(mesh, centre.extent(int(quanta.max()) + 1)), []
    for kind in statistics:
        roots = [lines.roots(column, kind) for column in amplitudes.T]
        pairs = zip(columns, quanta, strict=True)
        matrices.append([lines.matrix(centre, roots[column], int(k)) for column, k in pairs])
    return lines.x, np.array(matrices)


class _Lines:
    """A mesh cut into the lines along which one particle moves while the rest stand still.

    On a relative lattice the rest are fixed only up to a shift. The mover's place t is then
    counted from their mean, whose fractional part takes D - 1 values, the `classes`.
    """

    def __init__(self, mesh: LatticeMesh, swing: float) -> None:
        self.mesh, sites = mesh, mesh.indices.astype(np.int64)
        dimension = mesh.dimension
        rests = np.concatenate([np.delete(sites, a, axis=1) for a in range(dimension)])
        self.mover = np.repeat(np.arange(dimension), len(sites))
        self.place = sites.T.ravel()
        self.classes, self.kind = 1, np.zeros(len(rests), dtype=np.int64)
        if mesh.symmetry.relative:
            self.classes = dimension - 1
            whole, self.kind = np.divmod(rests.sum(axis=1), self.classes)
            rests, self.place = rests - whole[:, None], self.place - whole
        self.scale: Reals | float = 1.0
        if mesh.symmetry.mingling:  # a point of contact turns up once for each particle in it
            self.scale = (sites.T[..., None] == sites).sum(axis=-1).ravel() ** -0.5
        self.line = np.unique(site_keys(rests), return_inverse=True)[1]
        self.first, self.width = int(self.place.min()), int(np.ptp(self.place)) + 1
        spacing, origin = mesh.lattice.spacing[0], mesh.lattice.origin[0]
        low, high = mesh.points.min() - swing, mesh.points.max() + swing
        first, last = math.floor((low - origin) / spacing), math.ceil((high - origin) / spacing)
        stride = math.ceil((last - first) / MOST_POINTS)
        if period := int(mesh.lattice.periods[0]):  # once around, in equal steps
            first, last = 0, period - 1
            strides = range(math.ceil(period / MOST_POINTS), 0, -1)
            stride = next(n for n in strides if period % n == 0)
        self.sites = np.arange(first, last + 1, stride)
        self.x = origin + spacing * self.sites

    def roots(self, amplitudes: Reals, statistics: str) -> list[Reals]:
        """For each class of line, R such that RᵀR = Σ over lines of φ(t) φ(t'). (rank, width)."""
        values = np.tile(amplitudes, self.mesh.dimension) * self.scale
        line = self.line
        if statistics == "fermi":
            values = values * (1 - 2 * (self.mover % 2))
        elif statistics == "distinguishable":  # no particle stands in for another
            line = line * self.mesh.dimension + self.mover
        result = []
        for kind in range(self.classes):
            rows = self.kind == kind
            where = (line[rows], self.place[rows] - self.first)
            table = sparse.csr_array((values[rows], where), shape=(line.max() + 1, self.width))
            if table.shape[0] <= self.mesh.dimension:  # a pair's one gap, however many its sites
                result.append(table.toarray())
                continue
            weights, shapes = np.linalg.eigh((table.T @ table).toarray())
            result.append((shapes * np.sqrt(np.abs(weights))).T[weights > RANK * weights[-1]])
        return result

    def matrix(self, centre: Centre, roots: list[Reals], quantum: int) -> Reals:
        """γ of a level whose centre of mass is in the given state: a sum over the shifts."""
        dimension, spacing = self.mesh.dimension, self.mesh.lattice.spacing[0]
        gamma, reach = np.zeros((len(self.x), len(self.x))), centre.extent(quantum + 1)
        for kind, root in enumerate(roots):
            # X = h (shift + (t + kind) / D) for a line whose rest stand at `shift`.
            offsets = (self.first + np.arange(self.width) + kind) / dimension * bool(reach)
            half = math.ceil(reach / spacing + np.abs(offsets).max())
            every = np.arange(-half, half + 1)[:, None]
            for batch in batches(len(every), len(root) * len(self.x)):
                shifts = every[batch]
                at = self.sites - shifts - self.first
                within, at = (at >= 0) & (at < self.width), np.clip(at, 0, self.width - 1)
                chi = centre.wavefunctions(spacing * (shifts + offsets[at]), quantum + 1)
                rows = (root[:, at] * (within * chi[..., quantum])).reshape(-1, len(self.x))
                gamma += rows.T @ rows
        return np.asarray(gamma * dimension / (np.trace(gamma) * (self.x[1] - self.x[0])))
