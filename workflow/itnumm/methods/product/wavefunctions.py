"""Wavefunctions on a product basis, which can be evaluated at any point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np

from itnumm.formulas.function import Function
from itnumm.formulas.operators import OperatorTerm
from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.basis.grid import Grid, along, marginal, open_mesh
from itnumm.methods.product.basis.one_axis import AxisBasis
from itnumm.methods.product.integrals import product_integrals
from itnumm.numerics.linear_algebra import with_fixed_signs
from itnumm.runtime.arrays import Array, Integers, Reals, batches, squared_modulus
from itnumm.states.matrix_elements import Integrals
from itnumm.states.mesh import Mesh
from itnumm.states.pointwise_marginal import PointwiseMarginal
from itnumm.states.store_layout import StoredStates, StoreLayout
from itnumm.states.wavefunctions import Marginal, States, Wavefunctions
from itnumm.states.with_channels import ChannelWavefunctions

KIND = "product"
# This much of a level's probability may lie beyond the points of a density, on each side.
OMITTED_PROBABILITY = 1e-12
# A density has this many points to the spacing of the nodes, within the limits that follow. One
# that reaches a wall has the second number at least, so that its trapezoidal sum has six digits.
POINTS_PER_SPACING = 6
FEWEST_POINTS = 1201
FEWEST_POINTS_TO_A_WALL = 2001
MOST_POINTS = 20_001
# An overlap with another function takes this many times the nodes, while that is at most so many.
OVERLAP_RULE = 1.5
MOST_OVERLAP_POINTS = 30_000


@dataclass(frozen=True)
class ProductWavefunctions(ChannelWavefunctions):
    """The amplitudes of a `Grid`, in its order."""

    bases: tuple[AxisBasis, ...]

    @staticmethod
    def on(grid: Grid, amplitudes: Array, *, fixes_signs: bool = True) -> "ProductWavefunctions":
        """From amplitudes of the shape (size, L)."""
        weights = (
            reduce(np.multiply.outer, (basis.weights for basis in grid.bases)) * grid.volume[0, 0]
        )
        system = grid.system
        nodes = Mesh(grid.node_points, weights.ravel(), system.symmetry)
        amplitudes = with_fixed_signs(amplitudes) if fixes_signs else amplitudes
        return ProductWavefunctions(
            *ChannelWavefunctions.fields(system, nodes, amplitudes), grid.bases
        )

    @staticmethod
    def from_store(stored: StoredStates) -> "ProductWavefunctions":
        records = stored.attributes["mesh"]["axes"]
        grid = Grid(stored.system, [AxisBasis(*Axis.restored(record)) for record in records])
        amplitudes = ChannelWavefunctions.stored_amplitudes(stored)
        return ProductWavefunctions.on(grid, amplitudes, fixes_signs=False)

    def store_layout(self) -> StoreLayout:
        arrays, description = super().store_layout()
        axes = [{**basis.axis.record, "sizes": basis.sizes} for basis in self.bases]
        return StoreLayout(arrays, {**description, "kind": KIND, "axes": axes})

    @cached_property
    def _block(self) -> Array:
        """√w ψ, shape (L, C, N_1, ..., N_D)."""
        sizes = [basis.size for basis in self.bases]
        weights = reduce(np.multiply.outer, (basis.weights for basis in self.bases))
        volume = self.nodes.weights.reshape(sizes) / weights
        return np.asarray(
            self.amplitudes.T.reshape(-1, self.channel_count, *sizes) / np.sqrt(volume)
        )

    def cut_off_part(self, other: Wavefunctions) -> tuple[Reals, Reals]:
        axes = [basis.axis for basis in self.bases]
        low, high = np.transpose([np.where(a.is_cut, a.ends, (-np.inf, np.inf)) for a in axes])
        return other.points_where(lambda points: ((points < low) | (points > high)).any(axis=1))

    def on_grid(
        self, axes: Sequence[Reals], levels: Integers, derivative: int | None = None
    ) -> Array:
        """ψ, or its slope along one axis, on a product of points. Shape (L, C, X_1, ..., X_D)."""
        block = self._block[levels]
        for a, (basis, x) in enumerate(zip(self.bases, axes, strict=True)):
            block = along(basis.slopes(x) if a == derivative else basis.values(x), block, a)
        return block

    def channel_values(self, points: Reals, levels: Integers) -> Array:
        return self._at(points, levels, None)

    def slopes(self, points: Reals, levels: Integers, axis: int) -> Array:
        return self.in_own_shape(self._at(points, levels, axis))

    def _at(self, points: Reals, levels: Integers, derivative: int | None) -> Array:
        matrices = [b.slopes if a == derivative else b.values for a, b in enumerate(self.bases)]
        block = self._block[levels]
        columns = block.reshape(-1, block.shape[-1]).T
        parts = []
        for rows in batches(len(points), columns.shape[1]):
            values = matrices[-1](points[rows, -1]) @ columns
            for a in reversed(range(len(self.bases) - 1)):
                factors = matrices[a](points[rows, a])
                values = (values.reshape(len(values), -1, factors.shape[1]) @ factors[..., None])[
                    ..., 0
                ]
            parts.append(values.reshape(-1, len(levels), self.channel_count))
        return np.concatenate(parts)

    def matrix_elements(
        self, bra: States, ket: States, operator: Function, contact: tuple[int, int] | None = None
    ) -> Integrals:
        return self.term_elements(bra, ket, OperatorTerm(operator))

    def term_elements(self, bra: States, ket: States, term: OperatorTerm) -> Integrals:
        return product_integrals(bra, ket, term)

    def quadrature(self, cusps: Reals | None = None) -> tuple[Reals, Array]:
        is_small = len(self.nodes) * OVERLAP_RULE ** len(self.bases) < MOST_OVERLAP_POINTS
        rules = [
            b.finer_rule(OVERLAP_RULE) if is_small else (b.nodes, b.weights) for b in self.bases
        ]
        axes = [x for x, _ in rules]
        weights = reduce(np.multiply.outer, (each for _, each in rules)) * self.volume(
            open_mesh(axes)
        )
        weighted = (weights * self.on_grid(axes, self.all_levels)).conj()
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        return points, self.in_own_shape(
            weighted.reshape(*weighted.shape[:2], -1).transpose(2, 0, 1)
        )

    def marginals(self, forms: Reals, mixtures: Reals | None = None) -> Sequence[Marginal]:
        return [self._marginal(int(np.abs(form).argmax()), mixtures) for form in forms]

    def _marginal(self, a: int, mixtures: Reals | None) -> PointwiseMarginal:
        basis = self.bases[a]
        probabilities = squared_modulus(self.amplitudes.T.reshape(self._block.shape)).sum(axis=1)
        density = marginal(probabilities, a).max(axis=0)
        x = np.concatenate([basis.axis.ends[:1], basis.nodes, basis.axis.ends[1:]])
        low = x[np.searchsorted(np.cumsum(density), OMITTED_PROBABILITY)]
        high = x[-1 - np.searchsorted(np.cumsum(density[::-1]), OMITTED_PROBABILITY)]
        if basis.axis.is_ring:
            low, high = basis.axis.ends
        has_own_ends = not all(basis.axis.is_cut)
        typical_spacing = np.exp(np.average(np.log(basis.weights), weights=density))
        fewest = FEWEST_POINTS_TO_A_WALL if has_own_ends else FEWEST_POINTS
        count = np.clip(POINTS_PER_SPACING * (high - low) / typical_spacing, fewest, MOST_POINTS)
        x = np.linspace(low, high, math.ceil(count) | 1)
        width = self.amplitudes.size // basis.size
        return PointwiseMarginal(x, partial(self._along, a), width, mixtures, has_own_ends)

    def _along(self, a: int, x: Reals) -> Array:
        """The `amplitudes` of a `PointwiseMarginal`."""
        q = open_mesh([x if b == a else basis.nodes for b, basis in enumerate(self.bases)])
        root_volume = np.sqrt(np.nan_to_num(np.maximum(self.volume(q), 0), posinf=0))
        block = along(self.bases[a].values(x), self._block, a) * root_volume
        block = np.moveaxis(block, (2 + a, 0), (0, -1))
        return block.reshape(len(x), self.channel_count, -1, block.shape[-1])
