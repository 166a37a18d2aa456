"""One sweep along a chain: the lowest states on each gap in turn, in the bases of the others."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from itnumm.methods.dmrg.mps.tensors import Tensors, leading_columns
from itnumm.methods.dmrg.solver.davidson import HELD_BLOCKS, Eigenpairs, davidson
from itnumm.methods.dmrg.solver.effective_hamiltonian import NOTHING, Gap, LocalHamiltonian
from itnumm.methods.dmrg.solver.mean_field import MeanField
from itnumm.methods.in_wells import TaskInWells
from itnumm.runtime.arrays import FLOAT_BYTES, Reals

GUARD_WEIGHT = 1e-2  # of a guard in the bases, which costs ranks
OVERHEAD = 10  # channels, that would cost as much as the rest of the eigensolver's step
STEPS = 8  # of the eigensolver on one gap, since the next goes on from there. Most take three.


class Effort(NamedTuple):
    wanted: int  # levels,
    width: int  # and with the guards above them
    dropped: float  # the weight that each bond may lose
    target: float  # the error in an energy that each gap's eigensolver may leave


class Sweep(NamedTuple):
    cores: Tensors  # in reverse order, so that the levels are again on the first
    energies: Reals  # (B,)
    residuals: Reals  # (B,): the largest that any gap was left with
    errors: Reals  # (B,): likewise the eigensolver's
    size: int  # the most unknowns that a level had on any gap
    work: float  # roughly, in floating-point operations


def sweep(task: TaskInWells, gaps: Sequence[Gap], cores: Tensors, effort: Effort) -> Sweep:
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
        task.check_memory(
            2 * held + FLOAT_BYTES * size * (HELD_BLOCKS * effort.width + 3 * channels), size
        )
        found = _lowest(task, local, states, effort)
        states, count = found.vectors.reshape(-1, *local.shape), len(found.vectors)
        worst[:, :count] = np.maximum(worst[:, :count], [found.residuals, found.errors])
        largest = max(largest, size)
        work += found.products * size * (channels + OVERHEAD) * sum(local.shape)
        if following is not None:
            core, states = _moved(states, following, effort)
            left = left.joined(gap, core)
            done.append(np.ascontiguousarray(core.transpose(0, 2, 1)))
    residuals, errors = worst[:, :count]
    first = np.ascontiguousarray(states[..., 0].transpose(1, 0, 2))
    return Sweep([first, *done[::-1]], found.energies, residuals, errors, largest, work)


def _lowest(
    task: TaskInWells, local: LocalHamiltonian, states: Reals, effort: Effort
) -> Eigenpairs:
    """From the given states, and new ones if those are too few."""
    uncoupled, start = MeanField(local.mean_fields(states[0])), states.reshape(len(states), -1)
    width = min(effort.width, start.shape[1])
    if lacking := range(len(start), width):
        start = np.concatenate([start, uncoupled.guesses(lacking, task.rng)])
    return davidson(
        local.apply, uncoupled.precondition, start[:width], effort.wanted, effort.target, STEPS
    )


def _moved(states: Reals, following: Reals, effort: Effort) -> tuple[Reals, Reals]:
    """A core that serves all the states, and those on the next gap."""
    count, size, left, right = states.shape
    weights = np.where(np.arange(count) < effort.wanted, 1, GUARD_WEIGHT)
    matrix = (states * np.sqrt(weights)[:, None, None, None]).transpose(1, 2, 0, 3)
    columns = leading_columns(matrix.reshape(size * left, -1), effort.dropped)
    rest = columns.T @ states.reshape(count, -1, right)
    return columns.reshape(size, left, -1), rest[:, None] @ following
