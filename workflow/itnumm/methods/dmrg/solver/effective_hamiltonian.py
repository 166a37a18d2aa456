"""The Hamiltonian of one gap, between the environments on its left and on its right.

With r_a = x_(a+1) - x_a, the kinetic energy is -(Σ ∂_a² - Σ ∂_a ∂_(a+1)) / m, so it couples only
neighbouring gaps. The potential is the MPO of `mpo.py`. States have the shape (state, point, left
bond, right bond).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Reals

# States are taken together while a product's temporary has at most this many entries.
ENTRIES_IN_CACHE = 2**18


class SiteOperators(NamedTuple):
    """The operators on one gap's points.

    Attributes:
        mpo: The MPO's tensor, shape (point, channel in, channel out), from left to right.
        kinetic: -∂²/m.
        derivative: ∂/√m.
    """

    mpo: Reals
    kinetic: Reals
    derivative: Reals

    def reflected(self) -> "SiteOperators":
        """The same from right to left, so that the energy so far is again the last channel."""
        return self._replace(mpo=self.mpo[:, ::-1, ::-1].transpose(0, 2, 1))


class Environment(NamedTuple):
    """All the gaps on one side, in the basis of their bond.

    Attributes:
        channels: The operator of each channel of the MPO, shape (bond, channel, bond).
        derivative: ∂/√m of the nearest gap, shape (bond, bond).
    """

    channels: Reals
    derivative: Reals

    def through(self, site: SiteOperators) -> Reals:
        """The channels that leave each point of the next gap, (point, bond, channel, bond)."""
        return np.ascontiguousarray(site.mpo.transpose(0, 2, 1))[:, None] @ self.channels

    def extended(self, site: SiteOperators, tensor: Reals) -> "Environment":
        """The environment with the next gap in it, whose tensor has orthonormal columns."""
        size, left, right = tensor.shape
        images = self.through(site).reshape(size, -1, left) @ tensor
        images = images.reshape(size, left, -1, right)
        differentiated = np.tensordot(site.derivative, tensor, 1)
        # The last channel is the energy so far, to which the kinetic terms are added.
        images[:, :, -1] += np.tensordot(site.kinetic, tensor, 1) + self.derivative @ differentiated
        bras = tensor.reshape(-1, right).T
        channels = (bras @ images.reshape(size * left, -1)).reshape(right, -1, right)
        return Environment(channels, bras @ differentiated.reshape(-1, right))


EMPTY_ENVIRONMENT = Environment(np.ones((1, 1, 1)), np.zeros((1, 1)))


@dataclass(frozen=True)
class EffectiveHamiltonian:
    """H on the points of one `site`, and on the bonds to its `left` and `right` environments."""

    left: Environment
    site: SiteOperators
    right: Environment

    @property
    def shape(self) -> tuple[int, int, int]:
        """That of one state."""
        return len(self.site.derivative), len(self.left.derivative), len(self.right.derivative)

    @cached_property
    def _left_and_site(self) -> Reals:
        size, left, _ = self.shape
        return self.left.through(self.site).reshape(size, -1, left)

    @cached_property
    def _right_channels(self) -> Reals:
        """They were built from the right, so their order is reversed."""
        return self.right.channels[:, ::-1].transpose(1, 2, 0).reshape(-1, self.shape[2])

    def apply(self, vectors: Reals) -> Reals:
        """H on each row."""
        size, _, right = self.shape
        images = np.empty_like(vectors)
        step = max(1, ENTRIES_IN_CACHE // (size * self._left_and_site.shape[1] * right))
        for start in range(0, len(vectors), step):
            psi = vectors[start : start + step].reshape(-1, *self.shape)
            by_point = psi.reshape(len(psi), size, -1)
            differentiated = (self.site.derivative @ by_point).reshape(psi.shape)
            with_channels = (self._left_and_site @ psi).reshape(-1, len(self._right_channels))
            total = with_channels @ self._right_channels
            total += differentiated.reshape(-1, right) @ self.right.derivative.T
            total += (self.site.kinetic @ by_point).reshape(total.shape)
            total += (self.left.derivative @ differentiated).reshape(total.shape)
            images[start : start + step] = total.reshape(len(psi), -1)
        return images

    def mean_fields(self, psi: Reals) -> list[Reals]:
        """The Hamiltonians of the gap, the left and the right, each averaged over the other two."""
        right_channels = self.right.channels[:, ::-1]
        left_density = np.tensordot(psi, psi, ((0, 2), (0, 2)))
        right_density = np.tensordot(psi, psi, ((0, 1), (0, 1)))
        mean_left = np.einsum("iaj,ij->a", self.left.channels, left_density)
        mean_right = np.einsum("iaj,ij->a", right_channels, right_density)
        mean_site = np.tensordot(np.einsum("nlr,nlr->n", psi, psi), self.site.mpo, 1)
        return [
            self.site.kinetic + np.diag(mean_left @ self.site.mpo @ mean_right),
            (mean_site @ mean_right) @ self.left.channels,
            (mean_left @ mean_site) @ right_channels,
        ]
