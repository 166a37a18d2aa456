"""Make close levels even or odd under the mirrors of a well, since a solver may mix them at will.

A mirror turns some coordinates about a centre. It is found from the states, and checked on V.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.reflections import asymmetry, mirrors
from itnumm.runtime.arrays import NOISE, Array, Integers, Mask, Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.wavefunctions import OnMesh

CLOSE = 10  # bars: levels that are further apart are mixed by less than a hundredth
# Matrix elements in one coordinate have seven digits, which levels within so many bars could lose
# by mixing. That holds up to this share of the well's frequency, from which they are no doublet.
PURE = (2e7, 1e-3)
COUPLING = 0.1  # of a residual, that typically lies along the next level
SAMPLE = (500, 10)  # points on which the mirror images are fitted, and more for each level
CLOSED = 0.2  # of an image: if more lies outside the cluster, the mirror is not one of its own
EXACT, NEARLY = 100 * NOISE, 0.01  # of V's size: an asymmetry that is rounding, and that is slight
PRECEDENCE = 2  # times, by which each mirror counts more than the next, so that none ties


class _Action(NamedTuple):
    """What a mirror does to one cluster of levels."""

    inexact: bool  # whether V has the mirror only to within the bars, and not to rounding
    imbalance: int  # by how many the even or the odd states outnumber the others
    matrix: Reals  # (C, C): ⟨φ_l| mirror |φ_m⟩


def doublets(levels: Reals, bars: Reals, frequency: float) -> Mask:
    """Whether each level is so near to the next that a trace of it could show. Shape (L - 1,)."""
    return np.diff(levels) < np.minimum(PURE[0] * (bars[1:] + bars[:-1]), PURE[1] * frequency)


def with_parity(states: Eigenstates, bars: Reals, frequency: float = 0.0) -> Eigenstates:
    """`bars` say how well each level is known, and with a `frequency` the `doublets` count too.

    A twist leaves no mirror, unless ψ is real.
    """
    held, levels = states.wavefunctions, states.levels
    apart = np.diff(levels) >= CLOSE * (bars[1:] + bars[:-1])
    apart &= ~doublets(levels, bars + COUPLING * states.residuals, frequency)
    if apart.all() or not isinstance(held, OnMesh) or np.iscomplexobj(held.amplitudes):
        return states
    clusters = np.split(np.arange(len(levels)), np.flatnonzero(apart) + 1)
    clusters = [each for each in clusters if len(each) > 1 and each[0] <= states.quanta[0].max()]
    if not clusters:
        return states
    rotation, doubtful = np.eye(len(levels)), []
    found = _actions(states.system, held, clusters, bars)
    for cluster, actions in zip(clusters, found, strict=True):
        bar = bars[cluster].max()
        if exact := [action.matrix for action in actions if not action.inexact]:
            rotation[np.ix_(cluster, cluster)] = _diagonalising(exact, levels[cluster], bar)
        elif actions and np.diff(levels[cluster]).min() < 2 * bar:
            doubtful.append(levels[cluster[0]])
    if doubtful:
        message = (
            f"the levels near {doubtful[0]:.6g} are closer than their error bars, in a well that "
            "is all but mirror-symmetric. Any mix of their states is as good as those given."
        )
        states = replace(states, warnings=(*states.warnings, message))
    if (rotation == np.eye(len(levels))).all():
        return states
    return replace(states, wavefunctions=held.combined(rotation))


def _actions(
    system: Hamiltonian, held: OnMesh, clusters: list[Integers], bars: Reals
) -> list[list[_Action]]:
    """For each cluster, those of the mirrors under which it has both even and odd states."""
    levels, found = np.concatenate(clusters), [list[_Action]() for _ in clusters]
    weights = np.square(held.amplitudes[:, levels]).mean(axis=1)
    count = SAMPLE[0] + SAMPLE[1] * len(levels)
    rows = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
    points, scale = held.mesh.points[rows], 1 / np.sqrt(weights[rows, None])
    cuts = np.cumsum([len(cluster) for cluster in clusters])[:-1]
    own = np.hsplit(held.amplitudes[np.ix_(rows, levels)] * scale, cuts)
    scale *= np.sqrt(held.mesh.weights[rows, None])
    for choices in mirrors(system, held.mesh.points, weights, points):
        options = [list[_Action]() for _ in clusters]
        for mirror in choices:
            misfit, size = asymmetry(system, mirror, points)
            if misfit <= np.clip(CLOSE * bars[levels].max(), EXACT * size, NEARLY * size):
                images = np.hsplit(_values(held, mirror(points), levels) * scale, cuts)
                for each, before, after in zip(options, own, images, strict=True):
                    each += _action(before, after, inexact=misfit > EXACT * size)
        for actions, each in zip(found, options, strict=True):
            actions += sorted(each, key=lambda action: action[:2])[:1]
    return found


def _action(own: Reals, images: Reals, *, inexact: bool) -> list[_Action]:
    """From a cluster's values at some points, and at their images. None if it is of no use."""
    matrix = np.linalg.lstsq(own, images)[0]
    closed = np.linalg.norm(own @ matrix - images) < CLOSED * np.linalg.norm(own)
    imbalance = round(abs(np.trace(matrix)))
    useful = closed and imbalance < len(matrix) - 1
    return [_Action(inexact, imbalance, (matrix + matrix.T) / 2)] if useful else []


def _values(held: OnMesh, points: Reals, levels: Integers) -> Array:
    """φ at points in any order. A mesh that holds one ordering alone takes no sign."""
    signs = held.symmetry.sign(points)
    return np.where(signs, signs, 1)[:, None] * held.values(held.symmetry.sorted(points), levels)


def _diagonalising(matrices: list[Reals], levels: Reals, bar: float) -> Reals:
    """States that are even or odd under each mirror, by energy. Within the bar, even ones lead."""
    parity = sum(matrix / PRECEDENCE**n for n, matrix in enumerate(matrices))
    values, vectors = np.linalg.eigh(parity)
    starts = np.flatnonzero(np.diff(values) > 1 / PRECEDENCE ** len(matrices)) + 1
    energies = np.diag(levels - levels[0])
    # States of one parity are still told apart by their energies.
    alike = [v @ np.linalg.eigh(v.T @ energies @ v)[1] for v in np.hsplit(vectors, starts)]
    vectors = np.hstack(alike)
    order = np.argsort(np.diag(vectors.T @ (energies - bar * parity) @ vectors), kind="stable")
    return np.asarray(vectors[:, order])
