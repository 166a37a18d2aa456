"""Solve H - σ with channels, and count the levels below σ, for many shifts σ at once.

This follows `eigensolver/condensation.py`, with a C × C matrix in the place of each number. Once
its interior is eliminated, an element acts on the values u at its two edges as

    [[coupling + left, -coupling], [-coupling†, coupling† + right]].

`left` and `right` come from H - σ on a constant, so an element of any smallness costs no digits.
Two neighbours make one such element when the edge between them is eliminated.

A vector has the shape (E, P × C, L). For each element it holds ψ at the left edge, the amplitudes
of the interior modes, and ψ at the right edge.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itnumm.formulas.operators import as_matrices
from itnumm.methods.fedvr.eigensolver.condensation import RIGID_FACTOR, phase_around_ring
from itnumm.methods.fedvr.eigensolver.interface import ShiftedHamiltonian
from itnumm.methods.fedvr.elements import DEGREE
from itnumm.methods.fedvr.general.elements import POINTS
from itnumm.methods.fedvr.general.sampling import GeneralSampled
from itnumm.methods.fedvr.layout import Layout
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import Delta, MatrixDelta
from itnumm.numerics.hermitian import adjoint, applied, diagonals, lowest_eigenvalues
from itnumm.numerics.polynomials import differentiation_matrix
from itnumm.runtime.arrays import NOISE, TINY, Array, Integers, Reals, batches

# A guess at a bound on the levels is moved this many times further down until it is one.
LOWERING_FACTOR = 16
# The energy below an element's modes is at least this fraction below its floor, which outweighs
# rounding.
BELOW_THE_FLOOR = 1e-10
INNER = slice(1, DEGREE)
# The functions of an element's edges: the left one, the right one, and their sum.
LEFT, RIGHT, CONSTANT = 0, DEGREE, DEGREE + 1


class _Elements(NamedTuple):
    """Elements in the form above, for each shift. Each array has the shape (S, E, C, C)."""

    coupling: Array
    left: Array
    right: Array


class _Reduction(NamedTuple):
    """The elimination of every other edge, whose value is inverse · source + from_left · u + ..."""

    inverse: Array
    from_left: Array
    from_right: Array


class CoupledHamiltonian(ShiftedHamiltonian):
    """Any H on a layout of elements.

    Attributes:
        sampled: The coefficients.
        deltas: J times the strength of the delta on each edge, shape (E + 1, C, C).
        to_points: The matrix from χ at the nodes to ψ at the points, shape (E, Q, P).
        critical_ends: What such an end adds to ∫ J G |ψ'|², as a matrix in χ. Shape (E, P, P).
    """

    def __init__(self, system: Hamiltonian, layout: Layout, sampled: GeneralSampled) -> None:
        self.sampled = sampled
        self._channels = system.channel_count
        self._widths = layout.elements.widths
        self.size = len(self._widths) * DEGREE * self._channels
        self._is_line = bool(np.isinf(system.domain.periods[0]))
        self._phase = phase_around_ring(
            0.0 if self._is_line else system.twist - sampled.whole_phase
        )
        self.deltas = _deltas_on_edges(system, layout.elements.edges)

        values = self._set_up_basis()
        matrix = self._element_matrices(values)
        self.dtype = np.result_type(matrix, self._phase, self.deltas)
        self._diagonalise_interiors(matrix, values.mT @ (sampled.weights[..., None] * values))

        is_pinned = np.zeros(len(self.deltas), dtype=bool)
        for kind, rows in sampled.kinds:
            is_pinned[rows] |= kind.is_pinned[0]
            is_pinned[rows + 1] |= kind.is_pinned[1]
        rigid = RIGID_FACTOR * np.abs(diagonals(matrix[:, 1, :, 1])).max()
        self._on_edges = self.deltas + np.multiply.outer(rigid * is_pinned, np.eye(self._channels))

    def _set_up_basis(self) -> Reals:
        """Make the inner functions orthonormal. Return all at the points, with their sum last."""
        count = len(self._widths)
        self.to_points = np.empty((count, POINTS, DEGREE + 1))
        self.critical_ends = np.zeros((count, DEGREE + 1, DEGREE + 1))
        functions = np.empty((count, DEGREE + 1 + 2 * POINTS, DEGREE + 2))
        for kind, rows in self.sampled.kinds:
            functions[rows, :, :CONSTANT] = np.vstack(kind.functions)
            self.to_points[rows] = kind.to_points
            for side, end in enumerate((kind.left, kind.right)):
                if end.is_critical:
                    # Integrating by parts leaves ν J G |ψ|² / d at the end, with ψ = t^ν dχ/dt.
                    t = kind.points if side == 0 else 1 - kind.points
                    flux = (
                        self.sampled.values.volume[rows]
                        * diagonals(self.sampled.values.metric[rows])[..., 0]
                    )
                    flux = (flux / t**end.weight_power) @ kind.fit(np.array([float(side)]))[0]
                    slope = differentiation_matrix(kind.nodes)[side * DEGREE]
                    strengths = end.exponent * flux / self._widths[rows]
                    self.critical_ends[rows] += np.multiply.outer(strengths, np.outer(slope, slope))
        functions[..., CONSTANT] = functions[..., LEFT] + functions[..., RIGHT]
        self._at_nodes, values, self._slopes = np.split(functions, [DEGREE + 1, -POINTS], axis=1)
        self._slopes /= self._widths[:, None, None]
        triangles = np.linalg.qr(np.sqrt(self.sampled.weights)[..., None] * values[..., INNER], "r")
        functions[..., INNER] = functions[..., INNER] @ np.linalg.inv(triangles)
        return values

    def _element_matrices(self, values: Reals) -> Array:
        """⟨i, c| H |j, d⟩ on each element. Shape (E, P + 1, C, P + 1, C)."""
        slopes = self._slopes
        *_, metric, linear, potential = self.sampled.values
        weights = self.sampled.weights[..., None, None]

        def integrals(left: Reals, coefficient: Array, right: Reals) -> Array:
            products = (left[..., None] * right[:, :, None]).reshape(len(left), POINTS, -1)
            sums = products.mT @ (weights * coefficient).reshape(len(left), POINTS, -1)
            return sums.reshape(len(left), DEGREE + 2, DEGREE + 2, *coefficient.shape[-2:])

        at_critical_ends = self._at_nodes.mT @ self.critical_ends @ self._at_nodes
        kinetic = integrals(slopes, metric, slopes)
        kinetic = kinetic + as_matrices(at_critical_ends[..., None, None], metric.shape[-1])
        parts = [kinetic, integrals(values, potential, values)]
        if linear.any():
            one_way = integrals(values, -0.5j * linear, slopes)
            both_ways = one_way - one_way.swapaxes(1, 2)
            parts.append(both_ways if both_ways.imag.any() else both_ways.real)
        return np.asarray(sum(as_matrices(part, self._channels) for part in parts)).swapaxes(2, 3)

    def _diagonalise_interiors(self, matrix: Array, overlaps: Reals) -> None:
        """Find each element's modes with both edges at zero, and how they couple to the edges.

        A closed channel may lie so high that its rounding would swamp the open ones. So each edge's
        function first takes in what it drives at an energy below the modes, and the modes come from
        the inverse there (Craig and Bampton, 1968).
        """
        count = len(matrix)
        size = self._channels
        inner = (DEGREE - 1) * size
        below = self._below_modes[:, None, None]
        overlaps = overlaps[:, :, None, :, None] * np.eye(size)[:, None]
        shifted = matrix - below[..., None, None] * overlaps

        def blocks(whole: Array) -> tuple[Array, Array]:
            """Its inner, LEFT and RIGHT rows, in the columns LEFT, RIGHT and CONSTANT."""
            columns = whole[:, :, :, [LEFT, RIGHT, CONSTANT]]
            return columns[:, INNER].reshape(count, inner, -1), columns[:, [LEFT, RIGHT]].reshape(
                count, 2 * size, -1
            )

        interior = shifted[:, INNER, :, INNER].reshape(count, inner, inner)
        scales = diagonals(interior)[..., None] ** -0.5
        inverse = np.linalg.inv(interior * scales * scales.mT) * scales * scales.mT
        reciprocals, self._modes = np.linalg.eigh(inverse)
        self._mode_energies = below[..., 0] + 1 / np.maximum(
            reciprocals, NOISE * reciprocals[:, -1:]
        )
        self._sorted_mode_energies = np.sort(self._mode_energies, axis=None)

        inner_energy, outer_energy = blocks(shifted)
        inner_overlap, outer_overlap = blocks(overlaps)
        driven = -scales * np.linalg.solve(interior * scales * scales.mT, scales * inner_energy)
        self._driven = driven[..., : 2 * size]
        outer_energy = outer_energy + adjoint(inner_energy[..., : 2 * size]) @ driven
        outer_overlap = outer_overlap + adjoint(inner_overlap[..., : 2 * size]) @ driven
        outer_overlap += adjoint(self._driven) @ (inner_overlap + driven)
        self._mode_overlaps = adjoint(self._modes) @ (inner_overlap + driven)
        self._edge_energies = outer_energy
        self._edge_overlaps = outer_overlap

    @cached_property
    def _below_modes(self) -> Reals:
        """An energy below all the modes of each element."""
        *_, metric, linear, potential = self.sampled.values
        least_metric = lowest_eigenvalues(metric)
        floors = lowest_eigenvalues(potential, errs_upward=False) - np.abs(linear).sum(axis=-1).max(
            axis=-1
        ) ** 2 / (4 * least_metric + TINY)
        floor = floors.min(axis=1)
        return np.asarray(
            floor - BELOW_THE_FLOOR * np.abs(floor) - least_metric.max(axis=1) / self._widths**2
        )

    @property
    def lower_bound(self) -> float:
        bound = float(diagonals(self.sampled.values.potential).min())
        step = float(self._sorted_mode_energies[1] - bound) or 1.0
        while self.count_below(np.array([bound]))[0] and np.isfinite(bound):
            bound -= abs(step)
            step *= LOWERING_FACTOR
        return bound

    def random_vectors(self, count: int, rng: np.random.Generator) -> Array:
        vectors = np.zeros((len(self._widths), (DEGREE + 1) * self._channels, count), self.dtype)
        inner = self._split(vectors)[1]
        inner += rng.random(inner.shape) - 0.5
        return vectors

    def _split(self, vectors: Array) -> tuple[Array, Array]:
        """A copy of the values on both edges, shape (E, 2 C, L), and a view of the modes."""
        size = self._channels
        return np.hstack([vectors[:, :size], vectors[:, -size:]]), vectors[:, size:-size]

    def _overlaps_with_basis(self, vectors: Array) -> tuple[Array, Array]:
        """Those of each element's functions with the vectors, as `_split` arranges them."""
        on_edges, modes = self._split(vectors)
        both = slice(2 * self._channels)
        with_modes = self._mode_overlaps[..., both]
        of_edges = self._edge_overlaps[..., both] @ on_edges + adjoint(with_modes) @ modes
        return of_edges, modes + with_modes @ on_edges

    def dots(self, left: Array, right: Array) -> Reals:
        parts = zip(self._split(left), self._overlaps_with_basis(right), strict=True)
        return np.asarray(
            sum((first.conj() * second).real.sum(axis=(0, 1)) for first, second in parts)
        )

    def at_nodes(self, sources: Array, vectors: Array, shifts: Reals) -> tuple[Array, Array]:
        """χ at the nodes, shape (E, P, C, L), and ψ' at the points, shape (E, Q, C, L)."""
        coefficients = vectors.copy()
        on_edges, modes = self._split(vectors)
        self._split(coefficients)[1][...] = self._modes @ modes + self._driven @ on_edges
        coefficients = coefficients.reshape(len(vectors), DEGREE + 1, -1)
        shape = len(vectors), -1, self._channels, vectors.shape[-1]
        at_nodes, slopes = (
            each[..., :CONSTANT] @ coefficients for each in (self._at_nodes, self._slopes)
        )
        return at_nodes.reshape(shape), slopes.reshape(shape)

    def at_points(self, chi: Array) -> Array:
        """ψ at the points from χ at the nodes."""
        return np.asarray(self.to_points @ chi.reshape(*chi.shape[:2], -1)).reshape(
            len(chi), -1, *chi.shape[2:]
        )

    def energy_terms(
        self, chi: Array, slopes: Array, shifts: Reals | float = 0.0
    ) -> list[tuple[Array, Array]]:
        """Pairs (u, v) such that ⟨H - σ⟩ is the sum of all u* v. Shapes (E, ·, C, L)."""
        psi = self.at_points(chi)
        *_, metric, linear, potential = self.sampled.values
        weights = self.sampled.weights[..., None, None]
        flux = applied(metric, slopes)
        local = applied(potential, psi) - shifts * psi
        if linear.any():
            flux = flux + applied(0.5j * linear, psi)
            local = local - applied(0.5j * linear, slopes)
        at_edges = (self.critical_ends @ chi.reshape(*chi.shape[:2], -1)).reshape(chi.shape)
        at_edges[:, 0] += self.deltas[:-1] @ chi[:, 0]
        at_edges[-1, -1] += self.deltas[-1] @ chi[-1, -1]
        return [(slopes, weights * flux), (psi, weights * local), (chi, at_edges)]

    def projections(self, psi: Array, slopes: Array) -> tuple[Array, Array]:
        chi = psi

        def summed(left: Array, right: Array) -> Array:
            count = left.shape[-1]
            return np.asarray(left.reshape(-1, count).conj().T @ right.reshape(-1, count))

        matrix = np.asarray(sum(summed(*pair) for pair in self.energy_terms(chi, slopes)))
        psi = self.at_points(chi)
        overlaps = summed(psi, self.sampled.weights[..., None, None] * psi)
        return matrix if np.iscomplexobj(chi) else matrix.real, overlaps

    def count_below(self, shifts: Reals) -> Integers:
        counts = np.searchsorted(self._sorted_mode_energies, shifts)
        for rows in batches(len(shifts), len(self._widths) * self._channels**2):
            counts[rows] += self._factorised(shifts[rows])[2]
        return counts

    def resolvent(self, shifts: Reals) -> Callable[[Array], Array]:
        reductions, last_inverse, _ = self._factorised(shifts)
        mode_resolvents = 1 / (self._mode_energies[..., None] - shifts)
        size = self._channels
        with_modes = self._mode_overlaps[..., : 2 * size]
        # H - σ couples the edges to the modes by this times their overlap.
        factors = self._below_modes[:, None, None] - shifts

        def solve(vectors: Array) -> Array:
            at_edges, modes = self._overlaps_with_basis(vectors)
            modes = modes * mode_resolvents
            at_edges = at_edges - factors * (adjoint(with_modes) @ modes)
            sources = np.zeros((len(shifts), len(at_edges) + 1, size, 1), dtype=self.dtype)
            sources[:, :-1, :, 0] = at_edges[:, :size].transpose(2, 0, 1)
            sources[:, 1:, :, 0] += at_edges[:, size:].transpose(2, 0, 1)

            edges = self._solve_on_edges(sources, reductions, last_inverse)[..., 0].transpose(
                1, 2, 0
            )
            on_edges = np.hstack([edges[:-1], edges[1:]])
            modes = modes - mode_resolvents * factors * (with_modes @ on_edges)
            return np.hstack([edges[:-1], modes, edges[1:]])

        return solve

    def _solve_on_edges(
        self, sources: Array, reductions: list[_Reduction], last_inverse: Array
    ) -> Array:
        """Pass the sources down to the two outermost edges, and substitute back."""
        eliminated = []
        for _, from_left, from_right in reductions:
            pairs = from_left.shape[1]
            eliminated.append(sources[:, 1 : 2 * pairs : 2])
            sources = np.delete(sources, np.s_[1 : 2 * pairs : 2], axis=1)
            sources[:, :pairs] += adjoint(from_left) @ eliminated[-1]
            sources[:, 1 : pairs + 1] += adjoint(from_right) @ eliminated[-1]
        edges = (last_inverse @ sources.reshape(len(sources), -1, 1)).reshape(sources.shape)
        for inverse, from_left, from_right in reversed(reductions):
            pairs = from_left.shape[1]
            between = (
                inverse @ eliminated.pop()
                + from_left @ edges[:, :pairs]
                + from_right @ edges[:, 1 : pairs + 1]
            )
            edges = np.insert(edges, np.arange(1, pairs + 1), between, axis=1)
        return edges

    def _condensed(self, shifts: Reals) -> _Elements:
        size = self._channels
        parts = []
        to_edges = adjoint(self._mode_overlaps[..., : 2 * size])
        for rows in batches(len(shifts), self._mode_overlaps.size):
            sigma = shifts[rows, None, None, None]
            factors = self._below_modes[:, None, None] - sigma
            responses = self._mode_overlaps[..., size:] * (
                factors / (self._mode_energies[..., None] - sigma)
            )
            overlaps = self._edge_overlaps[..., size:] - to_edges @ responses
            parts.append(self._edge_energies[..., size:] + factors * overlaps)
        blocks = np.concatenate(parts).astype(self.dtype, copy=False)
        right = blocks[..., size:, size:]
        right[:, -1] += self._on_edges[-1]
        return _Elements(
            -blocks[..., :size, :size], blocks[..., :size, size:] + self._on_edges[:-1], right
        )

    def _factorised(self, shifts: Reals) -> tuple[list[_Reduction], Array, Integers]:
        """Each level of reduction, the inverse on the last two edges, and the negative pivots."""
        coupling, left, right = self._condensed(shifts)
        reductions = []
        negative = np.zeros(len(shifts), dtype=int)
        while (count := coupling.shape[1]) > 1:
            first, second, rest = (
                slice(0, count - 1, 2),
                slice(1, None, 2),
                slice(count - count % 2, None),
            )
            onsite = right[:, first] + left[:, second]
            inverse, pivots = _inverse(adjoint(coupling[:, first]) + coupling[:, second] + onsite)
            negative += pivots.sum(axis=1)
            reduction = _Reduction(
                inverse, inverse @ adjoint(coupling[:, first]), inverse @ coupling[:, second]
            )
            reductions.append(reduction)
            left = np.hstack(
                [left[:, first] + adjoint(reduction.from_left) @ onsite, left[:, rest]]
            )
            right = np.hstack(
                [right[:, second] + adjoint(reduction.from_right) @ onsite, right[:, rest]]
            )
            coupling = np.hstack([coupling[:, first] @ reduction.from_right, coupling[:, rest]])
        inverse, pivots = self._last_inverse(coupling[:, 0], left[:, 0], right[:, 0])
        return reductions, inverse, negative + pivots

    def _last_inverse(self, coupling: Array, left: Array, right: Array) -> tuple[Array, Integers]:
        if not self._is_line:  # The right edge is the left one, times the phase.
            through = (1 - self._phase) * coupling
            inverse, pivots = _inverse(left + right + through + adjoint(through))
            return np.kron(np.outer([1, self._phase], [1, np.conj(self._phase)]), inverse), pivots
        of_left, first_pivots = _inverse(coupling + left)
        from_right = of_left @ coupling
        of_right, second_pivots = _inverse(right + adjoint(from_right) @ left)
        corner = from_right @ of_right
        inverse = np.block(
            [[of_left + corner @ adjoint(from_right), corner], [adjoint(corner), of_right]]
        )
        return inverse, first_pivots + second_pivots


def _inverse(matrices: Array) -> tuple[Array, Integers]:
    """That of each Hermitian matrix, and its number of negative eigenvalues."""
    if matrices.shape[-1] == 1:
        return 1 / matrices.real, (matrices.real[..., 0, 0] < 0).astype(int)
    # A closed channel may be stiffer than an open one by many digits, which this scaling keeps.
    scales = 1 / np.sqrt(np.abs(matrices).max(axis=-1, keepdims=True))
    values, vectors = np.linalg.eigh(matrices * scales * scales.mT)
    vectors *= scales
    return vectors / values[..., None, :] @ adjoint(vectors), (values < 0).sum(axis=-1)


def _deltas_on_edges(system: Hamiltonian, edges: Reals) -> Array:
    size = system.channel_count
    deltas: Array = np.zeros((len(edges), size, size))
    for delta in system.terms:
        if isinstance(delta, Delta | MatrixDelta) and edges[0] <= delta.position <= edges[-1]:
            strength = system.volume([np.array([delta.position])]) * as_matrices(
                np.atleast_2d(delta.strength), size
            )
            deltas = deltas.astype(np.result_type(deltas, strength))
            deltas[np.abs(edges - delta.position).argmin()] += strength
    return deltas
