"""Draw new functions at random, and keep those that lower the levels most."""

import itertools
import math

import numpy as np
from scipy.linalg import eigh

from itnumm.methods.gaussians.basis import Basis, unit_vectors
from itnumm.methods.gaussians.eigenproblem import shifted
from itnumm.methods.gaussians.matrices import Matrices
from itnumm.model.cluster import Cluster
from itnumm.potential.central import ClusterProfile
from itnumm.runtime.arrays import TINY, Mask, Reals

# A fresh function has each distance within these multiples of the least and the greatest radius of
# a well.
FRESH_RADII = (0.15, 8.0)
# A varied function has moves of this size, like those of the optimiser.
VARIATION = 0.5
# A function is made narrower or wider along one direction by a factor in σ² between these.
STRETCHES = (2.0, 100.0)
# There are at most this many functions with separated fragments. Their σ² between those is within
# these multiples of that in the springs' ground state.
MOST_SEPARATED = 180
SEPARATED_VARIANCES = (0.6, 1.4)
# The σ² of a function stay within this many octaves of the squared radii of the wells. The tables
# reach further, by more than one run of the optimiser can move.
ALLOWED_OCTAVES = 30
# No function's exponents have a worse condition, since its elements would have few digits.
WORST_CONDITION = 1e10
# What a candidate adds to the basis must be more than this fraction of itself, or it is rounding.
LEAST_NEW_PART = 1e-11
# A higher level counts as at least this far from a wanted one, as a fraction of its μ.
LEAST_GAP = 1e-3


class Candidates:
    """A source of random functions for one cluster."""

    def __init__(
        self, cluster: Cluster, profile: ClusterProfile, vectors: int, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        self._radii = profile.radii
        self._vectors = vectors
        self._masses = np.array(cluster.masses)
        bodies = range(cluster.size)
        pairs = itertools.combinations(bodies, 2)
        self._separations = np.array([cluster.separation(a, b) for a, b in pairs])
        # For each way to split the bodies in two, how x changes as one part moves off.
        self._splits = np.array(list(itertools.product([0.0, 1.0], repeat=cluster.size - 1)))[1:]

    def fresh(self, count: int) -> Basis:
        """Products of a Gaussian in each distance."""
        low, high = np.log(np.multiply(FRESH_RADII, self._radii))
        radii = np.exp(self._rng.uniform(low, high, (count, len(self._separations))))
        exponents = (self._separations.T / radii[:, None] ** 2) @ self._separations
        factors = np.linalg.cholesky(exponents)
        return Basis(factors, self._random_directions(count))

    def near(self, basis: Basis, count: int) -> Basis:
        """So many in random order. Some are fresh, and the others changed copies from the basis."""
        part = -(-count // 4)
        parents = (basis[self._rng.integers(len(basis), size=part)] for _ in range(3))
        changes = self._varied, self._narrowed, self._widened
        drawn = self.fresh(part)
        for change, some in zip(changes, parents, strict=True):
            drawn += change(some)
        chosen = drawn[self._rng.permutation(len(drawn))[:count]]
        return chosen[self.is_allowed(chosen)]

    def separated(self, parents: Basis, frequency: float) -> Basis:
        """Copies in which two fragments are as far apart as springs of this frequency leave them.

        Each fragment keeps its shape, and the parents give it many shapes. So together these
        functions hold the lowest state of each channel, which no single one of them comes near.
        """
        choices = np.indices((len(parents), len(self._splits))).reshape(2, -1).T
        which, splits = self._rng.permutation(choices)[:MOST_SEPARATED].T
        parents = parents[which]
        moved = self._splits[splits]
        # The forms of the distance between the fragments' centres of mass, and 1 / its reduced mass
        staying = (1 - moved) * self._masses[1:]
        leaving = moved * self._masses[1:]
        forms = leaving / leaving.sum(axis=1, keepdims=True)
        forms -= staying / (self._masses[0] + staying.sum(axis=1, keepdims=True))
        inverse_masses = 1 / leaving.sum(axis=1) + 1 / (self._masses[0] + staying.sum(axis=1))

        within = np.eye(moved.shape[1]) - moved[:, :, None] * forms[:, None]
        roots = within @ np.linalg.inv(parents.factors).mT
        apart = inverse_masses / frequency * self._rng.uniform(*SEPARATED_VARIANCES, len(which))
        roots = np.concatenate([roots, np.sqrt(apart)[:, None, None] * moved[..., None]], axis=2)
        # With the rows reversed, the QR factors give the inverse of F without squaring its
        # condition.
        upper = np.linalg.qr(roots[:, ::-1].mT).R[:, ::-1, ::-1]
        factors = np.tril(
            np.linalg.inv(upper * np.sign(upper.diagonal(axis1=1, axis2=2))[..., None])
        )

        # In every other one, the fragments' relative motion has the angular momentum.
        vectors = parents.global_vectors
        vectors[::2, :1] = forms[::2, None]
        found = Basis(factors, unit_vectors(np.linalg.solve(factors, vectors.mT).mT))
        return found[self.is_allowed(found)]

    def is_allowed(self, basis: Basis) -> Mask:
        """Whether the elements of each function can be computed."""
        exponents = np.linalg.svd(basis.factors, compute_uv=False) ** 2
        least, greatest = self._radii
        return np.asarray(
            (exponents[:, 0] * least**2 < 2.0**ALLOWED_OCTAVES)
            & (exponents[:, -1] * greatest**2 > 2.0**-ALLOWED_OCTAVES)
            & (exponents[:, 0] < WORST_CONDITION * exponents[:, -1])
        )

    def _random_directions(self, count: int) -> Reals:
        n = self._separations.shape[1]
        return unit_vectors(self._rng.normal(size=(count, self._vectors, n)))

    def _varied(self, parents: Basis) -> Basis:
        moves = VARIATION * self._rng.normal(size=parents.factors.shape)
        triangles = np.tril(moves, -1) + np.exp(moves) * np.eye(moves.shape[-1])
        turns = 2 * VARIATION * self._random_directions(len(parents))
        return Basis(parents.factors @ triangles, unit_vectors(parents.directions + turns))

    def _narrowed(self, parents: Basis) -> Basis:
        """With two bodies closer together, as the cusp or the core between them needs."""
        w = self._rng.choice(self._separations, len(parents))
        pulled = np.linalg.solve(parents.factors, w[..., None])[..., 0]
        return self._stretched(parents, pulled, self._stretches(len(parents)))

    def _widened(self, parents: Basis) -> Basis:
        """With two fragments further apart, and each as it was. A weakly bound level needs that."""
        split = self._rng.choice(self._splits, len(parents))
        pushed = (split[:, None] @ parents.factors)[:, 0]
        return self._stretched(parents, pushed, 1 / self._stretches(len(parents)))

    def _stretches(self, count: int) -> Reals:
        return np.exp(self._rng.uniform(math.log(STRETCHES[0]), math.log(STRETCHES[1]), count))

    def _stretched(self, parents: Basis, along: Reals, stretches: Reals) -> Basis:
        """A becomes F (1 + (stretch - 1) e eᵀ) Fᵀ, for the unit vector e `along` a direction."""
        e = unit_vectors(along)[..., None]
        root = np.eye(e.shape[1]) + (np.sqrt(stretches) - 1)[:, None, None] * e * e.mT
        # The QR factors give the new triangle without squaring the condition.
        rotations, upper = np.linalg.qr(root @ parents.factors.mT)
        signs = np.sign(upper.diagonal(axis1=1, axis2=2))[:, None]
        return Basis(upper.mT * signs, parents.directions @ rotations * signs)


def expected_gains(
    present: Matrices, margins: Reals, shift: float, count: int, rows: Matrices, own: Matrices
) -> Reals:
    """By about how much each candidate alone would lower the sum of the lowest `count` levels.

    In the eigenvectors of the present basis, a candidate borders a diagonal matrix with one row.
    Each level is coupled to it exactly, and the higher eigenvectors enter at that level's energy.

    Args:
        present: The matrices of the basis, whose `margins` and `shift` are as in `eigenproblem.py`.
        rows: The elements between each candidate and the basis.
        own: Each candidate's with itself, with its margin.
    """
    values, vectors = eigh(present.overlap, shifted(present, margins, shift), check_finite=False)
    overlaps = rows.overlap @ vectors
    parts = (rows.energy - shift * rows.overlap) @ vectors
    whole = own.energy - shift * own.overlap
    new_part = whole - (parts**2).sum(axis=1)
    is_new = new_part > LEAST_NEW_PART * np.abs(whole)
    new_part = np.where(is_new, new_part, np.inf)
    couplings = (overlaps - values * parts) ** 2 / new_part[:, None]
    own_values = (own.overlap - (parts * (2 * overlaps - values * parts)).sum(axis=1)) / new_part

    higher = slice(0, len(values) - count)
    wanted = values[higher.stop :].clip(TINY)
    gaps = np.maximum(wanted - values[higher, None], LEAST_GAP * wanted)
    detunings = (wanted - own_values[:, None] - couplings[:, higher] @ (1 / gaps)) / 2
    couplings = couplings[:, higher.stop :]
    roots = np.sqrt(detunings**2 + couplings)
    rises = np.where(detunings > 0, couplings / (roots + detunings), roots - detunings)
    return np.asarray(np.nan_to_num(rises / (wanted * (wanted + rises))).sum(axis=1) * is_new)
