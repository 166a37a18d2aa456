"""exp(-Δτ (H - shift)) as a symmetric operator on amplitudes u_j = √w_j ψ(q_j)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.runtime.arrays import SIMD_WIDTH, Integers, Reals

STENCIL_REACH = 6  # sites: exact to θ¹², which a Gaussian up to 1.3 sites wide needs
ROW_PADDING = (
    SIMD_WIDTH - 1
)  # zeros on each side of a band, so that its outputs come so many at once


@dataclass(frozen=True)
class Propagator:
    shift: float  # the least U on the mesh, taken out so that a deep well cannot overflow
    dtau: float


@dataclass(frozen=True)
class ExplicitPropagator(Propagator):
    """The paper's thresholded matrix, in compressed rows."""

    data: Reals
    columns: Integers
    row_starts: Integers


@dataclass(frozen=True)
class Convolution:
    """The Gaussian along one coordinate, applied line by line.

    Line l reads the sites `sources[lines[l, 0] : lines[l + 1, 0]]`, of which the first is at
    position `lines[l, 1]`, and writes the places `lines[l, 2] : lines[l + 1, 2]`, of which
    the first is at position `lines[l, 3]`. A source is ±(place + 1), or 0 for a zero.
    """

    lines: Integers  # (L + 1, 4)
    sources: Integers
    kernel: Reals  # (1, b + 1): a symmetric stencil, or (n, band): rows of a banded matrix
    band_starts: Integers  # (n,): each row's first column after the padding. Empty for a stencil.

    @property
    def starts(self) -> Integers:
        """The first place that each line writes, and the end of the last."""
        return self.lines[:, 2]

    @property
    def size(self) -> int:
        return int(self.lines[-1, 2])

    @cached_property
    def longest(self) -> int:
        """The most places that a line writes."""
        return int(np.diff(self.starts).max(initial=0))

    @cached_property
    def windows(self) -> Integers:
        """Of a band, (3, n). Rows [0, j] to before [1, j] reach the SIMD_WIDTH columns from j on.

        Row i's entry in column j is at [2, i] + j of the flattened kernel.
        """
        starts, n = self.band_starts, np.arange(len(self.band_starts))
        origins = n * self.kernel.shape[1] + ROW_PADDING - starts
        return np.stack([starts, np.searchsorted(starts, n + SIMD_WIDTH), origins])


@dataclass(frozen=True)
class Hops:
    """A sweep over all coordinates at once, which reads each site and its nearest neighbours."""

    sources: Integers  # (N, 2D), as for a `Convolution`
    kernel: Reals  # (2D + 1,): the weight of each, and then that of the site itself

    @property
    def starts(self) -> Integers:
        return np.arange(self.size + 1)

    @property
    def size(self) -> int:
        return len(self.sources)


@dataclass(frozen=True)
class FactoredPropagator(Propagator):
    """diag(left) · sweep_D ··· sweep_1 · diag(right), on a subset of a tensor mesh."""

    left: Reals  # (N,)
    right: Reals  # (N,)
    factors: tuple[Convolution | Hops, ...]
    places: Integers  # (N,): where the last sweep leaves each mesh point
