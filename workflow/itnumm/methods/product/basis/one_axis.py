"""The basis along one axis, as matrices that act on its N amplitudes √w_j ψ(x_j).

H is sampled at Q points. Those are the nodes, except that an edge between two elements is sampled
on both of its sides, since a coefficient may jump there.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itnumm.methods.product.basis import expansions
from itnumm.methods.product.basis.axis import Axis
from itnumm.methods.product.basis.expansions import Expansion, Grading
from itnumm.runtime.arrays import Array, Integers, Reals

# No point is closer to an edge than this fraction of its coordinate, or of its element.
EDGE_MARGIN = 1e-14
MARGIN_AT_THE_ORIGIN = 1e-40
# The slope of the map vanishes at a graded end, so it is read this fraction of the way to the next
# node. The term that it enters only holds dψ/dt at zero there.
GRADED_END_INSET = 1 / 4
# Each of the two fastest bands has this fraction of the modes, and at least one even and one odd.
BAND_FRACTION = 1 / 7
FEWEST_MODES_IN_A_BAND = 2


class NodeAtEnd(NamedTuple):
    """An end at which ψ vanishes, but which counts in the integral of |ψ'|².

    Attributes:
        side: 0 for the low end, and 1 for the high one.
        point: Its coordinate, shape (1,).
        weight: That of the quadrature.
        slope: The matrix from the amplitudes to ψ' there, shape (1, N).
    """

    side: int
    point: Reals
    weight: float
    slope: Array


class _Element(NamedTuple):
    """`unknowns` has the amplitude that belongs to each node, or -1 where ψ vanishes."""

    low: float
    high: float
    expansion: Expansion
    grading: Grading
    unknowns: Integers


class AxisBasis:
    """The basis that an `Axis` describes.

    Attributes:
        axis: That description.
        size: N.
        nodes: Shape (N,).
        weights: Those of the nodes.
        points: Shape (Q,).
        to_points: The matrix to √w ψ at the points, or None if those are the nodes.
        to_slopes: The matrix to √w ψ' at the points, shape (Q, N).
        nodes_at_ends: The ends at which ψ vanishes.
    """

    def __init__(self, axis: Axis, sizes: list[int] | None = None) -> None:
        self.axis = axis
        self.sizes = sizes or axis.sizes
        self._elements = _elements(axis, self.sizes)
        self._unknowns = np.concatenate([each.unknowns for each in self._elements])
        self._is_sampled = self._unknowns >= 0
        self.size = int(self._unknowns.max()) + 1

        places = [self._place(each, each.expansion.nodes) for each in self._elements]
        self._x, self._jacobians = np.concatenate(places, axis=1)
        self._weights = self._jacobians * np.concatenate(
            [each.expansion.weights for each in self._elements]
        )
        sampled_unknowns = self._unknowns[self._is_sampled]
        self.points: Reals = self._x[self._is_sampled]
        self.nodes: Reals = self.points[np.unique(sampled_unknowns, return_index=True)[1]]
        self.weights: Reals = np.bincount(sampled_unknowns, self._weights[self._is_sampled]).astype(
            float
        )

        values = self._from_amplitudes([np.eye(len(each.unknowns)) for each in self._elements])
        slopes = self._from_amplitudes(self._slopes_in_t) / self._jacobians[:, None]
        if axis.carrier:
            slopes = slopes + 1j * axis.carrier * values
        root_weights = np.sqrt(self._weights)[:, None]
        are_the_nodes = len(self.points) == self.size
        self.to_points = None if are_the_nodes else (root_weights * values)[self._is_sampled]
        self.to_slopes = (root_weights * slopes)[self._is_sampled]
        self.nodes_at_ends = [
            NodeAtEnd(side, self._x[[row]], float(self._weights[row]), slopes[[row]])
            for side, row in enumerate((0, -1))
            if not self._is_sampled[row]
        ]

    @cached_property
    def _slopes_in_t(self) -> list[Reals]:
        return [each.expansion.slopes(each.expansion.nodes) for each in self._elements]

    def _place(self, element: _Element, t: Reals) -> tuple[Reals, Reals]:
        """x and dx/dt at these fractions of an element."""
        low, high = element.low, element.high
        y_low, y_high = self.axis.y(np.array([low, high]))
        changes = (y_high - y_low) * element.grading(t)
        margins = np.maximum(EDGE_MARGIN * np.abs([low, high]), MARGIN_AT_THE_ORIGIN * (high - low))
        x = np.clip(low + self.axis.step(y_low, changes), low + margins[0], high - margins[1])
        nodes = element.expansion.nodes
        if element.grading.low > 1:
            t = np.where(t == 0, GRADED_END_INSET * nodes[1], t)
        if element.grading.high > 1:
            t = np.where(t == 1, 1 - GRADED_END_INSET * (1 - nodes[-2]), t)
        return x, (y_high - y_low) * element.grading.slope(t) * self.axis.stretch(y_low + changes)

    def _from_amplitudes(self, blocks: list[Reals], x: Reals | None = None) -> Array:
        """One matrix from the amplitudes, given one from the nodes of each element.

        Its rows are for the points x, which by default are the nodes of all the elements.
        """
        matrix = np.zeros((sum(map(len, blocks)), self.size + 1))  # The last column takes the -1.
        start = 0
        for element, block in zip(self._elements, blocks, strict=True):
            rows = matrix[start : start + len(block)]
            rows[:, element.unknowns[:-1]] = block[:, :-1]
            rows[:, element.unknowns[-1]] += block[:, -1]  # On a ring it may be the first again.
            start += len(block)
        matrix = matrix[:, :-1] / np.sqrt(self.weights)
        if not self.axis.carrier:
            return matrix
        x = self._x if x is None else x
        return np.asarray(matrix * np.exp(1j * self.axis.carrier * (x[:, None] - self.nodes)))

    def values(self, x: Reals) -> Array:
        """The matrix to ψ at any points, which is zero beyond the ends. Shape (X, N)."""
        return self._at(x, is_slope=False)

    def slopes(self, x: Reals) -> Array:
        """The same to ψ'."""
        slopes = self._at(x, is_slope=True)
        return slopes + 1j * self.axis.carrier * self.values(x) if self.axis.carrier else slopes

    def _at(self, x: Reals, *, is_slope: bool) -> Array:
        low, high = self.axis.ends
        on_axis = low + (x - low) % (high - low) if self.axis.is_ring else x
        owners = np.clip(np.searchsorted(self.axis.edges, on_axis) - 1, 0, len(self._elements) - 1)
        blocks: list[Reals] = []
        for number, element in enumerate(self._elements):
            t = self._fractions(element, on_axis[owners == number])
            if is_slope:
                blocks.append(element.expansion.slopes(t) / self._place(element, t)[1][:, None])
            else:
                blocks.append(element.expansion.values(t))
        order = np.argsort(owners, kind="stable")
        matrix = self._from_amplitudes(blocks, x[order])[np.argsort(order)]
        return matrix if self.axis.is_ring else matrix * ((low <= x) & (x <= high))[:, None]

    def to_fastest_slopes(self, metric: Reals) -> list[Array]:
        """As `to_slopes`, for only the fastest band of modes, and for the band below that.

        The modes are orthogonal in the kinetic energy, for J G with these values at the points. The
        states then have about the amplitudes in them that they would have on a larger basis.
        """
        at_all_nodes = np.interp(np.arange(len(self._x)), np.flatnonzero(self._is_sampled), metric)
        root_weights = np.sqrt(self._weights * at_all_nodes) / self._jacobians
        starts = np.cumsum([len(each.unknowns) for each in self._elements])[:-1]
        bands: tuple[list[Reals], list[Reals]] = [], []
        for element, slopes, factors in zip(
            self._elements, self._slopes_in_t, np.split(root_weights[:, None], starts), strict=True
        ):
            modes = np.linalg.qr(factors * element.expansion.modes_of_slope())[0][:, ::-1]
            count = max(FEWEST_MODES_IN_A_BAND, 2 * round(BAND_FRACTION * modes.shape[1] / 2))
            for blocks, chosen in zip(
                bands, (modes[:, :count], modes[:, count : 2 * count]), strict=True
            ):
                blocks.append(chosen @ (chosen.T @ (factors * slopes)))
        return [
            self._from_amplitudes(blocks)[self._is_sampled] / np.sqrt(metric)[:, None]
            for blocks in bands
        ]

    @property
    def own_rule(self) -> tuple[Reals, Reals]:
        """The points and the weights of the basis's own quadrature."""
        return self.points, self._weights[self._is_sampled]

    def finer_rule(self, factor: float, breaks: Reals | None = None) -> tuple[Reals, Reals]:
        """A quadrature with so many times the nodes, for an integrand that may jump at `breaks`."""
        rules = []
        for element in self._elements:
            count = factor * len(element.unknowns)
            cuts = self._fractions(element, np.zeros(0) if breaks is None else breaks)
            cuts = np.unique(np.append(cuts, [0, 1]))
            if self.axis.is_polynomial or len(cuts) > 2:
                t, weights = expansions.gauss_panels(
                    cuts, count * (1 if self.axis.is_polynomial else 2)
                )
            else:
                t = (np.arange(math.ceil(count)) + 0.5) / math.ceil(count)
                weights = np.full(len(t), 1 / len(t))
            x, jacobians = self._place(element, t)
            rules.append((x, weights * jacobians))
        points, weights = np.concatenate(rules, axis=1)
        return points, weights

    def _fractions(self, element: _Element, x: Reals) -> Reals:
        """The t of these points on an element, or of its nearer end."""
        y_low, y_high = self.axis.y(np.array([element.low, element.high]))
        return element.grading.inverse(((self.axis.y(x) - y_low) / (y_high - y_low)).clip(0, 1))

    def spacings(self, x: Reals) -> Reals:
        """The distance between the nodes around each point."""
        return np.asarray(np.interp(x, self.nodes, self.weights))


def _elements(axis: Axis, sizes: list[int]) -> list[_Element]:
    edges = axis.edges.tolist()
    if not axis.is_polynomial:
        (size,) = sizes
        unknowns = np.arange(size)
        if axis.is_ring:
            return [_Element(*axis.ends, expansions.plane_waves(size), Grading(), unknowns)]
        unknowns = np.pad(unknowns, 1, constant_values=-1)
        return [_Element(*axis.ends, expansions.sines(size), Grading(), unknowns)]

    elements = []
    first = 0 if axis.is_ring or axis.is_free[0] else -1
    for number, size in enumerate(sizes):
        is_first = number == 0
        is_last = number == len(sizes) - 1
        has_low_end = not (is_first and axis.is_free[0])
        has_high_end = not (is_last and axis.is_free[1])
        expansion = expansions.polynomials(size, has_low_end, has_high_end)
        unknowns = first + np.arange(len(expansion.nodes))
        first = unknowns[-1]
        if is_last and has_high_end:
            unknowns[-1] = 0 if axis.is_ring else -1
        grading = Grading(axis.grading[0] if is_first else 1, axis.grading[1] if is_last else 1)
        elements.append(_Element(edges[number], edges[number + 1], expansion, grading, unknowns))
    return elements


class HeldAxis(AxisBasis):
    """A coordinate that is held at one place, with the wavenumber of the axis's carrier."""

    def __init__(self, basis: AxisBasis, place: float) -> None:
        self.axis = basis.axis
        self.size = 1
        self.nodes = np.array([place])
        self.points = self.nodes
        self.weights = np.ones(1)
        self.to_points = None
        self.to_slopes = np.full((1, 1), 1j * basis.axis.carrier if basis.axis.carrier else 0.0)
        self.nodes_at_ends = []
