"""Ever finer grids for a chain: each reaches further, with more points to a wavelength.

Each gap is mapped as r = r₀ + exp(u), which puts points where the core is steep.
"""

import math
from collections.abc import Iterator

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError
from itnumm.solvers.chain.axis import Axis, Map, decay_point
from itnumm.solvers.chain.bars import BARRED, MAX_GRIDS, estimate
from itnumm.solvers.chain.gaps import along_gap, memory, solve
from itnumm.solvers.chain.product import Grid
from itnumm.solvers.task import Estimate, Task

FIRST_LEVELS = 4  # few, as each gives many states with the centre of mass. More follow if needed.
CLOSE = 1e-3  # of the levels' range: a level so near above the last one is kept as well
CHEAP = (300, 50_000)  # points on one axis, or on several, that take well under a second
# The ways to contact and out of the trap, in gaps at rest, and in steps that resolve a core
INWARD, OUTWARD = (np.geomspace(1, end, 6000) for end in (1e-12, 1e6))
# The action at a grid's ends, and what each grid adds: ψ² there starts at 1e-4, and falls
# fourfold, about as fast as the other errors do.
ACTION = (4.5, 0.7)
CORE_ACTION = (236, 5.6)  # likewise at r₀: so deep that the map is still mild where ψ lives
CORE_MARGIN = 0.75  # r₀ is at most this share of the inner end, so that a wall leaves room
SOFT = 1e-3  # of the inner end: an r₀ so far inside it shows that there is no real core
REACHES_IN = 0.02  # of the gap at rest: from further out, exp(u) spans it in fewer points
SOFTEST_SCALE = 1e-4  # of the gap at rest: a finer map would lose the levels in rounding
WAVES = (0.9, 0.1)  # points to the fastest half wavelength, and what each grid adds
TAIL_WAVES = (2, 1)  # likewise a wavenumber in u, for the tails, where nothing oscillates
PROBES, FEWEST_POINTS = 400, 6  # for the fastest motion, and on the first axis


def estimates(task: Task) -> Iterator[Estimate]:
    wanted, level, barred = min(task.states, FIRST_LEVELS), 0, False
    grid: Grid | None = None
    history: list[Reals] = []
    while level < MAX_GRIDS:
        axes = [_axis(task, a, level, grid, wanted) for a in range(task.freedom)]
        # Each axis gains a point or more on every grid that the first bar still takes.
        ahead = 0 if barred else BARRED - 1 - len(history) + (grid is None)
        size = math.prod(axis.size + ahead for axis in axes)
        task.afford(memory(size, wanted), size)
        guessed, grid = grid is None, solve(task, axes, grid, wanted)
        top = task.top(grid.energies)
        needed = int((grid.energies <= top + task.aim + CLOSE * (top - grid.energies[0])).sum())
        if needed > wanted:
            wanted, history = needed, []
        elif not guessed:  # the first grid's range was set before any energy was known
            level, history = level + 1, [*history, grid.energies]
        if len(history) >= BARRED:
            barred = True
            yield estimate(task, history, grid, needed, CHEAP[len(axes) > 1])


def _axis(task: Task, a: int, level: int, previous: Grid | None, wanted: int) -> Axis:
    action, core_action, waves, tail_waves = (
        first + step * level for first, step in (ACTION, CORE_ACTION, WAVES, TAIL_WAVES)
    )
    mass, rest = task.system.masses[0] / 2, np.diff(task.wells.points[0])[a]
    # One gap may take all of the excitation, on top of its own zero-point energy.
    zero_point = task.wells.frequencies[0, a : a + 2].min() / 2
    excitation = zero_point if previous is None else np.ptp(previous.energies[:wanted])
    energy = along_gap(task, a, np.array([rest]))[0] + zero_point + excitation
    inward, outward = rest * INWARD, rest * OUTWARD
    to_contact = np.append(along_gap(task, a, inward[:-1]), np.inf)  # a node, even with no core
    near, core = (decay_point(inward, to_contact, mass, energy, s) for s in (action, core_action))
    far = decay_point(outward, along_gap(task, a, outward), mass, energy, action)
    if far == outward[-1]:
        raise InputError("the DVR needs a trap that confines the gaps.")
    mapping = Map(min(core, CORE_MARGIN * near), 1.0, exponential=True)
    # Where ψ reaches in as a power of r, each grid closes in on contact.
    if core <= max(SOFT * near, inward[-1]) and near < REACHES_IN * rest:
        near, mapping = 0.0, Map(0.0, rest * max(0.5**level, SOFTEST_SCALE), exponential=False)
    low, high = mapping.u(np.array([near, far]))
    u = np.linspace(low, high, PROBES)
    speed = np.sqrt(2 * mass * np.fmax(energy - along_gap(task, a, mapping.x(u)), 0))
    size = math.ceil(
        (high - low) * ((speed * mapping.jacobian(u)).max() * waves + tail_waves) / np.pi
    )
    least = previous.axes[a].size + 1 if previous else FEWEST_POINTS
    return Axis(mapping, low, high, max(size, least))
