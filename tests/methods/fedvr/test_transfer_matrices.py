"""Random steps and deltas on lines and rings, against transfer matrices."""

from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import brentq

from itnumm import AccuracyWarning, InputError, System, solve
from known import assert_within_bars

LOWEST, HIGHEST = -400.0, 1e4


class Pieces(NamedTuple):
    edges: np.ndarray  # the two ends, and the joints between
    heights: np.ndarray
    masses: np.ndarray
    deltas: np.ndarray  # at the left edge of each piece

    def crossings(self, energy):
        """The matrices that take (psi, psi'/2m) across each piece, in steps short of a node."""
        for width, height, mass, delta in zip(np.diff(self.edges), *self[1:], strict=True):
            yield np.array([[1, 0], [delta, 1]])
            k = np.sqrt(complex(2 * mass * (energy - height))) or 1e-30
            steps = int(k.real * width / 3) + 1
            c, s = np.cos(k * width / steps), np.sin(k * width / steps)
            yield from [np.array([[c, 2 * mass * s / k], [-k * s / (2 * mass), c]]).real] * steps

    def angle(self, energy, start):
        """Prüfer's, at the right end. It gains pi with each node."""
        state, nodes = np.array(start), 0
        for matrix in self.crossings(energy):
            before, state = state, matrix @ state
            nodes += before[0] * state[0] < 0
        return np.pi * nodes + np.arctan2(*state) % np.pi

    def trace(self, energy):
        product = np.eye(2, dtype=np.longdouble)
        for matrix in self.crossings(energy):
            product = matrix @ product
        return float(np.trace(product))


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-13, rtol=1e-15)


def between_walls(pieces, count):
    return [
        root(lambda e, n=n: pieces.angle(e, (0.0, 1.0)) - np.pi * (n + 1), LOWEST, HIGHEST)
        for n in range(count)
    ]


def in_the_open(pieces):
    """Every bound level, where the first and the last piece go on for ever."""

    def turns(energy):
        left, right = np.sqrt((pieces.heights[[0, -1]] - energy) / (2 * pieces.masses[[0, -1]]))
        return (pieces.angle(energy, (1.0, left)) - np.arctan2(1, -right)) / np.pi

    top = pieces.heights[[0, -1]].min()
    return [root(lambda e, n=n: turns(e) - n, LOWEST, top) for n in range(int(np.ceil(turns(top))))]


def on_a_ring(pieces, count, twist):
    """One level lies between each two that a wall would give."""
    ends = [LOWEST, *between_walls(pieces, count)]
    return [
        root(lambda e: pieces.trace(e) - 2 * np.cos(twist), *ends[n : n + 2]) for n in range(count)
    ]


def staircase(edges, values, as_callable):
    if as_callable:
        return lambda x: values[np.searchsorted(edges[1:-1], x)]
    steps = zip(edges[1:-1], np.diff(values), strict=True)
    return " + ".join([str(values[0]), *(f"{rise} * step(x - {at})" for at, rise in steps)])


def problem(seed):
    """A system, how many levels to ask for, and as many of those as are bound."""
    rng = np.random.default_rng(seed)
    kind, size, count = seed % 3, rng.integers(3, 8), int(rng.integers(1, 13))
    as_callable = rng.random() < 0.25
    edges = rng.uniform(-3, 1) + np.cumsum(10 ** rng.uniform(-1.7, 0.2, size + 1))
    heights = rng.uniform(-1, 1, size) * 10 ** rng.uniform(0, 1.5)
    masses = rng.uniform(0.3, 2, size) if rng.random() < 0.3 else np.ones(size)
    deltas = rng.uniform(-4, 6, size) * (rng.random(size) < 0.4) * (not as_callable)
    deltas[0] *= kind == 2
    if kind == 0:
        heights[[0, -1]] = heights.max() + rng.uniform(5, 20, 2)
    pieces, potential = (
        Pieces(edges, heights, masses, deltas),
        staircase(edges, heights, as_callable),
    )
    if not as_callable:
        potential += "".join(
            f" + {g} * delta(x - {at})" for at, g in zip(edges, deltas, strict=False)
        )
    mass = staircase(edges, masses, as_callable) if np.ptp(masses) else 1
    ends = {"x": (edges[0], edges[-1])}
    if kind == 0:
        return System(potential, mass=mass), count, in_the_open(pieces)[:count]
    if kind == 1:
        return System(potential, mass=mass, walls=ends), count, between_walls(pieces, count)
    twist = rng.choice([0, np.pi, rng.uniform(-4, 4), rng.uniform(-4, 4)])
    system = System(potential, mass=mass, periodic=ends, twist=twist)
    return system, count, on_a_ring(pieces, count, twist)


@pytest.mark.parametrize("seed", range(60))
def test_no_level_is_missed_or_outside_its_bar(seed):
    system, count, exact = problem(seed)
    tolerance = 10.0 ** -(2 + seed % 7)
    if not exact:
        with pytest.raises(InputError, match="no level is bound"):
            solve(system, count, tolerance)
        return
    fewer = pytest.warns(
        AccuracyWarning, match=f"only {len(exact)} of the {count} levels are bound"
    )
    with fewer if len(exact) < count else nullcontext():
        spectrum = solve(system, count, tolerance)
    assert_within_bars(spectrum, exact, tolerance, 1e-12 * (1 + np.abs(exact)))
