"""One sweep along a chain: the lowest states on each gap in turn, in the bases of the others."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from itnumm.arrays import FLOAT, Reals
from itnumm.solvers.chain.davidson import HELD_BLOCKS, Eigenpairs, davidson
from itnumm.solvers.chain.operator import NOTHING, Gap, LocalHamiltonian
from itnumm.solvers.task import Task
from itnumm.states.train import Cores, leading_columns

GUARD_WEIGHT = 1e-2  # of a guard in the bases, which costs ranks
STEPS = 8  # of the eigensolver on one gap, since the next goes on from there. Most take three.
MIXING = 3  # a start's random part, of every symmetry, falls as this power of the excitation


class Effort(NamedTuple):
    wanted: int  # levels,
    width: int  # and with the guards above them
    dropped: float  # the weight that each bond may lose
    target: float  # the error in an energy that each gap's eigensolver may leave


class Sweep(NamedTuple):
    cores: Cores  # in reverse order, so that the levels are again on the first
    energies: Reals  # (B,)
    residuals: Reals  # (B,): the largest that any gap was left with
    errors: Reals  # (B,): likewise the eigensolver's
    size: int  # the most unknowns that a level had on any gap
    work: float  # roughly, in floating-point operations


def sweep(task: Task, gaps: Sequence[Gap], cores: Cores, effort: Effort) -> Sweep:
    """From canonical cores, one for each of the gaps."""
    rights = [NOTHING]
    for gap, core in zip(gaps[:0:-1], cores[:0:-1], strict=True):
        rights.append(rights[-1].joined(gap.mirrored(), core.transpose(0, 2, 1)))
    held = sum(each.nbytes for each in (*cores, *(side.channels for side in rights)))
    left, states, done = NOTHING, cores[0].transpose(1, 0, 2)[:, :, None], list[Reals]()
    worst, largest, work = np.zeros((2, effort.width)), 0, 0.0
    for gap, following in zip(gaps, [*cores[1:], None], strict=True):
        local = LocalHamiltonian(left, gap, rights.pop())
        size, channels = math.prod(local.shape), gap.couplings.shape[2]
        task.afford(2 * held + FLOAT * size * (HELD_BLOCKS * effort.width + 3 * channels), size)
        found = _lowest(task, local, states, effort)
        states, count = found.vectors.reshape(-1, *local.shape), len(found.vectors)
        worst[:, :count] = np.maximum(worst[:, :count], [found.residuals, found.errors])
        largest, work = max(largest, size), work + size * count * channels * sum(local.shape)
        if following is not None:
            core, states = _moved(states, following, effort)
            left = left.joined(gap, core)
            done.append(np.ascontiguousarray(core.transpose(0, 2, 1)))
    residuals, errors = worst[:, :count]
    first = np.ascontiguousarray(states[..., 0].transpose(1, 0, 2))
    return Sweep([first, *done[::-1]], found.energies, residuals, errors, largest, work)


def _moved(states: Reals, following: Reals, effort: Effort) -> tuple[Reals, Reals]:
    """A core that serves all the states, and those on the next gap."""
    count, size, left, right = states.shape
    weights = np.where(np.arange(count) < effort.wanted, 1, GUARD_WEIGHT)
    matrix = (states * np.sqrt(weights)[:, None, None, None]).transpose(1, 2, 0, 3)
    columns = leading_columns(matrix.reshape(size * left, -1), effort.dropped)
    rest = columns.T @ states.reshape(count, -1, right)
    return columns.reshape(size, left, -1), rest[:, None] @ following


def _lowest(task: Task, local: LocalHamiltonian, states: Reals, effort: Effort) -> Eigenpairs:
    """From the given states, and new ones if those are too few."""
    # The three parts, uncoupled, are the preconditioner and the guess for a new state.
    values, bases = zip(*map(np.linalg.eigh, local.mean_fields(states[0])), strict=True)
    excitation = functools.reduce(np.add.outer, [each - each[0] for each in values]).ravel()
    inverse = 1 / (excitation + min(each[1] - each[0] for each in values if len(each) > 1))
    into, back = (_rotation([b.T for b in bases]), _rotation(bases))
    width, start = min(effort.width, len(inverse)), states.reshape(len(states), -1)
    if (missing := width - len(start)) > 0:
        mixes = task.rng.standard_normal((missing, len(inverse)))
        mixes *= (inverse / inverse.max()) ** MIXING
        places = np.argsort(excitation)[len(start) : width]
        mixes[np.arange(missing), places] += np.linalg.norm(mixes, axis=1)
        start = np.concatenate([start, back(mixes)])
    return davidson(
        local.apply,
        lambda misses: back(into(misses) * inverse),
        start[:width],
        effort.wanted,
        effort.target,
        STEPS,
    )


def _rotation(matrices: Sequence[Reals]) -> Callable[[Reals], Reals]:
    """Of flattened states, by a matrix for each of their three indices."""
    points, left, right = matrices

    def rotate(vectors: Reals) -> Reals:
        psi = (vectors.reshape(-1, len(right)) @ right.T).reshape(-1, len(left), len(right))
        return (points @ (left @ psi).reshape(len(vectors), len(points), -1)).reshape(vectors.shape)

    return rotate
