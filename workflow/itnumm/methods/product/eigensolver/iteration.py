"""Iterate a block of functions to the lowest levels, and say how far from those it still is.

Beyond the wanted levels, the block has guard vectors. Their distance from the wanted ones sets the
pace, and turns a residual into an error of the energy.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itnumm.convergence.task import Task
from itnumm.methods.product.cost import memory_needed, memory_of_factors
from itnumm.methods.product.eigensolver.factorised import Factorised, strongly_varying_axes
from itnumm.methods.product.eigensolver.local_mean_fields import LocalMeanFields
from itnumm.methods.product.eigensolver.mean_field import MeanField
from itnumm.methods.product.eigensolver.real_form import real_form
from itnumm.methods.product.hamiltonian import ProductHamiltonian
from itnumm.numerics.davidson import davidson
from itnumm.runtime.arrays import NOISE, TINY, Array, Integers, Reals

# The preconditioners are made anew after this many steps, up to so many times.
STEPS_PER_PASS = 30
MOST_PASSES = 12
# All axes are factorised together up to the first size in any case, and up to the second if so many
# passes without have not done. A complex matrix counts this many times.
ALWAYS_FACTORISED = 150
MOST_FACTORISED = 9000
PASSES_BEFORE_FACTORISING = 3
COMPLEX_SIZE = 1.5
# Up to this size, that is done a pass sooner.
CHEAPLY_FACTORISED = 2500
# The error that a preconditioner implies is raised by up to this factor, toward the strict bound.
MEAN_FIELD_SAFETY = 10
# The guards lie above their own levels, so the true gap may be this many times narrower.
GAP_SAFETY = 3
# A preconditioner is shifted below its levels by this fraction of their range.
SHIFT_FRACTION = 0.3
# Levels that crowd into this fraction of their group's range get a preconditioner of their own.
CROWDED_FRACTION = 0.03
MOST_GROUPS = 3
# A guard may be off by this fraction of its distance from the wanted levels.
GUARD_FRACTION = 0.3
# If the last guard is closer to the wanted levels than this fraction of the block's range, the
# block cuts a band of levels. It is then widened, up to so many guards.
NARROWEST_GAP = 3e-3
MOST_GUARDS = 64


class Levels(NamedTuple):
    """A block of B Ritz vectors.

    Attributes:
        energies: Ascending.
        vectors: Shape (B, size).
        residuals: |Hψ - Eψ|.
        errors: What those imply for the energies.
    """

    energies: Reals
    vectors: Array
    residuals: Reals
    errors: Reals


class Eigensolver:
    """Solves one basis after another, and remembers whether the mean field has failed."""

    def __init__(self, task: Task, energy_scale: float, most_guards: int = MOST_GUARDS) -> None:
        self._most_guards = most_guards
        self._task = task
        self._energy_scale = energy_scale
        self._prefers_factors = False

    def solve(
        self,
        hamiltonian: ProductHamiltonian,
        start: Array,
        guesses: Reals,
        fresh: int,
        goals: Callable[[Reals], Reals],
    ) -> Levels:
        """The levels, each to within its goal if that can be reached.

        Args:
            hamiltonian: What to solve.
            start: Functions to start from, shape (B, size).
            guesses: Their rough energies, ascending.
            fresh: How many random functions to add. They find any level that the others lack.
            goals: Gives the error that may be left in each wanted level, from all the energies.
        """
        if real := real_form(hamiltonian):
            levels = self.solve(real.hamiltonian, real.to_real(start), guesses, fresh, goals)
            return levels._replace(vectors=real.from_real(levels.vectors))
        vectors = start.astype(hamiltonian.dtype) if hamiltonian.dtype is complex else start.real
        energies = guesses
        width = min(len(vectors) + fresh, hamiltonian.grid.size // 2)
        for number in range(MOST_PASSES):
            is_cheap = hamiltonian.grid.size <= CHEAPLY_FACTORISED
            self._prefers_factors |= number >= PASSES_BEFORE_FACTORISING - is_cheap
            exact_axes = self._exact_axes(hamiltonian, len(vectors) + fresh)
            groups = _Groups(hamiltonian, exact_axes, vectors, energies, self._energy_scale)
            if number == 0:
                vectors = groups.without_spikes(vectors)
            vectors = np.concatenate([vectors, groups.smooth_noise(fresh, self._task.rng)])

            def targets(energies: Reals, groups: _Groups = groups) -> Reals:
                return groups.targets(energies, goals(energies))

            found = davidson(
                hamiltonian.apply, groups.precondition, vectors, targets, STEPS_PER_PASS
            )
            energies, vectors = found.energies, found.vectors
            lost = max(width - len(energies), 0)  # These were not independent of the others.
            if not lost and (found.errors <= targets(energies)).all():
                break
            fresh = lost or self._more_guards(hamiltonian, energies, len(goals(energies)))
        # The mean field may lie so far above H that it understates what a residual is worth.
        estimates = np.clip(
            found.residuals**2 / groups.heights(energies),
            found.errors,
            MEAN_FIELD_SAFETY * found.errors,
        )
        return Levels(
            energies, vectors, found.residuals, GAP_SAFETY * groups.errors(energies, estimates)
        )

    def _exact_axes(self, hamiltonian: ProductHamiltonian, width: int) -> list[int]:
        """Those to factorise: all, some or none, as is needed and affordable."""
        grid = hamiltonian.grid
        is_complex = hamiltonian.dtype is complex
        varying = strongly_varying_axes(hamiltonian)
        choices = [varying, varying[:1]]
        if self._prefers_factors or grid.size <= ALWAYS_FACTORISED:
            choices.insert(0, list(range(-1, len(grid.bases))))
        for axes in choices:
            rows = math.prod(grid.shape[a + 1] for a in axes)
            needed = memory_needed(grid.size, width, is_complex) + memory_of_factors(
                grid.size, rows, is_complex
            )
            work = grid.size * rows**2 * (COMPLEX_SIZE if is_complex else 1) ** 3
            if work <= MOST_FACTORISED**3 and self._task.fits_in_memory(needed):
                return axes
        return []

    def _more_guards(self, hamiltonian: ProductHamiltonian, energies: Reals, wanted: int) -> int:
        guards = len(energies) - wanted
        gap = energies[-1] - energies[wanted - 1]
        span = max(energies[-1] - energies[max(wanted - guards, 0) // 2], NOISE * abs(energies[0]))
        if wanted == 1 or gap == span:  # Nothing below gives a scale.
            span = max(span, NARROWEST_GAP * self._energy_scale)
        size = hamiltonian.grid.size
        needed = memory_needed(size, len(energies) + guards, hamiltonian.dtype is complex)
        has_room = 2 * (len(energies) + guards) < size and self._task.fits_in_memory(needed)
        return (
            guards if gap < NARROWEST_GAP * span and guards < self._most_guards and has_room else 0
        )


class _Groups:
    """A preconditioner for each group of levels. Most spectra are one group.

    Levels that crowd, as they do at a threshold, are told apart only by an inverse near to them.
    """

    def __init__(
        self,
        hamiltonian: ProductHamiltonian,
        exact_axes: list[int],
        vectors: Array,
        energies: Reals,
        energy_scale: float,
    ) -> None:
        self._hamiltonian = hamiltonian
        self._least_target = NOISE**2 * np.abs(hamiltonian.diagonal).mean()
        starts = [0]
        for row in range(1, len(energies) - 2):
            is_crowded = np.ptp(energies[row:]) < CROWDED_FRACTION * np.ptp(energies[starts[-1] :])
            is_degenerate = np.ptp(energies[row:]) < NARROWEST_GAP**2 * np.ptp(energies)
            if is_crowded and not is_degenerate and len(starts) < MOST_GROUPS:
                starts.append(row)
        self._starts = starts
        self._inverses: list[LocalMeanFields | Factorised] = []
        for first, last in zip(starts, [*starts[1:], len(energies)], strict=True):
            lowest = float(energies[first])
            width = SHIFT_FRACTION * float(np.ptp(energies[first:]))
            if first == 0:
                width = max(width, NARROWEST_GAP * energy_scale)
            block = vectors[first:last]
            if exact_axes:
                mean_field = MeanField(hamiltonian, block, lowest, width)
                self._inverses.append(
                    Factorised(
                        hamiltonian, mean_field, exact_axes, lowest, is_lowest_group=first == 0
                    )
                )
            else:
                self._inverses.append(LocalMeanFields(hamiltonian, block, lowest, width))

    def without_spikes(self, vectors: Array) -> Array:
        """Functions from another grid, without the ripple that they have in a core on this one."""
        inverse = self._inverses[0]
        if isinstance(inverse, Factorised):
            return inverse(vectors)
        return np.asarray(vectors * np.minimum(1, inverse.damping.ravel() / CROWDED_FRACTION))

    def smooth_noise(self, count: int, rng: np.random.Generator) -> Array:
        """Random functions, which lean toward the lowest levels."""
        noise = rng.normal(size=(count, self._hamiltonian.grid.size)).astype(
            self._hamiltonian.dtype
        )
        if self._hamiltonian.dtype is complex:
            noise += 1j * rng.normal(size=noise.shape)
        return self._inverses[0](self._inverses[0](noise)) if count else noise

    def precondition(self, residuals: Array, rows: Integers) -> Array:
        parts = zip(
            self._inverses,
            np.split(residuals, np.searchsorted(rows, self._starts[1:])),
            strict=True,
        )
        return np.concatenate([inverse(part) for inverse, part in parts if len(part)])

    def heights(self, energies: Reals) -> Reals:
        """How far the last level lies above the shift of each level's group."""
        groups = np.searchsorted(self._starts, np.arange(len(energies)), "right") - 1
        shifts = np.array([inverse.shift for inverse in self._inverses])[groups]
        return np.asarray(np.maximum(np.abs(energies[-1] - shifts), energies[-1] - energies))

    def errors(self, energies: Reals, estimates: Reals) -> Reals:
        """The errors of the energies, from `estimates` of ⟨r| (H - σ)⁻¹ |r⟩ for the residuals r.

        They are |r|² over the gap to the last guard, and never more than |r|.
        """
        squared_residuals = estimates * self.heights(energies)
        return np.minimum(
            squared_residuals / (energies[-1] - energies + TINY), squared_residuals**0.5
        )

    def targets(self, energies: Reals, goals: Reals) -> Reals:
        """The `estimates` at which the wanted levels meet their goals, and the guards will do."""
        wanted = len(goals)
        heights = self.heights(energies)
        allowed = goals * np.maximum(energies[-1] - energies[:wanted], goals) / heights[:wanted]
        allowed = np.maximum(allowed, self._least_target)
        of_guards = (
            GUARD_FRACTION * (energies[wanted:] - energies[wanted - 1]) ** 2 / heights[wanted:]
        )
        return np.append(allowed, np.maximum(of_guards, allowed[-1]))
