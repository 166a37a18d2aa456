"""The size of a well's ground state along each axis, from how V rises around its bottom."""

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.minimisation import Height
from itnumm.potential.scan import DECADES
from itnumm.runtime.arrays import Reals

REACH = np.logspace(DECADES[0] - 3, DECADES[1] + 3, 301)  # lengths, known to within a quarter
STEP = REACH[1] / REACH[0]
RISE = 1e-13  # of V: a rise above rounding
SLIVER = 0.7  # of the balance: a narrower gap between cliffs is not resolved from the start
LOPSIDED = 4  # times the length on one side, on the other: a cliff may then be the cause
# Shares of a length, for a closer look at it, and the growth of the rise from one to the next
# that only a cliff has, even if a point falls halfway up it.
CLOSER, SUDDEN = np.linspace(0, STEP, 2001)[1:], 1.5


def clear_of_cliffs(system: Hamiltonian, height: Height, point: Reals) -> tuple[Reals, Reals]:
    """A point in the same well, and the lengths there.

    V may be lowest at the foot of a jump, where no state sits. The point then moves away.
    """
    axes = np.arange(system.dimension)
    for moves_left in range(2 * len(axes), -1, -1):
        rises = _rises(height, point)
        lengths, balance = _lengths(system, rises.max(axis=0))
        steep = rises[:, axes, np.searchsorted(REACH[:-1], lengths)].argmax(axis=0)
        room, ways = _lengths(system, rises[1 - steep, axes])[0], np.diag(1.0 - 2 * steep)
        lopsided = np.flatnonzero((LOPSIDED * lengths < room) & (room < np.inf))
        cliffs = [
            a for a in lopsided if _is_cliff(height, point, lengths[a] * ways[a], system.masses[a])
        ]
        if not (cliffs and moves_left):
            break
        point = point - room[cliffs[0]] / 2 * ways[cliffs[0]]
    for a in np.flatnonzero(lengths < SLIVER * balance):
        if _is_cliff(height, point, lengths[a] * ways[a], system.masses[a]):
            lengths[a] = SLIVER * balance[a]
    lengths[~(rises[..., -1] > 0).all(axis=0)] = np.inf  # a side that never rises makes no well
    return point, np.minimum(lengths, system.domain.periods / (2 * np.pi))


def _rises(height: Height, point: Reals) -> Reals:
    """The most that V has risen within each REACH, up and down each axis. Shape (2, D, R)."""
    compass = np.concatenate([np.eye(len(point)), -np.eye(len(point))])
    probes = point + compass[:, None] * REACH[:, None]
    with np.errstate(all="ignore"):
        values, floor = height(probes.reshape(-1, len(point))), height(point[None])
        rises = values.reshape(2, len(point), -1) - floor - RISE * np.abs(floor)
    return np.maximum.accumulate(rises, axis=-1)


def _lengths(system: Hamiltonian, rises: Reals) -> Reals:
    """How far each axis goes before the rise balances the kinetic energy 1/(2mℓ²).

    That is the second row. The first has a shallow well's own width instead, if it is less.
    Where V never rises, both are infinite.
    """
    with np.errstate(all="ignore"):
        balanced = 2 * system.masses[:, None] * REACH**2 * rises >= 1
    balance = balanced.argmax(axis=-1)
    half = np.take_along_axis(rises, balance[..., None], axis=-1) / 2
    lengths = np.minimum(REACH[balance], np.sqrt(2) * REACH[(rises >= half).argmax(axis=-1)])
    found = np.where(balanced.any(axis=-1), [lengths, REACH[balance]], np.inf)
    return np.asarray(found / np.sqrt(STEP))


def _is_cliff(height: Height, point: Reals, way: Reals, mass: float) -> bool:
    """Whether V jumps within about this way from the point, by as much as a state would feel."""
    with np.errstate(all="ignore"):
        rises = height(point + CLOSER[:, None] * way) - height(point[None])
        felt = min(rises.max() / 2, 1 / (2 * mass * (way @ way)))
    first = int((rises >= felt).argmax())
    return first == 0 or bool(rises[first] > SUDDEN * rises[first - 1])
