"""The propagator P = exp(-Δτ (H - shift)), as a symmetric operator on amplitudes u_j = √w_j ψ(q_j).

The paper stores P as a sparse matrix. On part of a tensor mesh its Gaussian factorises, and D
convolutions, one along each axis, give the same product with far less work and memory.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.runtime.arrays import SIMD_WIDTH, Integers, Reals

# A stencil reaches this many sites to each side. Its symbol is then exact to θ¹², which a Gaussian
# up to 1.3 sites wide needs.
STENCIL_REACH = 6
# A row of a band has this many zeros on each side, so that whole SIMD vectors can be read from it.
ROW_PADDING = SIMD_WIDTH - 1


@dataclass(frozen=True)
class Propagator:
    """What both forms share.

    Attributes:
        shift: The least potential on the mesh. It is taken out, so a deep well cannot overflow.
        dtau: The step in imaginary time.
    """

    shift: float
    dtau: float


@dataclass(frozen=True)
class ExplicitPropagator(Propagator):
    """The paper's thresholded matrix, in the compressed sparse row format."""

    data: Reals
    columns: Integers
    row_starts: Integers


@dataclass(frozen=True)
class Convolution:
    """The convolution with the Gaussian along one axis, which is applied line by line.

    A *position* is a site's number along that axis. A *place* is an index into a flat vector.

    Attributes:
        lines: A row for each of the L lines, and one to end them. Its columns are where the line's
            `sources` begin, the position of the first of those, the first place that the line
            writes, and the position of that. Shape (L + 1, 4).
        sources: What the lines read. Each is ±(place + 1), with the sign of the value, or 0 if
            the value is zero.
        kernel: Half of a symmetric stencil, shape (1, STENCIL_REACH + 1). On uneven nodes it is
            the padded rows of a banded matrix instead, shape (n, width).
        band_starts: The first column of each of those rows. It is empty for a stencil.
    """

    lines: Integers
    sources: Integers
    kernel: Reals
    band_starts: Integers

    @property
    def starts(self) -> Integers:
        """The first place that each line writes, and the end of the last."""
        return self.lines[:, 2]

    @property
    def size(self) -> int:
        """The number of places that it writes."""
        return int(self.lines[-1, 2])

    @cached_property
    def longest_line(self) -> int:
        """The most places that a line writes."""
        return int(np.diff(self.starts).max(initial=0))

    @cached_property
    def band_index(self) -> Integers:
        """Where to find the entries of the banded matrix. Shape (3, n).

        The rows from [0, j] to before [1, j] have entries in the SIMD_WIDTH columns from j on. The
        entry in row i and column j is at [2, i] + j of the flattened kernel.
        """
        n = np.arange(len(self.band_starts))
        end_rows = np.searchsorted(self.band_starts, n + SIMD_WIDTH)
        row_origins = n * self.kernel.shape[1] + ROW_PADDING - self.band_starts
        return np.stack([self.band_starts, end_rows, row_origins])


@dataclass(frozen=True)
class FiniteDifferences:
    """The factor 1 - Δτ T, which reads each site and its nearest neighbours along all axes.

    Attributes:
        sources: The neighbours, written as for a `Convolution`. Shape (N, 2D).
        kernel: The weight of each neighbour, and then that of the site itself. Shape (2D + 1,).
    """

    sources: Integers
    kernel: Reals

    @property
    def starts(self) -> Integers:
        return np.arange(self.size + 1)

    @property
    def size(self) -> int:
        return len(self.sources)


@dataclass(frozen=True)
class FactoredPropagator(Propagator):
    """P = diag(left) · factor_D ··· factor_1 · diag(right), on part of a tensor mesh.

    `places` says where the last factor leaves each mesh point. It has the shape (N,), as have
    `left` and `right`.
    """

    left: Reals
    right: Reals
    factors: tuple[Convolution | FiniteDifferences, ...]
    places: Integers
