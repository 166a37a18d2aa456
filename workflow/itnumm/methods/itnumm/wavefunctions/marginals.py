"""The distribution of a coordinate on a mesh, by way of its Fourier transform.

ρ̃(k) = Σ_j p_j exp(-i k q_j) is a quadrature of a smooth integrand for as long as the mesh
resolves exp(-ikq). Beyond that it holds only the comb of the mesh, so it is cut off there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.methods.itnumm.meshes.mesh import LatticeMesh, QuadratureMesh
from itnumm.numerics.fourier import CUTOFFS_COVERED, RingWindow, Window, plane_waves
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

# On a tensor mesh, the values are put into so many bins that only equal ones are merged.
TENSOR_BINS = 2**22
# Scattered points get this many, which is far more than any cut-off resolves.
SCATTERED_BINS = 2048
# Random gaps are uneven, so the cut-off of scattered points spans this many mean spacings. It takes
# fewer in several coordinates, where the others fill the gaps in.
RANDOM_GAPS_ON_A_LINE = 16
RANDOM_GAPS_IN_SPACE = 3
# A span ends this many spacings past the last value with this fraction of the peak's probability.
SPAN_MARGIN = 5
SPAN_THRESHOLD = 1e-12
# The powers of k that the cut-off's exponent may have, from the sharpest to a Gaussian.
CUTOFF_POWERS = (12, 6, 4, 3, 2.5, 2)
# At twice its cut-off, where the comb of the mesh is, a term has been halved this many times.
COMB_HALVINGS = 8
# A level with less than this fraction of a wave packet's weight is left out.
NEGLIGIBLE_WEIGHT = 1e-12
# A distribution may ring below zero by this fraction of its peak.
DEEPEST_DIP = 0.004


@dataclass(frozen=True)
class MeshMarginal:
    """The distribution of y = q · form on a mesh. It is a `Marginal`.

    Attributes:
        values: The V distinct values of y, ascending.
        index: Which of them each point has, shape (N,).
        cutoffs: π over the mesh's spacing at each value, shape (V,).
        is_resolved: Whether the mesh was fitted to the states, so that no distribution rings.
        is_evenly_spaced: Whether the values are whole steps apart.
        amplitudes: Those of the levels, shape (N, L).
        sums: The probability of each value in each level or mixture, shape (V, C).
        ring: The ends of one period, if y is defined only up to a period.
    """

    values: Reals
    index: Integers
    cutoffs: Reals
    is_resolved: bool
    is_evenly_spaced: bool
    amplitudes: Reals
    sums: Reals
    ring: tuple[float, float] | None

    @cached_property
    def span(self) -> tuple[float, float, float]:
        return self._span(self.sums)

    def transform(self, k: Reals) -> Complexes:
        return self._transform(self.sums, k, self._sharpness(self.sums))

    def window(self, low: float, high: float, cutoff: float) -> Window:
        if self.ring:
            return RingWindow.around(*self.ring, cutoff)
        return Window.around(low, high, cutoff)

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Complexes:
        weights = (np.abs(coefficients) ** 2).sum(axis=(0, 2))
        used = np.flatnonzero(weights > NEGLIGIBLE_WEIGHT * weights.sum())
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
        is_significant = (sums > SPAN_THRESHOLD * sums.max(axis=0)).any(axis=1)
        values = self.values[is_significant]
        cutoffs = self.cutoffs[is_significant]
        margins = SPAN_MARGIN * np.pi / cutoffs
        return (
            float((values - margins).min()),
            float((values + margins).max()),
            float(cutoffs.max()),
        )

    def _sharpness(self, sums: Reals) -> Reals:
        """For each distribution, the sharpest cut-off that does not ring below zero.

        A sharp one leaves a well-resolved state untouched. A softer one blurs it a little.
        """
        if self.is_resolved:
            return np.full(sums.shape[1], CUTOFF_POWERS[0])
        window = Window.around(*self._span(sums))
        chosen = np.full(sums.shape[1], np.nan)
        for power in CUTOFF_POWERS:
            undecided = np.flatnonzero(np.isnan(chosen))
            if undecided.size:
                rho = window.invert(self._transform(sums[:, undecided], window.k, np.array(power)))
                stays_positive = rho.min(axis=1) > -DEEPEST_DIP * rho.max(axis=1)
                chosen[undecided[stays_positive]] = power
        return np.nan_to_num(chosen, nan=CUTOFF_POWERS[-1])

    def _transform(self, sums: Reals, k: Reals, sharpness: Reals) -> Complexes:
        """ρ̃(k) of each column, shape (K, c). Each point's term is halved at its own cut-off."""
        powers = np.broadcast_to(sharpness, sums.shape[1])
        if self.is_evenly_spaced and len(k) * len(self.values) > AT_A_TIME:
            return self._chirp(sums, k) * _roll_off(k, self.cutoffs[:1], CUTOFF_POWERS[0])
        rows = np.flatnonzero((np.abs(sums) > ROUNDING * np.abs(sums).max(axis=0)).any(axis=1))
        result = np.zeros((len(k), sums.shape[1]), dtype=complex)
        k = k[: np.searchsorted(k, CUTOFFS_COVERED * self.cutoffs.max()) + 1]
        for batch in batches(len(rows), len(k)):
            part = rows[batch]
            phases = plane_waves(k, self.values[part])
            for power in np.unique(powers):
                terms = phases * _roll_off(k, self.cutoffs[part], power)
                result[: len(k), powers == power] += terms @ sums[part][:, powers == power]
        return result

    def _chirp(self, sums: Reals, k: Reals) -> Complexes:
        """The same sum over a lattice's evenly spaced values, by the chirp z-transform."""
        from scipy.signal import czt  # slow to import, and only a long tail needs it

        offsets = self.values - self.values[0]
        places = np.round(offsets / np.diff(offsets).min()).astype(int)
        dense = np.zeros((places[-1] + 1, sums.shape[1]))
        dense[places] = sums
        transform = czt(dense, len(k), np.exp(-1j * k[1] * offsets[-1] / places[-1]), axis=0)
        return np.asarray(transform * np.exp(-1j * k * self.values[0])[:, None])


def _roll_off(k: Reals, cutoffs: Reals, power: float) -> Reals:
    """The factor that cuts each term off. Shape (K, V), or (K, 1) if the cut-offs are all one."""
    cutoffs = cutoffs if np.ptp(cutoffs) else cutoffs[:1]
    halvings = np.outer((k / cutoffs[0]) ** power, (cutoffs[0] / cutoffs) ** power)
    halvings *= max(1, COMB_HALVINGS / 2**power)
    return np.exp2(-np.minimum(halvings, LARGEST_EXPONENT))


def mesh_marginal(mesh: Mesh, form: Reals, amplitudes: Reals, probabilities: Reals) -> MeshMarginal:
    """The marginal of q · form, for each column of the points' probabilities, shape (N, C)."""
    y = mesh.points @ form
    bins = TENSOR_BINS if isinstance(mesh, LatticeMesh | QuadratureMesh) else SCATTERED_BINS
    index = numbered(np.round((y - y.min()) / (np.ptp(y) or 1) * bins).astype(np.int32))
    values = np.bincount(index, y) / np.bincount(index)
    is_lattice = isinstance(mesh, LatticeMesh)
    return MeshMarginal(
        values=values,
        index=index,
        cutoffs=np.full(len(values), np.pi / _spacing(mesh, form, index, probabilities)),
        is_resolved=is_lattice,
        is_evenly_spaced=is_lattice and not mesh.symmetry.mass_fractions,
        amplitudes=amplitudes,
        sums=np.stack([np.bincount(index, column) for column in probabilities.T], axis=1),
        ring=_ring(mesh, form),
    )


def _spacing(mesh: Mesh, form: Reals, index: Integers, probabilities: Reals) -> Reals | float:
    """The mesh's spacing at each value of q · form, or one spacing for all of them.

    In an ordering, a neighbour's coarse steps leave their mark on a finely resolved particle
    as well. So the coarsest axis counts, averaged over the points.
    """
    involved = (form != 0) | (mesh.symmetry.orderings > 1)
    if isinstance(mesh, LatticeMesh):
        if mesh.symmetry.mass_fractions:  # A heavy particle hardly leaves the centre of mass.
            return float(np.abs(mesh.lattice.slopes(form)).max())
        return float(mesh.lattice.spacing[involved].max())
    coarsest = mesh.spacings()[:, involved].max(axis=1)
    weights = probabilities.sum(axis=1) + TINY
    if isinstance(mesh, QuadratureMesh):
        return np.asarray(np.bincount(index, weights * coarsest) / np.bincount(index, weights))
    # A bin holds too few points for a mean of its own.
    gaps = RANDOM_GAPS_IN_SPACE if mesh.dimension > 1 else RANDOM_GAPS_ON_A_LINE
    return float(np.average(coarsest, weights=weights) * gaps)


def _ring(mesh: Mesh, form: Reals) -> tuple[float, float] | None:
    """The ends of one period, if the form is a periodic coordinate or the difference of two."""
    if not isinstance(mesh, LatticeMesh) or (form % 1).any():
        return None
    lattice = mesh.lattice
    a = np.flatnonzero(form)[0]
    period = float(lattice.periods[a] * lattice.spacing[a])
    low = float(lattice.origin[a]) if form.sum() else -period / 2
    return (low, low + period) if period else None
