"""Particles of one kind on a line, in a trap, with a pair interaction."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from itnumm.arrays import Reals
from itnumm.systems.functions import Function
from itnumm.systems.hamiltonian import Hamiltonian, Summand, rise


@dataclass(frozen=True, kw_only=True)
class Particles(Hamiltonian):
    """H = Σ_a [p_a² / 2m + V1(x_a)] + Σ_a<b V2(|x_a - x_b|)."""

    trap: Function

    @property
    def axes(self) -> dict[str, list[int]]:
        return {"x": list(range(self.dimension))}

    @property
    def terms(self) -> tuple[Function, ...]:
        return self.trap, *(pair.potential for pair in self.pairs[:1])

    @property
    def summands(self) -> list[Summand]:
        def alone(a: int) -> Summand:
            return Summand(self.trap, lambda q: [q[:, a]])

        def together(a: int, b: int, pair: Function) -> Summand:
            return Summand(pair, lambda q: [np.abs(q[:, a] - q[:, b])])

        return [*map(alone, range(self.dimension)), *itertools.starmap(together, self.pairs)]

    def softened(self, widths: Reals) -> "Particles":
        pairs = (p._replace(potential=p.potential.softened(widths[:1])) for p in self.pairs)
        return replace(self, trap=self.trap.softened(widths[:1]), pairs=tuple(pairs))

    def potential(self, points: Reals) -> Reals:
        x = np.ascontiguousarray(points.T)
        with np.errstate(invalid="ignore", over="ignore"):
            total: Reals = self.trap(x).sum(axis=0)
            for a, b, pair in self.pairs:
                distance = np.abs(x[a] - x[b])
                total += pair(distance)
                if self.symmetry.ordered:
                    total[distance == 0] = np.inf  # r**-12 - r**-6 is NaN there
        return total

    def gradient(self, points: Reals, steps: Reals) -> Reals:
        x, step = np.ascontiguousarray(points.T), steps[0]
        with np.errstate(invalid="ignore", over="ignore"):
            rises = rise(self.trap(x - step), self.trap(x), self.trap(x + step))
            for a, b, pair in self.pairs:
                r = x[a] - x[b]
                apart = rise(*(pair(np.abs(r + offset)) for offset in (-step, 0, step)))
                rises[a] += apart
                rises[b] -= apart
        return rises.T / (2 * steps)

    def standard(self, points: Reals) -> Reals:
        return self.symmetry.centred(np.sort(self.wrapped(points), axis=1)) + (self._rest or 0.0)

    def relabellings(self) -> list[tuple[int, ...]]:
        if self.symmetry.orderings == math.factorial(self.dimension):  # too many to look through
            return super().relabellings()
        orders = np.array(list(itertools.permutations(range(self.dimension))))
        return list(map(tuple, orders[(self.symmetry.sorted(orders) == orders).all(axis=1)]))

    def origin(self, well: Reals) -> Reals:
        return np.full_like(well, well.mean() if self._rest is None else self._rest)

    @property
    def _rest(self) -> float | None:
        """Where a separated centre of mass is held."""
        return self.harmonic.centre if self.harmonic and self.symmetry.relative else None
