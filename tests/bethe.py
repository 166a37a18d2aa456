"""Exact levels with the contact interaction g δ(r), for particles of mass 1."""

import itertools

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, root
from scipy.special import pbdv, rgamma

import itnumm

TRAP = "x^2 / 2"
EXACTLY = {"xtol": 1e-15, "rtol": 1e-15}


def bosons(count, g, trap=TRAP, **options):
    options |= {"statistics": "bose", "parameters": {"g": g}}
    return itnumm.Particles(count, trap, "g * delta(r)", **options)


def fermions(spins, g, trap=TRAP, **options):
    options |= {"spins": spins, "parameters": {"g": g}}
    return itnumm.Particles(len(spins), trap, "g * delta(r)", **options)


def busch_order(g, n=0):
    """ν of a trapped pair's n-th even level, ν + 1/2. Busch and others, Found. Phys. 28, 549."""
    ends = (2 * n, 2 * n + 1) if g > 0 else (2 * n - 1 if n else -(g**2) - 1, 2 * n)
    return brentq(lambda v: g * rgamma((1 - v) / 2) + 8**0.5 * rgamma(-v / 2), *ends, **EXACTLY)


def busch_levels(g, count):
    orders = [busch_order(g, n) for n in range(count)]
    return np.sort(np.add.outer(orders, np.arange(count) + 1), None)[:count]


def busch_state(g):
    """The ground state's normalised factor in r = x1 - x2."""
    order = busch_order(g)
    norm = 2 * quad(lambda r: pbdv(order, r)[0] ** 2, 0, 20)[0]
    return lambda r: pbdv(order, np.abs(r))[0] / norm**0.5


def _energy(g, phases, walls):
    """Bethe's equations for repelling bosons, on a length of 1."""

    def misfit(k):
        shifts = np.arctan((k[:, None] - k) / g).sum(axis=1)
        if walls:
            shifts += np.arctan((k[:, None] + k) / g).sum(axis=1) - np.arctan(2 * k / g)
        return k + (1 if walls else 2) * shifts - phases

    k = np.array(phases, dtype=float)
    for _ in range(3):
        k = root(misfit, k, method="lm", tol=1e-15).x
    assert np.abs(misfit(k)).max() < 1e-10
    return k @ k / 2


def lieb_liniger_levels(particles, g, count):
    """On a ring. Lieb and Liniger, Phys. Rev. 130, 1605."""
    numbers = np.arange(-4, 5) + (particles + 1) % 2 / 2
    ways = itertools.combinations(2 * np.pi * numbers, particles)
    return np.sort([_energy(g, way, walls=False) for way in ways])[:count]


def gaudin_levels(particles, g, count):
    """Between walls. Gaudin, Phys. Rev. A 4, 386."""
    ways = itertools.combinations(np.pi * np.arange(1, particles + 5), particles)
    return np.sort([_energy(g, way, walls=True) for way in ways])[:count]


def attracting_ring_ground(particles, g):
    """Two or three bosons, whose momenta are then iκ, (0,) -iκ."""

    def misfit(kappa):
        gaps = kappa * np.array([2, 1][: particles - 1])
        return kappa - np.log((gaps - g) / (gaps + g)).sum()

    return -(brentq(misfit, -g * (particles - 1) / 2 * (1 + 1e-14), 3 - 3 * g, **EXACTLY) ** 2)
