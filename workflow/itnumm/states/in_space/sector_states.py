"""The states of one sector of a cluster, in whichever form their method holds them.

L is the number of states. A set of P configurations is an array of the vectors x of
`model/cluster.py`, with the shape (P, n, d). A form is a set of n weights w, and stands for the
distance |Σ_a w_a x_a|.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from itnumm.errors import Unavailable
from itnumm.model.cluster import Sector
from itnumm.runtime.arrays import Array, Reals
from itnumm.states.in_space.shapes import Separations, Triangles, orientations
from itnumm.states.store_layout import Variables

# From X distances r to ⟨l| δ(r - distance) |m⟩, with the shape (X, L, L').
DistanceDensity = Callable[[Reals], Reals]


@dataclass(frozen=True)
class SectorStates(ABC):
    """Orthonormal functions of the vectors x. Of each multiplet it is the one with M = L.

    Attributes:
        kind: What a store calls this representation.
        sector: Their symmetry. It has no forces.
    """

    kind: ClassVar[str]
    sector: Sector

    @property
    @abstractmethod
    def count(self) -> int:
        """L."""

    @property
    @abstractmethod
    def lengths(self) -> tuple[float, float]:
        """About the size of their finest feature, and a distance that no two bodies go beyond."""

    @abstractmethod
    def values(self, x: Reals) -> Array:
        """Shape (P, L). They are complex if there is an angular momentum."""

    @abstractmethod
    def stored_arrays(self) -> Variables:
        """What `from_arrays` makes them from."""

    @classmethod
    @abstractmethod
    def from_arrays(cls, sector: Sector, arrays: Mapping[str, Array]) -> Self: ...

    def distance_density(self, ket: "SectorStates", forms: Reals) -> DistanceDensity | None:
        """That between these states and others, averaged over forms of the shape (F, n).

        It is None if they have no better way to it than a quadrature over all configurations.
        """
        return None

    def on_shapes(self, shapes: Separations | Triangles) -> Array:
        """For two or three bodies, the components as in `orientations`. Shape (P, O, L)."""
        rotations, to_components = orientations(self.sector)
        values = np.stack([self.values(shapes.vectors @ each) for each in rotations])
        return np.tensordot(to_components, values, axes=1).swapaxes(0, 1)

    def samples(self, rng: np.random.Generator, count: int) -> tuple[Reals, Reals]:
        """So many random configurations that cover the states, and the density that they have."""
        raise Unavailable("the matrix elements of this operator")
