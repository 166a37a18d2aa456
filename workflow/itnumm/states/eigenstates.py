"""The eigenstates of a system: what every method returns, and what every observable reads."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError, Unavailable
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.definition import with_statistics
from itnumm.model.symmetry import EXCHANGE_SIGNS, Symmetry
from itnumm.runtime.arrays import Array, Integers, Reals, count_leading
from itnumm.states.centre_of_mass import CentreOfMass, centre_of_mass_motion
from itnumm.states.wavefunctions import Quanta, Wavefunctions

# What a preconditioned eigensolver leaves lies mostly in states far above the computed ones. About
# this fraction of its error in a level is from those just above.
LOW_LYING_FRACTION = 0.01
# That of `OtherSteps`, for a method that states none of its own.
FASTEST_CONTRACTION = 0.2


class Threshold(NamedTuple):
    """The least energy at which a system breaks up.

    Attributes:
        energy: It is infinite if the system cannot break up.
        error: Its error bar.
        fragments: What it breaks up into, in words.
        ends_a_series: Whether those attract so far out that endless levels converge to it.
    """

    energy: float
    error: float = 0.0
    fragments: str = ""
    ends_a_series: bool = False


class Widths(NamedTuple):
    """The full widths Γ of the poles E - iΓ/2, and their error bars. Each has the shape (L,).

    A bound state has the width 0. A width that equals its error bar is only an upper bound.
    """

    values: Reals
    errors: Reals


class OtherSteps:
    """The same levels on other steps of the refinement, which show the errors of observables.

    They are made only when they are first asked for, since many users want the energies alone.

    Attributes:
        fastest_contraction: An observable's change in one step is taken to be at least this
            fraction of that in the step before. A smaller one is put down to chance.
    """

    def __init__(
        self,
        make: Callable[[], Iterable["Eigenstates"]] = tuple,
        fastest_contraction: float = FASTEST_CONTRACTION,
    ) -> None:
        self._make = make
        self.fastest_contraction = fastest_contraction

    @cached_property
    def states(self) -> tuple["Eigenstates", ...]:
        """Those of each step. The step that is nearest to the final one comes first."""
        made = tuple(self._make())
        self._make = tuple  # It holds on to the solver's arrays.
        return made

    def changed(self, change: Callable[["Eigenstates"], "Eigenstates"]) -> "OtherSteps":
        """The same steps, with a change that is made to the final states too."""
        return OtherSteps(lambda: map(change, self.states), self.fastest_contraction)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the states themselves, and not the solver that can make them."""
        return OtherSteps, (partial(tuple, self.states), self.fastest_contraction)


@dataclass(frozen=True, kw_only=True)
class Eigenstates:
    """The lowest `count` states ψ_n = φ_l χ_k, each a level times a state of the centre of mass.

    Where the centre of mass is not separated, levels and states are the same thing.

    Attributes:
        system: What they are the states of.
        wavefunctions: The functions φ_l of the L levels.
        levels: Their energies, ascending. Shape (L,).
        level_errors: Their error bars, or NaN where there is no estimate.
        residuals: |Hφ - Eφ|, or for ITNUMM |Pφ - λφ| / λ.
        solver_errors: The part of each level's error that an iterative eigensolver has left in
            the states just above the computed ones.
        count: The number of states.
        warnings: What the user should know about them.
        next_level: Roughly, the lowest level that is left out.
        threshold: Where the continuum begins, for the methods that find that.
        widths: Those of the levels, if they are the poles in a window and not the lowest states.
        refinement_steps: A row (Δτ, size, largest error bar) for each step that led to them.
        method: The name of the method that found them.
        method_attributes: What that method wants a store to record about how it did so.
        levels_above: The result of `phase_space.levels_above`, if V is a callable. It cannot be
            computed later, since a store or a pickle loses the callable.
        parities: For each level that was made even or odd, a number above 0 for its parity under
            the reflections of V. Any other has 0. It is None if no level was made so.
        chosen_quanta: Those of the states, if they are not the lowest.
        other_steps: There are none on a fixed mesh, for resonances, or in an older store.
    """

    system: Hamiltonian
    wavefunctions: Wavefunctions
    levels: Reals
    level_errors: Reals
    residuals: Reals
    solver_errors: Reals | None = None
    count: int
    warnings: tuple[str, ...] = ()
    next_level: float = np.nan
    threshold: Threshold | None = None
    widths: Widths | None = None
    refinement_steps: Reals = field(default_factory=lambda: np.zeros((0, 3)))
    method: str = ""
    method_attributes: Mapping[str, Any] = field(default_factory=dict)
    levels_above: Reals | None = None
    parities: Integers | None = None
    chosen_quanta: Quanta | None = None
    other_steps: OtherSteps = field(default_factory=OtherSteps)

    @cached_property
    def centre(self) -> CentreOfMass:
        """The motion of the centre of mass, which is none unless it is separated."""
        return centre_of_mass_motion(self.system, self.wavefunctions.symmetry)

    @cached_property
    def quanta(self) -> Quanta:
        """The l and the k of each state."""
        return self.chosen_quanta or Quanta(*self.centre.product_states(self.levels, self.count))

    @property
    def energies(self) -> Reals:
        """The energy of each state. Those of the lowest states ascend."""
        levels, quanta = self.quanta
        return self.levels[levels] + self.centre.energies(quanta.max(initial=0) + 1)[quanta]

    @property
    def errors(self) -> Reals:
        """The error bar of each of those."""
        if self.widths:  # A pole is known by its place in the complex plane, and not by its rank.
            return self.level_errors
        return self.centre.error_bars(self.levels, self.level_errors, self.count)

    @property
    def populations(self) -> Reals:
        """The probability of each state in each channel. Shape (count, C)."""
        if not (self.wavefunctions.channel_shape and self.count):
            return np.ones((self.count, self.system.channel_count))
        populations = self.wavefunctions.populations()[self.quanta.level]
        if self.widths:  # The |ψ|² of a resonance has no integral of 1.
            return np.asarray(populations / populations.sum(axis=1, keepdims=True))
        return populations

    @property
    def lifetimes(self) -> Reals:
        """ħ/Γ for each state, in the user's unit of time. It is NaN if there are no `widths`."""
        if self.widths is None:
            return np.full(self.count, np.nan)
        with np.errstate(divide="ignore"):
            return self.system.units.hbar / self.widths.values

    @property
    def walls(self) -> Reals:
        """Beyond these, ψ is zero. Shape (D, 2).

        A resonance goes on beyond the end of a table, for as far as its elements reach.
        """
        edges = self.wavefunctions.polynomial_edges() if self.widths else None
        return self.system.domain.walls if edges is None else edges[None, [0, -1]]

    def require_lowest_states(self, subject: str) -> None:
        """Refuse what takes the states for a basis, if they are the poles in a window."""
        if self.widths:
            raise InputError(
                f"{subject} needs the lowest states of a system, as solve gives them. These are "
                "the resonances in a window."
            )

    @property
    def symmetry(self) -> Symmetry:
        """How ψ continues from the one ordering that the wavefunctions are given on."""
        return self.wavefunctions.symmetry.with_statistics(self.system.statistics)

    def psi(self, points: Reals, which: Integers) -> Array:
        """ψ_n at N points for each n in `which`, normalised over all space.

        The shape is (N, len(which)), with one more axis if there are channels. In a plane or in
        space, a point is the position of each particle, one after the other.
        """
        if self.system.space_dimensions > 1:  # No ordering stands for the others there.
            return self.wavefunctions.values(points, which)
        symmetry = self.symmetry
        if self.system.dimension > 1 and not self.system.twists.any():  # A twist counts the turns.
            points = self.system.domain.wrapped(points)
        factors = symmetry.sign(points) / math.sqrt(symmetry.images)
        values = self.ordered_psi(symmetry.sorted(points), which)
        return self._for_each_channel(factors[:, None]) * values

    def ordered_psi(self, points: Reals, which: Integers) -> Array:
        """The same at points whose groups are in order, and normalised over those alone."""
        levels, columns = np.unique(self.quanta.level[which], return_inverse=True)
        phi = np.zeros((len(points), len(levels), *self.wavefunctions.channel_shape))
        inside = self.wavefunctions.support(self.walls, points)
        if inside.any():
            values = self.wavefunctions.values(points[inside], levels)
            phi = phi.astype(values.dtype)
            phi[inside] = values
        quanta = self.quanta.centre[which]
        shifts = self.system.symmetry.centre_of_mass(points) - self.centre.position
        chi = self.centre.wavefunctions(shifts, int(quanta.max()) + 1)
        return np.asarray(phi[:, columns] * self._for_each_channel(chi[:, quanta]))

    def slopes(self, points: Reals, which: Integers, axis: int) -> Array:
        """∂ψ_n/∂q_a in the shape of `psi`, for one particle or for general coordinates."""
        if self.system.particle_count > 1:
            raise Unavailable("the slope of a wavefunction of several particles")
        inside = self.wavefunctions.support(self.walls, points)
        return self.wavefunctions.slopes(points, which, axis) * self._for_each_channel(
            inside[:, None]
        )

    def _for_each_channel(self, factors: Array) -> Array:
        return factors[..., None] if self.wavefunctions.channel_shape else factors

    def on_other_steps(self) -> list["Eigenstates"]:
        """The same states with the wavefunctions of each other step, as far as that has them.

        They keep the final energies, so that each state keeps its number.
        """
        found = []
        for step in self.other_steps.states:
            size = len(step.levels)
            if count := count_leading(self.quanta.level < size):
                # A level that only the step has is put out of reach.
                levels = np.append(self.levels, np.full(size, np.inf))[:size]
                found.append(
                    Eigenstates(
                        system=self.system,
                        wavefunctions=step.wavefunctions,
                        levels=levels,
                        level_errors=np.full(size, np.nan),
                        residuals=np.full(size, np.nan),
                        count=count,
                    )
                )
        return found

    def with_quanta(self, quanta: Quanta) -> "Eigenstates":
        """Any states that are made of these levels, in any order."""
        return replace(self, chosen_quanta=quanta, count=len(quanta.level))

    def only(self, state: int) -> "Eigenstates":
        """The one state with this number."""
        if not 0 <= state < self.count:
            raise InputError(f"there is no state {state}. They go from 0 to {self.count - 1}.")
        return self.with_quanta(Quanta(*(each[[state]] for each in self.quanta)))

    def with_system(self, system: Hamiltonian) -> "Eigenstates":
        """The same states, and their other steps, as those of an equivalent system."""
        other_steps = self.other_steps.changed(partial(replace, system=system))
        return replace(self, system=system, other_steps=other_steps)

    def with_warnings(self, *messages: str) -> "Eigenstates":
        """The same states, with these warnings after the present ones."""
        return replace(self, warnings=(*self.warnings, *messages)) if messages else self

    def with_statistics(self, statistics: str) -> "Eigenstates":
        """The same states as those of bosons or of fermions (Girardeau's mapping).

        Where particles cannot pass, ψ(q) = (±1)^P φ(Pq) / √D! with P the permutation that puts
        q in order. So the one ordering that was solved holds every state of both statistics.
        """
        if self.system.statistics == statistics:
            return self
        self.system.require_a_line("Girardeau's mapping between statistics")
        if not self.system.particle_count:
            raise InputError("only identical particles have statistics, and this system has none.")
        if len(self.system.species) > 1:
            raise InputError("each species, or spin, keeps the statistics that it was solved with.")
        if statistics in EXCHANGE_SIGNS and not self.wavefunctions.symmetry.allows(statistics):
            raise InputError(
                "these particles pass through each other, or around a ring, so each statistics "
                f"has states of its own. Solve them with the statistics {statistics}."
            )
        return self.with_system(with_statistics(self.system.definition, statistics))
