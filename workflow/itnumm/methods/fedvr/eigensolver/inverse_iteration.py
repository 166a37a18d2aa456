"""The states in the brackets, by inverse iteration on one slice of the spectrum at a time.

Each array has the levels along its last axis. Its other axes are the Hamiltonian's own affair.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.cost import SPARE_LEVELS
from itnumm.methods.fedvr.eigensolver.brackets import CLUSTER_FRACTION, Brackets, bracket_levels
from itnumm.methods.fedvr.eigensolver.interface import ShiftedHamiltonian
from itnumm.runtime.arrays import NOISE, Array, Reals

# No band of more levels than this is taken in whole, since the work grows as their square.
WIDEST_BAND = 512
# Above a gap of this fraction of the range of energies, no level is close to those below it.
CLEAR_GAP = 0.02
# A slice has this many levels, or up to twice as many. Their vectors then stay in the cache.
SLICE_LEVELS = 32
# A state may keep this much of a level from another slice, which then stays orthogonal to it. The
# number of solves mostly reaches that.
ADMIXTURE_BETWEEN_SLICES = 2e-9
SOLVES_BETWEEN_SLICES = 5
# The only slice may keep more of the levels above it, since that enters the energy squared.
ADMIXTURE_FROM_ABOVE = 1e-7
SOLVES_FOR_ONLY_SLICE = 4
# Later passes take fewer solves, since the first one's energies are far better shifts.
LATER_SOLVES = 2
MOST_PASSES = 12
# A level converges by itself if its bracket is this fraction of the way to its neighbours. It is
# given so many Rayleigh quotients, of which it mostly needs two.
ISOLATED_FRACTION = 1 / 8
MOST_QUOTIENTS = 3
# A shift lies this fraction of a bracket off its level, so that no pivot vanishes.
SHIFT_OFFSET = 1e-4
# From this least pivot of the overlaps on, the Ritz vectors are orthonormal to 1e-11.
LEAST_PIVOT = 3e-3
# This is added to the diagonal of the overlaps, so that even dependent vectors can be factorised.
REGULARISATION = 1e-13


class Levels(NamedTuple):
    """A slice of the spectrum, with L levels.

    Attributes:
        energies: Ascending.
        psi: The states, as `ShiftedHamiltonian.at_nodes` gives them.
        slopes: Their slopes, likewise.
        residuals: |Hψ - Eψ|.
        errors: What those imply for the energies.
        next_level: A bound from below on the next level.
    """

    energies: Reals
    psi: Array
    slopes: Array
    residuals: Reals
    errors: Reals
    next_level: float


class _Slice(NamedTuple):
    """The brackets of some levels, and bounds on the nearest levels `below` and `above` them."""

    low: Reals
    high: Reals
    below: float
    above: float


def levels_below(
    hamiltonian: ShiftedHamiltonian,
    floor: float,
    ceiling: float,
    wanted: int,
    rng: np.random.Generator,
    check_memory: Callable[[int], None],
    guesses: Reals | None = None,
) -> list[Levels]:
    """The wanted levels below the ceiling, if there are so many, and all that come close to them.

    `floor` is a guess at the lowest. `check_memory(count)` may refuse so many vectors by raising.
    `guesses` of the levels make the search shorter.
    """
    low, high, next_level = _brackets(hamiltonian, floor, ceiling, wanted, guesses)
    check_memory(len(low))

    slices = _slices(low, high, next_level)
    found = []
    for brackets in slices:
        levels = _one_by_one(hamiltonian, brackets, rng)
        found.append(
            levels or _together(hamiltonian, brackets, rng, is_only_slice=len(slices) == 1)
        )
    return found


def _brackets(
    hamiltonian: ShiftedHamiltonian,
    floor: float,
    ceiling: float,
    wanted: int,
    guesses: Reals | None,
) -> Brackets:
    """Those of the guessed levels if a clear gap follows them, and else of some spare ones too."""
    if guesses is not None and len(guesses) >= wanted:
        brackets = bracket_levels(hamiltonian, floor, ceiling, len(guesses), guesses)
        gap = brackets.next_level - brackets.high.max(initial=-np.inf)
        if gap > CLEAR_GAP * (ceiling - floor):
            return brackets
    most = wanted + SPARE_LEVELS
    while True:
        brackets = bracket_levels(hamiltonian, floor, ceiling, most)
        low, high, next_level = brackets
        # A row of like wells has a band of as many levels, which converge only all together.
        cluster_width = CLUSTER_FRACTION * (ceiling - floor)
        cuts_a_band = len(low) == most and next_level - high[wanted] < cluster_width
        if not cuts_a_band or most >= WIDEST_BAND:
            return brackets
        most *= 2


def _slices(low: Reals, high: Reals, next_level: float) -> list[_Slice]:
    """Cut the brackets into slices, each at a wide gap."""
    count = len(low)
    gaps = low[1:] - high[:-1]
    starts = [0]
    while count - starts[-1] > 2 * SLICE_LEVELS:
        earliest = starts[-1] + SLICE_LEVELS
        start = earliest + 1 + int(gaps[earliest : earliest + SLICE_LEVELS // 2].argmax())
        while start < count and gaps[start - 1] <= high[start] - low[start]:  # never in a cluster
            start += 1
        starts.append(start)
    below = np.append(-np.inf, high)
    above = np.append(low, next_level)
    return [
        _Slice(low[first:last], high[first:last], below[first], above[last])
        for first, last in itertools.pairwise(dict.fromkeys([*starts, count]))
    ]


def _one_by_one(
    hamiltonian: ShiftedHamiltonian, brackets: _Slice, rng: np.random.Generator
) -> Levels | None:
    """Each level by Rayleigh quotient iteration, or None unless all of them are isolated."""
    low, high, below, above = brackets
    between = np.append(low, above) - np.append(below, high)
    gaps = np.minimum(between[1:], between[:-1])
    widths = high - low
    if not (widths < ISOLATED_FRACTION * gaps).all():
        return None

    shifts = (low + high) / 2
    vectors = hamiltonian.random_vectors(len(low), rng)
    for attempt in range(MOST_QUOTIENTS):
        solve = hamiltonian.resolvent(shifts)
        sources = solve(vectors) * widths**2  # That factor keeps the vectors near 1.
        vectors = solve(sources)
        squared_norms = hamiltonian.dots(vectors, vectors)
        corrections = hamiltonian.dots(vectors, sources) / squared_norms
        if attempt:  # The first shifts were too rough.
            remainders = sources - corrections * vectors
            residuals = np.sqrt(hamiltonian.dots(remainders, remainders) / squared_norms)
            is_pure = residuals <= ADMIXTURE_BETWEEN_SLICES * gaps
            if (is_pure & (np.abs(corrections) < widths)).all():
                break
        shifts = np.clip(shifts + corrections, low, high) + SHIFT_OFFSET * widths
    else:
        return None

    psi, slopes = hamiltonian.at_nodes(sources, vectors, shifts)
    normalisation = 1 / np.sqrt(squared_norms)
    psi *= normalisation
    slopes *= normalisation
    return Levels(shifts + corrections, psi, slopes, residuals, residuals**2 / gaps, float(above))


def _together(
    hamiltonian: ShiftedHamiltonian,
    brackets: _Slice,
    rng: np.random.Generator,
    *,
    is_only_slice: bool,
) -> Levels:
    """The same for any levels, however close, with a Rayleigh-Ritz step after each pass."""
    low, high, below, above = brackets
    admixture = ADMIXTURE_FROM_ABOVE if is_only_slice else ADMIXTURE_BETWEEN_SLICES
    solves = SOLVES_FOR_ONLY_SLICE if is_only_slice else SOLVES_BETWEEN_SLICES
    widths = high - low
    shifts = (low + high) / 2
    vectors = hamiltonian.random_vectors(len(low), rng)
    for _ in range(MOST_PASSES):
        solve = hamiltonian.resolvent(shifts)
        for _ in range(solves):
            sources = vectors * widths  # That factor keeps the vectors near 1.
            vectors = solve(sources)
        psi, slopes = hamiltonian.at_nodes(sources, vectors, shifts)
        energies, rotation, are_independent = _rayleigh_ritz(hamiltonian, psi, slopes)

        # H vectors = sources + σ vectors, so the residual needs no product with a stiff matrix.
        remainders = _combined(sources, rotation)
        remainders += _combined(vectors, (shifts[:, None] - energies) * rotation)
        residuals = np.sqrt(hamiltonian.dots(remainders, remainders))
        gaps = np.maximum(np.minimum(energies - below, above - energies), 0)
        rounding = NOISE * (np.abs(energies) + np.abs(energies).max() / SLICE_LEVELS)
        if are_independent and (residuals <= np.maximum(admixture * gaps, rounding)).all():
            break
        vectors = _combined(vectors, rotation)
        shifts = np.clip(energies, low, high) + SHIFT_OFFSET * widths
        solves = LATER_SOLVES

    errors = np.fmin(residuals, residuals**2 / gaps)
    psi = _combined(psi, rotation)
    slopes = _combined(slopes, rotation)
    return Levels(energies, psi, slopes, residuals, errors, float(above))


def _combined(vectors: Array, matrix: Array) -> Array:
    """The linear combinations Σ_l vectors[..., l] matrix[l, m]."""
    return np.asarray(vectors.reshape(-1, len(matrix)) @ matrix).reshape(vectors.shape)


def _rayleigh_ritz(
    hamiltonian: ShiftedHamiltonian, psi: Array, slopes: Array
) -> tuple[Reals, Array, bool]:
    """The best energies in the span, the matrix to their states, and whether that is sound."""
    matrix, overlaps = hamiltonian.projections(psi, slopes)
    normalisation = 1 / np.sqrt(overlaps.diagonal().real)
    overlaps *= np.outer(normalisation, normalisation)
    cholesky: Array
    try:
        cholesky = np.linalg.cholesky(overlaps)
    except np.linalg.LinAlgError:
        cholesky = np.linalg.cholesky(
            overlaps + REGULARISATION * len(overlaps) * np.eye(len(overlaps))
        )
    basis = normalisation[:, None] * np.linalg.inv(cholesky).conj().T
    energies, rotation = np.linalg.eigh(basis.conj().T @ matrix @ basis)
    return energies, basis @ rotation, bool(cholesky.diagonal().real.min() > LEAST_PIVOT)
