"""One DMRG sweep: the lowest states on each gap in turn, between the environments of the others."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from itnumm.convergence.task import Task
from itnumm.methods.dmrg.mps.tensors import Tensors, dominant_columns
from itnumm.methods.dmrg.solver.effective_hamiltonian import (
    EMPTY_ENVIRONMENT,
    EffectiveHamiltonian,
    SiteOperators,
)
from itnumm.methods.dmrg.solver.mean_field import MeanField
from itnumm.numerics.davidson import BLOCKS_IN_MEMORY, Eigenpairs, davidson
from itnumm.runtime.arrays import FLOAT_BYTES, Reals

# A guard level has this weight in the choice of a bond's basis, since it costs bond dimension.
GUARD_WEIGHT = 1e-2
# The rest of the eigensolver's step costs as much as this many channels of the MPO.
OVERHEAD_CHANNELS = 10
# The eigensolver takes at most this many steps on one gap, since the next goes on from there.
STEPS_PER_SITE = 8
# A guard vector may have this many times the others' error, which still shows that it lies above.
GUARD_LOOSENESS = 30


class SweepSettings(NamedTuple):
    """How carefully to sweep.

    Attributes:
        wanted: The levels that get the full accuracy.
        levels: Those, and the guards above them.
        discarded_weight: What each bond may lose.
        accuracy: The error in an energy that each gap's eigensolver may leave.
    """

    wanted: int
    levels: int
    discarded_weight: float
    accuracy: float


class SweepResult(NamedTuple):
    """What a sweep leaves.

    Attributes:
        tensors: In reverse order, so that the index of the levels is again on the first.
        energies: The levels.
        residuals: The largest that each level was left with on any gap.
        errors: The same for the eigensolver's error in its energy.
        size: The most unknowns that a level had on any gap.
        operations: Roughly, the floating-point operations that were taken.
    """

    tensors: Tensors
    energies: Reals
    residuals: Reals
    errors: Reals
    size: int
    operations: float


def sweep(
    task: Task, sites: Sequence[SiteOperators], tensors: Tensors, settings: SweepSettings
) -> SweepResult:
    """Sweep from left to right, starting from right-canonical tensors."""
    right_environments = [EMPTY_ENVIRONMENT]
    for site, tensor in zip(sites[:0:-1], tensors[:0:-1], strict=True):
        extended = right_environments[-1].extended(site.reflected(), tensor.transpose(0, 2, 1))
        right_environments.append(extended)
    stored_bytes = sum(tensor.nbytes for tensor in tensors)
    stored_bytes += sum(environment.channels.nbytes for environment in right_environments)

    left = EMPTY_ENVIRONMENT
    states = tensors[0].transpose(1, 0, 2)[:, :, None]
    finished: Tensors = []
    residuals = np.zeros(settings.levels)
    errors = np.zeros(settings.levels)
    largest_size = 0
    operations = 0.0
    for site, next_tensor in zip(sites, [*tensors[1:], None], strict=True):
        hamiltonian = EffectiveHamiltonian(left, site, right_environments.pop())
        size = math.prod(hamiltonian.shape)
        channels = site.mpo.shape[2]
        vectors = BLOCKS_IN_MEMORY * settings.levels + 3 * channels
        task.check_memory(2 * stored_bytes + FLOAT_BYTES * size * vectors, size)

        found = _lowest_states(task, hamiltonian, states, settings)
        states = found.vectors.reshape(-1, *hamiltonian.shape)
        count = len(states)
        residuals[:count] = np.maximum(residuals[:count], found.residuals)
        errors[:count] = np.maximum(errors[:count], found.errors)
        largest_size = max(largest_size, size)
        operations += (
            found.products * size * (channels + OVERHEAD_CHANNELS) * sum(hamiltonian.shape)
        )

        if next_tensor is not None:
            tensor, states = _moved_to_next_site(states, next_tensor, settings)
            left = left.extended(site, tensor)
            finished.append(np.ascontiguousarray(tensor.transpose(0, 2, 1)))
    first = np.ascontiguousarray(states[..., 0].transpose(1, 0, 2))
    return SweepResult(
        [first, *finished[::-1]],
        found.energies,
        residuals[:count],
        errors[:count],
        largest_size,
        operations,
    )


def _lowest_states(
    task: Task, hamiltonian: EffectiveHamiltonian, states: Reals, settings: SweepSettings
) -> Eigenpairs:
    """Start from the given states, and from guesses if those are too few."""
    mean_field = MeanField(hamiltonian.mean_fields(states[0]))
    start = states.reshape(len(states), -1)
    count = min(settings.levels, start.shape[1])
    if len(start) < count:
        start = np.concatenate([start, mean_field.guesses(range(len(start), count), task.rng)])
    targets = settings.accuracy * np.where(np.arange(count) < settings.wanted, 1, GUARD_LOOSENESS)
    return davidson(
        hamiltonian.apply,
        lambda residuals, _: mean_field.precondition(residuals),
        start[:count],
        lambda energies: targets[: len(energies)],
        STEPS_PER_SITE,
    )


def _moved_to_next_site(
    states: Reals, next_tensor: Reals, settings: SweepSettings
) -> tuple[Reals, Reals]:
    """A left-canonical tensor that serves all the states, and those states on the next gap."""
    count, size, left, right = states.shape
    weights = np.where(np.arange(count) < settings.wanted, 1, GUARD_WEIGHT)
    weighted = (states * np.sqrt(weights)[:, None, None, None]).transpose(1, 2, 0, 3)
    columns = dominant_columns(weighted.reshape(size * left, -1), settings.discarded_weight)
    remainder = columns.T @ states.reshape(count, -1, right)
    return columns.reshape(size, left, -1), remainder[:, None] @ next_tensor
