"""Go from a distribution's Fourier transform, ρ̃(k) = ∫ ρ(x) exp(-ikx) dx, back to ρ(x)."""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.runtime.arrays import Complexes, Reals

# These numbers of points are enough for a smooth curve, and for the longest tail.
FEWEST_POINTS = 401
MOST_POINTS = 100_001
# There are this many points to the shortest half wavelength, so that a plot of them looks smooth.
OVERSAMPLING = 4
# Nothing is left of a transform beyond this many times its cut-off.
CUTOFFS_COVERED = 3


@dataclass(frozen=True)
class Window:
    """Equally spaced points `x`, and the wavenumbers `k` ≥ 0 of a period that is longer."""

    x: Reals
    k: Reals

    @classmethod
    def around(cls, low: float, high: float, cutoff: float) -> "Window":
        """The window between two ends, for a transform with this cut-off in k."""
        wanted = OVERSAMPLING * (high - low) * cutoff / np.pi
        count = int(np.clip(wanted, FEWEST_POINTS, MOST_POINTS)) | 1  # odd, so as to have a middle
        x = np.linspace(low, high, count)
        return cls(x, _wavenumbers(count * (x[1] - x[0]), cutoff, count))

    def invert(self, transform: Complexes) -> Reals:
        """ρ(x) from ρ̃(k). The first axis, of length K, becomes the last, of length X."""
        shifted = np.moveaxis(transform, 0, -1) * np.exp(1j * self.k * self.x[0])
        return np.asarray(np.fft.irfft(shifted, len(self.x)) / (self.x[1] - self.x[0]))


class RingWindow(Window):
    """One whole period, with both of its ends among the points."""

    @classmethod
    def around(cls, low: float, high: float, cutoff: float) -> "RingWindow":
        x = Window.around(low, high, cutoff).x
        return cls(x, _wavenumbers(high - low, cutoff, len(x)))

    def invert(self, transform: Complexes) -> Reals:
        values = Window(self.x[:-1], self.k).invert(transform)
        return np.concatenate([values, values[..., :1]], axis=-1)


class PointwiseWindow(Window):
    """For a distribution that is known at the points themselves, which then stand in for k."""

    def invert(self, transform: Complexes) -> Reals:
        return np.moveaxis(transform.real, 0, -1)


def plane_waves(k: Reals, x: Reals) -> Complexes:
    """exp(-ikx) for a window's evenly spaced k. Shape (K, X).

    Each is the product of two, from a coarse and from a fine list of k. That spares most of the
    exponentials, which take far longer than products.
    """
    block = math.isqrt(len(k))
    coarse = np.exp(-1j * np.outer(k[::block], x))
    fine = np.exp(-1j * np.outer(k[:block] - k[0], x))
    return (coarse[:, None] * fine).reshape(-1, len(x))[: len(k)]


def _wavenumbers(period: float, cutoff: float, points: int) -> Reals:
    step = 2 * np.pi / period
    highest = min(math.ceil(CUTOFFS_COVERED * cutoff / step), points // 2)
    return step * np.arange(highest + 1)
