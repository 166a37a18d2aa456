"""The discrete variable representation of one gap, on equal steps of a mapped variable u."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itnumm.runtime.arrays import LARGEST_EXPONENT, TINY, Reals


@dataclass(frozen=True)
class CoordinateMap:
    """x = origin + bend · asinh(scale · g(u) / bend), which is linear in u beyond `bend`.

    Before that it follows g. That is exp for an `exponential` map, which starts above a core, and
    else sinh, which starts from contact.
    """

    origin: float
    scale: float
    bend: float
    exponential: bool

    def _argument(self, u: Reals) -> tuple[Reals, Reals]:
        """The argument of asinh, and its derivative."""
        factor = self.scale / self.bend
        if self.exponential:
            return factor * np.exp(u), factor * np.exp(u)
        return factor * np.sinh(u), factor * np.cosh(u)

    def x(self, u: Reals) -> Reals:
        y, _ = self._argument(u)
        return self.origin + self.bend * np.arcsinh(y)

    def u(self, x: Reals) -> Reals:
        scaled = np.clip((x - self.origin) / self.bend, 0, LARGEST_EXPONENT)
        g = self.bend / self.scale * np.sinh(scaled)
        return np.log(np.maximum(g, TINY)) if self.exponential else np.arcsinh(g)

    def jacobian(self, u: Reals) -> Reals:
        """dx/du."""
        y, slope = self._argument(u)
        return self.bend * slope / np.hypot(1, y)

    def extra_potential(self, u: Reals) -> Reals:
        """What the map adds to -d²/du², which is minus half of its Schwarzian derivative."""
        y, slope = self._argument(u)
        from_g = 0.25 if self.exponential else 0.25 - 0.75 / np.cosh(u) ** 2
        return np.asarray(from_g + (0.5 - y**2 / 4) * (slope / (1 + y**2)) ** 2)


@dataclass(frozen=True)
class SineDVR:
    """`size` points strictly between u = low and u = high, where the wavefunction vanishes.

    The basis is sin(kπ(u - low)/(high - low)) / √J, for k = 1 ... size, made local (Colbert and
    Miller, J. Chem. Phys. 96, 1982). J is the Jacobian. A coefficient is √(J Δu) ψ at its point.
    """

    map: CoordinateMap
    low: float
    high: float
    size: int

    @property
    def step(self) -> float:
        """Δu."""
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

    @property
    def wavenumbers(self) -> Reals:
        """Those of the sines, in u."""
        return np.pi * np.arange(1, self.size + 1) / (self.high - self.low)

    def _modes(self, u: Reals, wave: Callable[[Reals], Reals] = np.sin) -> Reals:
        return np.sqrt(2 / (self.size + 1)) * wave(np.outer(u - self.low, self.wavenumbers))

    def laplacian(self) -> Reals:
        """The matrix of -d²/dx²."""
        modes = self._modes(self.u)
        in_u = (modes * self.wavenumbers**2) @ modes.T + np.diag(self.map.extra_potential(self.u))
        jacobian = self.map.jacobian(self.u)
        return in_u / np.outer(jacobian, jacobian)

    def derivative(self) -> Reals:
        """The antisymmetric matrix of d/dx."""
        in_u = (self._modes(self.u, np.cos) * self.wavenumbers) @ self._modes(self.u).T
        root_jacobian = np.sqrt(self.map.jacobian(self.u))
        return (in_u - in_u.T) / (2 * np.outer(root_jacobian, root_jacobian))

    def rms_momentum(self, densities: Reals) -> float:
        """The largest r.m.s. wavenumber in x among density matrices over the points, (C, n, n)."""
        return float(np.sqrt(np.tensordot(densities, self.laplacian()).max()))

    def spectrum(self, density: Reals) -> Reals:
        """The weight of each sine in a density matrix over the points."""
        modes = self._modes(self.u)
        return np.asarray((modes * (density @ modes)).sum(axis=0))

    def interpolation_from(self, other: "SineDVR") -> Reals:
        """The matrix that turns another grid's coefficients into this one's."""
        return np.sqrt(self.weights)[:, None] * other.values(self.x)

    def values(self, x: Reals) -> Reals:
        """The matrix that turns coefficients into ψ(x). Shape (len(x), size)."""
        u = np.clip(self.map.u(x), self.low, self.high)
        is_inside = (self.low < u) & (u < self.high)
        scale = is_inside / np.sqrt(self.step * self.map.jacobian(u))
        return scale[:, None] * (self._modes(u) @ self._modes(self.u).T)
