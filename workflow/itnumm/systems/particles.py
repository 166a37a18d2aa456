"""Identical particles on a line, in a trap, with a pair interaction."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError, quoted, suggestion
from itnumm.systems.hamiltonian import (
    Hamiltonian,
    HarmonicTrap,
    Interval,
    Number,
    Potential,
    Unsaved,
    Vectorised,
    interval,
    positive,
    recorded,
    recorded_interval,
    resolve_parameters,
    searchable,
)

MAX_PARTICLES = 8
STATISTICS = ("distinguishable", "bose", "fermi")


class Chain(Hamiltonian):
    """H = Σ_a [p_a² / 2m + V1(x_a)] + Σ_a<b V2(|x_a - x_b|).

    `itnumm.Particles` documents the arguments. Impenetrable particles are solved as
    fermions whatever their statistics: in one ordering the wavefunctions are the same.
    """

    def __init__(
        self,
        count: int,
        trap: Potential,
        pair: Potential | None = None,
        mass: Number = 1.0,
        statistics: str = "distinguishable",
        parameters: Mapping[str, Number] | None = None,
        bounds: Interval | Mapping[str, Interval] | None = None,
        walls: Interval | Mapping[str, Interval] | None = None,
        impenetrable: bool = False,
    ) -> None:
        if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_PARTICLES:
            raise InputError(f"give 1 to {MAX_PARTICLES} particles, not {quoted(count)}.")
        if statistics not in STATISTICS:
            hint = suggestion(statistics, STATISTICS)
            raise InputError(f"unknown statistics {quoted(statistics)}. {hint}")
        self.names = tuple(f"x{a + 1}" for a in range(count)) if count > 1 else ("x",)
        self.statistics = statistics
        self.parameters = known = resolve_parameters(parameters, ("x", "r"))
        self.mass = positive("mass", mass, known)
        self.masses = np.full(count, self.mass)
        self.trap = Vectorised("trap", trap, ["x"], known)
        self.pair = Vectorised("pair", 0.0 if pair is None else pair, ["r"], known)
        self.pairs = [] if pair is None else list(itertools.combinations(range(count), 2))
        self.walls = self._interval("walls", walls)
        self.bounds = searchable(self._interval("bounds", bounds), self.walls)
        check = bool(self.pairs) and not isinstance(pair, Unsaved)
        self.impenetrable = bool(
            count > 1 and (impenetrable or (check and _blocks_passage(self.pair, statistics)))
        )
        if count > 1 and (self.impenetrable or statistics != "distinguishable"):
            self.sector = "fermi" if self.impenetrable or statistics == "fermi" else "bose"
        if np.isinf(self.walls).all():
            self.harmonic = (
                trap.harmonic if isinstance(trap, Unsaved) else _harmonic(self.trap, self.mass)
            )
        self.definition = {
            "count": int(count),
            "trap": recorded(trap, self.harmonic),
            "pair": recorded(pair),
            "mass": self.mass,
            "statistics": statistics,
            "parameters": known,
            "bounds": recorded_interval(self.bounds[0]),
            "walls": recorded_interval(self.walls[0]),
            "impenetrable": self.impenetrable,
        }

    def potential(self, points: Reals) -> Reals:
        x = np.ascontiguousarray(points.T)
        with np.errstate(invalid="ignore", over="ignore"):
            total: Reals = self.trap(x).sum(axis=0)
            for a, b in self.pairs:
                distance = np.abs(x[a] - x[b])
                total += self.pair(distance)
                if self.impenetrable:
                    total[distance == 0] = np.inf  # r**-12 - r**-6 is NaN there
        return total

    def gradient(self, points: Reals, steps: Reals) -> Reals:
        x, step = np.ascontiguousarray(points.T), steps[0]
        with np.errstate(invalid="ignore", over="ignore"):
            rises = self.trap(x + step) - self.trap(x - step)
            for a, b in self.pairs:
                r = x[a] - x[b]
                rise = self.pair(np.abs(r + step)) - self.pair(np.abs(r - step))
                rises[a] += rise
                rises[b] -= rise
        return rises.T / (2 * steps)

    def _interval(self, key: str, given: Interval | Mapping[str, Interval] | None) -> Reals:
        if isinstance(given, Mapping):
            if set(given) != {"x"}:
                raise InputError(f"{key}: particles share the one coordinate x.")
            given = given["x"]
        return np.tile(interval(key, given, self.parameters), (self.dimension, 1))


def _blocks_passage(pair: Callable[..., Reals], statistics: str) -> bool:
    """Whether ∫ V2 dr diverges to +∞ at contact, so that no wavefunction gets through."""
    if np.isfinite(pair(np.zeros(1))[0]):
        return False
    r = np.logspace(-40, 20, 61)
    values = pair(r)
    finite = np.flatnonzero(np.isfinite(values))
    if finite.size < 2:
        raise InputError("pair: it is not finite at any distance.")
    nearest, next_nearest = values[finite[:2]]
    if finite[0] and values[finite[0] - 1] == np.inf:
        return True
    if nearest > 0 and nearest >= 9.99 * abs(next_nearest):
        return True
    if statistics == "fermi" and abs(nearest) <= 10.01 * abs(next_nearest):
        return False  # fermions never meet, and anything up to 1/r leaves them alone
    raise InputError(
        "pair: it is not finite at r = 0, and is not a repulsion that rises at least like 1/r. "
        "Soften it, as in 1 / sqrt(r**2 + a**2)."
    )


def _harmonic(trap: Callable[..., Reals], mass: float) -> HarmonicTrap | None:
    """The parabola that the trap is, to rounding, on every length scale. Else None."""
    far = 1e30
    left, middle, right = trap(np.array([-far, 0, far]))
    with np.errstate(all="ignore"):
        stiffness = (left - 2 * middle + right) / far**2
        if not 0 <= stiffness < np.inf:
            return None
        centre, length = 0.0, 1.0
        if stiffness > 0:
            length = (mass * stiffness) ** -0.25
            for _ in range(3):  # a distant centre loses digits in the first difference
                step = max(length, 1e-3 * abs(centre))
                below, above = trap(np.array([centre - step, centre + step]))
                centre -= (above - below) / (2 * step * stiffness)
        floor = trap(np.array([centre]))[0]
        side = np.concatenate([np.logspace(-14, 14, 2801), np.linspace(0, 40, 8001)])
        x = centre + length * np.concatenate([-side, side])
        parabola = stiffness * (x - centre) ** 2 / 2
        rounding = 1e-12 * (parabola + abs(floor) + stiffness * length**2)
        rounding += 1e-15 * stiffness * centre**2
        if not (np.abs(trap(x) - floor - parabola) <= rounding).all():
            return None
    return HarmonicTrap(float(np.sqrt(stiffness / mass)), float(centre), float(floor))
