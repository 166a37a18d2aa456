"""A row of like particles in a harmonic trap: its potential in the gaps, its rest and its phonons.

With the centre of mass at the bottom of the trap, V = Σ_a<b U(x_b - x_a) plus a constant, where
U is the pair potential plus m ω² r² / 2D. The search of `wells.py` would cost D⁴ a step.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.minima.lengths import clear_of_cliffs
from itnumm.potential.minima.starting_points import lowest_minima
from itnumm.potential.minima.wells import Wells, landscape, no_well_error
from itnumm.runtime.arrays import TINY, Reals

SPACINGS = np.geomspace(1e-9, 1e7, 4001)  # of an even row, in the trap's lengths, 1% apart
ROWS = 4  # the lowest of those that are relaxed
DIFFERENCE = 1e-4  # of a distance: it leaves a second derivative eight digits
STRIDES, LONGEST = 0.5 ** np.arange(12), 0.2  # shares of Newton's step, and of a gap in one
ITERATIONS = 200  # enough to stretch a gap across all scales
SAME = 1e-3  # of a gap: two rows that are closer are in one well


@dataclass(frozen=True)
class Crystal:
    system: Hamiltonian

    @property
    def mass(self) -> float:
        return float(self.system.masses[0])

    @property
    def omega(self) -> float:
        assert self.system.harmonic_trap is not None
        return self.system.harmonic_trap.omega

    @property
    def floor(self) -> float:
        """The constant in V."""
        assert self.system.harmonic_trap is not None
        return self.system.dimension * self.system.harmonic_trap.floor

    def pair(self, r: Reals) -> Reals:
        """U(r)."""
        trap = self.mass * self.omega**2 / (2 * self.system.dimension) * r**2
        return trap + self.system.pairs[0].potential(r) if self.system.pairs else trap

    @cached_property
    def spans(self) -> Reals:
        """1 for each gap that lies between each pair. Shape (pairs, D - 1)."""
        first, second = np.triu_indices(self.system.dimension, 1)
        gaps = np.arange(self.system.dimension - 1)
        return 1.0 * ((first[:, None] <= gaps) & (gaps < second[:, None]))

    def along_gap(self, rest: Reals, a: int, r: Reals) -> Reals:
        """V against gap a, with the others at `rest`, up to a constant."""
        left, right = (np.append(0, np.cumsum(side)) for side in (rest[:a][::-1], rest[a + 1 :]))
        return np.asarray(self.pair(np.add.outer(left, right).reshape(-1, 1) + r).sum(axis=0))

    def energy(self, gaps: Reals, node: float = 0.0) -> Reals:
        """V, from shape (..., D - 1), plus node/r² for each gap. NaN counts as a wall."""
        values = self.pair(gaps @ self.spans.T).sum(axis=-1) + (node / gaps**2).sum(axis=-1)
        return np.where(np.isnan(values), np.inf, values + self.floor)

    def derivatives(self, gaps: Reals, node: float = 0.0) -> tuple[Reals, Reals]:
        """The gradient and the Hessian of that."""
        r = self.spans @ gaps
        step = DIFFERENCE * r
        below, here, above = (self.pair(r + side * step) for side in (-1, 0, 1))
        gradient = (above - below) / (2 * step) @ self.spans - 2 * node / gaps**3
        hessian = self.spans.T * ((above - 2 * here + below) / step**2) @ self.spans
        return gradient, hessian + np.diag(6 * node / gaps**4)

    def phonons(self, gaps: Reals) -> Reals:
        """The frequencies of small vibrations about a minimum of `find_crystal`, ascending.

        None is lower than the trap's, which is how fast the whole row swings.
        """
        differences = np.diff(np.eye(self.system.dimension), axis=0)
        hessian = differences.T @ self.derivatives(gaps, 1 / (4 * self.mass))[1] @ differences
        squares = np.linalg.eigvalsh(np.nan_to_num(hessian))[1:] / self.mass
        return np.sqrt(np.maximum(squares, self.omega**2))

    def relaxed(self, gaps: Reals, node: float = 0.0) -> Reals:
        """The minimum that these gaps roll into, by Newton's method."""
        for _ in range(ITERATIONS):
            gradient, hessian = map(np.nan_to_num, self.derivatives(gaps, node))
            curvatures, axes = np.linalg.eigh(hessian)
            step = -axes @ (gradient @ axes / (np.abs(curvatures) + TINY))
            step /= max(1, np.abs(step / gaps).max() / LONGEST)
            trials = gaps + np.append(0, STRIDES)[:, None] * step
            if not (best := self.energy(trials, node).argmin()):
                break
            gaps = trials[best]
        return gaps

    def rests(self, node: float = 0.0) -> Reals:
        """The gaps at each minimum that an even row rolls into, deepest first. (W, D - 1)."""
        count = self.system.dimension
        spacings, apart = SPACINGS / np.sqrt(self.mass * self.omega), np.arange(1, count)
        rows = self.pair(np.outer(spacings, apart)) @ apart[::-1] + (count - 1) * node / spacings**2
        found = list[Reals]()
        for spacing in lowest_minima(spacings, np.where(np.isnan(rows), np.inf, rows), ROWS)[0]:
            gaps = self.relaxed(np.full(count - 1, spacing), node)
            if not any(np.allclose(gaps, known, SAME, 0) for known in found):
                found.append(gaps)
        return np.array(sorted(found, key=partial(self.energy, node=node)))


def find_crystal(system: Hamiltonian) -> Wells:
    """The wells of `landscape`, whose bound on the kinetic energy keeps any particles apart."""
    crystal = Crystal(system)
    with np.errstate(all="ignore"):
        rests = crystal.rests(node=1 / (4 * crystal.mass))
    if not len(rests):
        raise no_well_error(system)
    rows = system.canonical_points(np.cumsum(np.pad(rests, ((0, 0), (1, 0))), axis=1))
    found = (clear_of_cliffs(system, partial(landscape, system), row) for row in rows)
    points, lengths = map(np.array, zip(*found, strict=True))
    return Wells(points, system.potential(points), lengths, 1 / (crystal.mass * lengths**2), False)
