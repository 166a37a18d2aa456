"""What every solver returns, and what every observable reads."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.meshes.mesh import Mesh
from itnumm.propagators.splitting import Splitting
from itnumm.solvers.centre import Centre, centre_of
from itnumm.systems.hamiltonian import Hamiltonian


@dataclass(frozen=True)
class Eigenstates:
    """The lowest `count` states, each a level on the mesh times a state of the centre.

    The amplitudes √w_j φ(q_j) are orthonormal columns. Unless the mesh is relative, the
    centre is trivial and levels and states are the same thing.
    """

    system: Hamiltonian
    mesh: Mesh
    amplitudes: Reals  # (N, L)
    levels: Reals  # (L,), ascending
    level_errors: Reals  # (L,), NaN where there is no estimate
    residuals: Reals  # (L,): |Pu - λu| / λ, or |Hu - Eu| from the DVR
    count: int
    splitting: Splitting | None  # None from the DVR
    warnings: tuple[str, ...] = ()
    next_level: float = np.nan  # roughly, the lowest level that is left out
    ladder: Reals = field(default_factory=lambda: np.zeros((0, 3)))  # rows of (Δτ, N, error)

    @cached_property
    def centre(self) -> Centre:
        return centre_of(self.system, self.mesh.relative)

    @cached_property
    def quanta(self) -> tuple[Integers, Integers]:
        """Each state's level, and its centre's quantum number."""
        return self.centre.combine(self.levels, self.count)

    @property
    def energies(self) -> Reals:
        level, k = self.quanta
        return self.levels[level] + self.centre.energies(self.count)[k]

    @property
    def errors(self) -> Reals:
        return sorted_bars(self.centre, self.levels, self.level_errors, self.count)

    @property
    def trap_centre(self) -> float:
        """Where a separated centre of mass rests."""
        return float(self.mesh.points[0].mean()) if self.mesh.relative else 0.0

    @property
    def impenetrable(self) -> bool:
        return self.system.impenetrable or self.mesh.sector == "ordered"


def lowest(centre: Centre, levels: Reals, count: int) -> Reals:
    """The lowest `count` energies that the levels give with the centre's, ascending."""
    return np.sort(levels[:, None] + centre.energies(count), axis=None)[:count]


def sorted_bars(centre: Centre, levels: Reals, bars: Reals, count: int) -> Reals:
    """The bar of the n-th lowest energy, which allows for close levels changing places."""
    middle, below, above = (lowest(centre, levels + s * bars, count) for s in (0, -1, 1))
    own = bars[centre.combine(levels, count)[0]]
    return np.maximum(own, np.maximum(above - middle, middle - below))


def with_fixed_signs(amplitudes: Reals) -> Reals:
    """Each column's sign set so that its last large entry is positive.

    The largest entry would not do: in an odd state, rounding picks which of two it is.
    """
    size = np.abs(amplitudes)
    large = size > 0.3719 * size.max(axis=0)
    last = len(amplitudes) - 1 - large[::-1].argmax(axis=0)
    return np.asarray(amplitudes * np.sign(amplitudes[last, np.arange(amplitudes.shape[1])]))


def shortfall(tolerance: float, reached: float, obstacle: str) -> list[str]:
    """The warning, if one is due, that the error bars are wider than was asked."""
    if reached <= tolerance:
        return []
    return [
        f"the tolerance of {tolerance:g} was not reached. The error bars, up to "
        f"{reached:.1e}, are the best within {obstacle}."
    ]
