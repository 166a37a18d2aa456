"""A chain's Hamiltonian on one gap's points, between bases for the gaps on its left and its right.

With r_a = x_(a+1) - x_a, the kinetic energy is -(Σ ∂_a² - Σ ∂_a ∂_(a+1)) / m. States have the
shape (state, point, left, right).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Reals

IN_CACHE = 2**18  # entries of a product's temporary, up to which states are taken together


class Gap(NamedTuple):
    couplings: Reals  # (point, channel in, channel out), from left to right
    kinetic: Reals  # -∂²/m
    slope: Reals  # ∂/√m

    def mirrored(self) -> "Gap":
        """From right to left, so that the energy so far is again the last channel."""
        return self._replace(couplings=self.couplings[:, ::-1, ::-1].transpose(0, 2, 1))


class Side(NamedTuple):
    """All the gaps on one side, in a basis of their own."""

    channels: Reals  # (rank, channel, rank)
    slope: Reals  # ∂/√m of the nearest gap, (rank, rank)

    def fields(self, gap: Gap) -> Reals:
        """The channels that leave each point of the next gap, (point, rank, channel, rank)."""
        return np.ascontiguousarray(gap.couplings.transpose(0, 2, 1))[:, None] @ self.channels

    def joined(self, gap: Gap, core: Reals) -> "Side":
        """With the next gap, in the basis of the core's orthonormal columns."""
        size, left, right = core.shape
        images = (self.fields(gap).reshape(size, -1, left) @ core).reshape(size, left, -1, right)
        sloped = np.tensordot(gap.slope, core, 1)
        images[:, :, -1] += np.tensordot(gap.kinetic, core, 1) + self.slope @ sloped
        rows = core.reshape(-1, right).T
        channels = (rows @ images.reshape(size * left, -1)).reshape(right, -1, right)
        return Side(channels, rows @ sloped.reshape(-1, right))


NOTHING = Side(np.ones((1, 1, 1)), np.zeros((1, 1)))


@dataclass(frozen=True)
class LocalHamiltonian:
    left: Side
    gap: Gap
    right: Side

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.gap.slope), len(self.left.slope), len(self.right.slope)

    @cached_property
    def _factors(self) -> tuple[Reals, Reals]:
        size, left, right = self.shape
        closing = self.right.channels[:, ::-1].transpose(1, 2, 0).reshape(-1, right)
        return self.left.fields(self.gap).reshape(size, -1, left), closing

    def apply(self, vectors: Reals) -> Reals:
        """H on each row."""
        (fields, closing), (size, _, right) = self._factors, self.shape
        images = np.empty_like(vectors)
        step = max(1, IN_CACHE // (size * fields.shape[1] * right))
        for rows in (slice(n, n + step) for n in range(0, len(vectors), step)):
            psi = vectors[rows].reshape(-1, *self.shape)
            flat = psi.reshape(len(psi), size, -1)
            sloped = (self.gap.slope @ flat).reshape(psi.shape)
            total = (fields @ psi).reshape(-1, len(closing)) @ closing
            total += sloped.reshape(-1, right) @ self.right.slope.T
            total += (self.gap.kinetic @ flat).reshape(total.shape)
            total += (self.left.slope @ sloped).reshape(total.shape)
            images[rows] = total.reshape(len(psi), -1)
        return images

    def mean_fields(self, psi: Reals) -> list[Reals]:
        """The Hamiltonians of the gap, the left and the right, each averaged over the other two."""
        right = self.right.channels[:, ::-1]
        weights = np.einsum("nlr,nlr->n", psi, psi)
        means = [
            np.einsum("iaj,ij->a", channels, np.tensordot(psi, psi, (others, others)))
            for channels, others in ((self.left.channels, (0, 2)), (right, (0, 1)))
        ]
        through = np.tensordot(weights, self.gap.couplings, 1)
        return [
            self.gap.kinetic + np.diag(means[0] @ self.gap.couplings @ means[1]),
            (through @ means[1]) @ self.left.channels,
            (means[0] @ through) @ right,
        ]
