"""Solve H - σ on finite elements, and count the levels below σ, for many shifts σ at once.

First each element's interior is diagonalised and eliminated, which is static condensation. That
leaves a quadratic form in the values u on the edges,

    Σ_e coupling_e |u_e+1 - u_e|² + Σ_e onsite_e |u_e|²,

from which every other edge is eliminated again and again, which is cyclic reduction. The negative
pivots count the levels below σ (Wittrick and Williams, 1971). The two kinds of coefficient are
never summed into a diagonal, so an element of any smallness costs no digits. A line is treated as
a ring with one coupling of zero.

A vector has the shape (E, P, L). For each element it holds ψ at the two ends, and between them the
amplitudes of the interior modes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itnumm.methods.fedvr.eigensolver.interface import ShiftedHamiltonian
from itnumm.methods.fedvr.elements import DEGREE
from itnumm.methods.fedvr.layout import Layout
from itnumm.methods.fedvr.sampling import Sampled
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Array, Integers, Reals

# This many times the stiffest element's coefficient ties two edges together, or pins one to zero.
RIGID_FACTOR = 1e50
# This many unknowns times shifts fit the cache, but never fewer shifts are counted together.
CACHED_ENTRIES = 2**17
FEWEST_SHIFTS = 16
# The two end nodes of an element, and the nodes between them.
END_NODES = slice(None, None, DEGREE)
INNER_NODES = slice(1, -1)


def phase_around_ring(twist: float) -> complex:
    """exp(i twist), which is real if it can be."""
    is_real = abs(np.sin(twist)) < np.finfo(float).eps * (1 + abs(twist))
    return float(np.round(np.cos(twist))) if is_real else complex(np.exp(1j * twist))


class _Reduction(NamedTuple):
    """One level of cyclic reduction, with a row for each eliminated edge and a column for each σ.

    Attributes:
        pivots: The eliminated diagonal entries.
        to_left: The fraction of each edge's source that goes to its left neighbour.
        to_right: That which goes to its right one.
    """

    pivots: Reals
    to_left: Reals
    to_right: Reals


class CondensedHamiltonian(ShiftedHamiltonian):
    """A scalar H on a layout of elements.

    Attributes:
        sampled: V and 1/2m at the nodes.
        phase: exp(i twist), which is real if it can be.
        deltas: The strength of the delta on each edge, shape (E + 1,).
    """

    def __init__(self, system: Hamiltonian, layout: Layout, sampled: Sampled) -> None:
        elements = layout.elements
        weights = sampled.weights
        self.sampled = sampled
        self.size = weights[:, 1:].size
        self._twist = system.twist
        self.phase = phase_around_ring(system.twist)
        self.dtype = np.result_type(self.phase)
        self._is_line = bool(np.isinf(system.domain.periods[0]))

        self.deltas = np.zeros(len(elements) + 1)
        for delta in system.deltas:
            if elements.edges[0] <= delta.position <= elements.edges[-1]:
                self.deltas[np.abs(elements.edges - delta.position).argmin()] += delta.strength

        weighted_slopes = sampled.slopes * (weights * sampled.kinetic_coefficient)[..., None]
        kinetic = sampled.slopes.mT @ weighted_slopes
        self._rigid = RIGID_FACTOR * kinetic[:, 1, 1].max()
        self._edge_terms = self.deltas.copy()  # with a rigid pin wherever ψ must vanish
        if self._is_line:
            self._edge_terms[[0, -1]] += np.where(layout.is_free, 0, self._rigid)
        self._edge_terms[:-1] += self._rigid * (elements.exponents[:, 0] > 0)
        self._with_envelope = np.flatnonzero(elements.exponents.any(axis=1))

        self._metric = np.ones((*weights.shape, 1))  # ⟨u|v⟩ = Σ metric u* v
        self._metric[:, END_NODES, 0] = weights[:, END_NODES]
        self._diagonalise_interiors(kinetic)

    def _diagonalise_interiors(self, kinetic: Reals) -> None:
        """Find each element's modes with both ends at zero, and how they couple to the ends."""
        weights = self.sampled.weights
        potential = self.sampled.potential
        root_weights = np.sqrt(weights[:, INNER_NODES])
        interior = kinetic[:, INNER_NODES, INNER_NODES] / (
            root_weights[:, None] * root_weights[..., None]
        )
        diagonal = np.arange(root_weights.shape[1])
        interior[:, diagonal, diagonal] += potential[:, INNER_NODES]
        self._mode_energies, modes = np.linalg.eigh(interior)
        self._sorted_mode_energies = np.sort(self._mode_energies, axis=None)
        self._modes = modes / root_weights[..., None]
        self._mode_couplings = kinetic[:, END_NODES, INNER_NODES] @ self._modes  # (E, 2, P - 2)

        # The on-site coefficients come from H - σ on a constant, which has a kinetic energy only
        # under an envelope.
        on_constant = weights * potential
        on_constant[self._with_envelope] += kinetic[self._with_envelope].sum(axis=2)
        self._modes_on_constant = on_constant[:, None, INNER_NODES] @ self._modes
        self._mode_integrals = weights[:, None, INNER_NODES] @ self._modes
        self._bare_couplings = -kinetic[:, 0, -1:]
        self._bare_onsite = on_constant[:, END_NODES, None]
        # Divided by λ - σ and summed over the modes, these five rows correct the bare coefficients.
        self._residues = np.hstack(
            [
                self._mode_couplings.prod(axis=1, keepdims=True),
                self._mode_couplings * self._modes_on_constant,
                self._mode_couplings * self._mode_integrals,
            ]
        )

    @property
    def lower_bound(self) -> float:
        weights = self.sampled.weights
        lowest_potential = float(self.sampled.potential[weights > 0].min())
        edge_weights = np.append(weights[:, 0], weights[-1, -1])
        attracts = (self.deltas < 0) & (edge_weights > 0)
        return lowest_potential + float(
            (self.deltas[attracts] / edge_weights[attracts]).min(initial=0)
        )

    def random_vectors(self, count: int, rng: np.random.Generator) -> Array:
        vectors = rng.random((*self.sampled.weights.shape, count)) - 0.5
        vectors[:, END_NODES] = 0
        return vectors.astype(self.dtype, copy=False)

    def projections(self, psi: Array, slopes: Array) -> tuple[Array, Array]:
        sampled = self.sampled

        def weighted_products(vectors: Array, weights: Reals) -> Array:
            rows = vectors.reshape(-1, vectors.shape[-1])
            return np.asarray(rows.conj().T @ (weights.reshape(-1, 1) * rows))

        potential_weights = sampled.weights * sampled.potential
        potential_weights[:, 0] += self.deltas[:-1]
        potential_weights[-1, -1] += self.deltas[-1]
        kinetic = weighted_products(slopes, sampled.weights * sampled.kinetic_coefficient)
        matrix = kinetic + weighted_products(psi, potential_weights)
        return matrix, weighted_products(psi, sampled.weights)

    def dots(self, left: Array, right: Array) -> Reals:
        products = (left.conj() * right).real.reshape(self._metric.size, -1)
        return np.asarray(self._metric.ravel() @ products)

    def at_nodes(self, sources: Array, vectors: Array, shifts: Reals) -> tuple[Array, Array]:
        """ψ and its `Sampled.slopes` at the nodes, for vectors = (H - σ)⁻¹ sources.

        The change from each element's left end is solved for anew. As a difference, it would be
        all rounding on a tiny element.
        """
        at_left_end = vectors[:, :1]
        change = np.zeros_like(vectors)
        change[:, -1] = vectors[:, -1] - vectors[:, 0]
        from_constant = (
            shifts * self._mode_integrals.mT - self._modes_on_constant.mT
        ) * at_left_end
        mode_sources = from_constant + sources[:, INNER_NODES]
        mode_sources -= self._mode_couplings[:, 1, :, None] * change[:, -1:]
        change[:, INNER_NODES] = self._modes @ (
            mode_sources / (self._mode_energies[..., None] - shifts)
        )
        psi = change + at_left_end
        psi[:, -1] = vectors[:, -1]
        change[self._with_envelope] = psi[self._with_envelope]  # There a constant has a slope too.
        return psi, self.sampled.slopes @ change

    def count_below(self, shifts: Reals) -> Integers:
        most = max(CACHED_ENTRIES // self.size, FEWEST_SHIFTS)
        if len(shifts) > most:
            parts = np.split(shifts, range(most, len(shifts), most))
            return np.concatenate([self.count_below(part) for part in parts])
        _, reductions, last_pivot = self._factorised(shifts)
        pivots = np.concatenate([last_pivot[None], *(each.pivots for each in reductions)])
        interior_modes = np.searchsorted(self._sorted_mode_energies, shifts)
        return np.asarray(interior_modes + (pivots < 0).sum(axis=0))

    def resolvent(self, shifts: Reals) -> Callable[[Array], Array]:
        mode_resolvents, reductions, last_pivot = self._factorised(shifts)
        count = len(mode_resolvents)
        padded = 2 ** len(reductions)

        def solve(vectors: Array) -> Array:
            interior = vectors[:, INNER_NODES] * mode_resolvents
            at_ends = self._metric[:, END_NODES] * vectors[:, END_NODES]
            at_ends = at_ends - self._mode_couplings @ interior
            sources = np.zeros((padded + 1, len(shifts)), dtype=vectors.dtype)
            sources[:count] = at_ends[:, 0]
            sources[1 : count + 1] += at_ends[:, 1]

            edges = self._solve_on_edges(sources, reductions, last_pivot)
            result = np.empty_like(vectors)
            result[:, 0] = edges[:count]
            result[:, -1] = edges[1 : count + 1]
            from_ends = self._mode_couplings.mT @ result[:, END_NODES]
            result[:, INNER_NODES] = interior - mode_resolvents * from_ends
            return result

        return solve

    def _solve_on_edges(
        self, sources: Array, reductions: list[_Reduction], last_pivot: Reals
    ) -> Array:
        """Pass the sources down to the one edge that is left, and substitute back."""
        edges = np.empty_like(sources)
        eliminated = []
        for _, to_left, to_right in reductions:
            eliminated.append(sources[1::2])
            sources = sources[::2].copy()
            sources[:-1] += to_left * eliminated[-1]
            sources[1:] += to_right * eliminated[-1]
        edges[0] = (sources[0] + np.conj(self.phase) * sources[1]) / last_pivot
        edges[-1] = self.phase * edges[0]
        stride = len(edges) - 1
        for pivots, to_left, to_right in reversed(reductions):
            known = edges[::stride]
            from_neighbours = to_left * known[:-1] + to_right * known[1:]
            edges[stride // 2 :: stride] = eliminated.pop() / pivots + from_neighbours
            stride //= 2
        return edges

    def _factorised(self, shifts: Reals) -> tuple[Reals, list[_Reduction], Reals]:
        """1/(λ - σ) of the interior modes, each level of reduction, and the last pivot."""
        mode_resolvents = np.subtract(self._mode_energies[..., None], shifts)
        np.reciprocal(mode_resolvents, out=mode_resolvents)
        corrections = self._residues @ mode_resolvents
        at_ends = self._bare_onsite - corrections[:, 1:3]
        at_ends += shifts * (corrections[:, 3:] - self._metric[:, END_NODES])

        # Rigid couplings pad the ring to a power of two.
        count = len(at_ends)
        padded = 1 << (count - 1 + self._is_line).bit_length()
        couplings = np.full((padded, len(shifts)), self._rigid)
        couplings[:count] = self._bare_couplings + corrections[:, 0]
        if self._is_line:
            couplings[count] = 0
        onsite = np.zeros((padded + 1, len(shifts)))
        onsite[: count + 1] = self._edge_terms[:, None]
        onsite[:count] += at_ends[:, 0]
        onsite[1 : count + 1] += at_ends[:, 1]

        reductions = []
        while len(couplings) > 1:
            left = couplings[::2]
            right = couplings[1::2]
            eliminated = onsite[1::2]
            pivots = left + right + eliminated
            reduction = _Reduction(pivots, left / pivots, right / pivots)
            reductions.append(reduction)
            couplings = reduction.to_left * right
            onsite = onsite[::2].copy()
            onsite[:-1] += reduction.to_left * eliminated
            onsite[1:] += reduction.to_right * eliminated
        from_twist = 4 * np.sin(self._twist / 2) ** 2 * couplings[0]
        return mode_resolvents, reductions, onsite[0] + onsite[1] + from_twist
