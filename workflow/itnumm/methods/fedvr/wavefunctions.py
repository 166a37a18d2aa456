"""Wavefunctions of one coordinate on finite elements, which can be evaluated at any point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.formulas.function import Function
from itnumm.methods.fedvr.elements import ElementMesh, Elements
from itnumm.methods.fedvr.momenta import PiecewiseSeries
from itnumm.model.hamiltonian import Hamiltonian, Species
from itnumm.numerics.fourier import PointwiseWindow, Window
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.runtime.arrays import Array, Complexes, Integers, Mask, Reals, batches, squared_modulus
from itnumm.runtime.threads import NUMBERS_IN_CACHE
from itnumm.states.centre_of_mass import CentreOfMass
from itnumm.states.line_integrals import line_integrals
from itnumm.states.matrix_elements import Integrals
from itnumm.states.mesh import stored_points
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import DensityMatrices, Marginal, MeshWavefunctions, States

# This much of a level's probability may lie beyond the points of a density, on each side.
OMITTED_PROBABILITY = 1e-13
# A density has equal steps: at least so many, which integrate a kink to 1e-6, and at most so many.
FEWEST_STEPS = 4000
MOST_STEPS = 40_000
# A step times the local wavenumber stays below this.
LARGEST_PHASE_STEP = 0.2
# Where equal steps will not do, this many are shared out among the elements.
UNEQUAL_STEPS = 20_000
# A density matrix has at least this many steps.
FEWEST_MATRIX_STEPS = 800
# An element is unresolved if its two highest polynomials hold this fraction of its probability.
UNRESOLVED_FRACTION = 0.01
# V is read this fraction of a node's weight to either side of it. That is clear of rounding, and
# too near for a smooth V to change.
BESIDE_A_NODE = 1e-4
# An overlap with a function whose kinks lie elsewhere takes this many points.
OVERLAP_POINTS = 8000


@dataclass(frozen=True)
class ElementWavefunctions(MeshWavefunctions):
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
        elements = self.mesh.elements
        edges = elements.edges
        length = edges[-1] - edges[0]
        x = points[:, 0]
        turns = np.floor((x - edges[0]) / length) if self.is_on_a_ring else np.zeros(len(x))
        x = x - turns * length

        owners = np.clip(np.searchsorted(edges, x) - 1, 0, len(elements) - 1)
        t = np.clip((x - edges[owners]) / elements.widths[owners], 0, 1)
        interpolation = np.empty((len(x), self.mesh.degree + 1))
        for reference, rows in elements.by_kind(self.mesh.degree):
            is_of_this_kind = np.isin(owners, rows)
            interpolation[is_of_this_kind] = reference.values(t[is_of_this_kind])

        psi = self._at_nodes[..., levels]
        by_element = np.argsort(owners, kind="stable")
        starts = np.searchsorted(owners[by_element], np.arange(len(edges)))
        result = np.empty((len(x), len(levels)), dtype=psi.dtype)
        for element in np.unique(owners):
            within = by_element[starts[element] : starts[element + 1]]
            result[within] = interpolation[within] @ psi[element]
        return result * self._phases(turns)[:, None]

    def matrix_elements(
        self, bra: States, ket: States, operator: Function, contact: tuple[int, int] | None = None
    ) -> Integrals:
        return line_integrals(bra, ket, operator)

    def polynomial_edges(self) -> Reals:
        return self._edges

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Array]:
        elements = self.mesh.elements
        panels = math.ceil(OVERLAP_POINTS / self.mesh.rows.size)  # on each element
        nodes, node_weights = np.polynomial.legendre.leggauss(self.mesh.degree + 1)
        t = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels
        x = (elements.edges[:-1, None] + elements.widths[:, None] * t).reshape(-1, 1)
        weights = np.outer(elements.widths, np.tile(node_weights, panels) / (2 * panels))
        return x, weights.reshape(-1, 1) * self.values(x, self.all_levels).conj()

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
        x = self._equal_steps(FEWEST_STEPS, MOST_STEPS, self.all_levels)
        if x is None:
            x = self._steps_by_element()
        psi = self.values(x[:, None], self.all_levels)
        norms = np.sqrt(np.trapezoid(np.abs(psi) ** 2, x, axis=0))
        return [_PointwiseMarginal(x, psi / norms, mixtures)]

    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: CentreOfMass, species: Sequence[Species]
    ) -> DensityMatrices:
        x = self._equal_steps(FEWEST_MATRIX_STEPS, FEWEST_STEPS, levels)
        if x is None:
            x = np.linspace(*self._occupied_range(levels), FEWEST_STEPS + 1)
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

    def _occupied_range(self, levels: Integers) -> tuple[float, float]:
        """The two ends beyond which these levels have next to no probability."""
        x = np.concatenate([self._edges[:1], self.mesh.points[:, 0], self._edges[-1:]])
        if self.is_on_a_ring:
            return x[0], x[-1]
        probabilities = (np.abs(self.amplitudes[:, levels]) ** 2).max(axis=1)
        skipped_below = np.searchsorted(np.cumsum(probabilities), OMITTED_PROBABILITY)
        skipped_above = np.searchsorted(np.cumsum(probabilities[::-1]), OMITTED_PROBABILITY)
        return x[skipped_below], x[-1 - skipped_above]

    def _equal_steps(self, fewest: int, most: int, levels: Integers) -> Reals | None:
        """Points that resolve the fastest of the levels, or None if `most` steps do not."""
        low, high = self._occupied_range(levels)
        psi = self.amplitudes[:, levels] / np.sqrt(self.mesh.weights)[:, None]
        gaps = np.maximum(np.diff(self.mesh.points[:, 0]), (high - low) / most**2)
        mean_k_squared = (1 / gaps) @ np.abs(np.diff(psi, axis=0)) ** 2
        steps = math.ceil((high - low) * math.sqrt(2 * mean_k_squared.max()) / LARGEST_PHASE_STEP)
        return np.linspace(low, high, max(steps, fewest) + 1) if steps <= most else None

    def _steps_by_element(self) -> Reals:
        """Equally many points on each element that some level reaches."""
        low, high = self._occupied_range(self.all_levels)
        first = np.searchsorted(self._edges, low, "right") - 1
        last = np.searchsorted(self._edges, high)
        edges = self._edges[first : last + 1]
        count = max(UNEQUAL_STEPS // len(edges), 2 * (self.mesh.degree + 1))
        return np.unique(np.linspace(edges[:-1], edges[1:], count))


@dataclass(frozen=True)
class _PointwiseMarginal:
    """The `Marginal` of the one coordinate, which is |ψ|² itself and needs no Fourier transform."""

    x: Reals
    psi: Array  # (X, L)
    mixtures: Reals | None

    @property
    def span(self) -> tuple[float, float, float]:
        return float(self.x[0]), float(self.x[-1]), math.inf

    def window(self, low: float, high: float, cutoff: float) -> Window:
        return PointwiseWindow(self.x, self.x)

    def transform(self, k: Reals) -> Array:
        densities = np.abs(self.psi) ** 2
        return densities if self.mixtures is None else densities @ self.mixtures.T

    def packet(self, k: Reals, coefficients: Complexes, centre: CentreOfMass) -> Array:
        return np.asarray(np.abs(self.psi @ coefficients[..., 0].T) ** 2)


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
