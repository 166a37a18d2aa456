"""Random smooth wells against Colbert and Miller's sinc DVR, which shares nothing with us."""

import functools

import numpy as np
import pytest
from scipy.linalg import eigvalsh

from itnumm import Particles, System, solve
from known import assert_within_bars

METHODS = ["itnumm", "dvr"]  # "auto" would only repeat one of them


def kinetic(x, mass):
    n = np.subtract.outer(np.arange(len(x)), np.arange(len(x)))
    matrix = np.where(n == 0, np.pi**2 / 3, 2 * (-1.0) ** n / np.maximum(n**2, 1))
    return matrix / (2 * mass * (x[1] - x[0]) ** 2)


def on_line(potential, x, mass, count):
    return eigvalsh(kinetic(x, mass) + np.diag(potential(x)), subset_by_index=(0, count - 1))


def on_plane(potential, x, masses, count, exchange=0):
    one = np.eye(len(x))
    matrix = np.kron(kinetic(x, masses[0]), one) + np.kron(one, kinetic(x, masses[1]))
    matrix += np.diag(potential(x[:, None], x).ravel())
    if exchange:  # lift the states of the other symmetry out of the way
        swap = np.eye(len(matrix))[np.arange(len(matrix)).reshape(one.shape).T.ravel()]
        matrix += 100 * (np.eye(len(matrix)) - exchange * swap)
    return eigvalsh(matrix, subset_by_index=(0, count - 1))


def settled(levels_on, points):
    """The levels on so many points, and how far they are from those on a fifth fewer."""
    fine, coarse = levels_on(points), levels_on(4 * points // 5)
    return fine, np.abs(fine - coarse).max() + 1e-10


def bumpy(rng, roughness):
    """A quartic well with three Gaussian bumps or dips."""
    a, b, c = rng.uniform(0.1, 0.5), rng.uniform(-1.5, 1) * roughness, rng.uniform(-0.5, 0.5)
    bumps = rng.uniform([-3 * roughness, -1.5, 0.4 / roughness], [3 * roughness, 1.5, 1.5], (3, 3))

    def potential(x):
        smooth = a * x**4 + b * x**2 + c * x
        return smooth + sum(h * np.exp(-(((x - at) / width) ** 2)) for h, at, width in bumps)

    return potential


@functools.cache
def line(seed):
    rng = np.random.default_rng(seed)
    potential, mass, count = bumpy(rng, 1), 10 ** rng.uniform(-0.3, 1), rng.integers(1, 13)
    exact = settled(lambda n: on_line(potential, np.linspace(-8, 8, n), mass, count), 400)
    return System(potential, mass=mass), *exact, 10 ** rng.uniform(-8, -2)


@functools.cache
def plane(seed):
    rng = np.random.default_rng(seed)
    first, second, coupling = bumpy(rng, 0.4), bumpy(rng, 0.4), rng.uniform(-1, 1)
    statistics, exchange = [("", 0), ("bose", 1), ("fermi", -1)][seed % 3]
    masses = rng.uniform(0.8, 1.3, 2)
    if exchange:
        second, masses[1] = first, masses[0]

    def pair(r):
        return coupling * np.exp(-(r**2) / 2)

    def potential(x, y):
        return first(x) + second(y) + pair(x - y)

    system = System(potential, ["x", "y"], mass=masses)
    if exchange:
        system = Particles(2, first, pair, mass=masses[0], statistics=statistics)
    exact = settled(
        lambda n: on_plane(potential, np.linspace(-4.8, 4.8, n), masses, 5, exchange), 42
    )
    return system, *exact, 10 ** rng.uniform(-5, -2)


@functools.cache
def hard_pair(seed):
    rng = np.random.default_rng(seed)
    mass, omega, depth = rng.uniform([10, 0.1, 0], [60, 0.6, 2])

    def pair(r):
        return r**-12 - depth * r**-6

    def gap(r):
        return pair(r) + mass * omega**2 * r**2 / 4

    levels, precision = settled(lambda n: on_line(gap, np.linspace(0.45, 12, n), mass / 2, 12), 700)
    exact = np.sort(np.add.outer(levels, omega * (np.arange(12) + 0.5)), None)[:12]
    system = Particles(2, f"{mass * omega**2} * x^2 / 2", pair, mass=mass)
    return system, exact, precision, 10 ** rng.uniform(-6, -2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed", "method"),
    [
        (kind, seed, method)
        for kind, seeds, methods in (
            (line, 20, METHODS),
            (plane, 6, ["itnumm"]),
            (hard_pair, 5, METHODS),
        )
        for seed in range(seeds)
        for method in methods
    ],
)
def test_no_level_lies_outside_its_bar(kind, seed, method):
    system, exact, precision, tolerance = kind(seed)
    assert precision < tolerance / 10
    spectrum = solve(system, len(exact), tolerance, method=method)
    assert_within_bars(spectrum, exact, tolerance, precision)
