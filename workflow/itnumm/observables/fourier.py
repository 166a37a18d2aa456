"""The distribution of a coordinate, from weighted points, by way of its Fourier transform.

ρ̃(k) = Σ_j p_j exp(-i k q_j) is a quadrature of a smooth integrand for as long as the mesh
resolves exp(-ikq). Beyond that it holds only the comb of the mesh, so it is cut off there.
"""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Complexes, Integers, Reals
from itnumm.meshes.mesh import LatticeMesh, Mesh, QuadratureMesh

MOST_VALUES = 8192  # scattered points are binned to this many, far finer than any cut-off
FEWEST_POINTS, MOST_POINTS = 401, 6001
LEFT_OUT = 0.02  # the share of a state that may lie where the mesh is coarser than its cut-off


@dataclass(frozen=True)
class Marginal:
    """The distinct values that one coordinate takes on a mesh, and which each point has."""

    values: Reals  # (V,), ascending
    index: Integers  # (N,)
    spacings: Reals  # (V,): how well the mesh resolves the coordinate there

    def sums(self, columns: Reals) -> Reals:
        """Columns, shape (N, c), summed over the points that share a value. Shape (V, c)."""
        return np.stack([np.bincount(self.index, c, len(self.values)) for c in columns.T], axis=1)

    def cutoffs(self, probabilities: Reals) -> Reals:
        """π over the spacing within which nearly all of each distribution, (V, c), lies."""
        order = np.argsort(self.spacings, kind="stable")
        share = np.cumsum(probabilities[order], axis=0) / probabilities.sum(axis=0)
        return np.pi / self.spacings[order][(share >= 1 - LEFT_OUT).argmax(axis=0)]

    def transform(self, sums: Reals, k: Reals, cutoffs: Reals) -> Complexes:
        """ρ̃(k) of each column, rolled off smoothly around its cut-off. Shape (K, c)."""
        window = np.exp(-np.minimum(k[:, None] / cutoffs, 2) ** 12 * math.log(2))
        return np.asarray(np.exp(-1j * np.outer(k, self.values)) @ sums * window)


def marginal(mesh: Mesh, form: Reals) -> Marginal:
    """The marginal of q · form, such as one coordinate, or the distance between two."""
    q = mesh.points @ form
    spacings = (mesh.spacings() * (form != 0)).max(axis=1)
    bins = 2**24 if isinstance(mesh, LatticeMesh | QuadratureMesh) else MOST_VALUES
    _, index, counts = np.unique(
        np.round((q - q.min()) / (np.ptp(q) or 1) * bins).astype(np.int32), return_inverse=True, return_counts=True
    )
    values, spacings = (np.bincount(index, a) / counts for a in (q, spacings))
    if not isinstance(mesh, LatticeMesh | QuadratureMesh):
        spacings = spacings * (8 if mesh.dimension == 1 else 2)  # random gaps are uneven
    return Marginal(values, index, spacings)


@dataclass(frozen=True)
class Window:
    """Equally spaced points x, and the wavenumbers k ≥ 0 of a period that is longer than they."""

    x: Reals
    k: Reals

    @classmethod
    def around(cls, low: float, high: float, cutoff: float) -> "Window":
        low, high = low - 4 * np.pi / cutoff, high + 4 * np.pi / cutoff
        count = int(np.clip(3 * (high - low) * cutoff / np.pi, FEWEST_POINTS, MOST_POINTS)) | 1
        x = np.linspace(low, high, count)
        step = 2 * np.pi / (count * (x[1] - x[0]))
        return cls(x, step * np.arange(min(math.ceil(1.35 * cutoff / step), count // 2) + 1))

    def invert(self, transform: Complexes) -> Reals:
        """ρ(x) from ρ̃(k). The first axis, of length K, becomes the last, of length X."""
        shifted = np.moveaxis(transform, 0, -1) * np.exp(1j * self.k * self.x[0])
        return np.asarray(np.fft.irfft(shifted, len(self.x)) / (self.x[1] - self.x[0]))
