"""The momentum distribution of one coordinate, from the Fourier transform of each element.

An even grid cannot hold both the long tail of a halo and its narrow core. A polynomial's transform
needs no grid, since ∫ P_n(t) exp(-izt) dt = 2 (-i)^n j_n(z) over -1 < t < 1.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from itnumm.runtime.arrays import Array, Complexes, Reals

# The degree of the Legendre series on an element, which is a little above that of ψ.
SERIES_DEGREE = 24
# An even grid will not do if its ⟨k²⟩ is off by more than this fraction.
TOLERATED_ERROR = 0.01
# k reaches this many times the wavenumber of the core. The tail of a cusp then lacks 1e-3 of ⟨k²⟩.
HIGHEST_OVER_CORE = 1e3
POINTS_ON_EACH_SIDE = 4000
# Near k = 0 there are this many steps to the finest fringe that a state so wide can have.
STEPS_PER_FRINGE = 8
# This fraction of ⟨k²⟩ may lie beyond the last k that is given.
OMITTED_FRACTION = 1e-6


class PiecewiseSeries:
    """L real functions, as a Legendre series on each element."""

    def __init__(self, edges: Reals, values: Callable[[Reals], Array]) -> None:
        """`values` gives the functions at points of shape (M,), as an array of shape (M, L)."""
        self._middles = (edges[1:] + edges[:-1]) / 2
        self._half_widths = np.diff(edges) / 2
        t, weights = legendre.leggauss(SERIES_DEGREE + 1)
        x = self._middles[:, None] + self._half_widths[:, None] * t
        psi = values(x.ravel()).reshape(*x.shape, -1)
        inverse_norms = np.arange(SERIES_DEGREE + 1)[:, None] + 0.5
        projection = inverse_norms * legendre.legvander(t, SERIES_DEGREE).T * weights
        self._coefficients = projection @ psi  # (element, degree, L)

    def squared_derivative(self, order: int) -> Reals:
        """∫ |dⁿψ/dxⁿ|² dx within the elements. For the order 1 that is ⟨k²⟩. Shape (L,)."""
        derivative = legendre.legder(self._coefficients, order, axis=1)
        norms = 2 / (2 * np.arange(derivative.shape[1]) + 1)
        return np.asarray(self._half_widths ** (1 - 2 * order) @ (norms @ np.abs(derivative) ** 2))

    def is_resolved_by(self, samples: Array, step: float) -> bool:
        """Whether the functions' values at equal steps, shape (L, X), have the right ⟨k²⟩."""
        weights = np.abs(np.fft.fft(samples)) ** 2
        k = 2 * np.pi * np.fft.fftfreq(samples.shape[1], step)
        on_grid = weights @ k**2 / weights.sum(axis=1)
        exact = self.squared_derivative(1)
        least = 1 / (step * samples.shape[1]) ** 2  # A constant on a ring has ⟨k²⟩ = 0.
        return bool((np.abs(on_grid - exact) <= TOLERATED_ERROR * (exact + least)).all())

    def momentum_distributions(self, width: float, period: float) -> tuple[Reals, Reals]:
        """k, and n(k) of each function, shape (L, K). The steps in k grow from small ones near 0.

        `width` is that of the functions. On a ring of this `period`, k is a multiple of 2π/period.
        """
        mean_k_squared = self.squared_derivative(1)
        highest = HIGHEST_OVER_CORE * math.sqrt((self.squared_derivative(2) / mean_k_squared).max())
        scale = (
            POINTS_ON_EACH_SIDE * 2 * np.pi / (STEPS_PER_FRINGE * width) / math.log(highest * width)
        )
        k = scale * np.sinh(np.linspace(0, math.asinh(highest / scale), POINTS_ON_EACH_SIDE))
        if np.isfinite(period):
            k = 2 * np.pi / period * np.unique(np.round(k * period / (2 * np.pi)))
        n = np.abs(self._transform(k).T) ** 2 / (2 * np.pi)

        beyond_each_k = np.cumsum((n * k**2 * np.gradient(k))[:, ::-1], axis=1)[:, ::-1]
        count = (beyond_each_k > OMITTED_FRACTION * mean_k_squared[:, None]).any(axis=0).sum()
        k = k[:count]
        n = n[:, :count]
        return np.concatenate([-k[:0:-1], k]), np.hstack([n[:, :0:-1], n])

    def _transform(self, k: Reals) -> Complexes:
        """∫ ψ(x) exp(-ikx) dx. Shape (K, L)."""
        from scipy.special import spherical_jn  # It is slow to import.

        degrees = np.arange(SERIES_DEGREE + 1)
        total = np.zeros((len(k), self._coefficients.shape[-1]), dtype=complex)
        elements = zip(self._middles, self._half_widths, self._coefficients, strict=True)
        for middle, half_width, series in elements:
            bessel = spherical_jn(degrees, half_width * k[:, None])
            of_polynomials = 2 * half_width * (-1j) ** degrees * bessel
            total += np.exp(-1j * k * middle)[:, None] * (of_polynomials @ series)
        return total
