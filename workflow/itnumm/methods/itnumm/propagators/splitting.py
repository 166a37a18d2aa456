"""The symmetric splitting exp(-Δτ H) ≈ exp(-Δτ U/2) K₀ exp(-Δτ U/2), with K₀ a Gaussian."""

import math
from dataclasses import asdict, dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from itnumm.errors import InputError
from itnumm.methods.itnumm.propagators.propagator import STENCIL_REACH
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals
from itnumm.runtime.threads import row_by_row

# The step of a finite-difference gradient, as a fraction of the Gaussian's width. Its error is then
# 1e-9, and its rounding less.
GRADIENT_STEP = 1e-4


@dataclass(frozen=True)
class Splitting:
    """One step in imaginary time.

    With the "free" kernel U = V. With the "harmonic" one, the trap belongs to H₀ and is
    propagated exactly (Mehler's formula). `order` 4 adds Takahashi and Imada's term
    Δτ² Σ (∂_a V)² / 24 m_a to U, which makes the energies fourth order in Δτ
    (J. Phys. Soc. Jpn. 53, 3765 (1984)).
    """

    dtau: float
    kernel: str = "free"
    order: int = 2

    @staticmethod
    def in_users_units(
        system: Hamiltonian, dtau: float, kernel: str = "free", order: int = 2
    ) -> "Splitting":
        """From a Δτ in the system's unit of time."""
        return Splitting(dtau / system.units.hbar, kernel, order)

    def store_attributes(self, system: Hamiltonian) -> dict[str, Any]:
        """What a store records of it, with Δτ in the system's unit of time."""
        return {"splitting": {**asdict(self), "dtau": self.dtau * system.units.hbar}}

    def widths(self, system: Hamiltonian) -> Reals:
        """The Gaussian's standard deviation along each axis, √(Δτ/m) if free. Shape (D,)."""
        phase = self._phase(system)
        return np.sqrt(self.dtau * (math.sinh(phase) / phase if phase else 1) / system.masses)

    def potential(self, system: Hamiltonian, points: Reals) -> Reals:
        """U(q), shape (N,)."""
        return row_by_row(partial(self._potential, system), points, threaded=system.is_formula)

    def _potential(self, system: Hamiltonian, points: Reals) -> Reals:
        values = system.checked_potential(points)
        phase = self._phase(system)
        trap = system.harmonic_trap
        if phase and trap:
            parabola = (system.masses * (trap.omega * (points - trap.centre)) ** 2).sum(axis=1) / 2
            values = values + (math.tanh(phase / 2) / (phase / 2) - 1) * parabola
        if self.order == 4:
            values = values + self.correction(system, points)
            values[np.isnan(values)] = np.inf  # beside a point where V is infinite
        return values

    def correction(self, system: Hamiltonian, points: Reals) -> Reals:
        """Takahashi and Imada's term, for the part of V that is not in H₀. Shape (N,)."""
        with np.errstate(over="ignore", invalid="ignore"):
            forces = system.gradient(points, GRADIENT_STEP * self.widths(system))
            if self._phase(system) and (trap := system.harmonic_trap):
                forces = forces - system.masses * trap.omega**2 * (points - trap.centre)
            return np.asarray(self.dtau**2 / 24 * (forces**2 / system.masses).sum(axis=1))

    def _phase(self, system: Hamiltonian) -> float:
        """ωΔτ of the oscillator in H₀."""
        if self.kernel == "free":
            return 0.0
        if system.harmonic_trap is None:
            raise InputError("the harmonic kernel needs particles in a harmonic trap.")
        return system.harmonic_trap.omega * self.dtau


@lru_cache
def gaussian_stencil(width: float) -> Reals:
    """Weights c_0 ... c_b on the integers -b ... b with the first 2b moments of a Gaussian.

    The symbol Σ c_n exp(inθ) is the series of exp(-width² θ²/2) in u = 2 - 2 cos θ, up to
    u^b. A sampled Gaussian is aliased even at θ = 0, but this is exact there to order θ^2b.
    """
    n = np.arange(1, STENCIL_REACH + 1)
    theta_squared = np.array([2 / (k**2 * math.comb(2 * k, k)) for k in n])
    exponent = -(width**2) / 2 * theta_squared
    series = [1.0]
    for k in range(1, STENCIL_REACH + 1):  # the exponential of a power series, from f' = g' f
        series.append(float(np.dot(n[:k] * exponent[:k], series[::-1])) / k)
    weights = np.zeros(2 * STENCIL_REACH + 1)
    for k, coefficient in enumerate(series):
        power = polynomial.polypow([-1.0, 2.0, -1.0], k)
        weights[STENCIL_REACH - k : STENCIL_REACH + k + 1] += coefficient * power
    return weights[STENCIL_REACH:]
