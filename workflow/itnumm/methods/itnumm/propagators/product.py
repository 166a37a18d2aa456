"""Apply a propagator, or a Chebyshev polynomial in it, to a block of vectors, on threads.

The polynomial is built by the scaled three-term recurrence of Zhou, Saad, Tiago and Chelikowsky,
J. Comput. Phys. 219, 172 (2006).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itnumm.methods.itnumm.propagators import product_loops
from itnumm.methods.itnumm.propagators.propagator import (
    STENCIL_REACH,
    Convolution,
    ExplicitPropagator,
    FactoredPropagator,
    FiniteDifferences,
    Propagator,
)
from itnumm.runtime.arrays import Reals
from itnumm.runtime.threads import equal_chunks, in_parallel, in_pieces

# So many values of a factored product, or entries of a matrix, take as long as waking a thread.
THREADED_VALUES = 60_000
THREADED_ENTRIES = 600_000


@dataclass(frozen=True)
class ChebyshevFilter:
    """The polynomial T_degree, with [low, high] mapped to [-1, 1], and scaled to be 1 at `peak`.

    The `locked` columns, shape (N, k), are eigenvectors above the peak. They are projected out
    every `period` steps, before what rounding leaves of them can grow.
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
        self._places = propagator.places
        self._width = width
        self._dtype = dtype
        self._left: Reals = propagator.left.astype(dtype, copy=False)
        self._right: Reals = propagator.right.astype(dtype, copy=False)
        size = len(propagator.left)
        threaded_from = THREADED_VALUES / width
        self._row_chunks = equal_chunks(np.arange(size + 1), threaded_from)
        # Each factor reads the first of these, writes the second, and has them change places.
        largest = max(size, *(factor.size for factor in propagator.factors))
        self._work: list[Reals] = [np.zeros(largest * width, dtype=dtype) for _ in range(2)]
        self._tasks_by_factor = [
            [self._task(factor, chunk) for chunk in equal_chunks(factor.starts, threaded_from)]
            for factor in propagator.factors
        ]

    @property
    def _input(self) -> Reals:
        """Where the first factor finds diag(right) x, shape (N, width)."""
        return self._work[0][: len(self._left) * self._width].reshape(-1, self._width)

    def __call__(self, x: Reals) -> Reals:
        y = np.empty_like(self._input)
        self._set_input(x.reshape(y.shape))
        convolved = self._apply_factors()

        def finish(rows: slice) -> None:
            product_loops.finish_product(
                convolved, self._places[rows], self._left[rows], y[rows].ravel(), self._width
            )

        in_parallel(finish, self._row_chunks)
        return y

    def chebyshev(self, x: Reals, image: Reals, polynomial: ChebyshevFilter) -> Reals:
        """The polynomial in P, applied to x, whose image P x is known. It may overwrite both."""
        locked = polynomial.locked
        middle = (polynomial.high + polynomial.low) / 2
        half_width = (polynomial.high - polynomial.low) / 2
        older: Reals = np.ascontiguousarray(x, dtype=self._dtype)
        current: Reals = np.ascontiguousarray(image, dtype=self._dtype)
        first_ratio = half_width / (polynomial.peak - middle)
        ratio = first_ratio  # T_(k-1) / T_k at the peak

        def first_degree(rows: slice) -> None:
            shifted = current[rows] - float(middle) * older[rows]
            current[rows] = shifted * float(first_ratio / half_width)

        in_pieces(first_degree, *current.shape)
        for k in range(1, polynomial.degree):
            if locked.size and (k - 1) % polynomial.period == 0:
                current -= locked @ (locked.T @ current)
                older -= locked @ (locked.T @ older)
                self._set_input(current)
            elif k == 1:
                self._set_input(current)
            previous_ratio = ratio
            ratio = 1 / (2 / first_ratio - ratio)
            gain = 2 * ratio / half_width
            self._recurrence_step(current, older, gain, -middle * gain, -ratio * previous_ratio)
            current, older = older, current
        return current

    def _set_input(self, x: Reals) -> None:
        scaled = self._input

        def scale(rows: slice) -> None:
            np.multiply(x[rows], self._right[rows, None], out=scaled[rows])

        in_parallel(scale, self._row_chunks)

    def _apply_factors(self) -> Reals:
        """Apply the factors to the input. The result is in the order of the last one's places."""
        for tasks in self._tasks_by_factor:
            in_parallel(lambda task: task(*self._work), tasks)
            self._work.reverse()
        self._work.reverse()  # so that `_input` is free
        return self._work[1]

    def _task(
        self, factor: Convolution | FiniteDifferences, chunk: slice
    ) -> Callable[[Reals, Reals], None]:
        """The function that applies one chunk of a factor to x, and writes the result into y."""
        kernel: Reals = factor.kernel.astype(self._dtype)
        width = self._width
        if isinstance(factor, FiniteDifferences):
            return lambda x, y: product_loops.apply_finite_differences(
                factor.sources[chunk], chunk.start, kernel, x, y, width
            )
        lines = factor.lines[chunk.start : chunk.stop + 1]
        buffer: Reals = np.zeros((factor.longest_line + 2 * STENCIL_REACH) * width, self._dtype)
        if factor.band_starts.size:
            return lambda x, y: product_loops.convolve_with_band(
                lines, factor.sources, kernel, factor.band_index, x, y, buffer
            )
        return lambda x, y: product_loops.convolve_with_stencil(
            lines, factor.sources, kernel[0], x, y, width, buffer
        )

    def _recurrence_step(self, x: Reals, y: Reals, a: float, b: float, c: float) -> None:
        """y ← a P x + b x + c y, where x is the present input. The new y becomes the next one."""
        convolved = self._apply_factors()
        coefficients = np.array([a, b, c], dtype=x.dtype)
        scaled = self._input

        def step(rows: slice) -> None:
            diagonals = self._places[rows], self._left[rows], self._right[rows]
            blocks = x[rows].ravel(), y[rows].ravel(), scaled[rows].ravel()
            product_loops.recurrence_step(convolved, *diagonals, coefficients, *blocks, self._width)

        in_parallel(step, self._row_chunks)


def multiplier(propagator: Propagator) -> Callable[[Reals], Reals]:
    """The function x → P x for single vectors, shape (N,), for either kind of propagator."""
    if isinstance(propagator, FactoredPropagator):
        product = Product(propagator)
        return lambda x: product(x)[:, 0]
    assert isinstance(propagator, ExplicitPropagator)
    starts = propagator.row_starts
    chunks = equal_chunks(starts, THREADED_ENTRIES)

    def multiply(x: Reals) -> Reals:
        x = np.ascontiguousarray(x)
        y = np.empty(len(starts) - 1)

        def fill(rows: slice) -> None:
            product_loops.sparse_product(
                propagator.data, propagator.columns, starts[rows.start :], x, y[rows]
            )

        in_parallel(fill, chunks)
        return y

    return multiply
