"""A basis of Gaussians that grows, shrinks and moves, with its lowest levels kept up to date."""

import math

import numpy as np

from itnumm.methods.gaussians.basis import Basis
from itnumm.methods.gaussians.candidates import Candidates, expected_gains
from itnumm.methods.gaussians.eigenproblem import (
    Solution,
    is_positive,
    lowest_levels,
    removal_costs,
    rounding_margins,
    shifted,
)
from itnumm.methods.gaussians.matrices import Matrices, MatrixElements
from itnumm.methods.gaussians.optimiser import optimised
from itnumm.model.cluster import Sector
from itnumm.potential.central import ClusterProfile
from itnumm.runtime.arrays import Reals

# Each new function is the best of this many.
TRIALS = 40
# One round of trials enlarges the basis by at most this fraction, since each of its functions is
# chosen without regard to the others.
ADDED_FRACTION = 0.04
# The trials are taken so many at a time.
TRIALS_AT_ONCE = 256
# The shift stays this fraction of the wells' energy scale below the lowest level, and as far again
# as the levels spread, up to that many times the scale.
SHIFT_FRACTION = 0.5
WIDEST_SPREAD = 10
# The first function must keep this fraction of the largest norm that any trial has once projected.
LEAST_SURVIVING = 1e-3
# A shift that proves too high is lowered, or else the margins are raised, at most this often.
MOST_TRIES = 60
# So many functions give their shapes to separated fragments.
SEPARATED_PARENTS = 30
# One round of pruning removes this fraction of the basis.
PRUNED_FRACTION = 0.12


class GrowingBasis:
    """The functions of one sector.

    Attributes:
        elements: The source of their matrices.
        basis: The functions.
        margins: Their `rounding_margins`.
        solution: The levels that are being lowered.
        potential_size: About that of the potential energy in the ground state.
    """

    basis: Basis
    margins: Reals
    solution: Solution

    def __init__(self, sector: Sector, profile: ClusterProfile, rng: np.random.Generator) -> None:
        self.elements = MatrixElements(sector, profile)
        vectors = self.elements.projector.vector_orders.shape[1]
        self._candidates = Candidates(sector.cluster, profile, vectors, rng)
        self._scale = profile.energy_scale
        self._margin_factor = 1.0
        self._depths = sum(each.energy_scale for each in profile.binding_forces)
        self.potential_size = self._depths

        trials = self._candidates.fresh(TRIALS_AT_ONCE)
        own = self.elements.diagonal(trials)
        energies = (own.energy + self._margins_of(trials)) / np.abs(own.overlap)
        survives = own.overlap > LEAST_SURVIVING * own.overlap.max()
        best = np.nanargmin(np.where(survives, energies, np.nan))
        self.solution = Solution(energies[[best]], np.ones((1, 1)), math.nan)
        self._set(trials[np.array([best])], 1)

    def _margins_of(self, basis: Basis, shift: float = 0.0) -> Reals:
        inverse_masses = self.elements.sector.cluster.inverse_mass_matrix
        energy = self.potential_size + abs(shift)
        return self._margin_factor * rounding_margins(basis, inverse_masses, energy)

    def _set(self, basis: Basis, count: int, matrices: Matrices | None = None) -> None:
        """Take this basis, and solve for so many levels with a shift that is safely below them."""
        energies = self.solution.energies
        self.potential_size = max(self._depths, 2 * abs(energies[0]))  # as by the virial theorem
        self.basis = basis
        self._matrices = matrices = matrices or self.elements.within(basis)
        spread = min(float(np.ptp(energies)), WIDEST_SPREAD * self._scale)
        step = SHIFT_FRACTION * self._scale + spread
        for _ in range(MOST_TRIES):
            shift = energies[0] - step
            self.margins = self._margins_of(basis, shift)
            if is_positive(shifted(matrices, self.margins, shift + step / 2)):
                self.solution = lowest_levels(matrices, self.margins, min(count, len(basis)), shift)
                return
            of_overlap = np.diag(self.margins / (self.potential_size + abs(shift)))
            if is_positive(matrices.overlap + of_overlap):
                step *= 2
            else:  # The rounding of S alone exceeds the margins.
                self._margin_factor *= 2
        raise np.linalg.LinAlgError("the levels have no lower bound")

    @property
    def cancellations(self) -> Reals:
        """For each state, the sum of the squared norms of its terms. It is large if they cancel."""
        return np.asarray(np.diag(self._matrices.overlap) @ self.solution.coefficients**2)

    def level(self, number: int) -> float:
        """One level of the basis, which need not be among those that are being lowered."""
        found = lowest_levels(self._matrices, self.margins, number + 1, self.solution.shift)
        return float(found.energies[-1])

    def confine(self, frequency: float) -> None:
        """As `MatrixElements.confine`."""
        self.elements.confine(frequency)
        self._set(self.basis, len(self.solution.energies))

    def add_separated_fragments(self, frequency: float, count: int) -> None:
        """Add `Candidates.separated` from the most useful functions. Most will be pruned again."""
        costs = removal_costs(self._matrices, self.margins, self.solution).sum(axis=1)
        parents = self.basis[np.argsort(-costs)[:SEPARATED_PARENTS]]
        self._set(self.basis + self._candidates.separated(parents, frequency), count)

    def grow(self, size: int, count: int) -> None:
        """Add functions until there are so many, for the sake of the lowest `count` levels."""
        self._set(self.basis, count, self._matrices)
        while (missing := size - len(self.basis)) > 0:
            added = self._best_candidates(min(missing, math.ceil(ADDED_FRACTION * size)), count)
            basis = self.basis + added
            rows = self.elements.between(added, basis)
            bordered = (
                np.block([[old, new[:, : len(old)].T], [new]])
                for old, new in zip(self._matrices, rows, strict=True)
            )
            self._set(basis, count, Matrices(*bordered))

    def _best_candidates(self, wanted: int, count: int) -> Basis:
        trials = self._candidates.near(self.basis, TRIALS * wanted)
        starts = range(0, len(trials), TRIALS_AT_ONCE)
        diagonals = [self.elements.diagonal(trials[at : at + TRIALS_AT_ONCE]) for at in starts]
        overlap, energy = map(np.concatenate, zip(*diagonals, strict=True))
        gains = expected_gains(
            self._matrices,
            self.margins,
            self.solution.shift,
            min(count, len(self.basis)),
            self.elements.between(trials, self.basis),
            Matrices(overlap, energy + self._margins_of(trials)),
        )
        groups = np.array_split(np.arange(len(trials)), wanted)
        return trials[np.array([group[gains[group].argmax()] for group in groups])]

    def optimise(self, steps: int) -> None:
        """Move the functions by so many steps, and drop any that have left the allowed range."""
        moved = optimised(
            self.elements, self.basis, self._matrices, self.margins, self.solution, steps
        )
        kept = np.flatnonzero(self._candidates.is_allowed(moved))
        self._set(moved[kept], len(self.solution.energies))

    def prune(self, ceilings: Reals, least_size: int) -> None:
        """Remove the least useful functions, as long as each level stays below its ceiling."""
        count = len(ceilings)
        self._set(self.basis, count, self._matrices)
        while (spare := len(self.basis) - least_size) > 0:
            before = self.basis, count, self._matrices
            costs = removal_costs(self._matrices, self.margins, self.solution)
            shares = (costs / np.abs(ceilings - self.solution.energies)).max(axis=1)
            removed = min(spare, math.ceil(PRUNED_FRACTION * len(self.basis)))
            kept = np.sort(np.argsort(shares)[removed:])
            smaller = Matrices(*(each[np.ix_(kept, kept)] for each in self._matrices))
            self._set(self.basis[kept], count, smaller)
            if (self.solution.energies > ceilings).any():
                self._set(*before)
                return
