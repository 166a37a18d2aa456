"""Wavefunctions of one coordinate on finite elements, which can be evaluated at any point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.methods.fedvr.density_points import FEWEST_STEPS, DensityPoints
from itnumm.methods.fedvr.elements import ElementMesh, Elements
from itnumm.methods.fedvr.momenta import PiecewiseSeries
from itnumm.model.hamiltonian import Hamiltonian, Species
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.runtime.arrays import Array, Integers, Mask, Reals, batches, squared_modulus
from itnumm.runtime.threads import NUMBERS_IN_CACHE
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.line_integrals import IntegratedOnALine
from itnumm.states.mesh import stored_points
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import DensityMatrices, Marginal, MeshWavefunctions

# A density matrix has at least this many steps.
FEWEST_MATRIX_STEPS = 800
# An element is unresolved if its two highest polynomials hold this fraction of its probability.
UNRESOLVED_FRACTION = 0.01
# V is read this fraction of a node's weight to either side of it. That is clear of rounding, and
# too near for a smooth V to change.
BESIDE_A_NODE = 1e-4


@dataclass(frozen=True)
class ElementWavefunctions(IntegratedOnALine, MeshWavefunctions):
    """Polynomials on finite elements. On a ring, ψ(x + L) = exp(i twist) ψ(x)."""

    mesh: ElementMesh
    twist: float
    is_on_a_ring: bool

    @staticmethod
    def of(system: Hamiltonian, mesh: ElementMesh, amplitudes: Array) -> "ElementWavefunctions":
        is_on_a_ring = bool(np.isfinite(system.domain.periods[0]))
        return ElementWavefunctions(mesh, amplitudes, system.twist, is_on_a_ring)

    @staticmethod
    def from_store(stored: StoredStates) -> "ElementWavefunctions":
        arrays = stored.arrays
        elements = Elements(arrays["edges"], arrays["exponents"])
        mesh = ElementMesh(*stored_points(stored), elements, arrays["rows"])
        return ElementWavefunctions.of(stored.system, mesh, arrays["amplitudes"])

    @property
    def _edges(self) -> Reals:
        return self.mesh.elements.edges

    @cached_property
    def _at_nodes(self) -> Array:
        """ψ, shape (E, P, L)."""
        return self._at_nodes_of(np.arange(len(self.mesh.elements)))

    def _at_nodes_of(self, elements: Integers) -> Array:
        """ψ = amplitude / √weight at the nodes of these elements. Shape (len(elements), P, L)."""
        rows = self.mesh.rows[elements]
        psi = self.amplitudes[rows]
        psi /= np.sqrt(self.mesh.weights[rows])[..., None]
        psi[rows < 0] = 0  # A node at which ψ must vanish has no row among the amplitudes.
        if self.twist:  # The last node of a ring is its first, one turn further on.
            is_last = elements == len(self.mesh.elements) - 1
            psi[is_last, -1] *= self._phases(np.ones(1))[0]
        return psi

    def _phases(self, turns: Reals) -> Array:
        """The factor that ψ gains in so many turns around the ring."""
        phases = np.exp(1j * self.twist * turns)
        return phases if np.iscomplexobj(self.amplitudes) else phases.real

    def values(self, points: Reals, levels: Integers) -> Array:
        return self._at(points, levels, is_slope=False)

    def slopes(self, points: Reals, levels: Integers, axis: int) -> Array:
        return self._at(points, levels, is_slope=True)

    def _at(self, points: Reals, levels: Integers, *, is_slope: bool) -> Array:
        elements = self.mesh.elements
        edges = elements.edges
        length = edges[-1] - edges[0]
        x = points[:, 0]
        turns = np.floor((x - edges[0]) / length) if self.is_on_a_ring else np.zeros(len(x))
        x = x - turns * length

        owners, t = elements.locate(x)
        interpolation = np.empty((len(x), self.mesh.degree + 1))
        for reference, rows in elements.by_kind(self.mesh.degree):
            is_of_this_kind = np.isin(owners, rows)
            matrix_at = reference.slopes_at if is_slope else reference.values
            interpolation[is_of_this_kind] = matrix_at(t[is_of_this_kind])
        if is_slope:
            interpolation /= elements.widths[owners, None]

        psi = self._at_nodes[..., levels]
        by_element = np.argsort(owners, kind="stable")
        starts = np.searchsorted(owners[by_element], np.arange(len(edges)))
        result = np.empty((len(x), len(levels)), dtype=psi.dtype)
        for element in np.unique(owners):
            within = by_element[starts[element] : starts[element + 1]]
            result[within] = interpolation[within] @ psi[element]
        return result * self._phases(turns)[:, None]

    def polynomial_edges(self) -> Reals:
        return self._edges

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Array]:
        x, weights = self.mesh.elements.fine_rule(self.mesh.degree + 1)
        return x[:, None], weights[:, None] * self.values(x[:, None], self.all_levels).conj()

    def support(self, walls: Reals, points: Reals) -> Mask:
        """The walls count too, since ψ need not vanish where the mass diverges."""
        return np.asarray(((walls[:, 0] <= points) & (points <= walls[:, 1])).all(axis=1))

    def unresolved_fractions(self, levels: Integers) -> Reals:
        """The probability on the elements where ψ is far from a polynomial of lower degree.

        On each element, ψ is expanded in orthonormal polynomials. If the element resolves ψ, the
        two of highest degree hold next to none of its probability.
        """
        level_count = self.amplitudes.shape[1]
        values_per_element = (self.mesh.degree + 1) * level_count
        fractions = np.zeros(level_count)
        for reference, of_this_kind in self.mesh.elements.by_kind(self.mesh.degree):
            for batch in batches(len(of_this_kind), values_per_element, NUMBERS_IN_CACHE):
                elements = of_this_kind[batch]
                psi = self._at_nodes_of(elements)
                mean_density = reference.weights @ squared_modulus(psi)
                highest_coefficients = reference.orthonormal_polynomials[-2:] @ psi
                density_in_highest = squared_modulus(highest_coefficients).sum(axis=1)
                is_unresolved = density_in_highest > UNRESOLVED_FRACTION * mean_density
                fractions += self.mesh.elements.widths[elements] @ (mean_density * is_unresolved)
        return fractions[levels]

    def mean_potentials(self, system: Hamiltonian, ceiling: float) -> Reals:
        """A node may lie on a jump, so V is taken on whichever side of it is lower."""
        offsets = BESIDE_A_NODE * self.mesh.weights[:, None]
        both_sides = np.concatenate([self.mesh.points - offsets, self.mesh.points + offsets])
        below, above = system.potential(both_sides).reshape(2, -1)
        potential = np.fmin(np.fmin(below, above), ceiling)
        probabilities = squared_modulus(self.amplitudes)
        # A large constant in V would magnify the rounding of the norm.
        return np.asarray(potential @ probabilities / probabilities.sum(axis=0))

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        def values(x: Reals) -> Array:
            return self.values(x[:, None], self.all_levels)[..., None]

        return [self._density_points(self.all_levels).marginal(values, mixtures)]

    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: CentreOfMass, species: Sequence[Species]
    ) -> DensityMatrices:
        points = self._density_points(levels)
        x = points.equal_steps(FEWEST_MATRIX_STEPS, FEWEST_STEPS)
        if x is None:
            x = np.linspace(*points.occupied_range, FEWEST_STEPS + 1)
        if self.is_on_a_ring:
            x = x[:-1]
        step = x[1] - x[0]
        psi = self.values(x[:, None], levels).T
        psi /= np.linalg.norm(psi, axis=1, keepdims=True) * math.sqrt(step)

        series = PiecewiseSeries(self._edges, lambda at: self.values(at[:, None], levels))
        momenta = None
        if not series.is_resolved_by(psi, step):
            period = float(np.ptp(self._edges)) if self.is_on_a_ring else math.inf
            momenta = series.momentum_distributions(x[-1] - x[0], period)
        matrices = np.array([psi[:, :, None] * psi[:, None]] * len(species))
        return DensityMatrices(x, matrices, np.zeros(matrices.shape[:2]), momenta=momenta)

    def _density_points(self, levels: Integers) -> DensityPoints:
        amplitudes = self.amplitudes[None, :, levels]
        return DensityPoints(self._edges, self.is_on_a_ring, self.mesh, amplitudes)


def wavefunctions_from_nodes(
    system: Hamiltonian,
    elements: Elements,
    free_ends: tuple[bool, bool],
    weights: Reals,
    psi: Sequence[Array],
    order: Integers,
) -> ElementWavefunctions:
    """Join the elements' nodes into one mesh.

    Args:
        system: What was solved.
        elements: What it was solved on.
        free_ends: At which of a line's two ends ψ is free. At the others it vanishes.
        weights: Those of the nodes, shape (E, P).
        psi: The values at the nodes, in slices of the spectrum, each of shape (E, P, L).
        order: The levels to keep, in their order.
    """
    count, size = weights.shape
    degree = size - 1
    x = np.empty(weights.shape)
    for reference, own in elements.by_kind():
        x[own] = elements.edges[own, None] + elements.widths[own, None] * reference.nodes

    # Neighbouring elements share the node on their common edge.
    shared_nodes = degree * np.arange(count)[:, None] + np.arange(size)
    is_on_a_ring = np.isfinite(system.domain.periods[0])
    if is_on_a_ring:
        shared_nodes[-1, -1] = 0
    summed_weights = np.asarray(np.bincount(shared_nodes.ravel(), weights.ravel()), dtype=float)
    is_free = summed_weights > 0
    if not is_on_a_ring:
        is_free[[0, -1]] &= free_ends
    rows = np.where(is_free, np.cumsum(is_free) - 1, -1)[shared_nodes]

    # Each point is read from the first element that it is not the end of, or else from the last.
    owners = np.minimum(np.flatnonzero(is_free) // degree, count - 1)
    nodes = owners, np.flatnonzero(is_free) - degree * owners
    mesh = ElementMesh(x[nodes][:, None], summed_weights[is_free], system.symmetry, elements, rows)
    root_weights = np.sqrt(mesh.weights)[:, None]
    amplitudes = np.hstack([with_fixed_signs(values[nodes] * root_weights) for values in psi])
    is_in_order = (order == np.arange(len(order))).all()  # As a rule it is, which spares a copy.
    amplitudes = amplitudes[:, : len(order)] if is_in_order else amplitudes[:, order]
    return ElementWavefunctions.of(system, mesh, amplitudes)
