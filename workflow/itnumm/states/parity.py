"""Make close levels even or odd under the reflections of a well, since a solver may mix them.

A reflection turns some coordinates about a centre. It is found from the states, and checked on V.
Within each cluster of close levels, the matrices ⟨φ_l| R |φ_m⟩ of the reflections R are then
diagonalised together.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.errors import Unavailable
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.reflections import asymmetry, candidate_reflections
from itnumm.runtime.arrays import NOISE, Array, Integers, Mask, Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.wavefunctions import MeshWavefunctions, Wavefunctions

# Levels that are more than this many error bars apart are mixed by less than a hundredth.
CLOSE_ERROR_BARS = 10
# Matrix elements in one coordinate have seven digits, which levels within this many error bars
# could lose by mixing. That holds up to this fraction of the well's frequency, from which the two
# are no doublet.
DOUBLET_ERROR_BARS = 2e7
WIDEST_DOUBLET = 1e-3
# This fraction of a residual typically lies along the next level.
RESIDUAL_ALONG_NEIGHBOUR = 0.1
# The reflected states are fitted on this many points, and on so many more for each level.
SAMPLED_POINTS = 500
SAMPLED_POINTS_PER_LEVEL = 10
# If more than this fraction of a cluster's image lies outside it, the reflection is not its own.
LARGEST_LEAKAGE = 0.2
# Up to these fractions of V's size, an asymmetry is rounding, and is slight.
ROUNDING_ASYMMETRY = 100 * NOISE
SLIGHT_ASYMMETRY = 0.01
# Each reflection weighs this many times more than the next, so that no two combinations tie.
WEIGHT_RATIO = 2


class _ReflectionMatrix(NamedTuple):
    """What a reflection does to one cluster of levels.

    Attributes:
        is_inexact: Whether V has the symmetry only to within the error bars, and not to rounding.
        imbalance: By how many the even or the odd states outnumber the others.
        matrix: ⟨φ_l| R |φ_m⟩ within the cluster.
    """

    is_inexact: bool
    imbalance: int
    matrix: Reals


def doublets(levels: Reals, errors: Reals, frequency: float) -> Mask:
    """Whether each level is so near to the next that a trace of it could show. Shape (L - 1,)."""
    may_mix_within = DOUBLET_ERROR_BARS * (errors[1:] + errors[:-1])
    return np.diff(levels) < np.minimum(may_mix_within, WIDEST_DOUBLET * frequency)


def with_definite_parity(states: Eigenstates, errors: Reals, frequency: float = 0.0) -> Eigenstates:
    """The states, with close levels made even or odd wherever V has a reflection symmetry.

    `errors` say how well each level is known. With a `frequency`, the `doublets` count as close.
    """
    clusters = _clusters_of_close_levels(states, errors, frequency)
    if not clusters:
        return states
    levels = states.levels
    try:
        wavefunctions = states.wavefunctions.for_parity()
    except Unavailable:
        return states.with_warnings(
            f"the levels near {levels[clusters[0][0]]:.6g} are so close that their states may be "
            "mixed, and this method cannot make them even or odd."
        )
    if wavefunctions is None:
        return states

    rotation = np.eye(len(levels))
    parities = np.zeros(len(levels), dtype=int)
    undecided = []
    all_reflections = _reflection_matrices(states.system, wavefunctions, clusters, errors)
    for cluster, reflections in zip(clusters, all_reflections, strict=True):
        error = errors[cluster].max()
        exact = [each.matrix for each in reflections if not each.is_inexact]
        if exact:
            vectors, parities[cluster] = _parity_basis(exact, levels[cluster], error)
            rotation[np.ix_(cluster, cluster)] = vectors
        elif reflections and np.diff(levels[cluster]).min() < 2 * error:
            undecided.append(levels[cluster[0]])
    if undecided:
        states = states.with_warnings(
            f"the levels near {undecided[0]:.6g} are closer than their error bars, in a well that "
            "is all but mirror-symmetric. Any mix of their states is as good as those given."
        )
    if parities.any():
        states = replace(states, parities=parities)
    if (rotation == np.eye(len(levels))).all():
        return states
    return replace(states, wavefunctions=wavefunctions.linear_combinations(rotation))


def _clusters_of_close_levels(
    states: Eigenstates, errors: Reals, frequency: float
) -> list[Integers]:
    """The runs of two or more close levels that some state draws on."""
    levels = states.levels
    is_apart = np.diff(levels) >= CLOSE_ERROR_BARS * (errors[1:] + errors[:-1])
    is_apart &= ~doublets(levels, errors + RESIDUAL_ALONG_NEIGHBOUR * states.residuals, frequency)
    if is_apart.all():
        return []
    runs = np.split(np.arange(len(levels)), np.flatnonzero(is_apart) + 1)
    return [run for run in runs if len(run) > 1 and run[0] <= states.quanta.level.max()]


def _reflection_matrices(
    system: Hamiltonian, wavefunctions: MeshWavefunctions, clusters: list[Integers], errors: Reals
) -> list[list[_ReflectionMatrix]]:
    """For each cluster, those of the reflections under which it has both even and odd states."""
    mesh = wavefunctions.mesh
    levels = np.concatenate(clusters)
    cluster_starts = np.cumsum([len(cluster) for cluster in clusters])[:-1]

    # The points are drawn by the levels' mean probability, so each value is weighted against that.
    probabilities = np.square(wavefunctions.amplitudes[:, levels]).mean(axis=1)
    count = SAMPLED_POINTS + SAMPLED_POINTS_PER_LEVEL * len(levels)
    rows = np.searchsorted(np.cumsum(probabilities), (np.arange(count) + 0.5) / count)
    points = mesh.points[rows]
    scale = 1 / np.sqrt(probabilities[rows, None])
    originals = np.hsplit(wavefunctions.amplitudes[np.ix_(rows, levels)] * scale, cluster_starts)
    scale *= np.sqrt(mesh.weights[rows, None])

    found: list[list[_ReflectionMatrix]] = [[] for _ in clusters]
    for alternatives in candidate_reflections(system, mesh.points, probabilities, points):
        options: list[list[_ReflectionMatrix]] = [[] for _ in clusters]
        for reflection in alternatives:
            change, size = asymmetry(system, reflection, points)
            unnoticed = CLOSE_ERROR_BARS * errors[levels].max()
            if not change <= np.clip(unnoticed, ROUNDING_ASYMMETRY * size, SLIGHT_ASYMMETRY * size):
                continue
            reflected = _values_in_any_order(wavefunctions, reflection(points), levels) * scale
            images = np.hsplit(reflected, cluster_starts)
            for own_options, original, image in zip(options, originals, images, strict=True):
                fitted = _fitted_matrix(original, image, change > ROUNDING_ASYMMETRY * size)
                if fitted:
                    own_options.append(fitted)
        for chosen, own_options in zip(found, options, strict=True):
            if own_options:
                chosen.append(min(own_options, key=lambda each: (each.is_inexact, each.imbalance)))
    return found


def _fitted_matrix(values: Reals, images: Reals, is_inexact: bool) -> _ReflectionMatrix | None:
    """From a cluster's values at some points and at their images. None if it separates nothing."""
    matrix = np.linalg.lstsq(values, images.real)[0]
    leakage = np.linalg.norm(values @ matrix - images)
    imbalance = round(abs(np.trace(matrix)))
    has_both_parities = imbalance < len(matrix) - 1
    if leakage < LARGEST_LEAKAGE * np.linalg.norm(values) and has_both_parities:
        return _ReflectionMatrix(is_inexact, imbalance, (matrix + matrix.T) / 2)
    return None


def _values_in_any_order(wavefunctions: Wavefunctions, points: Reals, levels: Integers) -> Array:
    """φ at points that need not be in order. A mesh of one ordering alone takes no sign."""
    symmetry = wavefunctions.symmetry
    signs = symmetry.sign(points)
    values = wavefunctions.values(symmetry.sorted(points), levels)
    return np.where(signs, signs, 1)[:, None] * values


def _parity_basis(matrices: list[Reals], levels: Reals, error: float) -> tuple[Reals, Integers]:
    """States that are even or odd under each reflection, and their `Eigenstates.parities`.

    They are in the order of their energies. Where the `error` cannot order them, the even one comes
    first.
    """
    parity = sum(matrix / WEIGHT_RATIO**n for n, matrix in enumerate(matrices))
    eigenvalues, vectors = np.linalg.eigh(parity)
    sector_starts = np.flatnonzero(np.diff(eigenvalues) > 1 / WEIGHT_RATIO ** len(matrices)) + 1
    hamiltonian = np.diag(levels - levels[0])
    # States of one parity are still told apart by their energies.
    sectors = np.hsplit(vectors, sector_starts)
    vectors = np.hstack([v @ np.linalg.eigh(v.T @ hamiltonian @ v)[1] for v in sectors])
    biased_energies = np.diag(vectors.T @ (hamiltonian - error * parity) @ vectors)
    order = np.argsort(biased_energies, kind="stable")
    parities = 1 + np.searchsorted(sector_starts, order, side="right")
    return vectors[:, order], parities
