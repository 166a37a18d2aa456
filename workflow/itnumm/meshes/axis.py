"""One gap in a Fourier DVR, on equal steps of a variable u that is mapped to it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import TINY, Reals


@dataclass(frozen=True)
class Map:
    """x = origin + scale · g(u), where g is exp (above a core) or sinh (from contact)."""

    origin: float
    scale: float
    exponential: bool

    def x(self, u: Reals) -> Reals:
        return self.origin + self.scale * (np.exp(u) if self.exponential else np.sinh(u))

    def u(self, x: Reals) -> Reals:
        y = (x - self.origin) / self.scale
        return np.log(np.maximum(y, TINY)) if self.exponential else np.arcsinh(y)

    def jacobian(self, u: Reals) -> Reals:
        return self.scale * (np.exp(u) if self.exponential else np.cosh(u))

    def curvature(self, u: Reals) -> Reals:
        """a² - a', with a = J'/2J: what the map adds to -d²/du²."""
        return np.full_like(u, 0.25) if self.exponential else 0.25 - 0.75 / np.cosh(u) ** 2


@dataclass(frozen=True)
class Axis:
    """`size` points strictly between u = low and u = high, where the wavefunction vanishes.

    The basis is sin(kπ(u - low)/(high - low)) / √J, k = 1 ... size, made local (Colbert
    and Miller, J. Chem. Phys. 96, 1982). A coefficient is √(J Δu) ψ at its point.
    """

    map: Map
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
        return np.sqrt(2 / (self.size + 1)) * wave(np.outer(u - self.low, self._wavenumbers))

    @property
    def _wavenumbers(self) -> Reals:
        return np.pi * np.arange(1, self.size + 1) / (self.high - self.low)

    def laplacian(self) -> Reals:
        """The matrix of -d²/dx²."""
        modes, jacobian = self._modes(self.u), self.map.jacobian(self.u)
        inner = (modes * self._wavenumbers**2) @ modes.T + np.diag(self.map.curvature(self.u))
        return inner / np.outer(jacobian, jacobian)

    def derivative(self) -> Reals:
        """The antisymmetric matrix of d/dx."""
        inner = (self._modes(self.u, np.cos) * self._wavenumbers) @ self._modes(self.u).T
        root = np.sqrt(self.map.jacobian(self.u))
        return (inner - inner.T) / (2 * np.outer(root, root))

    def momentum(self, densities: Reals) -> float:
        """The largest r.m.s. wavenumber in x among density matrices over the points, (C, n, n)."""
        return float(np.sqrt(np.tensordot(densities, self.laplacian()).max()))

    def wavenumber(self, density: Reals) -> float:
        """The r.m.s. one in u, of a density matrix over the points."""
        waves = self._modes(self.u) * self._wavenumbers
        return float(np.sqrt(np.vdot(waves, density @ waves)))

    def values(self, x: Reals) -> Reals:
        """The matrix that turns coefficients into ψ(x), shape (len(x), size)."""
        u = np.clip(self.map.u(x), self.low, self.high)
        inside = (self.low < u) & (u < self.high)
        scale = inside / np.sqrt(self.step * self.map.jacobian(u))
        return scale[:, None] * (self._modes(u) @ self._modes(self.u).T)
