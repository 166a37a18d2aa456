"""The distribution of a coordinate, from weighted points, by way of its Fourier transform.

ρ̃(k) = Σ_j p_j exp(-i k q_j) is a quadrature of a smooth integrand for as long as the mesh
resolves exp(-ikq). Beyond that it holds only the comb of the mesh, so it is cut off there.
"""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Complexes, Integers, Reals
from itnumm.meshes.mesh import LatticeMesh, Mesh, QuadratureMesh

MOST_VALUES = 2048  # scattered points are binned to this many, far finer than any cut-off
FEWEST_POINTS, MOST_POINTS = 401, 100_001
PHASES_AT_A_TIME = 2**22
SHARPNESS = (12, 6, 4, 3, 2.5, 2)  # powers of k in the cut-off's exponent. The last is a Gaussian.
DEEPEST_DIP = 0.004  # below zero, as a share of the peak


@dataclass(frozen=True)
class Marginal:
    """The distinct values that one coordinate takes on a mesh, and which each point has."""

    values: Reals  # (V,), ascending
    index: Integers  # (N,)
    cutoffs: Reals  # (V,): π over the mesh's spacing there
    resolved: bool = False  # whether the mesh was fitted to the states, so that none rings

    def sums(self, columns: Reals) -> Reals:
        """Columns, shape (N, c), summed over the points that share a value. Shape (V, c)."""
        return np.stack([np.bincount(self.index, c, len(self.values)) for c in columns.T], axis=1)

    def span(self, sums: Reals) -> tuple[float, float, float]:
        """The range in which the distributions, shape (V, c), lie, and the highest cut-off."""
        lively = (sums > 1e-12 * sums.max(axis=0)).any(axis=1)
        margin = 5 * np.pi / self.cutoffs[lively]
        low, high = (self.values[lively] - margin).min(), (self.values[lively] + margin).max()
        return float(low), float(high), float(self.cutoffs[lively].max())

    def sharpness(self, sums: Reals) -> Reals:
        """For each distribution, the sharpest cut-off that does not ring below zero.

        A sharp one leaves a well-resolved state untouched. A softer one blurs it a little.
        """
        if self.resolved:
            return np.full(sums.shape[1], SHARPNESS[0])
        window, chosen = Window.around(*self.span(sums)), np.full(sums.shape[1], np.nan)
        for power in SHARPNESS:
            open_ = np.flatnonzero(np.isnan(chosen))
            if open_.size:
                rho = window.invert(self.transform(sums[:, open_], window.k, np.array(power)))
                chosen[open_[rho.min(axis=1) > -DEEPEST_DIP * rho.max(axis=1)]] = power
        return np.nan_to_num(chosen, nan=SHARPNESS[-1])

    def transform(self, sums: Reals, k: Reals, sharpness: Reals | None = None) -> Complexes:
        """ρ̃(k) of each column, shape (K, c). Each point's term is halved at its own cut-off.

        At twice that, where the mesh's comb is, at most 1/256 of it is left.
        """
        powers = np.broadcast_to(
            self.sharpness(sums) if sharpness is None else sharpness, sums.shape[1]
        )
        if self.resolved and len(k) * len(self.values) > PHASES_AT_A_TIME:
            return self._chirp(sums, k) * _roll_off(k[:, None] / self.cutoffs[0], SHARPNESS[0])
        rows = np.flatnonzero((np.abs(sums) > 1e-16 * np.abs(sums).max(axis=0)).any(axis=1))
        result = np.zeros((len(k), sums.shape[1]), dtype=complex)
        for part in np.array_split(rows, 1 + len(k) * len(rows) // PHASES_AT_A_TIME):
            phases = np.exp(-1j * np.outer(k, self.values[part]))
            for power in np.unique(powers):
                terms = phases * _roll_off(k[:, None] / self.cutoffs[part], power)
                result[:, powers == power] += terms @ sums[part][:, powers == power]
        return result

    def _chirp(self, sums: Reals, k: Reals) -> Complexes:
        """The same sum over a lattice's evenly spaced values, in V log V steps."""
        from scipy.signal import czt  # slow to import, and only a long tail needs it

        offsets = self.values - self.values[0]
        places = np.round(offsets / np.diff(offsets).min()).astype(int)
        dense = np.zeros((places[-1] + 1, sums.shape[1]))
        dense[places] = sums
        transform = czt(dense, len(k), np.exp(-1j * k[1] * offsets[-1] / places[-1]), axis=0)
        return np.asarray(transform * np.exp(-1j * k * self.values[0])[:, None])


def _roll_off(scaled: Reals, power: float) -> Reals:
    return np.exp2(-np.minimum(scaled**power * max(1, 8 / 2**power), 200))


def marginal(mesh: Mesh, form: Reals, weights: Reals) -> Marginal:
    """The marginal of q · form, such as one coordinate, or the distance between two.

    In an ordering, a neighbour's coarse steps leave their mark on a finely resolved particle
    as well. So the coarsest axis counts, averaged with `weights`, shape (N,).
    """
    q, tensor = mesh.points @ form, isinstance(mesh, LatticeMesh | QuadratureMesh)
    bins = np.round((q - q.min()) / (np.ptp(q) or 1) * (2**22 if tensor else MOST_VALUES)).astype(
        np.int32
    )
    index = (np.cumsum(np.bincount(bins) > 0, dtype=np.int32) - 1)[bins]
    values = np.bincount(index, q) / np.bincount(index)
    axes = (form != 0) | (mesh.sector != "full")
    if isinstance(mesh, LatticeMesh):
        return Marginal(
            values, index, np.full(len(values), np.pi / mesh.lattice.spacing[axes].max()), True
        )
    coarsest, weights = mesh.spacings()[:, axes].max(axis=1), weights + 1e-200
    if not tensor:  # random gaps are uneven, and a bin holds too few points for a mean of its own
        spacing = np.average(coarsest, weights=weights) * (16 if mesh.dimension == 1 else 3)
        return Marginal(values, index, np.full(len(values), np.pi / spacing))
    return Marginal(
        values, index, np.pi * np.bincount(index, weights) / np.bincount(index, weights * coarsest)
    )


@dataclass(frozen=True)
class Window:
    """Equally spaced points x, and the wavenumbers k ≥ 0 of a period that is longer than they."""

    x: Reals
    k: Reals

    @classmethod
    def around(cls, low: float, high: float, cutoff: float) -> "Window":
        count = int(np.clip(4 * (high - low) * cutoff / np.pi, FEWEST_POINTS, MOST_POINTS)) | 1
        x = np.linspace(low, high, count)
        step = 2 * np.pi / (count * (x[1] - x[0]))
        return cls(x, step * np.arange(min(math.ceil(3 * cutoff / step), count // 2) + 1))

    def invert(self, transform: Complexes) -> Reals:
        """ρ(x) from ρ̃(k). The first axis, of length K, becomes the last, of length X."""
        shifted = np.moveaxis(transform, 0, -1) * np.exp(1j * self.k * self.x[0])
        return np.asarray(np.fft.irfft(shifted, len(self.x)) / (self.x[1] - self.x[0]))
