"""The levels of particles with harmonic forces in a plane or in space, from group characters.

With n relative vectors of one frequency, the states with q quanta are the symmetric tensors of rank
q over those vectors' components. Counting them by their character under rotations and exchanges
uses nothing of the library.
"""

import itertools
import math

import numpy as np


def _series_of(roots, quanta):
    """The coefficients of 1 / Π (1 - root t), for rows of roots. Shape (quanta + 1, rows)."""
    series = np.zeros((quanta + 1, len(roots)), dtype=complex)
    series[0] = 1
    for root in roots.T:
        for q in range(1, quanta + 1):
            series[q] += root * series[q - 1]
    return series


def _spin_character(order, spin):
    """That of the spin functions of one total spin: the count at S_z = S, less that at S + 1."""

    def unchanged(up):
        chosen = itertools.combinations(range(len(order)), up)
        return sum({order[a] for a in each} == set(each) for each in chosen)

    up = round(len(order) / 2 + spin)
    return unchanged(up) - unchanged(up + 1)


def _exchange_characters(count, statistics, spin):
    """Each permutation matrix, and the weight with which it counts the allowed states."""
    if statistics == "distinguishable":
        return [(np.eye(count), 1.0)]
    weighted = []
    for order in itertools.permutations(range(count)):
        matrix = np.eye(count)[list(order)]
        weight = 1 if statistics == "bose" else np.linalg.det(matrix) * _spin_character(order, spin)
        weighted.append((matrix, weight / math.factorial(count)))
    return weighted


def harmonic_levels(
    count,
    dimensions,
    momentum,
    inner,
    centre=None,
    statistics="distinguishable",
    spin=None,
    most=14,
):
    """The lowest levels of like particles whose relative motions have the frequency `inner`.

    The centre of mass has the frequency `centre`, or is left out for None.
    """
    angles = np.linspace(0, 2 * np.pi, 8 * most, endpoint=False)
    turns = np.exp(1j * np.outer(angles, [1, -1, 0][:dimensions]))
    # A multiplet in space is a state with M = L that is no partner of one with M = L + 1.
    wanted = np.exp(-1j * momentum * angles) * (1 - np.exp(-1j * angles) * (dimensions == 3))
    of_centre = _series_of(turns, most if centre else 0)
    counts = 0
    for matrix, weight in _exchange_characters(count, statistics, spin):
        values = np.linalg.eigvals(matrix)
        values = np.delete(values, np.abs(values - 1).argmin())
        of_inner = _series_of((values[:, None] * turns[:, None]).reshape(len(turns), -1), most)
        counts = counts + weight * (of_inner[:, None] * of_centre * wanted).mean(axis=-1).real
    zero_point = dimensions / 2 * ((count - 1) * inner + (centre or 0))
    levels = [
        zero_point + q * inner + k * (centre or 0)
        for (q, k), times in np.ndenumerate(counts)
        if (q + k - momentum) % 2 == 0
        for _ in range(round(times))
    ]
    highest = zero_point + most * min(inner, centre or inner)
    return np.sort([level for level in levels if level <= highest])
