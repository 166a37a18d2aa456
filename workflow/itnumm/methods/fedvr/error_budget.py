"""What each element costs each level, estimated from the states themselves.

E is the number of elements, and L that of the levels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.coefficients import COORDINATE_ROUNDING
from itnumm.methods.fedvr.eigensolver.condensation import END_NODES, CondensedHamiltonian
from itnumm.methods.fedvr.eigensolver.inverse_iteration import Levels
from itnumm.methods.fedvr.elements import DEGREE, reference_element
from itnumm.methods.fedvr.layout import Layout
from itnumm.methods.fedvr.sampling import Sampled
from itnumm.numerics.wkb import decay_rate
from itnumm.runtime.arrays import NOISE, Reals, squared_modulus

# Each part of the budget is multiplied by this. The first is already the error of a polynomial two
# degrees lower.
SAFETY = 4
# The relative rounding of a level's terms. The nodes and weights alone gave a quarter of this.
TERM_ROUNDING = 4 * NOISE
# An element that is this many decay lengths wide acts as a wall.
OPAQUE_WIDTH = 2 * DEGREE


class ErrorBudget(NamedTuple):
    """The contributions to each level's error bar.

    Attributes:
        energies: Each state's own Rayleigh quotient, which rounds less than a block's. Shape (L,).
        rounding: From rounding, and from the eigensolver. Shape (L,).
        truncation: From the polynomial degree. Shape (E, L).
        quadrature: From V and m between the nodes. Shape (E, L).
        boundary_layer: From a tail at either end that an element does not resolve. (E, 2, L).
        domain: From cutting off the tails at the outermost edges. Shape (L,).
    """

    energies: Reals
    rounding: Reals
    truncation: Reals
    quadrature: Reals
    boundary_layer: Reals
    domain: Reals

    @property
    def by_element(self) -> Reals:
        """The part that splitting an element would reduce. Shape (E, L)."""
        return np.asarray(self.truncation + self.quadrature + self.boundary_layer.sum(axis=1))


def joined_budgets(budgets: Sequence[ErrorBudget]) -> ErrorBudget:
    """The budget of all the levels, from those of the slices of the spectrum."""
    return ErrorBudget(*(np.concatenate(parts, axis=-1) for parts in zip(*budgets, strict=True)))


def scalar_budget(layout: Layout, hamiltonian: CondensedHamiltonian, levels: Levels) -> ErrorBudget:
    """The budget of one slice."""
    sampled = hamiltonian.sampled
    widths = layout.elements.widths[:, None]
    weights = sampled.weights[:, None]
    density = squared_modulus(levels.psi)
    squared_slopes = squared_modulus(levels.slopes)
    density_on_edges = np.vstack([density[:, 0], density[-1:, -1]])

    # The Rayleigh quotient is taken relative to the energy that is already known.
    potential = sampled.potential[..., None] - levels.energies
    potential *= density
    kinetic = ((weights * sampled.kinetic_coefficient[:, None]) @ squared_slopes)[:, 0]
    correction = kinetic.sum(axis=0) + (weights @ potential).sum(axis=(0, 1))
    energies = levels.energies + correction + hamiltonian.deltas @ density_on_edges

    quadrature = np.zeros(kinetic.shape)
    if sampled.misfits.any():
        peaks = (density / sampled.to_nodal_ends[..., None]).max(axis=1), squared_slopes.max(axis=1)
        quadrature = widths * (sampled.misfits[..., None] * peaks).sum(axis=0)

    # An edge is placed only to the last bit of its coordinate.
    term_sizes = kinetic + (weights @ np.abs(potential))[:, 0]
    rounding = (TERM_ROUNDING + sampled.edge_rounding) @ term_sizes
    rounding += TERM_ROUNDING * (np.abs(energies) + np.abs(hamiltonian.deltas) @ density_on_edges)
    # So is a node. The kinetic energy of the envelope magnifies that on a node close to a pole.
    of_envelope = sampled.weights * sampled.kinetic_coefficient
    of_envelope = of_envelope * np.abs(sampled.envelope_slopes) / widths
    of_envelope *= (COORDINATE_ROUNDING + sampled.edge_rounding)[:, None] / sampled.to_nodal_ends**2
    rounding += (of_envelope[:, None] @ density).sum(axis=(0, 1))
    # Even a constant ψ has some kinetic energy in its rounding, which shows in a level at zero.
    rounding += TERM_ROUNDING**2 * (sampled.kinetic_coefficient.max(axis=1) / widths.T**2).min()
    rounding += SAFETY * levels.errors

    end_coefficients = sampled.kinetic_coefficient[:, END_NODES, None]
    barriers = sampled.potential[:, [1, -2], None] - levels.energies
    with np.errstate(divide="ignore"):  # The mass diverges at a regular end.
        rates = decay_rate(1 / (2 * end_coefficients), barriers)
    return ErrorBudget(
        energies=energies,
        rounding=rounding,
        truncation=SAFETY * _truncation(layout, sampled, levels),
        quadrature=SAFETY * quadrature,
        boundary_layer=SAFETY * _boundary_layers(layout, hamiltonian, levels, rates),
        domain=SAFETY * _cut_tails(layout, sampled, levels, rates),
    )


def _truncation(layout: Layout, sampled: Sampled, levels: Levels) -> Reals:
    """The kinetic energy in the two highest polynomials of ψ on each element."""
    elements = layout.elements
    highest = np.empty((len(elements), 2, DEGREE + 1))
    for reference, rows in elements.by_kind():
        highest[rows] = reference.orthonormal_polynomials[-3:-1]  # A slope has one degree less.
    energies = squared_modulus(highest @ levels.slopes).sum(axis=1)
    energies *= elements.widths[:, None] * sampled.kinetic_coefficient.max(axis=1, keepdims=True)
    return np.asarray(energies)


def _boundary_layers(
    layout: Layout, hamiltonian: CondensedHamiltonian, levels: Levels, rates: Reals
) -> Reals:
    """The cost of an element that acts as a node, given the decay `rates` κ at its ends.

    A node where ψ should have decayed as exp(-κd) raises E by aψ'²/κ, with a = 1/2m. The flux aψ'
    that an element fails to take over from its neighbour shows that it acts as one.
    """
    sampled = hamiltonian.sampled
    elements = layout.elements
    is_opaque = rates * elements.widths[:, None, None] > OPAQUE_WIDTH
    is_opaque[elements.exponents > 0] = False
    is_opaque[[0, -1], [0, 1]] &= ~np.array(layout.is_free)[:, None]
    costs = np.zeros_like(rates)
    if not is_opaque.any():
        return costs

    a = sampled.kinetic_coefficient[:, END_NODES, None]
    psi = levels.psi[:, END_NODES]
    flux = a * np.abs(
        levels.slopes[:, END_NODES] + sampled.envelope_slopes[:, END_NODES, None] * psi
    )
    neighbours_flux = np.stack(
        [np.roll(flux[:, 1], 1, axis=0), np.roll(flux[:, 0], -1, axis=0)], axis=1
    )
    deltas = np.column_stack([hamiltonian.deltas[:-1], hamiltonian.deltas[1:]])
    lost_flux = np.maximum(np.abs(neighbours_flux - flux) - np.abs(deltas[..., None] * psi), 0)
    costs[is_opaque] = (lost_flux**2 / (a * rates))[is_opaque]
    return costs


def _cut_tails(layout: Layout, sampled: Sampled, levels: Levels, rates: Reals) -> Reals:
    """The same cost aψ'²/κ of the nodes at the outermost edges, where those are no true walls."""
    elements = layout.elements
    span = elements.edges[-1] - elements.edges[0]
    costs = np.zeros(len(levels.energies))
    for side, (element, inner_node) in enumerate([(0, 1), (-1, -2)]):
        if layout.cuts_a_tail[side]:
            nodes = reference_element(*elements.exponents[element].tolist()).nodes
            distance = elements.widths[element] * abs(nodes[inner_node] - side)
            slopes = np.abs(levels.psi[element, inner_node]) / distance
            a = sampled.kinetic_coefficient[element, END_NODES][side]
            costs += a * slopes**2 / np.maximum(rates[element, side], 1 / span)
    return costs
