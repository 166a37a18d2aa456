"""One coordinate, on spectral elements that are split wherever they cost a level too much."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from itnumm.convergence.task import Estimate
from itnumm.errors import InputError
from itnumm.methods.fedvr import thresholds
from itnumm.methods.fedvr.condensation import Network
from itnumm.methods.fedvr.cost import memory_needed
from itnumm.methods.fedvr.elements import DEGREE
from itnumm.methods.fedvr.error_budget import Bars, bars
from itnumm.methods.fedvr.inverse_iteration import Levels, levels_below
from itnumm.methods.fedvr.layout import Layout, lay_out
from itnumm.methods.fedvr.sampling import Fields, Sampled, sample
from itnumm.methods.fedvr.splitting import GRADING, cuts
from itnumm.methods.fedvr.wavefunctions import wavefunctions_from_nodes
from itnumm.methods.in_wells import TaskInWells
from itnumm.potential.minima.profile import Profile
from itnumm.runtime.arrays import HUGE, Integers, Mask, Reals, leading
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.parity import doublets

SPARE = (0.8, 0.005)  # more levels, and a share more, are laid out for: Weyl's count is rough
MORE = 1.4  # times as many, where that was too few
# The phase by which V's misfit may shift a wave across an element, before any level is known:
# as a rule, and where it decides more: whether one more level is bound at a threshold, or the
# digits of ψ itself on a table whose knots are too many to be edges.
UNRESOLVED, STRICT = 1e-4, 1e-8
MAX_ROUNDS, BLIND_ROUNDS = 60, 30  # of splitting, and of those before the first solve
MAX_ELEMENTS, BLIND_ELEMENTS = 8000, 2000  # likewise: a round then takes about a second
GOAL = 1 / 200  # of the aim, where an element is split at all: its halves gain far more than that
CLEAR = 1e-3  # of a level's binding energy: its bar is less, however loose the tolerance
CLOSE = 100  # bars, within which a further level is kept, so that no doublet is cut in two
CHEAP = (3000, 1e-8)  # unknowns, and the bar over the frequency that leaves ψ itself accurate
ABOVE = 0.02  # of the gap above the top level: where a barrier that it leaks through is cut


@dataclass(frozen=True)
class _Solved:
    layout: Layout
    network: Network
    slices: list[Levels]
    ceiling: float  # the energy that they lie below

    @property
    def count(self) -> int:
        return sum(len(levels.energies) for levels in self.slices)


def estimates(task: TaskInWells) -> Iterator[Estimate]:
    assert isinstance(task.wells, Profile)
    fields = Fields(task.system, task.wells)
    solved, bound = _enough_levels(task, fields)
    following = None  # a level that was cut off with the barrier that it leaks through
    for _ in range(MAX_ROUNDS):
        found = bars(solved.layout, solved.network, solved.slices)
        energies, costs = found.energies, found.by_element
        floor, truncation = found.noise + found.leaks, costs.sum(axis=0)
        errors, wanted = truncation + floor, min(task.states, len(energies))
        close = np.diff(energies) < CLOSE * (found.noise + truncation)[1:]
        close |= doublets(energies, found.noise + truncation, fields.profile.frequency)
        kept = wanted + leading(close[wanted - 1 :])
        top, above = energies[kept - 1], np.append(energies, solved.slices[-1].following)[kept]
        if following is None and found.leaks[:kept].max() > GOAL * task.working_tolerance:
            following, ceiling = above, top + ABOVE * (min(above, solved.ceiling) - top)
            solved = _laid_out(task, fields, ceiling, UNRESOLVED)
            continue
        binding = CLEAR * np.abs(thresholds.threshold(fields.profile) - energies)
        goals = np.maximum(np.minimum(GOAL * task.working_tolerance, binding), floor / 2)[:kept]
        short, shares = truncation[:kept] > goals, costs[:, :kept] / goals
        marked = (shares[:, short] > 1 / len(costs)).any(axis=1)
        obstacle = _obstacle(found, kept, marked)
        error, size = task.largest_error(energies[:kept], errors[:kept]), solved.network.size
        levels = energies[:kept], errors[:kept], above if following is None else following
        yield Estimate(
            error=error,
            ground_level=float(energies.min()),
            size=size,
            finish=partial(_finish, task, fields.profile, solved, *levels, bound),
            next_is_cheap=size < CHEAP[0] and error > CHEAP[1] * fields.profile.frequency,
            reason_to_stop=obstacle and f"That is the best within {obstacle}.",
            may_lack_levels=not obstacle and bool((short & (errors > binding)[:kept]).any()),
        )
        layout = _split(fields, solved.layout, found, marked, shares.argmax(axis=1))
        if np.array_equal(layout.elements.exponents, solved.layout.elements.exponents):
            return
        ceiling = min(top + 2 * errors[kept - 1], thresholds.bound(fields.profile))
        solved = _solve(task, layout, _sample(task, fields, layout), max(solved.ceiling, ceiling))


def _enough_levels(task: TaskInWells, fields: Fields) -> tuple[_Solved, int]:
    """A first solution with all the levels that are wanted and exist.

    If it takes in resonances, the number says how many levels are truly bound. Else it is 0.
    """
    profile, bound = fields.profile, None
    limit = thresholds.bound(profile)
    # Short of the threshold if that may do, since the tails there are endless.
    halfway = (task.states - 1 / 2 + profile.weyl.count(min(limit, HUGE))) / 2
    quanta = min((1 + SPARE[1]) * task.states + SPARE[0], max(halfway, task.states - 1 / 4))
    while True:
        energy, count = min(profile.weyl.energy(quanta), limit), 0
        if energy > profile.floors[0]:
            phase = STRICT if energy == limit or profile.knots.size else UNRESOLVED
            solved = _laid_out(task, fields, energy, phase)
            count = solved.count
        if count >= task.states:
            break
        if energy < limit:
            quanta = MORE * quanta + 1
        elif bound is None and (held := thresholds.held(profile, count)) > limit:
            bound, limit = count, held
        elif count:
            break
        else:
            raise InputError(thresholds.none_bound(profile))
    return solved, bound or 0


def _obstacle(found: Bars, kept: int, marked: Mask) -> str:
    if marked.any():
        crowded = len(marked) + marked.sum() > MAX_ELEMENTS
        return "reasonable time, for a potential so noisy or of so many pieces" if crowded else ""
    if found.leaks[:kept].max() > found.noise[:kept].max():
        return "the barrier, through which these levels leak away"
    return "double precision"


def _sample(task: TaskInWells, fields: Fields, layout: Layout) -> Sampled:
    size = DEGREE * len(layout.elements)
    task.check_memory(memory_needed(size, 0), size)
    return sample(fields, layout)


def _laid_out(task: TaskInWells, fields: Fields, energy: float, phase: float) -> _Solved:
    """On new elements, split until V and m are so near to polynomials that the levels can guide."""
    layout = lay_out(task.system, fields.profile, energy)
    sampled = _sample(task, fields, layout)
    for _ in range(BLIND_ROUNDS):
        shifts = sampled.misfits[0] * layout.elements.widths**2 + sampled.misfits[1]
        rough = ~(shifts <= phase * sampled.stiffness[:, DEGREE // 2])
        if not rough.any() or len(rough) > BLIND_ELEMENTS:
            break
        layout = layout.split(task.system, *cuts(fields, layout, rough))
        sampled = _sample(task, fields, layout)
    return _solve(task, layout, sampled, energy)


def _solve(task: TaskInWells, layout: Layout, sampled: Sampled, energy: float) -> _Solved:
    network = Network(task.system, layout, sampled)

    def afford(count: int) -> None:
        columns = count * (2 if np.iscomplexobj(network.phase) else 1)
        task.check_memory(memory_needed(network.size, columns), network.size)

    slices = levels_below(network, task.wells.floors[0], energy, task.states, task.rng, afford)
    return _Solved(layout, network, slices, energy)


def _split(fields: Fields, layout: Layout, found: Bars, marked: Mask, worst: Integers) -> Layout:
    """Each marked element where it is rough, beside a tail that it cannot hold, or in half."""
    rows, edges = np.arange(len(marked)), layout.elements.edges
    parts = [found.waves[rows, worst], *found.skins[rows, :, worst].T, found.rough[rows, worst]]
    cause = np.argmax(parts, axis=0)
    rough = marked & (cause == len(parts) - 1)
    shares = np.array([1 / 2, GRADING**2, 1 - GRADING**2, np.nan])[cause]
    even = (edges[:-1] + shares * layout.elements.widths)[marked & ~rough]
    places, singular = cuts(fields, layout, rough) if rough.any() else np.zeros((2, 0))
    return layout.split(fields.system, np.append(places, even), singular)


def _finish(
    task: TaskInWells,
    profile: Profile,
    solved: _Solved,
    energies: Reals,
    errors: Reals,
    following: float,
    bound: int,
) -> Eigenstates:
    order, warnings = np.argsort(energies, kind="stable"), []
    if 0 < bound < min(len(order), task.states):
        warnings.append(
            f"only {bound} levels lie below {thresholds.threshold(profile):.6g}, where the "
            "particle is free. Those above are resonances behind a barrier."
        )
    psi, weights = [levels.psi for levels in solved.slices], solved.network.sampled.weights
    layout = solved.layout
    held = wavefunctions_from_nodes(
        task.system, layout.elements, layout.regular, weights, psi, order
    )
    residuals = np.concatenate([levels.residuals for levels in solved.slices])[order]
    return Eigenstates(
        system=task.system,
        wavefunctions=held,
        levels=energies[order],
        level_errors=errors[order],
        residuals=residuals,
        count=task.states,
        warnings=tuple(warnings),
        next_level=float(following),
    )
