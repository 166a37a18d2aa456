"""Two bodies, as a radial problem for the finite-element DVR.

With ψ = u(r) Y(r̂) / r^((d - 1)/2), u moves on a half-line in V(r) + λ(λ + 1) / 2μr², where
λ = l + (d - 3)/2.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itnumm.convergence.refinement import Refinement, converge
from itnumm.convergence.task import Task
from itnumm.errors import NothingBound
from itnumm.formulas.function import function_of, plus_powers
from itnumm.methods.fedvr.method import FiniteElementDVR
from itnumm.methods.in_space.radial_states import RadialStates, TrappedPairStates, panel_nodes
from itnumm.model.cluster import Cluster, Sector
from itnumm.model.input.coordinates import hamiltonian_in_coordinates
from itnumm.runtime.arrays import NOISE, Reals
from itnumm.states.eigenstates import Eigenstates

# The first element is cut in panels that halve so many times toward r = 0, where R may go as any
# power.
HALVINGS = 40


class RadialLevels(NamedTuple):
    """Some levels of one sector.

    Attributes:
        energies: Ascending, with the cluster's constant.
        errors: Their error bars.
        solver_errors: As in `Eigenstates`.
        states: Their states, if there are any.
        solves: Those of the finite-element DVR that they come from.
        assemble: Makes the same levels from other radial functions for each of those solves.
    """

    energies: Reals
    errors: Reals
    solver_errors: Reals
    states: RadialStates | None = None
    solves: tuple[Refinement, ...] = ()
    assemble: Callable[[Sequence[Eigenstates]], "RadialLevels"] | None = None

    def on_another_step(self) -> "RadialLevels | None":
        """The same from another step of each solve, if each has one with all of its levels."""
        steps = []
        for solve in self.solves:
            step, *_ = solve.states.other_steps.states or [None]
            if step is None or len(step.levels) < solve.states.count:
                return None
            steps.append(replace(step, count=solve.states.count))
        return self.assemble(steps) if self.assemble else self

    @property
    def warnings(self) -> list[str]:
        """Those of the solves, but for any on the number of levels or on the tolerance."""
        return [
            warning
            for solve in self.solves
            for warning in solve.states.warnings
            if warning not in solve.shortfalls
        ]


NO_LEVELS = RadialLevels(np.zeros(0), np.zeros(0), np.zeros(0))


def radial_levels(sector: Sector, count: int, tolerance: float, task: Task) -> RadialLevels:
    """The lowest levels of two bodies, or as many as the solver finds."""
    cluster = sector.cluster
    solve = _solve(cluster, (0, 1), sector.angular_momentum, 0.0, count, tolerance, task)
    if solve is None:
        return NO_LEVELS

    def assemble(solutions: Sequence[Eigenstates]) -> RadialLevels:
        (solved,) = solutions
        edges = _panel_edges(solutions)
        states = RadialStates(sector.without_forces(), edges, _at_nodes(solved, edges, cluster))
        return RadialLevels(
            solved.energies + cluster.constant, solved.errors, _solver_errors(solved), states
        )

    return assemble([solve.states])._replace(solves=(solve,), assemble=assemble)


def trapped_pair_levels(sector: Sector, count: int, tolerance: float, task: Task) -> RadialLevels:
    """The lowest levels of two particles in the one harmonic trap of the task's system."""
    trap = task.system.central_parabola
    assert trap
    cluster = sector.cluster
    spring = cluster.reduced_mass(1, 2) * trap.omega**2 / 2
    lowest_of_centre = trap.omega * cluster.dimensions / 2 + 2 * trap.floor
    solves = []
    solved: dict[int, Eigenstates] = {}
    # Each has the energy, the radial level, and a row of `TrappedPairStates.quanta`.
    found: list[tuple[float, int, tuple[int, int, int]]] = []
    for momentum in _relative_momenta(sector):
        solve = _solve(cluster, (1, 2), momentum, spring, count, tolerance, task)
        if solve is None:
            break
        radial = solve.states
        # The levels rise with the relative momentum, and so does the least that the centre needs.
        least = radial.energies[0] + trap.omega * max(0, momentum - sector.angular_momentum)
        if len(found) == count and least + lowest_of_centre > found[-1][0]:
            break
        solves.append(solve)
        solved[momentum] = radial
        for relative, of_centre in _couplings(sector, momentum):
            for level, nodes in np.ndindex(radial.count, count):
                of_motion = trap.omega * (2 * nodes + abs(of_centre)) + lowest_of_centre
                found.append(
                    (radial.energies[level] + of_motion, level, (relative, of_centre, nodes))
                )
        found = sorted(found)[:count]
    if not found:
        return NO_LEVELS

    def assemble(solutions: Sequence[Eigenstates]) -> RadialLevels:
        by_momentum = dict(zip(solved, solutions, strict=True))
        edges = _panel_edges(solutions)
        at_nodes = {key: _at_nodes(each, edges, cluster) for key, each in by_momentum.items()}
        states = TrappedPairStates(
            sector.without_forces(),
            edges,
            np.stack([at_nodes[abs(quanta[0])][..., level] for _, level, quanta in found], axis=-1),
            np.array([quanta for *_, quanta in found]),
            1 / math.sqrt(sum(cluster.masses[1:]) * trap.omega),
        )
        energies = np.zeros(len(found))
        errors = np.zeros(len(found))
        solver_errors = np.zeros(len(found))
        for n, (energy, level, (relative, *_)) in enumerate(found):
            radial = by_momentum[abs(relative)]
            energies[n] = energy + (radial.energies[level] - solved[abs(relative)].energies[level])
            errors[n] = radial.errors[level] + NOISE * abs(energy)
            solver_errors[n] = _solver_errors(radial)[level]
        return RadialLevels(energies, errors, solver_errors, states)

    return assemble(list(solved.values()))._replace(solves=tuple(solves), assemble=assemble)


def _solver_errors(solved: Eigenstates) -> Reals:
    assert solved.solver_errors is not None
    return solved.solver_errors[: solved.count]


def _relative_momenta(sector: Sector) -> Iterator[int]:
    """Those that the exchange symmetry allows, ascending."""
    pairs = [group for group in sector.identical if len(group.bodies) == 2]
    momentum = int(any(not pair.is_symmetric for pair in pairs))
    while True:
        yield momentum
        momentum += 2 if pairs else 1


def _couplings(sector: Sector, relative: int) -> list[tuple[int, int]]:
    """The momenta of the two motions that make up the sector's, given the size of the first."""
    total = sector.angular_momentum
    if sector.cluster.dimensions == 3:
        return [(relative, each) for each in range(abs(total - relative), total + relative + 1, 2)]
    if total == 0:  # A sum and a difference of m and -m are the scalar state and the axial one.
        return [(relative, -relative)] if relative or not sector.is_axial else []
    return [(each, total - each) for each in sorted({relative, -relative})]


def _solve(
    cluster: Cluster,
    pair: tuple[int, int],
    momentum: int,
    spring: float,
    count: int,
    tolerance: float,
    task: Task,
) -> Refinement | None:
    """The functions u of two bodies, with `spring` r² added to their force, if any is bound."""
    mass = cluster.reduced_mass(*pair)
    order = momentum + (cluster.dimensions - 3) / 2
    powers = {-2.0: order * (order + 1) / (2 * mass), 2.0: spring}
    force = cluster.forces.get(pair) or function_of("pair", ["r"], [0.0])
    potential = replace(plus_powers(force, powers), lookups=())
    system = hamiltonian_in_coordinates(potential, ["r"], mass=mass, walls={"r": (0, None)})
    try:
        return converge(FiniteElementDVR(system), count, tolerance, task.memory_gb, task.progress)
    except NothingBound:
        return None


def _panel_edges(solutions: Sequence[Eigenstates]) -> Reals:
    """The edges of all their elements, with more toward r = 0."""
    each_edges = [each.wavefunctions.polynomial_edges() for each in solutions]
    edges = np.unique(np.concatenate([each for each in each_edges if each is not None]))
    if edges[0] > 0:
        return edges
    # The division by a power of r spoils a polynomial that reaches much closer to 0 than its width.
    octaves = np.arange(-HALVINGS, math.log2(edges[-1] / edges[1]))
    return np.union1d(edges, edges[1] * 2**octaves)


def _at_nodes(solved: Eigenstates, edges: Reals, cluster: Cluster) -> Reals:
    """R at the nodes of the panels."""
    r = panel_nodes(edges)
    u = solved.psi(r.reshape(-1, 1), np.arange(solved.count)).reshape(*r.shape, -1)
    return np.asarray(u / r[..., None] ** ((cluster.dimensions - 1) / 2))
