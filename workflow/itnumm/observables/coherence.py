"""Where bosons and fermions differ: the one-body density matrix, and what follows from it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from itnumm.arrays import Reals
from itnumm.errors import InputError
from itnumm.meshes.lattices import site_keys
from itnumm.meshes.mesh import LatticeMesh, coincidences
from itnumm.observables.resampling import on_fine_lattice
from itnumm.solvers.eigenstates import Eigenstates, with_fixed_signs
from itnumm.systems.particles import Chain

MOST_POINTS = 2000  # along x. A finer lattice is thinned to this.


@dataclass(frozen=True)
class DensityMatrix:
    """γ(x, x') = D ∫ ψ(x, rest) ψ(x', rest) d(rest), on equally spaced x. Its trace is D."""

    x: Reals  # (X,)
    matrix: Reals  # (X, X)

    @property
    def _step(self) -> float:
        return float(self.x[1] - self.x[0])

    def natural_orbitals(self) -> tuple[Reals, Reals]:
        """Occupations, descending and summing to D, and the normalised orbitals, (X, X)."""
        occupations, orbitals = np.linalg.eigh(self.matrix * self._step)
        orbitals = with_fixed_signs(orbitals[:, ::-1]).T / math.sqrt(self._step)
        return np.maximum(occupations[::-1], 0), orbitals

    def momentum_distribution(self) -> tuple[Reals, Reals]:
        """k, and n(k) = ∫∫ γ(x, x') exp(-ik(x - x')) dx dx' / 2π, which integrates to D."""
        size = len(self.x)
        along_diagonals = np.array([np.trace(self.matrix, offset) for offset in range(size)])
        count = 8 * size + 1
        values = 2 * np.fft.fft(along_diagonals, count).real - along_diagonals[0]
        k = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(count, self._step))
        return k, np.fft.fftshift(values) * self._step**2 / (2 * np.pi)


def telling_states(states: Eigenstates) -> list[int]:
    """The two lowest states, and the lowest in which more than the centre of mass is excited."""
    excited = np.flatnonzero(states.quanta[0] > 0)[:1].tolist()
    return sorted({0, min(1, states.count - 1), *excited})


def density_matrices(
    states: Eigenstates, which: list[int], statistics: list[str]
) -> list[list[DensityMatrix]]:
    """γ for each statistics and each state, on one grid. Several statistics need a hard core."""
    if not isinstance(states.system, Chain):
        raise InputError("only particles have a one-body density matrix.")
    if (
        states.mesh.dimension > 1
        and not states.impenetrable
        and statistics != [states.system.statistics]
    ):
        raise InputError(
            "these particles pass through each other. Solve each statistics on its own."
        )
    level, quanta = (numbers[which] for numbers in states.quanta)
    levels, column = np.unique(level, return_inverse=True)
    mesh, amplitudes = on_fine_lattice(states, levels)
    lines = _Lines(mesh, states.centre.extent(int(quanta.max()) + 1))
    result = []
    for kind in statistics:
        inner = [lines.roots(amplitudes[:, c], kind) for c in range(len(levels))]
        result.append(
            [lines.matrix(states, inner[c], int(k)) for c, k in zip(column, quanta, strict=True)]
        )
    return result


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
        if mesh.relative:
            self.classes = dimension - 1
            whole, self.kind = np.divmod(rests.sum(axis=1), self.classes)
            rests, self.place = rests - whole[:, None], self.place - whole
        self.scale = np.ones(len(rests))
        if mesh.sector == "bose":  # a point of contact turns up once for each particle in it
            images = np.tile(coincidences(mesh.indices), dimension)
            self.scale = np.sqrt(coincidences(rests) / images)
        self.line = np.unique(site_keys(rests), return_inverse=True)[1]
        self.first, self.width = int(self.place.min()), int(np.ptp(self.place)) + 1
        spacing, origin = mesh.lattice.spacing[0], mesh.lattice.origin[0]
        low, high = mesh.points.min() - swing, mesh.points.max() + swing
        stride = math.ceil((high - low) / spacing / MOST_POINTS)
        self.sites = np.arange(
            math.floor((low - origin) / spacing), (high - origin) / spacing + 1, stride
        ).astype(int)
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
            weights, shapes = np.linalg.eigh((table.T @ table).toarray())
            result.append((shapes * np.sqrt(np.abs(weights))).T[weights > 1e-13 * weights[-1]])
        return result

    def matrix(self, states: Eigenstates, roots: list[Reals], quantum: int) -> DensityMatrix:
        """γ of a level whose centre of mass is in the given state: a sum over the shifts."""
        dimension, spacing = self.mesh.dimension, self.mesh.lattice.spacing[0]
        gamma, reach = np.zeros((len(self.x), len(self.x))), states.centre.extent(quantum + 1)
        for kind, root in enumerate(roots):
            # X = h (shift + (t + kind) / D) for a line whose rest stand at `shift`.
            offsets = (self.first + np.arange(self.width) + kind) / dimension * bool(reach)
            half = math.ceil(reach / spacing + np.abs(offsets).max())
            batches = 1 + (2 * half + 1) * len(root) * len(self.x) // 2**22
            for shifts in np.array_split(np.arange(-half, half + 1)[:, None], batches):
                at = self.sites - shifts - self.first
                within, at = (at >= 0) & (at < self.width), np.clip(at, 0, self.width - 1)
                chi = states.centre.wavefunctions(spacing * (shifts + offsets[at]), quantum + 1)
                rows = (root[:, at] * (within * chi[..., quantum])).reshape(-1, len(self.x))
                gamma += rows.T @ rows
        return DensityMatrix(
            self.x, gamma * dimension / (np.trace(gamma) * (self.x[1] - self.x[0]))
        )
