"""Even and odd states under the mirror q → -q, where a mesh and its propagator have it."""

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
class Half:
    """The vectors u with u[mirror] = sign · u, in an orthonormal basis of about half the size."""

    rows: Integers  # one point of each mirror pair
    place: Integers  # (N,): the pair that each point is in
    share: Reals  # (N,): its entry in that pair's basis vector
    partners: Integers  # the other point of each pair, or the same one

    @cached_property
    def _gains(self) -> Reals:
        """The two's entries, halved where they are the same point. Shape (2, pairs)."""
        return self.share[np.stack([self.rows, self.partners])] / (1 + (self.rows == self.partners))

    def whole(self, x: Reals) -> Reals:
        """From this basis to the mesh."""
        return self.share * x.take(self.place)

    def part(self, x: Reals) -> Reals:
        """From the mesh to this basis, which leaves out what has the other parity."""
        return self._gains[0] * x.take(self.rows) + self._gains[1] * x.take(self.partners)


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
        share = np.where(points == mirror, sign > 0, paired)
        result.append(Half(rows, place, share, mirror[rows]))
    return result


class InStep:
    """P on each half. P keeps parity, so one product serves the sum of an even and an odd vector.

    Each half is solved on a thread of its own, and waits at each product for the other.
    """

    def __init__(self, parts: list[Half], multiply: Multiply) -> None:
        self._parts, self._multiply, self._turn = parts, multiply, threading.Condition()
        self._asked, self._answers, self._running = dict[int, Reals](), dict[int, Reals](), 0
        self.blocks = [(partial(self._product, b), len(half.rows)) for b, half in enumerate(parts)]

    def each(self, work: Callable[[int], Result]) -> list[Result]:
        """`work(b)` for both halves. Only it may use the `blocks`."""

        def run(b: int) -> Result:
            try:
                return work(b)
            finally:
                with self._turn:
                    self._running -= 1
                    self._asked.pop(b, None)
                    self._turn.notify_all()

        self._running = len(self._parts)
        return at_once(run, range(len(self._parts)))

    def _product(self, b: int, x: Reals) -> Reals:
        whole = self._parts[b].whole(x)
        with self._turn:
            self._asked[b] = whole
            self._turn.wait_for(lambda: b in self._answers or len(self._asked) == self._running)
            if b not in self._answers:
                image = self._multiply(reduce(np.add, self._asked.values()))
                self._answers, self._asked = self._answers | dict.fromkeys(self._asked, image), {}
                self._turn.notify_all()
            image = self._answers.pop(b)
        return self._parts[b].part(image)
