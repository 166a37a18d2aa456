"""Wavefunctions with channels or a volume element on finite elements, at any point."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.methods.fedvr.density_points import DensityPoints
from itnumm.methods.fedvr.elements import Elements
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.numerics.polynomials import differentiation_matrix, interpolation_matrix
from itnumm.runtime.arrays import Array, Integers, Reals, batches
from itnumm.runtime.threads import NUMBERS_IN_CACHE
from itnumm.states.line_integrals import IntegratedOnALine
from itnumm.states.mesh import Mesh
from itnumm.states.store_layout import StoredStates, StoreLayout
from itnumm.states.wavefunctions import Marginal
from itnumm.states.with_channels import ChannelWavefunctions

KIND = "general elements"


@dataclass(frozen=True)
class GeneralElementWavefunctions(IntegratedOnALine, ChannelWavefunctions):
    """On each element, t^ν (1 - t)^ν' exp(iθ) times a polynomial through values at Gauss's points.

    Attributes:
        elements: The edges, and the exponents ν of ψ itself.
        fractions: The t of each point, shape (E, Q).
        phases: θ at each point. It is a polynomial on each element too.
        twist: On a ring, ψ(x + L) = exp(i twist) ψ(x). It is None on a line.
    """

    elements: Elements
    fractions: Reals
    phases: Reals
    twist: float | None

    @staticmethod
    def of(
        system: Hamiltonian,
        nodes: Mesh,
        amplitudes: Array,
        elements: Elements,
        fractions: Reals,
        phases: Reals,
    ) -> "GeneralElementWavefunctions":
        twist = system.twist if np.isfinite(system.domain.periods[0]) else None
        shared = ChannelWavefunctions.fields(system, nodes, amplitudes)
        return GeneralElementWavefunctions(*shared, elements, fractions, phases, twist)

    @staticmethod
    def from_store(stored: StoredStates) -> "GeneralElementWavefunctions":
        arrays = stored.arrays
        return GeneralElementWavefunctions.of(
            stored.system,
            Mesh(arrays["points"], arrays["weights"], stored.system.symmetry),
            ChannelWavefunctions.stored_amplitudes(stored),
            Elements(arrays["edges"], arrays["exponents"]),
            arrays["fractions"],
            arrays["phases"],
        )

    def store_layout(self) -> StoreLayout:
        arrays, description = super().store_layout()
        own = {
            "edges": ("edge", self.elements.edges),
            "exponents": ("element side", self.elements.exponents),
            "fractions": ("element node", self.fractions),
            "phases": ("element node", self.phases),
        }
        return StoreLayout({**arrays, **own}, {**description, "kind": KIND})

    @cached_property
    def _polynomials(self) -> Array:
        """Their values at the points, shape (E, Q, L, C)."""
        left, right = self.elements.exponents.T[..., None]
        factors = self.fractions**left * (1 - self.fractions) ** right
        factors *= np.sqrt(self.nodes.weights).reshape(factors.shape)
        if self.phases.any():
            factors = factors * np.exp(1j * self.phases)
        amplitudes = self.amplitudes.reshape(self.channel_count, *factors.shape, -1)
        return np.moveaxis(amplitudes / factors[..., None], 0, -1)

    def channel_values(self, points: Reals, levels: Integers) -> Array:
        return self._at(points[:, 0], levels, is_slope=False)

    def slopes(self, points: Reals, levels: Integers, axis: int) -> Array:
        return self.in_own_shape(self._at(points[:, 0], levels, is_slope=True))

    @np.errstate(divide="ignore", invalid="ignore")  # ψ or its slope may diverge at a singular end.
    def _at(self, x: Reals, levels: Integers, *, is_slope: bool) -> Array:
        elements = self.elements
        turns = np.zeros(len(x))
        if self.twist is not None:
            turns = np.floor((x - elements.edges[0]) / np.ptp(elements.edges))
        owners, t = elements.locate(x - turns * np.ptp(elements.edges))
        polynomials = self._polynomials[:, :, levels].reshape(*self.fractions.shape, -1)
        result = np.empty((len(x), polynomials.shape[-1]), dtype=self.amplitudes.dtype)
        by_element = np.argsort(owners, kind="stable")
        for batch in batches(len(x), self.fractions.shape[1], NUMBERS_IN_CACHE):
            rows = by_element[batch]
            matrix = self._matrix(owners[rows], t[rows], is_slope=is_slope)
            occupied, starts = np.unique(owners[rows], return_index=True)
            for element, first, last in zip(occupied, starts, [*starts[1:], None], strict=True):
                result[rows[first:last]] = matrix[first:last] @ polynomials[element]
        phases = np.exp(1j * (self.twist or 0) * turns)[:, None]
        result *= phases if np.iscomplexobj(result) else phases.real
        return result.reshape(len(x), len(levels), self.channel_count)

    @cached_property
    def _kinds(self) -> tuple[Reals, Integers]:
        """The distinct rows of `fractions`, and which of those each element has."""
        return np.unique(self.fractions, axis=0, return_inverse=True)

    def _matrix(self, owners: Integers, t: Reals, *, is_slope: bool) -> Array:
        """The matrix from the polynomial of each point's element to ψ or ψ' there. Shape (X, Q)."""
        all_nodes, kinds = self._kinds
        values = np.empty((len(t), all_nodes.shape[1]))
        slopes = np.empty(values.shape)
        for kind in np.unique(kinds[owners]):
            rows = kinds[owners] == kind
            values[rows] = interpolation_matrix(all_nodes[kind], t[rows])
            if is_slope:
                slopes[rows] = values[rows] @ differentiation_matrix(all_nodes[kind])

        t = t[:, None]
        left, right = self.elements.exponents[owners].T[..., None]
        envelope = t**left * (1 - t) ** right
        has_phases = self.phases.any()
        matrix = envelope * values
        if is_slope:
            envelope_slope = np.where(left, left * t ** (left - 1) * (1 - t) ** right, 0)
            envelope_slope -= np.where(right, right * t**left * (1 - t) ** (right - 1), 0)
            matrix = envelope * slopes + envelope_slope * values
            if has_phases:
                phase_slopes = np.vecdot(slopes, self.phases[owners] - self.phases[owners, :1])
                matrix = matrix + 1j * phase_slopes[:, None] * envelope * values
            matrix /= self.elements.widths[owners, None]
        if has_phases:
            return np.asarray(matrix * np.exp(1j * np.vecdot(values, self.phases[owners]))[:, None])
        return matrix

    def polynomial_edges(self) -> Reals:
        return self.elements.edges

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Array]:
        x, weights = self.elements.fine_rule(self.fractions.shape[1])
        weights = (weights * self.volume([x]))[:, None, None]
        values = self.channel_values(x[:, None], self.all_levels)
        return x[:, None], self.in_own_shape(weights * values.conj())

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        amplitudes = self.amplitudes.reshape(self.channel_count, len(self.nodes), -1)
        amplitudes = amplitudes * np.exp(-1j * self.phases).reshape(-1, 1)  # No density shows θ.
        volume = np.broadcast_to(self.volume(list(self.nodes.points.T)), len(self.nodes))
        nodes = Mesh(self.nodes.points, self.nodes.weights / volume, self.symmetry)
        points = DensityPoints(self.elements.edges, self.twist is not None, nodes, amplitudes)

        def values(x: Reals) -> Array:
            psi = self.channel_values(x[:, None], self.all_levels)
            with np.errstate(invalid="ignore"):  # At a singular end, it may be 0 × ∞.
                u = np.sqrt(np.abs(self.volume([x]))).reshape(-1, 1, 1) * psi
            return np.nan_to_num(u, posinf=0, neginf=0)

        return [points.marginal(values, mixtures)]
