"""The choices that fix the basis along one coordinate. A store keeps these plain numbers."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from itnumm.runtime.arrays import Reals

# Polynomials need this many times the nodes of sines, since theirs crowd at the ends.
POLYNOMIAL_FACTOR = math.pi / 2
# An element has at least this many nodes, and this fraction of those of the widest one.
FEWEST_NODES = 5
LEAST_FRACTION_OF_NODES = 1 / 3
# So that rounding in a width does not change a number of nodes.
ROUNDED_DOWN = 1 - 1e-9


@dataclass(frozen=True, kw_only=True)
class Axis:
    """How one coordinate x is covered.

    The nodes are laid out in y, with x = centre + scale · sinh(y / scale). That thins them out in
    a long tail. Each pair of values below is for the low end and the high one.

    Attributes:
        ends: Where the basis ends.
        density: The number of sines or plane waves to a unit of y, which sets the resolution.
        breaks: Where a coefficient of H jumps or kinks. Each divides two elements.
        is_ring: Whether the two ends are joined.
        is_cut: Whether an end cuts off a tail, and is no wall of the system.
        is_free: Whether an end is regular, so that ψ need not vanish there.
        grading: The powers with which the nodes crowd toward the ends.
        centre: As above.
        scale: As above, or None for x = y.
        carrier: Each function has the factor exp(i carrier x), for a twist or an offset in k.
    """

    ends: tuple[float, float]
    density: float
    breaks: tuple[float, ...] = ()
    is_ring: bool = False
    is_cut: tuple[bool, bool] = (False, False)
    is_free: tuple[bool, bool] = (False, False)
    grading: tuple[int, int] = (1, 1)
    centre: float = 0.0
    scale: float | None = None
    carrier: float = 0.0

    @property
    def edges(self) -> Reals:
        """Those of the elements."""
        low, high = self.ends
        return np.array([low, *(place for place in self.breaks if low < place < high), high])

    @property
    def is_polynomial(self) -> bool:
        """Sines and plane waves converge fast only where nothing marks an edge."""
        if self.is_ring:
            return bool(self.breaks)
        return len(self.edges) > 2 or not all(self.is_cut)

    def y(self, x: Reals) -> Reals:
        return self.scale * np.arcsinh((x - self.centre) / self.scale) if self.scale else x

    def stretch(self, y: Reals) -> Reals:
        """dx/dy."""
        return np.cosh(y / self.scale) if self.scale else np.ones_like(y)

    def step(self, y: float, change: Reals) -> Reals:
        """By how much x changes as y does. A small step keeps all its digits."""
        if not self.scale:
            return change
        return 2 * self.scale * np.sinh(change / (2 * self.scale)) * self.stretch(y + change / 2)

    @property
    def width(self) -> float:
        """That of the whole axis, in y."""
        return float(np.ptp(self.y(self.edges)))

    @property
    def sizes(self) -> list[int]:
        """The number of nodes within each element."""
        wanted = ROUNDED_DOWN * self.density * np.diff(self.y(self.edges))
        if self.is_polynomial:
            wanted = POLYNOMIAL_FACTOR * np.maximum(wanted, LEAST_FRACTION_OF_NODES * wanted.max())
        sizes = [max(math.ceil(each), FEWEST_NODES) for each in wanted]
        return [sizes[0] | 1] if self.is_ring and not self.is_polynomial else sizes

    @property
    def size(self) -> int:
        """The number of basis functions."""
        shared_edges = len(self.edges) - 2 + (self.is_ring and self.is_polynomial)
        return sum(self.sizes) + shared_edges

    def spacings(self, x: Reals) -> Reals:
        """Roughly, the distance between the nodes around each point."""
        edges = self.y(self.edges)
        y = self.y(np.clip(x, *self.ends))
        elements = np.clip(np.searchsorted(edges, y) - 1, 0, len(edges) - 2)
        widths = np.diff(edges)[elements]
        if self.is_polynomial:  # They crowd toward the edges, as Chebyshev's do.
            widths = np.pi * np.sqrt(np.abs((y - edges[elements]) * (edges[elements + 1] - y)))
        return np.asarray(widths / np.array(self.sizes)[elements] * self.stretch(y))

    @property
    def record(self) -> dict[str, Any]:
        """The axis as JSON can hold it."""
        return asdict(self)

    @staticmethod
    def restored(record: dict[str, Any]) -> "tuple[Axis, list[int]]":
        """The axis in a `record`, and its sizes, which are kept in case their rule changes."""
        fields = {key: tuple(v) if isinstance(v, list) else v for key, v in record.items()}
        sizes = fields.pop("sizes")
        return Axis(**fields), list(sizes)  # type: ignore[arg-type]
