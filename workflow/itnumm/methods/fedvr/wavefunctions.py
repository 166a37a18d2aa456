"""Wavefunctions of one coordinate on spectral elements, which answer point by point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from itnumm.methods.fedvr.elements import ElementMesh, Elements
from itnumm.methods.fedvr.momenta import PiecewiseSeries
from itnumm.model.hamiltonian import Hamiltonian, Species
from itnumm.numerics.fourier import Pointwise
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.runtime.arrays import Array, Complexes, Integers, Mask, Reals
from itnumm.states.centre_of_mass import Centre
from itnumm.states.wavefunctions import DensityMatrices, OnMesh

LIVELY = 1e-13  # of a level's probability, that may lie beyond a density's points on each side
# Even steps for a density: the fewest, which integrate a kink to 1e-6, and the most. A step
# times the local wavenumber stays below the third.
FEWEST_STEPS, MOST_STEPS, FINENESS = 4000, 40_000, 0.2
UNEVEN_STEPS = 20_000  # where even ones will not do, shared out among the elements
MATRIX_STEPS = 800  # for a density matrix, at the least
TOO_FINE = 0.01  # of an element's probability, in its two highest polynomials
BESIDE_A_NODE = 1e-4  # of its weight: clear of rounding, and too near for a smooth V to change
OVERLAP_POINTS = 8000  # for an overlap with a function whose kinks lie elsewhere


@dataclass(frozen=True)
class OnElements(OnMesh):
    mesh: ElementMesh
    twist: float
    ring: bool

    @cached_property
    def _at_nodes(self) -> Array:
        """ψ, shape (E, P, L)."""
        psi = self.amplitudes / np.sqrt(self.mesh.weights)[:, None]
        psi = np.vstack([psi, np.zeros(psi.shape[1])])[self.mesh.rows]
        psi[-1, -1] *= self._phases(np.ones(1))[0]
        return psi

    def _phases(self, turns: Reals) -> Array:
        phases = np.exp(1j * self.twist * turns)
        return phases if np.iscomplexobj(self.amplitudes) else phases.real

    def values(self, points: Reals, levels: Integers) -> Array:
        x, edges, elements = points[:, 0], self.mesh.edges, self.mesh.elements
        length = edges[-1] - edges[0]
        turns = np.floor((x - edges[0]) / length) if self.ring else np.zeros(len(x))
        x = x - turns * length
        owners = np.clip(np.searchsorted(edges, x) - 1, 0, len(elements) - 1)
        t = np.clip((x - edges[owners]) / elements.widths[owners], 0, 1)
        matrix = np.empty((len(x), self.mesh.rows.shape[1]))
        for kind, rows in elements.shapes(self.mesh.rows.shape[1] - 1):
            own = np.isin(owners, rows)
            matrix[own] = kind.values(t[own])
        order, psi = np.argsort(owners, kind="stable"), self._at_nodes[..., levels]
        starts = np.searchsorted(owners[order], np.arange(len(edges)))
        result = np.empty((len(x), len(levels)), dtype=psi.dtype)
        for row in np.unique(owners):
            points_in = order[starts[row] : starts[row + 1]]
            result[points_in] = matrix[points_in] @ psi[row]
        return result * self._phases(turns)[:, None]

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Array]:
        elements, degree = self.mesh.elements, self.mesh.rows.shape[1]
        pieces = math.ceil(OVERLAP_POINTS / self.mesh.rows.size)
        nodes, weights = np.polynomial.legendre.leggauss(degree)
        t = (np.arange(pieces)[:, None] + (nodes + 1) / 2).ravel() / pieces
        x = (elements.edges[:-1, None] + elements.widths[:, None] * t).reshape(-1, 1)
        shares = np.outer(elements.widths, np.tile(weights, pieces) / (2 * pieces)).reshape(-1, 1)
        return x, shares * self.values(x, np.arange(self.amplitudes.shape[1])).conj()

    def support(self, walls: Reals, points: Reals) -> Mask:
        """The walls count too, since ψ need not vanish where the mass diverges."""
        return np.asarray(((walls[:, 0] <= points) & (points <= walls[:, 1])).all(axis=1))

    def unresolved_shares(self) -> Reals:
        """That of the elements on which ψ departs much from a polynomial of lower degree."""
        elements, psi = self.mesh.elements, self._at_nodes
        shares = np.zeros(psi.shape[-1])
        for kind, rows in elements.shapes(psi.shape[1] - 1):
            whole = kind.weights @ np.abs(psi[rows]) ** 2
            highest = (np.abs(kind.orthonormal_polynomials[-2:] @ psi[rows]) ** 2).sum(axis=1)
            shares += elements.widths[rows] @ (whole * (highest > TOO_FINE * whole))
        return shares

    def mean_potentials(self, system: Hamiltonian, ceiling: float) -> Reals:
        """A node may lie on a jump, so V is taken on whichever side of it is lower."""
        offsets = BESIDE_A_NODE * self.mesh.weights[:, None]
        below, above = (system.potential(self.mesh.points + side * offsets) for side in (-1, 1))
        potential = np.fmin(np.fmin(below, above), ceiling)
        return np.asarray(potential @ np.abs(self.amplitudes) ** 2)

    def pieces(self) -> Reals:
        return self.mesh.edges

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> list["_Along"]:
        x = self._even_points(FEWEST_STEPS, MOST_STEPS)
        if x is None:
            edges = self.mesh.edges[self._lively]
            count = max(UNEVEN_STEPS // len(edges), 2 * self.mesh.rows.shape[1])
            x = np.unique(np.linspace(edges[:-1], edges[1:], count))
        psi = self.values(x[:, None], np.arange(self.amplitudes.shape[1]))
        return [_Along(x, psi / np.sqrt(np.trapezoid(np.abs(psi) ** 2, x, axis=0)), mixtures)]

    def density_matrices(
        self, levels: Integers, quanta: Integers, centre: Centre, movers: Sequence[Species]
    ) -> DensityMatrices:
        x = self._even_points(MATRIX_STEPS, FEWEST_STEPS, levels)
        if x is None:
            x = np.linspace(*self._ends(levels), FEWEST_STEPS + 1)
        x = x[:-1] if self.ring else x
        psi = self.values(x[:, None], levels).T
        psi /= np.linalg.norm(psi, axis=1, keepdims=True) * math.sqrt(x[1] - x[0])
        series = PiecewiseSeries(self.mesh.edges, lambda at: self.values(at[:, None], levels))
        momenta = None
        if not series.is_held_by(psi, x[1] - x[0]):
            period = float(np.ptp(self.mesh.edges)) if self.ring else math.inf
            momenta = series.momentum_distributions(x[-1] - x[0], period)
        matrices = np.array([psi[:, :, None] * psi[:, None]] * len(movers))
        return DensityMatrices(x, matrices, np.zeros(matrices.shape[:2]), momenta=momenta)

    @property
    def _lively(self) -> slice:
        """The edges that take in all of the levels."""
        low, high = self._ends(slice(None))
        edges = self.mesh.edges
        return slice(np.searchsorted(edges, low, "right") - 1, np.searchsorted(edges, high) + 1)

    def _ends(self, levels: Integers | slice) -> tuple[float, float]:
        x = np.concatenate([self.mesh.edges[:1], self.mesh.points[:, 0], self.mesh.edges[-1:]])
        if self.ring:
            return x[0], x[-1]
        weights = (np.abs(self.amplitudes[:, levels]) ** 2).max(axis=1)
        first, last = (np.searchsorted(np.cumsum(w), LIVELY) for w in (weights, weights[::-1]))
        return x[first], x[-1 - last]

    def _even_points(
        self, fewest: int, most: int, levels: Integers | slice = slice(None)
    ) -> Reals | None:
        """Enough for the fastest of the levels, or None if that takes more than `most` steps."""
        (low, high), mesh = self._ends(levels), self.mesh
        psi = self.amplitudes[:, levels] / np.sqrt(mesh.weights)[:, None]
        gaps = np.maximum(np.diff(mesh.points[:, 0]), (high - low) / most**2)
        squares = (1 / gaps) @ np.abs(np.diff(psi, axis=0)) ** 2  # ⟨k²⟩
        steps = math.ceil((high - low) * math.sqrt(2 * squares.max()) / FINENESS)
        return np.linspace(low, high, max(steps, fewest) + 1) if steps <= most else None


@dataclass(frozen=True)
class _Along:
    """The `Marginal` of the one coordinate, which has no comb for a transform to remove."""

    x: Reals
    psi: Array  # (X, L)
    mixtures: Reals | None

    @property
    def span(self) -> tuple[float, float, float]:
        return float(self.x[0]), float(self.x[-1]), math.inf

    def window(self, low: float, high: float, cutoff: float) -> Pointwise:
        return Pointwise(self.x, self.x)

    def transform(self, k: Reals) -> Array:
        squares = np.abs(self.psi) ** 2
        return squares if self.mixtures is None else squares @ self.mixtures.T

    def packet(self, k: Reals, coefficients: Complexes, centre: Centre) -> Array:
        return np.asarray(np.abs(self.psi @ coefficients[..., 0].T) ** 2)


def on_elements(
    system: Hamiltonian,
    elements: Elements,
    regular: tuple[bool, bool],
    weights: Reals,
    psi: Sequence[Array],
    order: Integers,
) -> OnElements:
    """From the weights, (E, P), and slices of ψ, (E, P, L), of which `order` picks the levels.

    `regular` says at which of a line's two ends ψ is free. At the others it vanishes.
    """
    count, size = weights.shape
    ring = bool(np.isfinite(system.periods[0]))
    x = np.empty(weights.shape)
    for kind, own in elements.shapes():
        x[own] = elements.edges[own, None] + elements.widths[own, None] * kind.nodes
    rows = (size - 1) * np.arange(count)[:, None] + np.arange(size)
    if ring:
        rows[-1, -1] = 0
    summed = np.asarray(np.bincount(rows.ravel(), weights.ravel()), dtype=float)
    live = summed > 0
    if not ring:
        live[[0, -1]] &= regular
    rows = np.where(live, np.cumsum(live) - 1, -1)[rows]
    # Each point is read from the first element that it is not the end of, or else from the last.
    owners = np.minimum(np.flatnonzero(live) // (size - 1), count - 1)
    nodes = owners, np.flatnonzero(live) - (size - 1) * owners
    mesh = ElementMesh(
        x[nodes][:, None], summed[live], system.symmetry, elements.edges, elements.exponents, rows
    )
    root = np.sqrt(mesh.weights)[:, None]
    amplitudes = np.hstack([with_fixed_signs(each[nodes] * root) for each in psi])
    in_order = (order == np.arange(len(order))).all()  # as a rule, which spares a large copy
    amplitudes = amplitudes[:, : len(order)] if in_order else amplitudes[:, order]
    return OnElements(mesh, amplitudes, system.twist, ring)
