"""States of three bodies as their values on a perimetric mesh."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from itnumm.methods.perimetric.axis import Axis
from itnumm.methods.perimetric.mesh import Mesh, interpolated
from itnumm.model.cluster import Sector
from itnumm.runtime.arrays import Array, Reals, batches
from itnumm.states.in_space.sector_states import SectorStates
from itnumm.states.in_space.shapes import Separations, Triangles, perimetric_coordinates
from itnumm.states.store_layout import Variables

# The finest length is that up to which an axis has this fraction of its nodes.
INNER_FRACTION = 0.3
# The functions have died out at this many times an axis's extent.
REACH_IN_EXTENTS = 1.3


@dataclass(frozen=True)
class PerimetricStates(SectorStates):
    """Three `axes`, and ψ `at_nodes` with the shape (·, ·, ·, L), without any cross product."""

    kind = "perimetric"
    axes: tuple[Axis, ...]
    at_nodes: Reals

    @classmethod
    def of(cls, mesh: Mesh, values: Reals) -> Self:
        """The states, each with the sign that makes it positive where it has most weight."""
        amplitudes = (np.sqrt(mesh.weights)[..., None] * values).reshape(-1, values.shape[3])
        signs = np.where(amplitudes.max(axis=0) < -amplitudes.min(axis=0), -1, 1)
        return cls(mesh.sector.without_forces(), tuple(mesh.axes), values * signs)

    @property
    def count(self) -> int:
        return self.at_nodes.shape[3]

    @property
    def lengths(self) -> tuple[float, float]:
        finest = min(axis.nodes[round(INNER_FRACTION * axis.size)] for axis in self.axes)
        _, second, longest = sorted(axis.extent for axis in self.axes)
        return float(finest), REACH_IN_EXTENTS * (longest + second / 4) / 2

    def values(self, x: Reals) -> Array:
        parts = []
        for rows in batches(len(x), self.at_nodes[0].size):
            coordinates = zip(self.axes, perimetric_coordinates(x[rows]), strict=True)
            first, second, third = (axis.interpolation(u) for axis, u in coordinates)
            planes = np.tensordot(first, self.at_nodes, axes=1)
            parts.append(np.einsum("pc,pcl->pl", third, np.einsum("pb,pbcl->pcl", second, planes)))
        values = np.concatenate(parts)
        if self.sector.is_axial:
            values *= (x[:, 0, 0] * x[:, 1, 1] - x[:, 0, 1] * x[:, 1, 0])[:, None]
        return values

    def on_shapes(self, shapes: Separations | Triangles) -> Array:
        assert isinstance(shapes, Triangles)
        values = interpolated(self.axes, self.at_nodes, shapes.axes)
        if self.sector.is_axial:
            values *= 2 * shapes.areas[..., None]
        return values.reshape(-1, 1, self.count)

    def stored_arrays(self) -> Variables:
        return {
            "axes": ("body setting", np.array([astuple(axis) for axis in self.axes])),
            "values": ("u0 u1 u2 level", self.at_nodes),
        }

    @classmethod
    def from_arrays(cls, sector: Sector, arrays: Mapping[str, Array]) -> Self:
        axes = (Axis(int(size), *settings) for size, *settings in arrays["axes"].tolist())
        return cls(sector, tuple(axes), arrays["values"])
