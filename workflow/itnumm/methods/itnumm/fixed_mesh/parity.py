"""Split a mesh's eigenproblem into even and odd states, if it is symmetric under q → -q.

Each sector has half of the size and half of the wanted levels, and one product serves both.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np

from itnumm.methods.itnumm.fixed_mesh.arnoldi import TOLERANCE, Multiply
from itnumm.methods.itnumm.meshes.mesh import QuadratureMesh
from itnumm.methods.itnumm.meshes.sites import site_keys
from itnumm.runtime.arrays import Integers, Reals
from itnumm.runtime.threads import Result, at_once
from itnumm.states.mesh import Mesh


@dataclass(frozen=True)
class ParitySector:
    """The vectors of one parity, in an orthonormal basis with a vector for each pair of images.

    Attributes:
        rows: One mesh point of each pair.
        partners: The other point of each pair. A point may be its own image.
        pair_of_point: The pair that each point is in, shape (N,).
        coefficients: Each point's entry in that pair's basis vector, shape (N,).
    """

    rows: Integers
    partners: Integers
    pair_of_point: Integers
    coefficients: Reals

    @cached_property
    def _pair_coefficients(self) -> Reals:
        """The entries of both points, halved where they are the same point. Shape (2, pairs)."""
        both = self.coefficients[np.stack([self.rows, self.partners])]
        return both / (1 + (self.rows == self.partners))

    def to_mesh(self, x: Reals) -> Reals:
        """From this basis to the mesh."""
        return self.coefficients * x.take(self.pair_of_point)

    def from_mesh(self, x: Reals) -> Reals:
        """From the mesh to this basis, which leaves out what has the other parity."""
        of_rows, of_partners = self._pair_coefficients
        return of_rows * x.take(self.rows) + of_partners * x.take(self.partners)


def parity_sectors(mesh: Mesh, multiply: Multiply) -> list[ParitySector]:
    """The even and the odd sector, or nothing if the mesh or its propagator lacks the symmetry."""
    if not isinstance(mesh, QuadratureMesh):
        return []
    images = mesh.symmetry.representative(mesh.nodes.shape[1] - 1 - mesh.indices)
    keys, image_keys = np.split(site_keys(np.concatenate([mesh.indices, images])), 2)
    reflected = np.searchsorted(keys, image_keys) % len(keys)
    if (keys[reflected] != image_keys).any():
        return []
    x = np.random.default_rng(0).standard_normal(len(keys))
    y = multiply(x)
    if np.linalg.norm(multiply(x[reflected]) - y[reflected]) > TOLERANCE * np.linalg.norm(y):
        return []

    points = np.arange(len(keys))
    sectors = []
    for sign in (1, -1):
        rows = np.flatnonzero(points <= reflected if sign > 0 else points < reflected)
        pair_of_point = np.searchsorted(rows, np.minimum(points, reflected)) % len(rows)
        in_pairs = np.where(points < reflected, 1, sign) / math.sqrt(2)
        coefficients = np.where(points == reflected, sign > 0, in_pairs)
        sectors.append(ParitySector(rows, reflected[rows], pair_of_point, coefficients))
    return sectors


class SharedProducts:
    """P in each sector. P keeps parity, so one product serves an even plus an odd vector.

    Each sector is solved on a thread of its own, and waits at each product for the other.
    `blocks` holds the product in each sector, and its size.
    """

    def __init__(self, sectors: list[ParitySector], multiply: Multiply) -> None:
        self._sectors = sectors
        self._multiply = multiply
        self._condition = threading.Condition()
        self._requests: dict[int, Reals] = {}
        self._answers: dict[int, Reals] = {}
        self._running = 0
        self.blocks = [(partial(self._product, b), len(s.rows)) for b, s in enumerate(sectors)]

    def for_each_block(self, work: Callable[[int], Result]) -> list[Result]:
        """`work(b)` for both sectors at once. Only it may use the `blocks`."""

        def run(b: int) -> Result:
            try:
                return work(b)
            finally:
                with self._condition:
                    self._running -= 1
                    self._requests.pop(b, None)
                    self._condition.notify_all()

        self._running = len(self._sectors)
        return at_once(run, range(len(self._sectors)))

    def _product(self, b: int, x: Reals) -> Reals:
        on_mesh = self._sectors[b].to_mesh(x)
        with self._condition:
            self._requests[b] = on_mesh
            self._condition.wait_for(
                lambda: b in self._answers or len(self._requests) == self._running
            )
            if b not in self._answers:  # This thread came last, and multiplies for all.
                image = self._multiply(reduce(np.add, self._requests.values()))
                self._answers |= dict.fromkeys(self._requests, image)
                self._requests = {}
                self._condition.notify_all()
            image = self._answers.pop(b)
        return self._sectors[b].from_mesh(image)
