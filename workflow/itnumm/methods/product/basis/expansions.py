"""The three expansions on 0 ≤ t ≤ 1 that a basis is made of: plane waves, sines and polynomials.

In each, a function is given by its values at P nodes.
"""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from itnumm.runtime.arrays import Reals

# A panel of a quadrature has this many nodes beyond its share, however short it is.
SPARE_NODES = 12


class Expansion(ABC):
    """A set of modes, with the `nodes` and `weights` of a quadrature that suits them."""

    nodes: Reals
    weights: Reals

    @abstractmethod
    def values(self, t: Reals) -> Reals:
        """The matrix from a function at the nodes to its values at t. Shape (len(t), P)."""

    @abstractmethod
    def slopes(self, t: Reals) -> Reals:
        """The same to its derivative."""

    @abstractmethod
    def modes_of_slope(self) -> Reals:
        """The functions that a derivative is a sum of, at the nodes, from slow to fast. (P, M)."""


class PlaneWaves(Expansion):
    """Periodic functions on an odd number of equally spaced nodes."""

    def __init__(self, size: int) -> None:
        self.nodes = np.arange(size) / size
        self.weights = np.full(size, 1 / size)
        self._k = 2 * np.pi * np.arange(1, size // 2 + 1)
        self._to_modes = 2 * np.exp(-1j * np.outer(self._k, self.nodes)) / size

    def values(self, t: Reals) -> Reals:
        return np.asarray(self.weights + (np.exp(1j * np.outer(t, self._k)) @ self._to_modes).real)

    def slopes(self, t: Reals) -> Reals:
        return np.asarray((1j * self._k * np.exp(1j * np.outer(t, self._k)) @ self._to_modes).real)

    def modes_of_slope(self) -> Reals:
        phases = np.outer(self.nodes, self._k)
        return np.stack([np.cos(phases), np.sin(phases)], axis=-1).reshape(len(self.nodes), -1)


class Sines(Expansion):
    """Functions that vanish at both ends, on equally spaced nodes that include the ends."""

    def __init__(self, size: int) -> None:
        self.nodes = np.linspace(0, 1, size + 2)
        self.weights = np.full(size + 2, 1 / (size + 1))
        self.weights[[0, -1]] /= 2
        self._k = np.pi * np.arange(1, size + 1)
        self._to_modes = 2 * self.weights * np.sin(np.outer(self._k, self.nodes))

    def values(self, t: Reals) -> Reals:
        return np.asarray(np.sin(np.outer(t, self._k)) @ self._to_modes)

    def slopes(self, t: Reals) -> Reals:
        return np.asarray(self._k * np.cos(np.outer(t, self._k)) @ self._to_modes)

    def modes_of_slope(self) -> Reals:
        return np.cos(np.outer(self.nodes, self._k))


class Polynomials(Expansion):
    """Polynomials on Gauss's, Radau's or Lobatto's nodes, which include no, one or both ends."""

    def __init__(self, size: int, has_low_end: bool, has_high_end: bool) -> None:
        from scipy.special import roots_jacobi

        inner, _ = roots_jacobi(size, float(has_high_end), float(has_low_end))
        x = np.concatenate([[-1.0] * has_low_end, inner, [1.0] * has_high_end])
        self.nodes = (x + 1) / 2
        self._degree = len(x) - 1
        self._to_modes = np.linalg.inv(legendre.legvander(x, self._degree))
        self._to_modes_of_slope = legendre.legder(self._to_modes, scl=2)
        self.weights = self._to_modes[0]

    def values(self, t: Reals) -> Reals:
        return np.asarray(legendre.legvander(2 * t - 1, self._degree) @ self._to_modes)

    def slopes(self, t: Reals) -> Reals:
        return np.asarray(legendre.legvander(2 * t - 1, self._degree - 1) @ self._to_modes_of_slope)

    def modes_of_slope(self) -> Reals:
        return np.asarray(legendre.legvander(2 * self.nodes - 1, self._degree - 1))


# Successive refinement steps, and the points of a scan, mostly use the same ones again.
plane_waves = lru_cache(maxsize=16)(PlaneWaves)
sines = lru_cache(maxsize=16)(Sines)
polynomials = lru_cache(maxsize=32)(Polynomials)


def gauss_panels(edges: Reals, count: float) -> tuple[Reals, Reals]:
    """Gauss's rule between each two edges, for what would take so many nodes from 0 to 1."""
    rules = []
    for low, high in itertools.pairwise(edges):
        # A part of a polynomial takes its share of Chebyshev's angle.
        share = np.ptp(np.arccos(1 - 2 * np.array([low, high]))) / np.pi
        x, weights = _gauss_rule(math.ceil(min(count, share * count + SPARE_NODES)))
        rules.append((low + (high - low) * (x + 1) / 2, (high - low) * weights / 2))
    nodes, weights = np.concatenate(rules, axis=1)
    return nodes, weights


@lru_cache(maxsize=64)
def _gauss_rule(count: int) -> tuple[Reals, Reals]:
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(count)
    return nodes, weights


@dataclass(frozen=True)
class Grading:
    """A map g of 0 ≤ t ≤ 1 to itself that goes as these powers of the distance to each end.

    Where ψ starts as a fractional power of the distance, it is a higher or a whole power in t.
    The map is the incomplete beta function, which is a polynomial.
    """

    low: int = 1
    high: int = 1

    def __call__(self, t: Reals) -> Reals:
        from scipy.special import betainc

        return t if self == Grading() else np.asarray(betainc(self.low, self.high, t))

    def slope(self, t: Reals) -> Reals:
        from scipy.special import beta

        return np.asarray(
            t ** (self.low - 1) * (1 - t) ** (self.high - 1) / beta(self.low, self.high)
        )

    def inverse(self, g: Reals) -> Reals:
        from scipy.special import betaincinv

        return g if self == Grading() else np.asarray(betaincinv(self.low, self.high, g))
