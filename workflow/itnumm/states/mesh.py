"""A mesh is a quadrature rule: ∫ f(q) dq ≈ Σ_j w_j f(q_j). Several methods hold states on one."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from itnumm.model.symmetry import Symmetry
from itnumm.runtime.arrays import Reals
from itnumm.states.store_layout import StoredStates, StoreLayout

# What a store calls the part of space that a mesh covers, by the sign of an exchange.
SECTORS = {None: "full", 0: "ordered", 1: "bose", -1: "fermi"}


@dataclass(frozen=True)
class Mesh:
    """Points, shape (N, D), and their weights, shape (N,), over a symmetry's representatives."""

    kind: ClassVar[str] = "scattered"  # its name in a store

    points: Reals
    weights: Reals
    symmetry: Symmetry

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def cusps(self) -> Reals:
        """The cusps at contact that its weights allow for, in the form of `Hamiltonian.cusps`."""
        return np.zeros((self.dimension, self.dimension))

    def spacings(self) -> Reals:
        """The distance from each point to its neighbours along each axis. Shape (N, D)."""
        return np.broadcast_to(self.weights[:, None] ** (1 / self.dimension), self.points.shape)

    def store_layout(self) -> StoreLayout:
        """The mesh as arrays. Each kind of mesh adds its own."""
        arrays = {"points": ("point axis", self.points), "weights": ("point", self.weights)}
        sector = SECTORS[self.symmetry.exchanges.get(1)]
        return StoreLayout(arrays, {"kind": self.kind, "size": len(self), "sector": sector})


def stored_points(stored: StoredStates) -> tuple[Reals, Reals, Symmetry]:
    """The three fields that every kind of mesh begins with, from a store."""
    description = stored.attributes["mesh"]
    core = 0.0 if description["sector"] == "ordered" else None
    symmetry = stored.system.symmetry.on_sampled_mesh(core)
    symmetry = replace(symmetry, relative=description.get("relative", False))
    return stored.arrays["points"], stored.arrays["weights"], symmetry
