"""The momentum distribution of one coordinate, from the Fourier transform of each element.

An even grid cannot hold both the long tail of a halo and its narrow core. A polynomial's transform
needs none, since ∫ P_n(t) exp(-izt) dt = 2 (-i)^n j_n(z) over -1 < t < 1.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from itnumm.runtime.arrays import Array, Reals

DEGREE = 24  # of the Legendre series on an element, a little above that of ψ
MISSED = 0.01  # of ⟨k²⟩: an even grid that is off by more will not do
REACH = 1e3  # times the wavenumber of the core. The tail of a cusp then lacks 1e-3 of ⟨k²⟩.
POINTS = 4000  # on each side of k = 0
PADDING = 8  # steps in k to the finest fringe that a state so wide can have, near k = 0
NEGLIGIBLE = 1e-6  # of ⟨k²⟩, beyond the last k that is given


class PiecewiseSeries:
    """Real functions as a Legendre series on each element."""

    def __init__(self, edges: Reals, values: Callable[[Reals], Array]) -> None:
        """`values` gives the functions at points of shape (M,), as an array of shape (M, L)."""
        t, weights = legendre.leggauss(DEGREE + 1)
        self._middles = (edges[1:] + edges[:-1]) / 2
        self._halves = np.diff(edges) / 2
        x = self._middles[:, None] + self._halves[:, None] * t
        psi = values(x.ravel()).reshape(*x.shape, -1)
        projection = (np.arange(DEGREE + 1)[:, None] + 0.5) * legendre.legvander(t, DEGREE).T
        self._coefficients = (projection * weights) @ psi  # (element, degree, L)

    def squared_derivative(self, order: int) -> Reals:
        """∫ |dⁿψ/dxⁿ|² dx within the elements. For the order 1 that is ⟨k²⟩. Shape (L,)."""
        derivative = legendre.legder(self._coefficients, order, axis=1)
        norms = 2 / (2 * np.arange(derivative.shape[1]) + 1)
        return np.asarray(self._halves ** (1 - 2 * order) @ (norms @ np.abs(derivative) ** 2))

    def is_resolved_by(self, samples: Array, step: float) -> bool:
        """Whether its values at even steps, (L, X), have the right ⟨k²⟩."""
        weights = np.abs(np.fft.fft(samples)) ** 2
        k = 2 * np.pi * np.fft.fftfreq(samples.shape[1], step)
        found = weights @ k**2 / weights.sum(axis=1)
        least = 1 / (step * samples.shape[1]) ** 2  # for a constant on a ring, whose ⟨k²⟩ is 0
        exact = self.squared_derivative(1)
        return bool((np.abs(found - exact) <= MISSED * (exact + least)).all())

    def momentum_distributions(self, width: float, period: float) -> tuple[Reals, Reals]:
        """k, and n(k) of each function, (L, K). The steps in k grow from small ones near 0.

        `width` is that of the functions. On a ring of this `period`, k is a multiple of 2π/L.
        """
        from scipy.special import spherical_jn  # slow to import

        kinetic = self.squared_derivative(1)
        highest = REACH * math.sqrt((self.squared_derivative(2) / kinetic).max())
        scale = POINTS * 2 * np.pi / (PADDING * width) / math.log(highest * width)
        k = scale * np.sinh(np.linspace(0, math.asinh(highest / scale), POINTS))
        if np.isfinite(period):
            k = 2 * np.pi / period * np.unique(np.round(k * period / (2 * np.pi)))
        degrees = np.arange(DEGREE + 1)
        transform = np.zeros((len(k), len(kinetic)), dtype=complex)
        for middle, half, series in zip(
            self._middles, self._halves, self._coefficients, strict=True
        ):
            waves = 2 * half * (-1j) ** degrees * spherical_jn(degrees, half * k[:, None])
            transform += np.exp(-1j * k * middle)[:, None] * (waves @ series)
        n = np.abs(transform.T) ** 2 / (2 * np.pi)
        beyond = np.cumsum((n * k**2 * np.gradient(k))[:, ::-1], axis=1)[:, ::-1]
        count = (beyond > NEGLIGIBLE * kinetic[:, None]).any(axis=0).sum()
        k, n = k[:count], n[:, :count]
        return np.concatenate([-k[:0:-1], k]), np.hstack([n[:, :0:-1], n])
