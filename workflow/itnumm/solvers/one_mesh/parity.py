"""Even and odd states under the mirror q → -q, where a mesh and its propagator have it."""

import math
from dataclasses import dataclass

import numpy as np

from itnumm.arrays import Integers, Reals
from itnumm.meshes.lattices import site_keys
from itnumm.meshes.mesh import Mesh, QuadratureMesh
from itnumm.solvers.one_mesh.arnoldi import TOLERANCE, Multiply


@dataclass(frozen=True)
class Half:
    """The vectors u with u[mirror] = sign · u, in an orthonormal basis of about half the size."""

    rows: Integers  # one point of each mirror pair
    place: Integers  # (N,): the pair that each point is in
    share: Reals  # (N,): its entry in that pair's basis vector

    def whole(self, x: Reals) -> Reals:
        """From this basis to the mesh, for a vector or for rows of vectors."""
        return self.share * np.take(x, self.place, axis=-1)

    def restricted(self, multiply: Multiply) -> Multiply:
        scale = 1 / self.share[self.rows]
        return lambda x: scale * multiply(self.whole(x))[self.rows]


def halves(mesh: Mesh, multiply: Multiply) -> list[Half]:
    """The even and the odd half, or nothing if the propagator lacks the symmetry."""
    if not isinstance(mesh, QuadratureMesh):
        return []
    images = mesh.symmetry.representative(mesh.nodes.shape[1] - 1 - mesh.indices)
    keys, image_keys = np.split(site_keys(np.concatenate([mesh.indices, images])), 2)
    mirror, points = np.searchsorted(keys, image_keys) % len(keys), np.arange(len(keys))
    x = np.random.default_rng(0).standard_normal(len(keys))
    y = multiply(x)
    if (keys[mirror] != image_keys).any():
        return []
    if np.linalg.norm(multiply(x[mirror]) - y[mirror]) > TOLERANCE * np.linalg.norm(y):
        return []
    result = []
    for sign in (1, -1):
        rows = np.flatnonzero(points <= mirror if sign > 0 else points < mirror)
        place = np.searchsorted(rows, np.minimum(points, mirror)) % len(rows)
        paired = np.where(points < mirror, 1, sign) / math.sqrt(2)
        result.append(Half(rows, place, np.where(points == mirror, sign > 0, paired)))
    return result
