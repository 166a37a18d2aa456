"""Particles on a line: one or more species, each in its trap, with pair interactions."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from itnumm.formulas.function import Function
from itnumm.model.hamiltonian import Hamiltonian, Pair, Summand, rise
from itnumm.model.symmetry import Group, Symmetry
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.threads import row_by_row

# The well that stands in for a contact is deeper than a pair's share of the binding of all the
# particles but one, μg²D/6 (McGuire). A mesh then grows freely along the ways they break up.
DEEPER = 1.2
SIDES = np.array([[-1], [0], [1]])  # of a central difference


@dataclass(frozen=True, kw_only=True)
class Particles(Hamiltonian):
    """H = Σ_a [p_a² / 2m_a + V_a(x_a)] + Σ_a<b [V_ab(|x_a - x_b|) + g_ab δ(x_a - x_b)].

    `potential` is without the contact terms.
    """

    @property
    def axes(self) -> dict[str, list[int]]:
        return {"x": list(range(self.dimension))}

    @property
    def terms(self) -> tuple[Function, ...]:
        between = {pair.potential.name: pair.potential for pair in self.pairs}
        return *(each.trap for each in self.species), *between.values()

    @property
    def summands(self) -> list[Summand]:
        def alone(a: int, trap: Function) -> Summand:
            return Summand(trap, lambda q: [q[:, a]])

        def together(pair: Pair) -> Summand:
            return Summand(pair.potential, lambda q: [np.abs(q[:, pair.a] - q[:, pair.b])])

        traps = [alone(a, each.trap) for each in self.species for a in each.along]
        return [*traps, *map(together, self.pairs)]

    def softened(self, widths: Reals) -> "Particles":
        if not self.jumps:  # so that what it has cached is kept
            return self
        width = widths.max(keepdims=True)  # all species share one lattice
        return replace(
            self,
            species=tuple(each._replace(trap=each.trap.softened(width)) for each in self.species),
            pairs=tuple(p._replace(potential=p.potential.softened(width)) for p in self.pairs),
        )

    @cached_property
    def smeared(self) -> "Particles":
        def stand_in(pair: Pair) -> Pair:
            if pair.contact >= 0 or pair not in self.contacts:
                return pair
            cusp = self.cusps[pair.a, pair.b]
            depth = DEEPER * max(1, self.dimension / 3) * pair.contact * cusp / 2
            well = partial(_with_well, pair.potential.evaluate, depth, -1 / cusp)
            return pair._replace(potential=replace(pair.potential, evaluate=well))

        return replace(self, pairs=tuple(map(stand_in, self.pairs)))

    def weakened(self) -> "Particles":
        def halved(pair: Function) -> Function:
            return replace(pair, evaluate=partial(_halved_repulsion, pair.evaluate))

        return replace(
            self, pairs=tuple(p._replace(potential=halved(p.potential)) for p in self.pairs)
        )

    def potential(self, points: Reals) -> Reals:
        return self._in_pieces(self._potential, points, 1)

    def gradient(self, points: Reals, steps: Reals) -> Reals:
        return self._in_pieces(partial(self._gradient, step=steps[0]), points, len(SIDES))

    def _in_pieces(self, work: Callable[[Reals], Reals], points: Reals, copies: int) -> Reals:
        width = copies * max(self.dimension, len(self.pairs))
        with np.errstate(invalid="ignore", over="ignore"):
            return row_by_row(work, points, width, threaded=self.typed_in)

    @cached_property
    def _bonds(self) -> list[tuple[Integers, Integers, Function, bool]]:
        """The pairs that share a potential, as rows of a and of b, and whether they cannot pass."""
        alike = dict[tuple[int, bool], list[Pair]]()
        for pair in self.pairs:
            key = id(pair.potential.evaluate), pair.contact == math.inf
            alike.setdefault(key, []).append(pair)
        return [
            (np.array([p.a for p in each]), np.array([p.b for p in each]), each[0].potential, hard)
            for (_, hard), each in alike.items()
        ]

    def _potential(self, points: Reals) -> Reals:
        x = np.ascontiguousarray(points.T)
        total: Reals = self._traps(x).sum(axis=0)
        for a, b, pair, hard in self._bonds:
            distances = np.abs(x[a] - x[b])
            total += pair(distances).sum(axis=0)
            if hard and not distances.all():
                total[~distances.all(axis=0)] = np.inf  # r**-12 - r**-6 is NaN there
        return total

    def _gradient(self, points: Reals, step: float) -> Reals:
        x, offsets = np.ascontiguousarray(points.T)[:, None], step * SIDES
        rises = rise(*self._traps(x + offsets).swapaxes(0, 1))
        for a, b, pair, _ in self._bonds:
            forces = rise(*pair(np.abs(x[a] - x[b] + offsets)).swapaxes(0, 1))
            for first, second, force in zip(a, b, forces, strict=True):
                rises[first] += force
                rises[second] -= force
        return rises.T / (2 * step)

    def _traps(self, x: Reals) -> Reals:
        """V_a(x_a), with the particles along the first axis."""
        parts = [each.trap(x[each.along.start : each.along.stop]) for each in self.species]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    def standard(self, points: Reals) -> Reals:
        return self.symmetry.centred(self._alike.sorted(self.wrapped(points))) + (self._rest or 0.0)

    def relabellings(self) -> list[tuple[int, ...]]:
        if self.symmetry.orderings == self._alike.orderings:  # too many to look through
            return super().relabellings()
        orders = np.array([order for order, _ in self._alike.permutations()])
        return list(map(tuple, orders[(self.symmetry.sorted(orders) == orders).all(axis=1)]))

    def lineups(self) -> Integers:
        places = list[list[int]]([[]])
        for size, _ in self._alike.groups:
            places = [
                [*taken, *more]
                for taken in places
                for more in itertools.combinations(
                    sorted({*range(self.dimension)} - {*taken}), size
                )
            ]
        return np.array(places)

    def origin(self, well: Reals) -> Reals:
        return np.full_like(well, well.mean() if self._rest is None else self._rest)

    @cached_property
    def _alike(self) -> Symmetry:
        """The exchanges within each species, which leave V as it is whatever they do to ψ."""
        return Symmetry(tuple(Group(len(each.along), 1) for each in self.species))

    @property
    def _rest(self) -> float | None:
        """Where a separated centre of mass is held."""
        return self.harmonic.centre if self.harmonic and self.symmetry.relative else None


def _with_well(pair: Callable[..., Any], depth: float, width: float, r: Reals) -> Reals:
    return np.asarray(pair(r) - depth / np.cosh(r / width) ** 2)


def _halved_repulsion(pair: Callable[..., Any], r: Reals) -> Reals:
    values = np.asarray(pair(r))
    return np.where(values > 0, values / 2, values)
