"""Where bosons and fermions differ: the one-body density matrix, and what follows from it."""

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

PADDING = 8  # of γ with zeros, so that n(k) comes out as a smooth curve
TOLERATED_ERROR = 5e-3  # The estimate is one to two times the error of the largest occupation.
TOLERATED_TAIL = 0.02  # of the kinetic energy, beyond the last k


@dataclass(frozen=True)
class DensityMatrix:
    """γ(x, x') = D ∫ ψ(x, rest) ψ(x', rest) d(rest), on equally spaced x. Its trace is D."""

    x: Reals  # (X,)
    matrix: Reals  # (X, X)
    ring: bool = False  # whether x goes once around one
    cusped: bool = False  # whether ψ has cusps at contact, which give n(k) a tail C / k⁴
    error: float = 0.0  # relative, roughly, from the kinks of ψ at its nodes
    thinned: bool = False  # whether x has only some of the lattice's sites
    momenta: tuple[Reals, Reals] | None = None  # k and n(k), where x is too coarse to give them

    @property
    def _step(self) -> float:
        return float(self.x[1] - self.x[0])

    def natural_orbitals(self) -> tuple[Reals, Reals]:
        """Occupations, descending and summing to D, and the normalised orbitals, (X, X)."""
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
        along_diagonals = np.array([np.trace(self.matrix, offset) for offset in range(size)])
        count = size if self.ring else PADDING * size + 1
        values = 2 * np.fft.fft(along_diagonals, count).real - along_diagonals[0]
        k = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(count, self._step))
        values = np.fft.fftshift(values)
        if self.cusped:
            from scipy.special import zeta  # slow to import

            # The tail beyond the last k is folded back in. At that k it is all that there is.
            last = 2 * along_diagonals @ (-1.0) ** np.arange(size) - along_diagonals[0]
            turns = k * self._step / (2 * np.pi)
            values -= last * 3 / np.pi**4 * (zeta(4, 1 + turns) + zeta(4, 1 - turns))
        return k, values * self._step**2 / (2 * np.pi)

    def missing_tail_warning(self, k: Reals, n: Reals) -> str | None:
        """What to tell the user if its momentum distribution has been cut off too soon."""
        at_the_end = abs(k[0]) ** 3 * n[0]  # about what lies beyond, of ⟨k²⟩
        if not self.thinned or at_the_end < TOLERATED_TAIL * np.trapezoid(n * k**2, k):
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


def telling_states(states: Eigenstates) -> list[int]:
    """The two lowest states, and the lowest in which more than the centre of mass is excited."""
    excited = np.flatnonzero(states.quanta[0] > 0)[:1].tolist()
    return sorted({0, min(1, states.count - 1), *excited})


def movers(states: Eigenstates, statistics: Sequence[str] = ()) -> list[Species]:
    """Those that have a γ of their own: each species, or the one under each of these statistics."""
    if not states.system.particle_count:
        raise InputError("only particles have a one-body density matrix.")
    species = states.system.species
    return [species[0]._replace(statistics=kind) for kind in statistics] or list(species)


def density_matrices(
    states: Eigenstates, which: list[int], movers: Sequence[Species]
) -> list[list[DensityMatrix]]:
    """γ for each of the `movers` and each state, on one grid."""
    level, quanta = (numbers[which] for numbers in states.quanta)
    found = states.wavefunctions.density_matrices(level, quanta, states.centre, movers)
    ring, cusped = (
        bool(np.isfinite(states.system.domain.periods[0])),
        bool(states.system.cusps.any()),
    )

    def one(species: int, state: int) -> DensityMatrix:
        return DensityMatrix(
            found.x,
            found.matrices[species, state],
            ring,
            cusped,
            error=float(found.errors[species, state]),
            thinned=found.thinned,
            momenta=found.momenta and (found.momenta[0], found.momenta[1][state]),
        )

    return [[one(species, state) for state in range(len(which))] for species in range(len(movers))]


def density_matrix(states: Eigenstates, state: int, species: object = None) -> DensityMatrix:
    """γ of one species, or by default the sum of them all."""
    chosen = movers(states)
    if species is not None:
        chosen = [chosen[one_species(species, [each.name for each in chosen])]]
    parts = [gamma for (gamma,) in density_matrices(states, [state], chosen)]
    matrix = np.sum([gamma.matrix for gamma in parts], axis=0)
    return replace(parts[0], matrix=matrix, error=max(gamma.error for gamma in parts))
