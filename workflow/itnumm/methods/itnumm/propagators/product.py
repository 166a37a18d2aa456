"""Apply a propagator, or a Chebyshev polynomial in it, to a block of vectors, on threads."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itnumm.methods.itnumm.propagators import product_kernels
from itnumm.methods.itnumm.propagators.propagator import (
    STENCIL_REACH,
    Convolution,
    ExplicitPropagator,
    FactoredPropagator,
    Hops,
    Propagator,
)
from itnumm.runtime.arrays import Reals
from itnumm.runtime.threads import equal_chunks, in_parallel, in_pieces

THREADED_FROM, THREADED_ENTRIES = 60_000, 600_000  # that take as long as waking a thread


@dataclass(frozen=True)
class ChebyshevFilter:
    """T_degree, with [low, high] mapped to [-1, 1], and scaled to be 1 at `peak`.

    The `locked` columns, shape (N, k), are eigenvectors above the peak. They are projected
    out every `period` steps, before their traces can grow.
    """

    degree: int
    low: float
    high: float
    peak: float
    locked: Reals
    period: int


class Product:
    """P x for blocks x of shape (N, width). It owns its workspace, so one thread uses it."""

    def __init__(
        self, propagator: FactoredPropagator, width: int = 1, dtype: type = np.float64
    ) -> None:
        self._propagator, self._width, self._dtype = propagator, width, dtype
        size, least = len(propagator.left), THREADED_FROM / width
        self._left: Reals = propagator.left.astype(dtype, copy=False)
        self._right: Reals = propagator.right.astype(dtype, copy=False)
        self._rows = equal_chunks(np.arange(size + 1), least)
        largest = max(size, *(sweep.size for sweep in propagator.factors))
        # Each sweep reads the first, writes the second, and has them change places.
        self._work: list[Reals] = [np.zeros(largest * width, dtype=dtype) for _ in range(2)]
        self._tasks = [
            [self._task(sweep, share) for share in equal_chunks(sweep.starts, least)]
            for sweep in propagator.factors
        ]

    @property
    def _scaled(self) -> Reals:
        """Where the first sweep finds right · x, shape (N, width)."""
        return self._work[0][: len(self._left) * self._width].reshape(-1, self._width)

    def __call__(self, x: Reals) -> Reals:
        y, places, left = np.empty_like(self._scaled), self._propagator.places, self._left
        self._scale(x.reshape(y.shape))
        swept = self._sweep()
        in_parallel(
            lambda r: product_kernels.collect(swept, places[r], left[r], y[r].ravel(), self._width),
            self._rows,
        )
        return y

    def chebyshev(self, x: Reals, image: Reals, polynomial: ChebyshevFilter) -> Reals:
        """The polynomial in P, applied to x, whose image P x is known. It may overwrite both."""
        low, high, locked = polynomial.low, polynomial.high, polynomial.locked
        middle, half = (high + low) / 2, (high - low) / 2
        older: Reals = np.ascontiguousarray(x, dtype=self._dtype)
        current: Reals = np.ascontiguousarray(image, dtype=self._dtype)
        ratio = first = half / (polynomial.peak - middle)  # T_(k-1) / T_k at the peak

        def begin(rows: slice) -> None:
            current[rows] = (current[rows] - float(middle) * older[rows]) * float(first / half)

        in_pieces(begin, *current.shape)
        for k in range(1, polynomial.degree):
            if locked.size and (k - 1) % polynomial.period == 0:
                current -= locked @ (locked.T @ current)
                older -= locked @ (locked.T @ older)
                self._scale(current)
            elif k == 1:
                self._scale(current)
            previous, ratio = ratio, 1 / (2 / first - ratio)
            gain = 2 * ratio / half
            self._step(current, older, gain, -middle * gain, -ratio * previous)
            current, older = older, current
        return current

    def _scale(self, x: Reals) -> None:
        right, scaled = self._right, self._scaled
        in_parallel(lambda r: np.multiply(x[r], right[r, None], out=scaled[r]), self._rows)

    def _sweep(self) -> Reals:
        """The sweeps alone, from the scaled block to the last sweep's places."""
        for tasks in self._tasks:
            in_parallel(lambda task: task(*self._work), tasks)
            self._work.reverse()
        self._work.reverse()  # so that `_scaled` is free
        return self._work[1]

    def _task(self, sweep: Convolution | Hops, share: slice) -> Callable[[Reals, Reals], None]:
        kernel: Reals = sweep.kernel.astype(self._dtype)
        width = self._width
        if isinstance(sweep, Hops):
            return lambda x, y: product_kernels.hops(
                sweep.sources[share], share.start, kernel, x, y, width
            )
        lines = sweep.lines[share.start : share.stop + 1], sweep.sources
        room = (sweep.longest + 2 * STENCIL_REACH) * width
        buffer: Reals = np.zeros(room, dtype=self._dtype)
        if sweep.band_starts.size:
            return lambda x, y: product_kernels.matrix_sweep(
                *lines, kernel, sweep.windows, x, y, buffer
            )
        return lambda x, y: product_kernels.stencil_sweep(*lines, kernel[0], x, y, width, buffer)

    def _step(self, x: Reals, y: Reals, a: float, b: float, c: float) -> None:
        """y ← a P x + b x + c y, given right · x in `_scaled`."""
        swept, coefficients = self._sweep(), np.array([a, b, c], dtype=x.dtype)
        factors = self._propagator.places, self._left, self._right

        def recur(r: slice) -> None:
            blocks = x[r].ravel(), y[r].ravel(), self._scaled[r].ravel()
            product_kernels.recur(
                swept, *(f[r] for f in factors), coefficients, *blocks, self._width
            )

        in_parallel(recur, self._rows)


def multiplier(propagator: Propagator) -> Callable[[Reals], Reals]:
    """The function x → P x for single vectors, shape (N,), for either kind of propagator."""
    if isinstance(propagator, FactoredPropagator):
        product = Product(propagator)
        return lambda x: product(x)[:, 0]
    assert isinstance(propagator, ExplicitPropagator)
    data, columns, starts = propagator.data, propagator.columns, propagator.row_starts
    parts = equal_chunks(starts, THREADED_ENTRIES)

    def multiply(x: Reals) -> Reals:
        x, y = np.ascontiguousarray(x), np.empty(len(starts) - 1)
        in_parallel(
            lambda r: product_kernels.compressed_rows(data, columns, starts[r.start :], x, y[r]),
            parts,
        )
        return y

    return multiply
