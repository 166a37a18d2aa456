"""The centre of mass X, where it separates: ψ(q) = φ(q - X) χ_k(X), E = ε + ε_k.

Observables are written once, against `Centre`. A system that does not separate has the
plain one, with a single state that changes nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.symmetry import Symmetry
from itnumm.runtime.arrays import Complexes, Integers, Reals

TAIL = 4.5  # oscillator lengths past the turning point, where χ² is below 1e-13


@dataclass(frozen=True)
class Centre:
    """No motion of its own."""

    place: float = 0.0  # the bottom of the trap, from which each `shift` counts

    def energies(self, count: int) -> Reals:
        """The lowest `count` levels ε_k, or as many as there are."""
        return np.zeros(1)

    def wavefunctions(self, shift: Reals, count: int) -> Reals:
        """χ_k at each shift, shape (*shift.shape, count)."""
        return np.ones((*shift.shape, count))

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
        """⟨χ_a| exp(-ikX) |χ_b⟩, shape (len(k), count, count)."""
        return np.ones((len(k), count, count), dtype=complex)

    def in_packet(self, k: Reals, transitions: Complexes, c: Complexes) -> Complexes:
        """⟨exp(-ik(y + X))⟩ in Σ c[t, l, n] φ_l χ_n, from ⟨φ_l| exp(-iky) |φ_m⟩. Shape (K, T)."""
        pairs = zip(transitions, self.form_factors(k, c.shape[2]), strict=True)
        return np.array([(c.conj() * (f @ c @ g.T)).sum((1, 2)) for f, g in pairs])

    def thermal_variance(self, beta: Reals) -> Reals:
        """⟨X²⟩ at each inverse temperature. The thermal distribution is a Gaussian."""
        return np.zeros_like(beta)

    def thermodynamics(self, beta: Reals) -> tuple[Reals, Reals, Reals]:
        """ln Z, the energy and the heat capacity, summed over all of the states."""
        return np.zeros_like(beta), np.zeros_like(beta), np.zeros_like(beta)

    def combine(self, levels: Reals, count: int) -> tuple[Integers, Integers]:
        """The level and the quantum number k of each of the lowest `count` product states."""
        sums = levels[:, None] + self.energies(count)
        lowest = np.argsort(sums, axis=None, kind="stable")[:count]
        return np.divmod(lowest, sums.shape[1])

    def lowest(self, levels: Reals, count: int) -> Reals:
        """The energies of those states, ascending."""
        return np.sort(levels[:, None] + self.energies(count), axis=None)[:count]

    def bars(self, levels: Reals, bars: Reals, count: int) -> Reals:
        """The bar of each of those energies, which allows for close levels changing places."""
        ends = (levels + np.array([[0], [-1], [1]]) * bars)[..., None] + self.energies(count)
        middle, below, above = np.sort(ends.reshape(3, -1))[:, :count]
        own = bars[self.combine(levels, count)[0]]
        return np.maximum(own, np.maximum(above - middle, middle - below))


@dataclass(frozen=True, kw_only=True)
class SwingingCentre(Centre):
    """An oscillator with the whole mass, at the trap's frequency (Kohn's theorem)."""

    mass: float
    omega: float

    @property
    def length(self) -> float:
        return 1 / math.sqrt(self.mass * self.omega)

    def energies(self, count: int) -> Reals:
        return (np.arange(count) + 0.5) * self.omega

    def wavefunctions(self, shift: Reals, count: int) -> Reals:
        y = shift / self.length
        hermite = [
            np.zeros_like(y),
            np.exp(-(y**2) / 2) / math.sqrt(math.sqrt(math.pi) * self.length),
        ]
        for n in range(1, count):
            hermite.append(math.sqrt(2 / n) * y * hermite[-1] - math.sqrt(1 - 1 / n) * hermite[-2])
        return np.stack(hermite[1:], axis=-1)

    def quadrature(self, count: int, spacing: float) -> tuple[Reals, float]:
        half = math.ceil(self.extent(count) / spacing)
        return spacing * np.arange(-half, half + 1), spacing

    def extent(self, count: int) -> float:
        return (math.sqrt(2 * count - 1) + TAIL) * self.length

    def wavenumber(self, count: int) -> float:
        return self.extent(count) / self.length**2

    def form_factors(self, k: Reals, count: int) -> Complexes:
        band = 2 * self.wavenumber(count)  # of a product of two states
        x, weight = self.quadrature(count, np.pi / band)
        chi = self.wavefunctions(x, count)
        phases = weight * np.exp(-1j * np.outer(k, x)) * (np.abs(k) < band)[:, None]
        products = (chi[:, :, None] * chi[:, None, :]).reshape(len(x), -1)
        return (phases @ products).reshape(len(k), count, count)

    def thermal_variance(self, beta: Reals) -> Reals:
        return self.length**2 / (2 * np.tanh(beta * self.omega / 2))

    def thermodynamics(self, beta: Reals) -> tuple[Reals, Reals, Reals]:
        x = beta * self.omega
        quanta = np.exp(-x) / -np.expm1(-x)
        return np.log1p(quanta) - x / 2, self.omega * (quanta + 0.5), x**2 * quanta * (quanta + 1)


def centre_of(system: Hamiltonian, symmetry: Symmetry) -> Centre:
    if symmetry.relative and (trap := system.harmonic) and trap.omega:
        return SwingingCentre(trap.centre, mass=float(system.masses.sum()), omega=trap.omega)
    return Centre()
