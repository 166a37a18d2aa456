"""The distribution of one coordinate, where ψ can be evaluated along it and needs no transform."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from itnumm.numerics.fourier import PointwiseWindow, Window
from itnumm.runtime.arrays import Array, Complexes, Reals, batches, squared_modulus
from itnumm.states.centre_of_mass import CentreOfMass


@dataclass(frozen=True)
class PointwiseMarginal:
    """A `Marginal` whose wavenumbers are the points themselves.

    Attributes:
        x: Ascending points that cover the distribution.
        amplitudes: Gives numbers whose squares add up to the density, at X points. Their shape is
            (X, C, R, L), for C channels, R nodes of the other coordinates, and L levels.
        width: C × R × L.
        mixtures: As in `Wavefunctions.marginals`.
        has_own_ends: Whether the first and the last point must be kept, as they must at a wall.
        channels: Those that count.
        grid_error: As in `Marginal`.
    """

    x: Reals
    amplitudes: Callable[[Reals], Array]
    width: int
    mixtures: Reals | None
    has_own_ends: bool = True
    channels: range | None = None
    grid_error: float = 0.0

    @property
    def span(self) -> tuple[float, float, float]:
        highest_wavenumber = math.inf if self.has_own_ends else np.pi / (self.x[1] - self.x[0])
        return float(self.x[0]), float(self.x[-1]), highest_wavenumber

    def window(self, low: float, high: float, cutoff: float) -> Window:
        if self.has_own_ends or math.isinf(cutoff):
            return PointwiseWindow(self.x, self.x)
        x = np.linspace(low, high, round((high - low) * cutoff / np.pi) | 1)
        return PointwiseWindow(x, x)

    def in_channel(self, channel: int) -> "PointwiseMarginal":
        """The part of the distribution that lies in one channel."""
        return replace(self, channels=range(channel, channel + 1))

    def transform(self, k: Reals) -> Array:
        densities = np.concatenate([squared_modulus(each).sum(axis=1) for each in self._parts(k)])
        return densities if self.mixtures is None else densities @ self.mixtures.T

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Array:
        c = coefficients[..., 0].T
        densities = []
        for part in self._parts(k):
            if part.shape[1] > part.shape[2]:  # Only their overlaps matter, so L rows will do.
                part = np.asarray(np.linalg.qr(part, mode="r"))
            for rows in batches(len(part), part.shape[1] * c.shape[1]):
                moving = np.tensordot(part[rows], c, axes=1)
                densities.append(squared_modulus(moving).sum(axis=1))
        return np.concatenate(densities)

    def _parts(self, x: Reals) -> Iterator[Array]:
        """The amplitudes, for some points at a time, with their two middle axes joined."""
        for rows in batches(len(x), self.width):
            part = self.amplitudes(x[rows])
            if self.channels is not None:
                part = part[:, self.channels]
            yield part.reshape(len(part), -1, part.shape[-1])
