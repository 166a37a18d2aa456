"""The one-body density matrix, and the natural orbitals and momentum distribution that it gives.

    γ(x, x') = D ∫ ψ(x, x_2, ..., x_D) ψ(x', x_2, ..., x_D) dx_2 ... dx_D

Impenetrable bosons and fermions have the same levels and densities (Girardeau, J. Math. Phys. 1,
516 (1960)). This is where they differ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from itnumm.errors import InputError
from itnumm.model.hamiltonian import Species
from itnumm.model.species import one_species
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.runtime.arrays import Reals
from itnumm.states.eigenstates import Eigenstates

# γ is padded with zeros to this many times its size, so that n(k) comes out as a smooth curve.
PADDING = 8
# A larger relative error earns a warning. The estimate is one to two times the true error of the
# largest occupation.
TOLERATED_ERROR = 5e-3
# This fraction of the kinetic energy may lie beyond the last k without a warning.
TOLERATED_TAIL = 0.02


@dataclass(frozen=True)
class DensityMatrix:
    """γ(x, x') of one state. Its trace is the number of particles.

    Attributes:
        x: Equally spaced points, shape (X,).
        matrix: γ at each two of them, shape (X, X).
        is_on_ring: Whether x goes once around a ring.
        has_cusps: Whether ψ has cusps at contact, which give n(k) a tail C / k⁴.
        error: A rough relative error, from the kinks of ψ at its nodes.
        thinned: Whether x has only some of the lattice's sites.
        momenta: k and n(k), where x is too coarse to give them.
    """

    x: Reals
    matrix: Reals
    is_on_ring: bool = False
    has_cusps: bool = False
    error: float = 0.0
    thinned: bool = False
    momenta: tuple[Reals, Reals] | None = None

    @property
    def _step(self) -> float:
        return float(self.x[1] - self.x[0])

    def occupations(self) -> Reals:
        """The eigenvalues alone, in descending order."""
        return np.maximum(np.linalg.eigvalsh(self.matrix * self._step)[::-1], 0)

    def natural_orbitals(self) -> tuple[Reals, Reals]:
        """The occupations, in descending order, and the normalised orbitals, one in each row."""
        occupations, orbitals = np.linalg.eigh(self.matrix * self._step)
        orbitals = with_fixed_signs(orbitals[:, ::-1]).T / math.sqrt(self._step)
        return np.maximum(occupations[::-1], 0), orbitals

    def momentum_distribution(self) -> tuple[Reals, Reals]:
        """k, and n(k) = ∫∫ γ(x, x') exp(-ik(x - x')) dx dx' / 2π, which integrates to D.

        On a ring, k takes only the multiples of 2π/L.
        """
        if self.momenta:
            return self.momenta
        size = len(self.x)
        diagonal_sums = np.array([np.trace(self.matrix, offset) for offset in range(size)])
        count = size if self.is_on_ring else PADDING * size + 1
        values = 2 * np.fft.fft(diagonal_sums, count).real - diagonal_sums[0]
        values = np.fft.fftshift(values)
        k = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(count, self._step))
        if self.has_cusps:
            from scipy.special import zeta  # slow to import

            # The tail C / k⁴ beyond the last k is aliased back in. At that k the tail is all that
            # there is, which gives C. The Hurwitz zeta function sums its aliases.
            at_last_k = 2 * diagonal_sums @ (-1.0) ** np.arange(size) - diagonal_sums[0]
            turns = k * self._step / (2 * np.pi)
            values -= at_last_k * 3 / np.pi**4 * (zeta(4, 1 + turns) + zeta(4, 1 - turns))
        return k, values * self._step**2 / (2 * np.pi)

    def missing_tail_warning(self, k: Reals, n: Reals) -> str | None:
        """What to tell the user if its momentum distribution has been cut off too soon."""
        missing_from_k_squared = abs(k[0]) ** 3 * n[0]
        if not self.thinned or missing_from_k_squared < TOLERATED_TAIL * np.trapezoid(n * k**2, k):
            return None
        return (
            f"the momentum distribution ends at k = {k[-1]:.3g}, before it has faded, since the "
            "state is too wide for a finer grid. It lacks some of the kinetic energy."
        )


def coarse_lattice_warning(gammas: Sequence[DensityMatrix]) -> str | None:
    """What to tell the user if any of these is off by enough to matter."""
    error = max(gamma.error for gamma in gammas)
    if error < TOLERATED_ERROR:
        return None
    return (
        f"the density matrix and its occupations may be off by {error:.1%}, since the lattice is "
        "coarse where the particles meet. The method itnumm, with a tighter tolerance, has a "
        "finer one."
    )


def representative_states(states: Eigenstates) -> list[int]:
    """The two lowest states, and the lowest in which more than the centre of mass is excited."""
    internally_excited = np.flatnonzero(states.quanta.level > 0)[:1].tolist()
    return sorted({0, min(1, states.count - 1), *internally_excited})


def species_with_density_matrix(
    states: Eigenstates, statistics: Sequence[str] = ()
) -> list[Species]:
    """Each species of the system, or else its only one under each of these statistics."""
    if not states.system.particle_count:
        raise InputError("only particles have a one-body density matrix.")
    species = states.system.species
    return [species[0]._replace(statistics=kind) for kind in statistics] or list(species)


def density_matrices(
    states: Eigenstates, which: list[int], species: Sequence[Species]
) -> list[DensityMatrix]:
    """γ for each of the species, and within that for each of the states, all on one grid."""
    levels = states.quanta.level[which]
    quanta = states.quanta.centre[which]
    found = states.wavefunctions.density_matrices(levels, quanta, states.centre, species)

    def matrix_of(kind: int, state: int) -> DensityMatrix:
        return DensityMatrix(
            x=found.x,
            matrix=found.matrices[kind, state],
            is_on_ring=bool(np.isfinite(states.system.domain.periods[0])),
            has_cusps=bool(states.system.cusps.any()),
            error=float(found.errors[kind, state]),
            thinned=found.thinned,
            momenta=found.momenta and (found.momenta[0], found.momenta[1][state]),
        )

    return [matrix_of(kind, state) for kind in range(len(species)) for state in range(len(which))]


def density_matrix(states: Eigenstates, state: int, species: object = None) -> DensityMatrix:
    """γ of one species, or by default the sum over all of them."""
    states.system.require_a_line("the one-body density matrix")
    chosen = species_with_density_matrix(states)
    if species is not None:
        chosen = [chosen[one_species(species, [each.name for each in chosen])]]
    parts = density_matrices(states, [state], chosen)
    matrix = np.sum([gamma.matrix for gamma in parts], axis=0)
    return replace(parts[0], matrix=matrix, error=max(gamma.error for gamma in parts))
