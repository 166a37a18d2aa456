"""The distribution of a coordinate on a mesh, by way of its Fourier transform.

ρ̃(k) = Σ_j p_j exp(-i k q_j) is a quadrature of a smooth integrand for as long as the mesh
resolves exp(-ikq). Beyond that it holds only the comb of the mesh, so it is cut off there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh, QuadratureMesh
from itnumm.numerics.fourier import CUTOFFS_COVERED, RingWindow, Window
from itnumm.runtime.arrays import (
    AT_A_TIME,
    LARGEST_EXPONENT,
    ROUNDING,
    TINY,
    Complexes,
    Integers,
    Reals,
    batches,
    numbered,
)
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.mesh import Mesh

# Bins for q: so many that they only merge equal values, or for scattered points, far more
# than any cut-off resolves.
TENSOR_BINS, SCATTERED_BINS = 2**22, 2048
# Mean spacings that the cut-off of scattered points spans, as random gaps are uneven: on a
# line, and where other coordinates fill them in.
RANDOM_GAPS = (16, 3)
LIVELY, MARGIN = 1e-12, 5  # a span ends so many spacings past this share of the peak
SHARPNESS = (12, 6, 4, 3, 2.5, 2)  # powers of k in the cut-off's exponent. The last is a Gaussian.
COMB_HALVINGS = 8  # of a term at twice its cut-off, where the mesh's comb is
UNUSED = 1e-12  # of a packet's weight: a level with less is left out
DEEPEST_DIP = 0.004  # below zero, as a share of the peak


@dataclass(frozen=True)
class MeshMarginal:
    """The distinct values that q · form takes on a mesh, and which each point has."""

    values: Reals  # (V,), ascending
    index: Integers  # (N,)
    cutoffs: Reals  # (V,): π over the mesh's spacing there
    resolved: bool  # whether the mesh was fitted to the states, so that none rings
    even: bool  # whether the values are whole steps apart
    amplitudes: Reals  # (N, L)
    sums: Reals  # (V, C): the probability of each value
    ring: tuple[float, float] | None  # its ends, if q · form is defined only up to a period

    @cached_property
    def span(self) -> tuple[float, float, float]:
        return self._span(self.sums)

    def transform(self, k: Reals) -> Complexes:
        return self._transform(self.sums, k, self._sharpness(self.sums))

    def window(self, low: float, high: float, cutoff: float) -> Window:
        return (
            RingWindow.around(*self.ring, cutoff) if self.ring else Window.around(low, high, cutoff)
        )

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Complexes:
        weights = (np.abs(coefficients) ** 2).sum(axis=(0, 2))
        used = np.flatnonzero(weights > UNUSED * weights.sum())
        return centre.packet_transform(
            k, self._transitions(k, used, weights), coefficients[:, used]
        )

    def _transitions(self, k: Reals, levels: Integers, weights: Reals) -> Complexes:
        """⟨φ_l| exp(-iky) |φ_m⟩, shape (K, l, m), for a packet with these weights of all levels."""
        rows = self.amplitudes[:, levels][np.argsort(self.index, kind="stable")]
        blocks = np.split(rows, np.cumsum(np.bincount(self.index))[:-1])
        products = np.stack([(block.T @ block).ravel() for block in blocks])
        sharpness = self._sharpness(self.sums @ weights[:, None])
        return self._transform(products, k, sharpness).reshape(len(k), len(levels), -1)

    def _span(self, sums: Reals) -> tuple[float, float, float]:
        lively = (sums > LIVELY * sums.max(axis=0)).any(axis=1)
        margin = MARGIN * np.pi / self.cutoffs[lively]
        low, high = (self.values[lively] - margin).min(), (self.values[lively] + margin).max()
        return float(low), float(high), float(self.cutoffs[lively].max())

    def _sharpness(self, sums: Reals) -> Reals:
        """For each distribution, the sharpest cut-off that does not ring below zero.

        A sharp one leaves a well-resolved state untouched. A softer one blurs it a little.
        """
        if self.resolved:
            return np.full(sums.shape[1], SHARPNESS[0])
        window, chosen = Window.around(*self._span(sums)), np.full(sums.shape[1], np.nan)
        for power in SHARPNESS:
            open_ = np.flatnonzero(np.isnan(chosen))
            if open_.size:
                rho = window.invert(self._transform(sums[:, open_], window.k, np.array(power)))
                chosen[open_[rho.min(axis=1) > -DEEPEST_DIP * rho.max(axis=1)]] = power
        return np.nan_to_num(chosen, nan=SHARPNESS[-1])

    def _transform(self, sums: Reals, k: Reals, sharpness: Reals) -> Complexes:
        """ρ̃(k) of each column, shape (K, c). Each point's term is halved at its own cut-off."""
        powers = np.broadcast_to(sharpness, sums.shape[1])
        if self.even and len(k) * len(self.values) > AT_A_TIME:
            return self._chirp(sums, k) * _roll_off(k[:, None] / self.cutoffs[0], SHARPNESS[0])
        rows = np.flatnonzero((np.abs(sums) > ROUNDING * np.abs(sums).max(axis=0)).any(axis=1))
        result = np.zeros((len(k), sums.shape[1]), dtype=complex)
        k = k[: np.searchsorted(k, CUTOFFS_COVERED * self.cutoffs.max()) + 1]
        for batch in batches(len(rows), len(k)):
            part = rows[batch]
            phases = np.exp(-1j * np.outer(k, self.values[part]))
            for power in np.unique(powers):
                terms = phases * _roll_off(k[:, None] / self.cutoffs[part], power)
                result[: len(k), powers == power] += terms @ sums[part][:, powers == power]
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
    return np.exp2(-np.minimum(scaled**power * max(1, COMB_HALVINGS / 2**power), LARGEST_EXPONENT))


def mesh_marginal(mesh: Mesh, form: Reals, amplitudes: Reals, probabilities: Reals) -> MeshMarginal:
    """The marginal of q · form, for each column of the points' probabilities, shape (N, C)."""
    q, tensor = mesh.points @ form, isinstance(mesh, LatticeMesh | QuadratureMesh)
    scaled = (q - q.min()) / (np.ptp(q) or 1) * (TENSOR_BINS if tensor else SCATTERED_BINS)
    index = numbered(np.round(scaled).astype(np.int32))
    values = np.bincount(index, q) / np.bincount(index)
    cutoffs = np.full(len(values), np.pi / _spacing(mesh, form, index, probabilities))
    sums: Reals = np.stack([np.bincount(index, column) for column in probabilities.T], axis=1)
    resolved = isinstance(mesh, LatticeMesh)
    even = resolved and not mesh.symmetry.mass_fractions
    return MeshMarginal(values, index, cutoffs, resolved, even, amplitudes, sums, _ring(mesh, form))


def _spacing(mesh: Mesh, form: Reals, index: Integers, probabilities: Reals) -> Reals | float:
    """At each value of q · form, or at all of them.

    In an ordering, a neighbour's coarse steps leave their mark on a finely resolved particle
    as well. So the coarsest axis counts, averaged over the points.
    """
    involved = (form != 0) | (mesh.symmetry.orderings > 1)
    if isinstance(mesh, LatticeMesh):
        if mesh.symmetry.mass_fractions:  # a heavy particle hardly leaves X
            return float(np.abs(mesh.lattice.slopes(form)).max())
        return float(mesh.lattice.spacing[involved].max())
    coarsest, weights = mesh.spacings()[:, involved].max(axis=1), probabilities.sum(axis=1) + TINY
    if isinstance(mesh, QuadratureMesh):
        return np.asarray(np.bincount(index, weights * coarsest) / np.bincount(index, weights))
    # A bin holds too few points for a mean of its own.
    return float(np.average(coarsest, weights=weights) * RANDOM_GAPS[mesh.dimension > 1])


def _ring(mesh: Mesh, form: Reals) -> tuple[float, float] | None:
    """For a periodic coordinate, or for the difference of two."""
    if not isinstance(mesh, LatticeMesh) or (form % 1).any():
        return None
    lattice, a = mesh.lattice, np.flatnonzero(form)[0]
    period = float(lattice.periods[a] * lattice.spacing[a])
    low = float(lattice.origin[a]) if form.sum() else -period / 2
    return (low, low + period) if period else None
