"""The states in the brackets, by inverse iteration on a slice of the spectrum at a time."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.brackets import CLUSTER, brackets
from itnumm.methods.fedvr.condensation import ENDS, Network
from itnumm.methods.fedvr.cost import SPARE_LEVELS
from itnumm.runtime.arrays import NOISE, Array, Reals

WIDEST_BAND = 512  # levels, from which no more are taken in: the work grows as their square
SLICE = 32  # levels, or up to twice as many: their vectors then stay in the cache
# How much of a level from outside its slice a state may keep: from another slice, which then
# stays orthogonal, and from above all of them, which enters the energy squared.
MIXED, SOLVES = (2e-9, 1e-7), (5, 4)  # and the solves that mostly reach it
CLEAR = 1 / 8  # of the way to its neighbours: a level in so narrow a bracket converges by itself
QUOTIENTS = 3  # that such a level is given, and of which it mostly needs two
LATER_SOLVES, MAX_PASSES = 2, 12  # after the first pass, whose energies are far better shifts
OFFSET = 1e-4  # of a bracket, between a level and its next shift, so that no pivot vanishes
INDEPENDENT = 3e-3  # the least pivot of the overlaps, at which the result is orthonormal to 1e-11
JITTER = 1e-13  # on their diagonal, so that even dependent vectors can be factorised


class Levels(NamedTuple):
    """A slice of the spectrum."""

    energies: Reals  # (L,), ascending
    psi: Array  # (E, P, L), at the nodes
    slopes: Array  # (E, P, L), as `Sampled.slopes` gives them
    residuals: Reals  # (L,): |Hψ - Eψ|
    errors: Reals  # (L,): of the energies, from those
    following: float  # the next level is no lower


def levels_below(
    network: Network,
    floor: float,
    ceiling: float,
    wanted: int,
    rng: np.random.Generator,
    afford: Callable[[int], None],
) -> list[Levels]:
    """Those wanted, if there are so many, and all that come close. `floor` guesses the lowest.

    `afford(count)` may refuse so many vectors by raising.
    """
    most = wanted + SPARE_LEVELS
    while True:
        low, high, following = brackets(network, floor, ceiling, most)
        # A row of like wells has a band of as many levels, which converge only all together.
        cut = len(low) == most and following - high[wanted] < CLUSTER * (ceiling - floor)
        if not cut or most >= WIDEST_BAND:
            break
        most *= 2
    afford(len(low))
    count, gaps, starts = len(low), low[1:] - high[:-1], [0]
    while count - starts[-1] > 2 * SLICE:
        first = starts[-1] + SLICE
        end = first + 1 + int(gaps[first : first + SLICE // 2].argmax())
        while end < count and gaps[end - 1] <= high[end] - low[end]:  # never within a cluster
            end += 1
        starts += [end]
    slices = []
    for first, last in itertools.pairwise(dict.fromkeys([*starts, count])):
        outside = high[first - 1] if first else -np.inf, low[last] if last < count else following
        own = network, low[first:last], high[first:last], outside, rng
        slices.append(_separately(*own) or _together(*own, alone=last - first == count))
    return slices


def _start(network: Network, count: int, rng: np.random.Generator) -> Array:
    vectors = rng.random((*network.sampled.weights.shape, count)) - 0.5
    vectors[:, ENDS] = 0
    return vectors.astype(type(network.phase), copy=False)


def _dots(network: Network, left: Array, right: Array) -> Reals:
    products = (left.conj() * right).real.reshape(network.metric.size, -1)
    return np.asarray(network.metric.ravel() @ products)


def _separately(
    network: Network,
    low: Reals,
    high: Reals,
    outside: tuple[float, float],
    rng: np.random.Generator,
) -> Levels | None:
    """Each level by its own Rayleigh quotient, if all stand clear, between the two `outside`."""
    between = np.append(low, outside[1]) - np.append(outside[0], high)
    gaps, gain, shifts = np.minimum(between[1:], between[:-1]), high - low, (low + high) / 2
    if not (gain < CLEAR * gaps).all():
        return None
    vectors = _start(network, len(low), rng)
    for attempt in range(QUOTIENTS):
        inverse = network.inverse(shifts)
        before = inverse(vectors) * gain**2  # which keeps the vectors near 1
        vectors = inverse(before)
        squares = _dots(network, vectors, vectors)
        rises = _dots(network, vectors, before) / squares
        if attempt:  # the first shifts were too rough
            misses = before - rises * vectors
            residuals = np.sqrt(_dots(network, misses, misses) / squares)
            if ((residuals <= MIXED[0] * gaps) & (np.abs(rises) < gain)).all():
                break
        shifts = np.clip(shifts + rises, low, high) + OFFSET * gain
    else:
        return None
    psi, slopes = network.at_nodes(before, vectors, shifts)
    scale = 1 / np.sqrt(squares)
    psi *= scale
    slopes *= scale
    return Levels(shifts + rises, psi, slopes, residuals, residuals**2 / gaps, float(outside[1]))


def _together(
    network: Network,
    low: Reals,
    high: Reals,
    outside: tuple[float, float],
    rng: np.random.Generator,
    *,
    alone: bool,
) -> Levels:
    """The same for any levels, however close, by Rayleigh and Ritz. `alone`: the only slice."""
    vectors = _start(network, len(low), rng)
    shifts, gain = (low + high) / 2, high - low  # which keeps the vectors near 1
    for attempt in range(MAX_PASSES):
        inverse = network.inverse(shifts)
        for _ in range(LATER_SOLVES if attempt else SOLVES[alone]):
            before = vectors * gain
            vectors = inverse(before)
        psi, slopes = network.at_nodes(before, vectors, shifts)
        energies, rotation, independent = _rayleigh_ritz(network, psi, slopes)
        # H vectors = before + σ vectors, so the residual needs no product with a stiff matrix.
        misses = _times(before, rotation) + _times(vectors, (shifts[:, None] - energies) * rotation)
        residuals = np.sqrt(_dots(network, misses, misses))
        gaps = np.maximum(np.minimum(energies - outside[0], outside[1] - energies), 0)
        rounding = NOISE * (np.abs(energies) + np.abs(energies).max() / SLICE)
        if independent and (residuals <= np.maximum(MIXED[alone] * gaps, rounding)).all():
            break
        vectors = _times(vectors, rotation)
        shifts = np.clip(energies, low, high) + OFFSET * gain
    errors = np.fmin(residuals, residuals**2 / gaps)
    psi, slopes = _times(psi, rotation), _times(slopes, rotation)
    return Levels(energies, psi, slopes, residuals, errors, float(outside[1]))


def _times(vectors: Array, matrix: Array) -> Array:
    return np.asarray(vectors.reshape(-1, len(matrix)) @ matrix).reshape(vectors.shape)


def _rayleigh_ritz(network: Network, psi: Array, slopes: Array) -> tuple[Reals, Array, bool]:
    """The best energies in the span, the matrix that gives their states, and if it is sound."""
    sampled = network.sampled

    def form(vectors: Array, weights: Reals) -> Array:
        rows = vectors.reshape(-1, vectors.shape[-1])
        return np.asarray(rows.conj().T @ (weights.reshape(-1, 1) * rows))

    loads = sampled.weights * sampled.potential
    loads[:, 0] += network.deltas[:-1]
    loads[-1, -1] += network.deltas[-1]
    overlaps = form(psi, sampled.weights)
    matrix = form(slopes, sampled.weights * sampled.stiffness) + form(psi, loads)
    scale = 1 / np.sqrt(overlaps.diagonal().real)
    overlaps *= np.outer(scale, scale)
    root: Array
    try:
        root = np.linalg.cholesky(overlaps)
    except np.linalg.LinAlgError:
        root = np.linalg.cholesky(overlaps + JITTER * len(scale) * np.eye(len(scale)))
    basis = scale[:, None] * np.linalg.inv(root).conj().T
    energies, rotation = np.linalg.eigh(basis.conj().T @ matrix @ basis)
    return energies, basis @ rotation, bool(root.diagonal().real.min() > INDEPENDENT)
