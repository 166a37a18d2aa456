"""The basis along one perimetric coordinate u.

Its functions are exp(-t/2) times a polynomial in t, and are held by their values at the nodes of
Gauss-Laguerre quadrature. With the last node at T,

    u = extent · sinh(stretch · t/T) / sinh(stretch).

A large stretch serves a state that has a fine structure near u = 0 and a long tail.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import roots_genlaguerre

from itnumm.runtime.arrays import Reals

# Beyond this many times the last node's t, every function has vanished.
FARTHEST_T = 3


@dataclass(frozen=True)
class Axis:
    """`size` nodes, for integrands that go as u to the `power` at u = 0."""

    size: int
    extent: float
    stretch: float
    power: float

    @property
    def _t(self) -> Reals:
        return _laguerre_basis(self.size, self.power)[0]

    @cached_property
    def nodes(self) -> Reals:
        return self.extent * np.sinh(self.stretch * self._t / self._t[-1]) / math.sinh(self.stretch)

    @cached_property
    def _slopes(self) -> Reals:
        """du/dt at the nodes."""
        rate = self.stretch / self._t[-1]
        return np.asarray(self.extent * rate * np.cosh(rate * self._t) / math.sinh(self.stretch))

    @property
    def weights(self) -> Reals:
        """Those of a quadrature over u."""
        return np.asarray(_laguerre_basis(self.size, self.power)[1] * self._slopes)

    @cached_property
    def derivative(self) -> Reals:
        """The matrix from the values at the nodes to d/du there."""
        return np.asarray(_laguerre_basis(self.size, self.power)[3] / self._slopes[:, None])

    def interpolation(self, u: Reals) -> Reals:
        """The matrix from the values at the nodes to those at u."""
        return self.interpolation_at_fractions(self.fractions_of(u))

    def fractions_of(self, u: Reals) -> Reals:
        """t/T."""
        return np.asarray(np.arcsinh(u * math.sinh(self.stretch) / self.extent) / self.stretch)

    def interpolation_at_fractions(self, fractions: Reals) -> Reals:
        """The same at these t/T, which serves every axis of this size."""
        t = self._t[-1] * np.minimum(fractions, FARTHEST_T)
        to_coefficients = _laguerre_basis(self.size, self.power)[2]
        return _laguerre_functions(t, self.size, self.power) @ to_coefficients


def _laguerre_functions(t: Reals, count: int, power: float) -> Reals:
    """The functions that are orthonormal with the weight t^power. Shape (len(t), count)."""
    functions = [np.zeros(len(t)), np.exp(-t / 2) / math.sqrt(math.gamma(power + 1))]
    for k in range(count - 1):
        step = (2 * k + 1 + power - t) * functions[-1] - math.sqrt(k * (k + power)) * functions[-2]
        functions.append(step / math.sqrt((k + 1) * (k + 1 + power)))
    return np.stack(functions[1:], axis=1)


@cache
def _laguerre_basis(size: int, power: float) -> tuple[Reals, Reals, Reals, Reals]:
    """The nodes, their weights, and the matrices from values to coefficients and to d/dt."""
    t, _ = roots_genlaguerre(size, power)
    functions = _laguerre_functions(t, size, power)
    weights = 1 / (functions**2).sum(axis=1)
    to_coefficients = functions.T * weights
    # t L_k' is k L_k - (k + power) L_(k-1) for Laguerre's own polynomials.
    k = np.arange(size)
    slopes = k * functions - np.sqrt(k * (k + power)) * np.roll(functions, 1, axis=1)
    derivative = (slopes / t[:, None] - functions / 2) @ to_coefficients
    return t, weights / t**power, to_coefficients, derivative
