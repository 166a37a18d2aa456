"""A row of like particles in a harmonic trap: its potential, its equilibrium and its phonons.

With the centre of mass at the bottom of the trap, V = Σ_a<b U(x_b - x_a) plus a constant, where U
is the pair potential plus m ω² r² / 2D. So V is a function of the D - 1 gaps between neighbours.
The general search would cost D⁴ operations a step, so Newton's method in the gaps replaces it.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import HarmonicTrap
from itnumm.potential.minima.lengths import centre_and_lengths
from itnumm.potential.minima.starting_points import lowest_minima
from itnumm.potential.minima.wells import Wells, no_well_error
from itnumm.runtime.arrays import TINY, Reals

# Evenly spaced rows are tried at these spacings, in the trap's lengths. They are 1% apart.
TRIED_SPACINGS = np.geomspace(1e-9, 1e7, 4001)
# The lowest so many of those rows are relaxed.
RELAXED_ROWS = 4
# A finite difference over this fraction of a distance leaves a second derivative eight digits.
DIFFERENCE_STEP = 1e-4
# These fractions of Newton's step are tried, and no gap changes by more than this fraction at once.
STEP_FRACTIONS = 0.5 ** np.arange(12)
LARGEST_CHANGE = 0.2
# This many iterations can stretch a gap across all scales.
NEWTON_ITERATIONS = 200
# Two rows whose gaps agree to this fraction are in one well.
SAME_GAPS = 1e-3


@dataclass(frozen=True)
class Crystal:
    """The classical mechanics of a chain. Where a method takes `hardy`, V gains hardy/r² a gap."""

    system: Hamiltonian

    @property
    def mass(self) -> float:
        return float(self.system.masses[0])

    @property
    def _trap(self) -> HarmonicTrap:
        assert self.system.harmonic_trap is not None
        return self.system.harmonic_trap

    @property
    def omega(self) -> float:
        """The frequency of the trap."""
        return self._trap.omega

    @property
    def constant(self) -> float:
        """The constant in V."""
        return self.system.dimension * self._trap.floor

    @property
    def hardy_coefficient(self) -> float:
        """That of Hardy's bound on a gap's kinetic energy, which keeps any particles apart."""
        return 1 / (4 * self.mass)

    def pair(self, r: Reals) -> Reals:
        """U(r)."""
        from_trap = self.mass * self.omega**2 / (2 * self.system.dimension) * r**2
        return from_trap + self.system.pairs[0].potential(r) if self.system.pairs else from_trap

    @cached_property
    def _gaps_between(self) -> Reals:
        """1 for each gap that lies between each pair, and else 0. Shape (pairs, D - 1)."""
        first, second = np.triu_indices(self.system.dimension, 1)
        gaps = np.arange(self.system.dimension - 1)
        return 1.0 * ((first[:, None] <= gaps) & (gaps < second[:, None]))

    def potential_along_gap(self, gaps: Reals, a: int, r: Reals) -> Reals:
        """V against gap a, with the others at their values in `gaps`, up to a constant."""
        to_the_left = np.append(0, np.cumsum(gaps[:a][::-1]))
        to_the_right = np.append(0, np.cumsum(gaps[a + 1 :]))
        distances = np.add.outer(to_the_left, to_the_right).reshape(-1, 1) + r
        return np.asarray(self.pair(distances).sum(axis=0))

    def energy(self, gaps: Reals, hardy: float = 0.0) -> Reals:
        """V for gaps of shape (..., D - 1). NaN counts as a wall."""
        values = self.pair(gaps @ self._gaps_between.T).sum(axis=-1) + (hardy / gaps**2).sum(
            axis=-1
        )
        return np.where(np.isnan(values), np.inf, values + self.constant)

    def derivatives(self, gaps: Reals, hardy: float = 0.0) -> tuple[Reals, Reals]:
        """The gradient and the Hessian of that."""
        between = self._gaps_between
        r = between @ gaps
        step = DIFFERENCE_STEP * r
        below, here, above = self.pair(r - step), self.pair(r), self.pair(r + step)
        gradient = (above - below) / (2 * step) @ between - 2 * hardy / gaps**3
        hessian = between.T * ((above - 2 * here + below) / step**2) @ between
        return gradient, hessian + np.diag(6 * hardy / gaps**4)

    def phonon_frequencies(self, gaps: Reals) -> Reals:
        """The frequencies of small vibrations about a minimum of `find_crystal`, ascending.

        None is lower than the trap's, which is how fast the whole row oscillates.
        """
        gaps_from_positions = np.diff(np.eye(self.system.dimension), axis=0)
        _, hessian = self.derivatives(gaps, self.hardy_coefficient)
        hessian = gaps_from_positions.T @ hessian @ gaps_from_positions
        squares = np.linalg.eigvalsh(np.nan_to_num(hessian))[1:] / self.mass
        return np.sqrt(np.maximum(squares, self.omega**2))

    def equilibria(self, hardy: float = 0.0) -> Reals:
        """The gaps at each minimum that an even row relaxes into, deepest first. (W, D - 1)."""
        gap_count = self.system.dimension - 1
        spacings = TRIED_SPACINGS / np.sqrt(self.mass * self.omega)
        separations = np.arange(1, gap_count + 1)  # There are D - n pairs that are n gaps apart.
        energies = self.pair(np.outer(spacings, separations)) @ separations[::-1]
        energies += gap_count * hardy / spacings**2
        energies[np.isnan(energies)] = np.inf
        found: list[Reals] = []
        for spacing in lowest_minima(spacings, energies, RELAXED_ROWS)[0]:
            gaps = self._relaxed(np.full(gap_count, spacing), hardy)
            if not any(np.allclose(gaps, known, SAME_GAPS, 0) for known in found):
                found.append(gaps)
        return np.array(sorted(found, key=partial(self.energy, hardy=hardy)))

    def _relaxed(self, gaps: Reals, hardy: float) -> Reals:
        """The minimum that these gaps lead to, by Newton's method with a line search."""
        for _ in range(NEWTON_ITERATIONS):
            gradient, hessian = map(np.nan_to_num, self.derivatives(gaps, hardy))
            curvatures, axes = np.linalg.eigh(hessian)
            step = -axes @ (gradient @ axes / (np.abs(curvatures) + TINY))
            step /= max(1, np.abs(step / gaps).max() / LARGEST_CHANGE)
            trials = gaps + np.append(0, STEP_FRACTIONS)[:, None] * step
            best = self.energy(trials, hardy).argmin()
            if best == 0:
                break
            gaps = trials[best]
        return gaps


def find_crystal(system: Hamiltonian) -> Wells:
    """The wells of a chain's effective potential."""
    crystal = Crystal(system)
    with np.errstate(all="ignore"):
        gaps = crystal.equilibria(crystal.hardy_coefficient)
    if not len(gaps):
        raise no_well_error(system)
    minima = system.canonical_points(np.cumsum(np.pad(gaps, ((0, 0), (1, 0))), axis=1))
    found = [centre_and_lengths(system, minimum) for minimum in minima]
    points = np.array([point for point, _ in found])
    lengths = np.array([length for _, length in found])
    frequencies = 1 / (crystal.mass * lengths**2)
    return Wells(points, system.potential(points), lengths, frequencies, is_leaky=False)
