"""One gap in a Fourier DVR, on equal steps of a variable u that is mapped to it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itnumm.runtime.arrays import LARGEST_EXPONENT, TINY, Reals


@dataclass(frozen=True)
class CoordinateMap:
    """x = origin + bend · asinh(scale · g(u) / bend), which is linear in u beyond `bend`.

    Before that it follows g, which is exp (above a core) or sinh (from contact).
    """

    origin: float
    scale: float
    bend: float
    exponential: bool

    def _inner(self, u: Reals) -> tuple[Reals, Reals]:
        """The argument of asinh, and its derivative."""
        g = (np.exp(u), np.exp(u)) if self.exponential else (np.sinh(u), np.cosh(u))
        return self.scale / self.bend * g[0], self.scale / self.bend * g[1]

    def x(self, u: Reals) -> Reals:
        return self.origin + self.bend * np.arcsinh(self._inner(u)[0])

    def u(self, x: Reals) -> Reals:
        g = (
            self.bend
            / self.scale
            * np.sinh(np.clip((x - self.origin) / self.bend, 0, LARGEST_EXPONENT))
        )
        return np.log(np.maximum(g, TINY)) if self.exponential else np.arcsinh(g)

    def jacobian(self, u: Reals) -> Reals:
        y, slope = self._inner(u)
        return self.bend * slope / np.hypot(1, y)

    def curvature(self, u: Reals) -> Reals:
        """What the map adds to -d²/du², which is minus half of its Schwarzian derivative."""
        y, slope = self._inner(u)
        own = 0.25 if self.exponential else 0.25 - 0.75 / np.cosh(u) ** 2
        return np.asarray(own + (0.5 - y**2 / 4) * (slope / (1 + y**2)) ** 2)


@dataclass(frozen=True)
class SineDVR:
    """`size` points strictly between u = low and u = high, where the wavefunction vanishes.

    The basis is sin(kπ(u - low)/(high - low)) / √J, k = 1 ... size, made local (Colbert
    and Miller, J. Chem. Phys. 96, 1982). A coefficient is √(J Δu) ψ at its point.
    """

    map: CoordinateMap
    low: float
    high: float
    size: int

    @property
    def step(self) -> float:
        return (self.high - self.low) / (self.size + 1)

    @property
    def u(self) -> Reals:
        return self.low + self.step * np.arange(1, self.size + 1)

    @property
    def x(self) -> Reals:
        return self.map.x(self.u)

    @property
    def weights(self) -> Reals:
        return self.step * self.map.jacobian(self.u)

    def _modes(self, u: Reals, wave: Callable[[Reals], Reals] = np.sin) -> Reals:
        return np.sqrt(2 / (self.size + 1)) * wave(np.outer(u - self.low, self.wavenumbers))

    @property
    def wavenumbers(self) -> Reals:
        return np.pi * np.arange(1, self.size + 1) / (self.high - self.low)

    def laplacian(self) -> Reals:
        """The matrix of -d²/dx²."""
        modes, jacobian = self._modes(self.u), self.map.jacobian(self.u)
        inner = (modes * self.wavenumbers**2) @ modes.T + np.diag(self.map.curvature(self.u))
        return inner / np.outer(jacobian, jacobian)

    def derivative(self) -> Reals:
        """The antisymmetric matrix of d/dx."""
        inner = (self._modes(self.u, np.cos) * self.wavenumbers) @ self._modes(self.u).T
        root = np.sqrt(self.map.jacobian(self.u))
        return (inner - inner.T) / (2 * np.outer(root, root))

    def momentum(self, densities: Reals) -> float:
        """The largest r.m.s. wavenumber in x among density matrices over the points, (C, n, n)."""
        return float(np.sqrt(np.tensordot(densities, self.laplacian()).max()))

    def spectrum(self, density: Reals) -> Reals:
        """The weight of each sine in a density matrix over the points."""
        modes = self._modes(self.u)
        return np.asarray((modes * (density @ modes)).sum(axis=0))

    def carrier(self, other: "SineDVR") -> Reals:
        """The matrix that turns another axis's coefficients into this one's."""
        return np.sqrt(self.weights)[:, None] * other.values(self.x)

    def values(self, x: Reals) -> Reals:
        """The matrix that turns coefficients into ψ(x), shape (len(x), size)."""
        u = np.clip(self.map.u(x), self.low, self.high)
        inside = (self.low < u) & (u < self.high)
        scale = inside / np.sqrt(self.step * self.map.jacobian(u))
        return scale[:, None] * (self._modes(u) @ self._modes(self.u).T)
