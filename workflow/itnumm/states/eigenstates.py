"""What every solver returns, and what every observable reads."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from itnumm.errors import InputError
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.definition import with_statistics
from itnumm.model.symmetry import SIGNS, Symmetry
from itnumm.runtime.arrays import Integers, Reals
from itnumm.states.centre_of_mass import Centre, centre_of
from itnumm.states.wavefunctions import Wavefunctions


@dataclass(frozen=True)
class Eigenstates:
    """The lowest `count` states ψ_n = φ_l χ_k, each a level times a state of the centre.

    Where the centre of mass is not separated, levels and states are the same thing.
    """

    system: Hamiltonian
    wavefunctions: Wavefunctions
    levels: Reals  # (L,), ascending
    level_errors: Reals  # (L,), NaN where there is no estimate
    residuals: Reals  # (L,): |Pu - λu| / λ, or |Hu - Eu| from the DVR
    count: int
    splitting: Splitting | None  # None from the DVR
    warnings: tuple[str, ...] = ()
    next_level: float = np.nan  # roughly, the lowest level that is left out
    ladder: Reals = field(default_factory=lambda: np.zeros((0, 3)))  # rows of (Δτ, N, error)
    method: str = "itnumm"
    # What `phase_space.levels_above` gave, if V is a callable, which a store or a pickle loses
    levels_above: Reals | None = None

    @cached_property
    def centre(self) -> Centre:
        return centre_of(self.system, self.wavefunctions.symmetry)

    @cached_property
    def quanta(self) -> tuple[Integers, Integers]:
        """Each state's level, and its centre's quantum number."""
        return self.centre.combine(self.levels, self.count)

    @property
    def energies(self) -> Reals:
        return self.centre.lowest(self.levels, self.count)

    @property
    def errors(self) -> Reals:
        return self.centre.bars(self.levels, self.level_errors, self.count)

    @property
    def symmetry(self) -> Symmetry:
        """By which ψ continues from the one ordering that is held."""
        return self.wavefunctions.symmetry.continued(self.system.statistics)

    def psi(self, points: Reals, which: Integers) -> Reals:
        """ψ_n(q) for n in `which`, normalised over all space. Shape (M, D) to (M, len(which))."""
        symmetry = self.symmetry
        if self.system.dimension > 1:  # to put them in order. One alone may carry a twist.
            points = self.system.wrapped(points)
        factor = symmetry.sign(points) / math.sqrt(symmetry.images)
        return factor[:, None] * self.ordered_psi(symmetry.sorted(points), which)

    def ordered_psi(self, points: Reals, which: Integers) -> Reals:
        """The same at points whose groups are in order, and normalised over those alone."""
        level, k = self.quanta
        levels, column = np.unique(level[which], return_inverse=True)
        values = np.zeros((len(points), len(levels)))
        if (inside := self.wavefunctions.support(self.system.walls, points)).any():
            found = self.wavefunctions.values(points[inside], levels)
            values = values.astype(found.dtype)
            values[inside] = found
        shift = self.system.symmetry.centre(points) - self.centre.place
        chi = self.centre.wavefunctions(shift, int(k[which].max()) + 1)
        return values[:, column] * chi[:, k[which]]

    def with_statistics(self, statistics: str) -> "Eigenstates":
        """The same states as those of bosons or of fermions (Girardeau's mapping).

        Where particles cannot pass, ψ(q) = (±1)^P φ(Pq) / √D! with P the permutation that puts
        q in order, so the one ordering that was solved holds every state of both statistics.
        """
        if self.system.statistics == statistics:
            return self
        if not self.system.particles:
            raise InputError("only identical particles have statistics, and this system has none.")
        if len(self.system.species) > 1:
            raise InputError("each species, or spin, keeps the statistics that it was solved with.")
        if statistics in SIGNS and not self.wavefunctions.symmetry.allows(statistics):
            raise InputError(
                "these particles pass through each other, or around a ring, so each statistics "
                f"has states of its own. Solve them with the statistics {statistics}."
            )
        return replace(self, system=with_statistics(self.system.definition, statistics))
