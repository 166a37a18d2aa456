"""V and 1/2m on each element, and how far they are from the polynomials through those values.

Neither is ever asked for on an edge, where it may jump or diverge: the ends are extrapolated.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.elements import DEGREE, reference_element
from itnumm.methods.fedvr.layout import APART, Layout
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.polynomials import differentiation_matrix, interpolation_matrix
from itnumm.potential.minima.profile import Profile
from itnumm.potential.singular_mass import REGULAR_FROM
from itnumm.runtime.arrays import NOISE, Reals

WALL = 1e40  # times the well's frequency: stands in for an infinite V
INSET = 1 / 4  # of the way to the next node, at which an end is sampled
CROWDED = 0.1  # the exponent ν below which the first node is 20 times closer than the next
# Probes in all: for a formula, whose spikes sit on edges, and for a callable. And on an element.
PROBES, FEWEST_PROBES = (2**10, 2**14), 64
BY_AN_EDGE = np.array([0, 1e-11, 1e-8, 1e-6, 1e-4])  # more probes, for a jump just inside it
MARGIN = 2 * APART  # of the coordinate: no probe is closer to an edge, whose jump is rounded
POLE_ROOM = 1e-4  # of an element: nearer to a 1/d² pole, what is left of V is its rounding
JITTER = 4 * np.finfo(float).eps  # of a coordinate


class Sampled(NamedTuple):
    """Everything has a row for each element."""

    weights: Reals  # (E, P)
    slopes: Reals  # (E, P, P): `Shape.slopes`, per unit of x
    potential: Reals  # (E, P): V, less the kinetic energy of the envelope
    stiffness: Reals  # (E, P): 1/2m
    misfits: Reals  # (2, E): the mean of |V - its polynomial| times `nearness`, and likewise 1/2m's
    pulls: Reals  # (E, P): envelope'/envelope, per unit of x
    nearness: Reals  # (E, P): t and 1 - t multiplied, each only if ψ vanishes at that end
    jitters: Reals  # (E,): the rounding of a coordinate, as a share of the element


@dataclass(frozen=True)
class Fields:
    """The two functions that H is made of."""

    system: Hamiltonian
    profile: Profile

    @property
    def wall(self) -> float:
        return WALL * self.profile.frequency

    def __call__(self, x: Reals) -> Reals:
        """V and, if it varies, 1/2m, along a new first axis. V is NaN where either is undefined."""
        values = np.minimum(self.system.potential(x.reshape(-1, 1)).reshape(x.shape), self.wall)
        values[values == -np.inf] = np.nan
        if self.system.varying_mass is None:
            return values[None]
        stiffness = 1 / (2 * self.system.mass_at(x))
        return np.stack([values + 0 * stiffness, np.nan_to_num(stiffness)])

    def probes(self, elements: int) -> int:
        """On each of so many."""
        terms = self.system.potential_functions[0], self.system.varying_mass
        blind = any(not term.program for term in terms if term)
        return max(FEWEST_PROBES, PROBES[blind] >> elements.bit_length() - 1)

    def noise(self, values: Reals, low: Reals, high: Reals) -> Reals:
        """What rounding does to fields, (F, E, T), between these ends. Shape (F, E)."""
        least, most = values.min(axis=2), values.max(axis=2)
        sizes = np.maximum(most, -least)
        sizes[0] += self.profile.scale
        return NOISE * sizes + JITTER * (most - least) * self.magnitude(low, high) / (high - low)

    def magnitude(self, low: Reals, high: Reals) -> Reals:
        """The size of the coordinate between these ends, which sets its rounding.

        A mass that is singular at a wall of a box is as a rule written about the box's middle.
        """
        sizes = np.maximum(high, -low)
        if any(end.mass_power and end.wall for end in self.profile.sides):
            walls = np.abs(self.system.domain.walls[0])
            sizes = np.maximum(sizes, walls[np.isfinite(walls)].max())
        return sizes

    def inside(self, low: Reals, high: Reals, t: Reals) -> Reals:
        """The points at the shares t of each stretch, kept clear of its ends. Shape (E, T)."""
        low, high = low[:, None], high[:, None]
        margin = np.minimum(MARGIN * self.magnitude(low, high), (high - low) / 2)
        return np.minimum(np.maximum(low + (high - low) * t, low + margin), high - margin)


class _Rule(NamedTuple):
    t: Reals  # the P samples, and then the probes
    to_nodes: Reals  # (P, P)
    to_probes: Reals  # (P, T - P)
    shares: Reals  # (T - P,): of the element, that each probe stands for
    differences: Reals  # (P, P): d/dt at the nodes


@lru_cache(maxsize=256)
def _rule(left: float, right: float, probes: int) -> _Rule:
    nodes = reference_element(left, right).nodes
    samples = nodes.copy()
    samples[[0, -1]] += INSET * (nodes[[1, -2]] - nodes[[0, -1]])
    # For a small ν, the first node is so close to the end that a sample between would add noise.
    if 0 < left < CROWDED:
        samples[0] = nodes[1:3].mean()
    if 0 < right < CROWDED:
        samples[-1] = nodes[-3:-1].mean()
    t = np.concatenate([BY_AN_EDGE, np.arange(1, probes) / probes, 1 - BY_AN_EDGE[::-1]])
    shares = np.maximum(np.diff(t, prepend=0), np.diff(t, append=1))
    shares[(t < POLE_ROOM * (left not in (0, 1))) | (1 - t < POLE_ROOM * (right not in (0, 1)))] = 0
    matrices = interpolation_matrix(samples, nodes).T, interpolation_matrix(samples, t).T
    return _Rule(np.append(samples, t), *matrices, shares, differentiation_matrix(nodes))


def sample(fields: Fields, layout: Layout) -> Sampled:
    elements, count, size = layout.elements, len(layout.elements), DEGREE + 1
    low, high, widths = elements.edges[:-1], elements.edges[1:], elements.widths[:, None]
    probes = fields.probes(count)
    kinds = [(s, rows, _rule(s.left, s.right, probes)) for s, rows in elements.by_kind()]
    t, weights = np.empty((count, len(kinds[0][2].t))), np.empty((count, size))
    slopes, nearness = np.empty((count, size, size)), np.ones((count, size))
    for kind, rows, rule in kinds:
        t[rows], weights[rows], slopes[rows] = rule.t, kind.weights, kind.slopes
    x = fields.inside(low, high, t)
    values = _defined(fields, layout, x)
    noise, mass = fields.noise(values[..., :size], low, high), fields.system.masses[0]
    pulls, jitters = np.zeros((count, size)), JITTER * fields.magnitude(low, high) / elements.widths
    at_nodes, misfits = np.full((2, count, size), 1 / (2 * mass)), np.zeros((2, count))
    for kind, rows, rule in kinds:
        own, special = values[:, rows], kind.left or kind.right
        if special:  # take the envelope's part out, and make what is left of a Coulomb pole smooth
            ends = (x[rows] - low[rows]) / widths[rows], (high[rows] - x[rows]) / widths[rows]
            pull, bend, near = _envelope(kind.left, kind.right, *ends)
            powers = _factored_powers(layout, int(rows[0]))
            factor, factor_pull = _mass_factor(powers, *ends)
            stiffness = own[1] if len(own) > 1 else 1 / (2 * mass)
            own[0] = (own[0] - stiffness * (bend + factor_pull * pull) / widths[rows] ** 2) * near
            own[1:] /= factor
            noise[0, rows] += jitters[rows] * np.abs(own[0, :, :size]).max()
        known = own[..., :size]
        at_nodes[: len(own), rows] = known @ rule.to_nodes
        misfits[: len(own), rows] = np.abs(own[..., size:] - known @ rule.to_probes) @ rule.shares
        if special:
            misfits[1, rows] += _misfit_of_factor(powers, rule) * known[-1].max()
            (row,), live = rows, kind.free_nodes
            nodes, stiffness = kind.nodes[live], at_nodes[1, row]
            pull, _, near = _envelope(kind.left, kind.right, nodes, 1 - nodes)
            pulls[row, live], nearness[row, live] = pull, near
            # By parts, with g the pull: -(1/2m)' g everywhere, and ±g/2m at the free end.
            factor = _mass_factor(powers, nodes, 1 - nodes)[0]
            flux = -factor * (rule.differences @ (stiffness - stiffness[0]))[live]
            stiffness[live] *= factor
            flux += stiffness[live] * ((nodes == 1) * 1.0 - (nodes == 0)) / kind.weights[live]
            at_nodes[0, row] /= nearness[row]
            at_nodes[0, row, live] += flux * pull / widths[row] ** 2
    at_nodes[1, [0, -1], [0, -1]] *= ~np.array(layout.regular)  # 1/2m vanishes there
    misfits[: len(noise)] = np.maximum(misfits[: len(noise)] - noise, 0)
    return Sampled(
        weights * widths,
        slopes / widths[..., None],
        at_nodes[0],
        at_nodes[1],
        misfits,
        pulls / widths,
        nearness,
        jitters,
    )


def _envelope(left: float, right: float, t: Reals, rest: Reals) -> tuple[Reals, Reals, Reals]:
    """f'/f and f''/f for f = t^left rest^right, with rest = 1 - t, and `Sampled.nearness`."""
    t, rest = t if left else np.ones_like(t), rest if right else np.ones_like(t)
    bend = left * (left - 1) / t**2 + right * (right - 1) / rest**2 - 2 * left * right / (t * rest)
    return left / t - right / rest, bend, t * rest


def _factored_powers(layout: Layout, row: int) -> tuple[float, float]:
    """The powers of t and 1 - t that are taken out of 1/2m on an element, to leave it smooth.

    Only an end at a wall has one. From the power 1 on, 1/2m is smooth enough as it is.
    """
    at_wall = row == 0, row == len(layout.elements) - 1
    left, right = (
        power if there and power < REGULAR_FROM else 0.0
        for power, there in zip(layout.mass_powers, at_wall, strict=True)
    )
    return left, right


def _mass_factor(powers: tuple[float, float], t: Reals, rest: Reals) -> tuple[Reals, Reals]:
    """f and f'/f for f = t^left rest^right, with rest = 1 - t."""
    left, right = powers
    return t**left * rest**right, _envelope(left, right, t, rest)[0]


def _misfit_of_factor(powers: tuple[float, float], rule: _Rule) -> float:
    """How far a mass that diverges as a fractional power keeps Jacobi's rule from being exact.

    Relative to that rule's weight, the kinetic energy then holds the power t^(1 + p).
    """
    left, right = (1 + power if power > 0 else 0 for power in powers)
    if not (left or right):
        return 0.0
    known, probed = np.split(rule.t**left * (1 - rule.t) ** right, [DEGREE + 1])
    return float(np.abs(probed - known @ rule.to_probes) @ rule.shares)


def _defined(fields: Fields, layout: Layout, x: Reals) -> Reals:
    """The fields at each element's points. One point that hits a pole counts as a wall."""
    values = fields(x)
    if layout.dead.size:
        dead = layout.is_dead(x[:, DEGREE // 2])
        values[0, dead], values[1:, dead] = fields.wall, 1 / (2 * fields.profile.masses.min())
    if (undefined := np.isnan(values[0])).any():
        if (several := undefined & (undefined.sum(axis=1, keepdims=True) > 2)).any():
            fields.system.checked_potential(x[several][:, None])
        values[0, undefined] = fields.wall
    return values
