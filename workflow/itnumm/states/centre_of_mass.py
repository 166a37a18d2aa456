"""The centre of mass X, where it separates: ψ(q) = φ(q - X) χ_k(X), and E = ε + ε_k.

Observables are written once, against `CentreOfMass`. A system that does not separate has the
plain one, with a single state that changes nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.symmetry import Symmetry
from itnumm.runtime.arrays import Complexes, Integers, Reals

# This many oscillator lengths past its turning point, χ² is below 1e-13.
TAIL_LENGTHS = 4.5


@dataclass(frozen=True)
class CentreOfMass:
    """A centre of mass with no motion of its own. Every shift counts from its `position`."""

    position: float = 0.0

    def energies(self, count: int) -> Reals:
        """The lowest `count` levels ε_k, or as many as there are."""
        return np.zeros(1)

    def wavefunctions(self, shifts: Reals, count: int) -> Reals:
        """χ_k at each shift. Shape (*shifts.shape, count)."""
        return np.ones((*shifts.shape, count))

    def quadrature(self, count: int, spacing: float) -> tuple[Reals, float]:
        """Shifts at this spacing that cover the lowest `count` states, and the weight of each."""
        return np.zeros(1), 1.0

    def extent(self, count: int) -> float:
        """How far the lowest `count` states reach."""
        return 0.0

    def wavenumber(self, count: int) -> float:
        """How far they reach in momentum."""
        return 0.0

    def form_factors(self, k: Reals, count: int) -> Complexes:
        """⟨χ_a| exp(-ikX) |χ_b⟩. Shape (len(k), count, count)."""
        return np.ones((len(k), count, count), dtype=complex)

    def thermal_variance(self, beta: Reals) -> Reals:
        """⟨X²⟩ at each inverse temperature. The thermal distribution is a Gaussian."""
        return np.zeros_like(beta)

    def thermodynamics(self, beta: Reals) -> tuple[Reals, Reals, Reals]:
        """ln Z, the energy and the heat capacity, summed over all of its states."""
        return np.zeros_like(beta), np.zeros_like(beta), np.zeros_like(beta)

    def packet_transform(self, k: Reals, transitions: Complexes, c: Complexes) -> Complexes:
        """⟨exp(-ik(y + X))⟩ in the wave packets Σ c[t, l, n] φ_l χ_n. Shape (K, T).

        `transitions` holds ⟨φ_l| exp(-iky) |φ_m⟩, with the shape (K, L, L).
        """
        form_factors = self.form_factors(k, c.shape[2])
        times, levels, quanta = c.shape
        by_level = np.ascontiguousarray(c.swapaxes(0, 1))
        conjugate = by_level.conj()
        rows = []
        for internal, centre in zip(transitions, form_factors, strict=True):
            moved = (internal @ by_level.reshape(levels, -1)).reshape(-1, quanta) @ centre.T
            rows.append(np.einsum("ltn,ltn->t", conjugate, moved.reshape(levels, times, quanta)))
        return np.array(rows)

    def product_states(self, levels: Reals, count: int) -> tuple[Integers, Integers]:
        """The level l and the quantum number k of each of the lowest `count` states φ_l χ_k."""
        energies = levels[:, None] + self.energies(count)
        lowest = np.argsort(energies, axis=None, kind="stable")[:count]
        return np.divmod(lowest, energies.shape[1])

    def lowest_energies(self, levels: Reals, count: int) -> Reals:
        """The energies of those states, ascending."""
        return np.sort(levels[:, None] + self.energies(count), axis=None)[:count]

    def error_bars(self, levels: Reals, errors: Reals, count: int) -> Reals:
        """The error bars of those energies, which allow for close levels changing places."""
        energies = self.lowest_energies(levels, count)
        if_all_lower = self.lowest_energies(levels - errors, count)
        if_all_higher = self.lowest_energies(levels + errors, count)
        own_level, _ = self.product_states(levels, count)
        widest = np.maximum(if_all_higher - energies, energies - if_all_lower)
        return np.maximum(errors[own_level], widest)


@dataclass(frozen=True, kw_only=True)
class OscillatingCentreOfMass(CentreOfMass):
    """An oscillator with the total mass, at the frequency of the trap (Kohn's theorem)."""

    mass: float
    omega: float

    @property
    def length(self) -> float:
        """The oscillator length 1/√(Mω)."""
        return 1 / math.sqrt(self.mass * self.omega)

    def energies(self, count: int) -> Reals:
        return (np.arange(count) + 0.5) * self.omega

    def wavefunctions(self, shifts: Reals, count: int) -> Reals:
        y = shifts / self.length
        ground_state = np.exp(-(y**2) / 2) / math.sqrt(math.sqrt(math.pi) * self.length)
        chi = [np.zeros_like(y), ground_state]
        for n in range(1, count):  # the recurrence of the Hermite functions
            chi.append(math.sqrt(2 / n) * y * chi[-1] - math.sqrt(1 - 1 / n) * chi[-2])
        return np.stack(chi[1:], axis=-1)

    def quadrature(self, count: int, spacing: float) -> tuple[Reals, float]:
        half = math.ceil(self.extent(count) / spacing)
        return spacing * np.arange(-half, half + 1), spacing

    def extent(self, count: int) -> float:
        return (math.sqrt(2 * count - 1) + TAIL_LENGTHS) * self.length

    def wavenumber(self, count: int) -> float:
        return self.extent(count) / self.length**2

    def form_factors(self, k: Reals, count: int) -> Complexes:
        bandwidth = 2 * self.wavenumber(count)  # that of a product of two states
        x, weight = self.quadrature(count, np.pi / bandwidth)
        chi = self.wavefunctions(x, count)
        phases = weight * np.exp(-1j * np.outer(k, x)) * (np.abs(k) < bandwidth)[:, None]
        products = (chi[:, :, None] * chi[:, None, :]).reshape(len(x), -1)
        return (phases @ products).reshape(len(k), count, count)

    def thermal_variance(self, beta: Reals) -> Reals:
        return self.length**2 / (2 * np.tanh(beta * self.omega / 2))

    def thermodynamics(self, beta: Reals) -> tuple[Reals, Reals, Reals]:
        x = beta * self.omega
        occupation = np.exp(-x) / -np.expm1(-x)
        log_z = np.log1p(occupation) - x / 2
        energy = self.omega * (occupation + 0.5)
        heat_capacity = x**2 * occupation * (occupation + 1)
        return log_z, energy, heat_capacity


def centre_of_mass_motion(system: Hamiltonian, symmetry: Symmetry) -> CentreOfMass:
    """The motion that goes with wavefunctions of this symmetry."""
    trap = system.harmonic_trap
    if symmetry.relative and trap and trap.omega:
        total_mass = float(system.masses.sum())
        return OscillatingCentreOfMass(trap.centre, mass=total_mass, omega=trap.omega)
    return CentreOfMass()
