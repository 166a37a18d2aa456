"""Apply a propagator, or a Chebyshev polynomial in it, to a block of vectors, on threads."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Reals
from itnumm.machine import in_parallel, shares
from itnumm.propagators import sweeps
from itnumm.propagators.propagator import (
    ExplicitPropagator,
    FactoredPropagator,
    Hops,
    Propagator,
    Sweep,
)

THREADED_FROM, THREADED_ENTRIES = 60_000, 600_000  # that take as long as waking a thread


@dataclass(frozen=True)
class Chebyshev:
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
        self,
        propagator: FactoredPropagator,
        width: int = 1,
        dtype: type = np.float64,
        threads: int | None = None,
    ) -> None:
        self._propagator, self._width = propagator, width
        size = len(propagator.left)
        least = THREADED_FROM / width
        self._left: Reals = propagator.left.astype(dtype, copy=False)
        self._right: Reals = propagator.right.astype(dtype, copy=False)
        self._kernels: list[Reals] = [sweep.kernel.astype(dtype) for sweep in propagator.sweeps]
        self._shares = [shares(sweep.starts, least, threads) for sweep in propagator.sweeps]
        self._rows = shares(np.arange(size + 1), least, threads)
        largest = max(sweep.size for sweep in propagator.sweeps)
        self._work: Reals = np.zeros((2, largest * width), dtype=dtype)
        self._scaled: Reals = np.empty((size, width), dtype=dtype)

    def __call__(self, x: Reals) -> Reals:
        x = np.ascontiguousarray(x, dtype=self._scaled.dtype).reshape(self._scaled.shape)
        y, places = np.empty_like(x), self._propagator.places
        left, right, scaled = self._left, self._right, self._scaled
        in_parallel(lambda r: np.multiply(x[r], right[r, None], out=scaled[r]), self._rows)
        swept = self.sweep(scaled.ravel())
        in_parallel(lambda r: sweeps.collect(swept, places[r], left[r], y[r]), self._rows)
        return y

    def chebyshev(self, x: Reals, polynomial: Chebyshev) -> Reals:
        """The polynomial in P, applied to x."""
        low, high, locked = polynomial.low, polynomial.high, polynomial.locked
        middle, half = (high + low) / 2, (high - low) / 2
        current = np.array(x, dtype=self._scaled.dtype, order="C")
        older = np.zeros_like(current)
        ratio = first = half / (polynomial.peak - middle)  # T_(k-1) / T_k at the peak
        for k in range(polynomial.degree):
            if k % polynomial.period == 0:
                if locked.size:
                    current -= locked @ (locked.T @ current)
                    older -= locked @ (locked.T @ older)
                np.multiply(current, self._right[:, None], out=self._scaled)
            previous, ratio = (ratio, 1 / (2 / first - ratio)) if k else (0, first)
            gain = (2 if k else 1) * ratio / half
            self._step(current, older, gain, -middle * gain, -ratio * previous)
            current, older = older, current
        return current

    def sweep(self, x: Reals) -> Reals:
        """The sweeps alone, from a flattened block to the last sweep's places."""
        for axis, sweep in enumerate(self._propagator.sweeps):
            y = self._work[axis % 2]
            in_parallel(self._task(sweep, self._kernels[axis], x, y), self._shares[axis])
            x = y
        return x

    def _task(
        self, sweep: Sweep | Hops, kernel: Reals, x: Reals, y: Reals
    ) -> Callable[[slice], None]:
        def task(share: slice) -> None:
            if isinstance(sweep, Hops):
                sweeps.hops(sweep.sources[share], share.start, kernel, x, y, self._width)
                return
            lines = sweep.lines[share.start : share.stop + 1]
            if sweep.band_starts.size:
                sweeps.matrix_sweep(lines, sweep.sources, kernel, sweep.band_starts, x, y)
            else:
                sweeps.stencil_sweep(lines, sweep.sources, kernel[0], x, y, self._width)

        return task

    def _step(self, x: Reals, y: Reals, a: float, b: float, c: float) -> None:
        """y ← a P x + b x + c y, given right · x in `_scaled`."""
        swept, places = self.sweep(self._scaled.ravel()), self._propagator.places
        coefficients = np.array([a, b, c], dtype=x.dtype)
        left, right, scaled = self._left, self._right, self._scaled
        in_parallel(
            lambda r: sweeps.recur(
                swept, places[r], left[r], right[r], coefficients, x[r], y[r], scaled[r]
            ),
            self._rows,
        )


def multiplier(propagator: Propagator, threads: int | None = None) -> Callable[[Reals], Reals]:
    """The function x → P x for single vectors, shape (N,), for either kind of propagator."""
    if isinstance(propagator, FactoredPropagator):
        product = Product(propagator, threads=threads)
        return lambda x: product(x)[:, 0]
    assert isinstance(propagator, ExplicitPropagator)
    data, columns, starts = propagator.data, propagator.columns, propagator.row_starts
    parts = shares(starts, THREADED_ENTRIES, threads)

    def multiply(x: Reals) -> Reals:
        x, y = np.ascontiguousarray(x), np.empty(len(starts) - 1)
        in_parallel(
            lambda r: sweeps.compressed_rows(data, columns, starts[r.start :], x, y[r]), parts
        )
        return y

    return multiply
