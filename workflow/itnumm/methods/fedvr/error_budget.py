"""What each element costs each level, from the states themselves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.condensation import ENDS, Network
from itnumm.methods.fedvr.elements import DEGREE, reference_element
from itnumm.methods.fedvr.inverse_iteration import Levels
from itnumm.methods.fedvr.layout import Layout
from itnumm.methods.fedvr.sampling import JITTER
from itnumm.runtime.arrays import NOISE, Array, Reals

SAFETY = 4  # on each part. The first is already that of a polynomial two degrees lower.
ROUNDING = 4 * NOISE  # of a level's terms. The nodes and weights alone gave a quarter of this.
OPAQUE = 2 * DEGREE  # decay lengths across an element, from which it acts as a wall


class Bars(NamedTuple):
    energies: Reals  # (L,): each state's own Rayleigh quotient, which rounds less than a block's
    noise: Reals  # (L,): rounding, and the eigensolver
    waves: Reals  # (E, L): the kinetic energy in ψ's two highest polynomials
    rough: Reals  # (E, L): of V and m, beyond their polynomials
    skins: Reals  # (E, 2, L): of a tail at either end that is too short for the element
    leaks: Reals  # (L,): of the tails beyond the outermost edges

    @property
    def by_element(self) -> Reals:
        return np.asarray(self.waves + self.rough + self.skins.sum(axis=1))


def bars(layout: Layout, network: Network, slices: Sequence[Levels]) -> Bars:
    parts = [_bars(layout, network, levels) for levels in slices]
    return Bars(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def _bars(layout: Layout, network: Network, levels: Levels) -> Bars:
    sampled, elements, widths = network.sampled, layout.elements, layout.elements.widths[:, None]
    density, steep = _squared(levels.psi), _squared(levels.slopes)
    weights, potential = sampled.weights[:, None], sampled.potential[..., None] - levels.energies
    potential *= density
    kinetic = ((weights * sampled.stiffness[:, None]) @ steep)[:, 0]
    on_edges = np.vstack([density[:, 0], density[-1:, -1]])
    excess = kinetic.sum(axis=0) + (weights @ potential).sum(axis=(0, 1))
    energies = levels.energies + excess + network.deltas @ on_edges

    highest = np.empty((len(elements), 2, DEGREE + 1))
    for kind, rows in elements.by_kind():
        highest[rows] = kind.orthonormal_polynomials[-3:-1]  # A slope has one degree less.
    waves = _squared(highest @ levels.slopes).sum(axis=1)
    waves *= widths * sampled.stiffness.max(axis=1, keepdims=True)
    rough = np.zeros_like(waves)
    if sampled.misfits.any():
        peaks = (density / sampled.nearness[..., None]).max(axis=1), steep.max(axis=1)
        rough = widths * (sampled.misfits[..., None] * peaks).sum(axis=0)

    # An edge is placed only to the last bit of its coordinate.
    noise = (ROUNDING + sampled.jitters) @ (kinetic + (weights @ np.abs(potential))[:, 0])
    noise += ROUNDING * (np.abs(energies) + np.abs(network.deltas) @ on_edges)
    # So is a node. The kinetic energy of the envelope magnifies that on a node close to a pole.
    of_envelope = sampled.weights * sampled.stiffness * np.abs(sampled.pulls) / widths
    of_envelope *= (JITTER + sampled.jitters)[:, None] / sampled.nearness**2
    noise += (of_envelope[:, None] @ density).sum(axis=(0, 1))
    noise += SAFETY * levels.errors
    parts = waves, rough, *_cut_tails(layout, network, levels)
    return Bars(energies, noise, *(SAFETY * part for part in parts))


def _squared(values: Array) -> Reals:
    return np.asarray((values * values.conj()).real if np.iscomplexobj(values) else values**2)


def _cut_tails(layout: Layout, network: Network, levels: Levels) -> tuple[Reals, Reals]:
    """`skins` and `leaks`. A node where ψ should have decayed as exp(-κd) raises E by aψ'²/κ.

    Here a is 1/2m. The flux aψ' that an element fails to take over shows that it acts as a node.
    """
    sampled, elements, psi = network.sampled, layout.elements, levels.psi
    stiffness, heights = sampled.stiffness[:, ENDS, None], sampled.potential[:, [1, -2], None]
    rates = np.sqrt(np.maximum(heights - levels.energies, 0) / stiffness)
    opaque = rates * elements.widths[:, None, None] > OPAQUE
    opaque[elements.exponents > 0] = False
    opaque[[0, -1], [0, 1]] &= ~np.array(layout.regular)[:, None]
    skins = np.zeros_like(rates)
    if opaque.any():
        own = stiffness * np.abs(
            levels.slopes[:, ENDS] + sampled.pulls[:, ENDS, None] * psi[:, ENDS]
        )
        rows = np.arange(len(elements))
        lost = np.stack([own[rows - 1, 1], own[rows + 1 - len(rows), 0]], axis=1) - own
        pins = np.column_stack([network.deltas[:-1], network.deltas[1:]])
        lost = np.maximum(np.abs(lost) - np.abs(pins[..., None] * psi[:, ENDS]), 0)
        skins[opaque] = (lost**2 / (stiffness * rates))[opaque]
    leaks, span = np.zeros(len(levels.energies)), elements.edges[-1] - elements.edges[0]
    for side in (side for side in (0, 1) if layout.soft[side]):
        node, t = 1 - 3 * side, reference_element(*elements.exponents[-side].tolist()).nodes
        slope = np.abs(psi[-side, node]) / (elements.widths[-side] * abs(t[node] - side))
        leaks += stiffness[-side, side] * slope**2 / np.maximum(rates[-side, side], 1 / span)
    return skins, leaks
