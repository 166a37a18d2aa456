"""From a distribution's Fourier transform back to the distribution."""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.runtime.arrays import Complexes, Reals

FEWEST_POINTS, MOST_POINTS = 401, 100_001  # enough for a smooth curve, and for the longest tail
OVERSAMPLING = 4  # points to the shortest half wavelength, so that a plot of them looks smooth
REACH = 3  # cut-offs, beyond which nothing is left of a transform


@dataclass(frozen=True)
class Window:
    """Equally spaced points x, and the wavenumbers k ≥ 0 of a period that is longer than they."""

    x: Reals
    k: Reals

    @classmethod
    def around(cls, low: float, high: float, cutoff: float) -> "Window":
        count = (
            int(np.clip(OVERSAMPLING * (high - low) * cutoff / np.pi, FEWEST_POINTS, MOST_POINTS))
            | 1
        )
        x = np.linspace(low, high, count)
        step = 2 * np.pi / (count * (x[1] - x[0]))
        return cls(x, step * np.arange(min(math.ceil(REACH * cutoff / step), count // 2) + 1))

    def invert(self, transform: Complexes) -> Reals:
        """ρ(x) from ρ̃(k). The first axis, of length K, becomes the last, of length X."""
        shifted = np.moveaxis(transform, 0, -1) * np.exp(1j * self.k * self.x[0])
        return np.asarray(np.fft.irfft(shifted, len(self.x)) / (self.x[1] - self.x[0]))


class RingWindow(Window):
    """One whole period, with both of its ends among the points."""

    @classmethod
    def around(cls, low: float, high: float, cutoff: float) -> "RingWindow":
        x = Window.around(low, high, cutoff).x
        step = 2 * np.pi / (high - low)
        return cls(x, step * np.arange(min(math.ceil(REACH * cutoff / step), len(x) // 2) + 1))

    def invert(self, transform: Complexes) -> Reals:
        values = Window(self.x[:-1], self.k).invert(transform)
        return np.concatenate([values, values[..., :1]], axis=-1)


class PointwiseWindow(Window):
    """For a distribution that is known at the points, and is not blurred. They stand in for k."""

    def invert(self, transform: Complexes) -> Reals:
        return np.moveaxis(transform.real, 0, -1)
