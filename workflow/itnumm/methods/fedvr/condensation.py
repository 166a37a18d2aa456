"""H - σ on spectral elements, solved and counted for many shifts σ at once.

Each element's interior is diagonalised and eliminated. That leaves a ladder network on the edges,
Σ link |u_e+1 - u_e|² + Σ shunt |u_e|², which is halved again and again. The negative pivots count
the levels below σ (Wittrick and Williams, 1971). Links and shunts are never summed into a
diagonal, so an element of any smallness costs no digits. A line is a ring with a link of zero.

A vector has shape (E, P, L): ψ at the two ends of each element, and its interior modes between.
"""

from collections.abc import Callable
from dataclasses import astuple

import numpy as np

from itnumm.methods.fedvr.elements import DEGREE
from itnumm.methods.fedvr.layout import Layout
from itnumm.methods.fedvr.sampling import Sampled
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Array, Integers, Reals

RIGID = 1e50  # times the stiffest element: a link that does not give, or a shunt that pins a node
CACHED, FEWEST_SHIFTS = 2**17, 16  # unknowns times shifts that are counted together
ENDS, INNER = slice(None, None, DEGREE), slice(1, -1)  # of an element's nodes

Halving = tuple[Reals, Reals, Reals]  # the pivots, and the shares that go left and right


class Network:
    def __init__(self, system: Hamiltonian, layout: Layout, sampled: Sampled) -> None:
        elements = layout.elements
        weights, slopes = sampled.weights, sampled.slopes
        self.sampled, self.twist, self.size = sampled, system.twist, weights[:, 1:].size
        real = abs(np.sin(system.twist)) < np.finfo(float).eps * (1 + abs(system.twist))
        self.phase = np.round(np.cos(system.twist)) if real else np.exp(1j * system.twist)
        self.deltas = np.zeros(len(elements) + 1)  # on each edge
        for place, strength in map(astuple, system.deltas):
            if elements.edges[0] <= place <= elements.edges[-1]:
                self.deltas[np.abs(elements.edges - place).argmin()] += strength
        kinetic = slopes.mT @ (slopes * (weights * sampled.stiffness)[..., None])
        self._rigid = RIGID * kinetic[:, 1, 1].max()
        self._pins = self.deltas.copy()
        self._is_line = bool(np.isinf(system.domain.periods[0]))
        if self._is_line:
            self._pins[[0, -1]] += np.where(layout.regular, 0, self._rigid)
        self._pins[:-1] += self._rigid * (elements.exponents[:, 0] > 0)
        # What H does to a constant. Only an envelope gives that a kinetic energy.
        loads = weights * sampled.potential
        self._special = np.flatnonzero(elements.exponents.any(axis=1))
        loads[self._special] += kinetic[self._special].sum(axis=2)
        root, size = np.sqrt(weights[:, INNER]), weights.shape[1] - 2
        inner = kinetic[:, INNER, INNER] / (root[:, None] * root[..., None])
        inner.reshape(len(inner), -1)[:, :: size + 1] += sampled.potential[:, INNER]
        self._levels, modes = np.linalg.eigh(inner)
        self._modes = modes / root[..., None]
        self._couplings = kinetic[:, ENDS, INNER] @ self._modes  # (E, 2, P - 2)
        load, mass = (each[:, None, INNER] @ self._modes for each in (loads, weights))
        self._load, self._mass = load, mass
        across = self._couplings.prod(axis=1, keepdims=True)
        self._residues = np.hstack([across, self._couplings * load, self._couplings * mass])
        self._links, self._loads = -kinetic[:, 0, -1:], loads[:, ENDS, None]
        self.metric = np.ones((*weights.shape, 1))  # ⟨u|v⟩ = Σ metric u* v
        self.metric[:, ENDS, 0] = weights[:, ENDS]
        self._poles = np.sort(self._levels, axis=None)

    @property
    def bottom(self) -> float:
        """A bound from below on every level."""
        lowest = float(self.sampled.potential[self.sampled.weights > 0].min())
        if not (attractive := self.deltas < 0).any():
            return lowest
        weights = np.append(self.sampled.weights[:, 0], self.sampled.weights[-1, -1])[attractive]
        pulls = self.deltas[attractive][weights > 0] / weights[weights > 0]
        return lowest + float(pulls.min(initial=0))

    def at_nodes(self, sources: Array, vectors: Array, shifts: Reals) -> tuple[Array, Array]:
        """ψ and its `Sampled.slopes` at the nodes, for vectors = (H - σ)⁻¹ sources.

        The rise from each element's left end is solved for anew: as a difference, it would be
        all rounding on a tiny element.
        """
        first, rise = vectors[:, :1], np.zeros_like(vectors)
        rise[:, -1] = vectors[:, -1] - vectors[:, 0]
        drive = (shifts * self._mass.mT - self._load.mT) * first + sources[:, INNER]
        drive -= self._couplings[:, 1, :, None] * rise[:, -1:]
        rise[:, INNER] = self._modes @ (drive / (self._levels[..., None] - shifts))
        psi = rise + first
        psi[:, -1] = vectors[:, -1]
        rise[self._special] = psi[self._special]
        return psi, self.sampled.slopes @ rise

    def count(self, shifts: Reals) -> Integers:
        """How many levels lie below each."""
        if len(shifts) > (most := max(CACHED // self.size, FEWEST_SHIFTS)):
            parts = np.split(shifts, range(most, len(shifts), most))
            return np.concatenate([self.count(part) for part in parts])
        _, halvings, last = self._eliminated(shifts)
        pivots = np.concatenate([last[None], *(pivots for pivots, _, _ in halvings)])
        return np.asarray(np.searchsorted(self._poles, shifts) + (pivots < 0).sum(axis=0))

    def inverse(self, shifts: Reals) -> Callable[[Array], Array]:
        """(H - σ)⁻¹, with a shift for each vector."""
        resolvents, halvings, last = self._eliminated(shifts)
        count, padded = len(resolvents), 2 ** len(halvings)

        def solve(vectors: Array) -> Array:
            inner = vectors[:, INNER] * resolvents
            ends = self.metric[:, ENDS] * vectors[:, ENDS] - self._couplings @ inner
            sources, odd = np.zeros((padded + 1, len(shifts)), dtype=vectors.dtype), []
            sources[:count] = ends[:, 0]
            sources[1 : count + 1] += ends[:, 1]
            for _, left, right in halvings:
                odd.append(sources[1::2])
                sources = sources[::2].copy()
                sources[:-1] += left * odd[-1]
                sources[1:] += right * odd[-1]
            edges = np.empty((padded + 1, len(shifts)), dtype=vectors.dtype)
            edges[0] = (sources[0] + np.conj(self.phase) * sources[1]) / last
            edges[-1], step = self.phase * edges[0], padded
            for pivots, left, right in reversed(halvings):
                known = edges[::step]
                carried = left * known[:-1] + right * known[1:]
                edges[step // 2 :: step] = odd.pop() / pivots + carried
                step //= 2
            result = np.empty_like(vectors)
            result[:, 0], result[:, -1] = edges[:count], edges[1 : count + 1]
            result[:, INNER] = inner - resolvents * (self._couplings.mT @ result[:, ENDS])
            return result

        return solve

    def _eliminated(self, shifts: Reals) -> tuple[Reals, list[Halving], Reals]:
        """1/(λ - σ) of the interior modes, each halving, and the one pivot that is then left."""
        resolvents = np.subtract(self._levels[..., None], shifts)
        sums = self._residues @ np.reciprocal(resolvents, out=resolvents)
        ends = self._loads - sums[:, 1:3] + shifts * (sums[:, 3:] - self.metric[:, ENDS])
        count = len(ends)
        padded = 1 << (count - 1 + self._is_line).bit_length()
        links = np.full((padded, len(shifts)), self._rigid)
        shunts = np.zeros((padded + 1, len(shifts)))
        links[:count], shunts[: count + 1] = self._links + sums[:, 0], self._pins[:, None]
        if self._is_line:
            links[count] = 0
        shunts[:count] += ends[:, 0]
        shunts[1 : count + 1] += ends[:, 1]
        halvings = []
        while len(links) > 1:
            before, after, odd = links[::2], links[1::2], shunts[1::2]
            pivots = before + after + odd
            left, right = before / pivots, after / pivots
            links, shunts = left * after, shunts[::2].copy()
            shunts[:-1] += left * odd
            shunts[1:] += right * odd
            halvings.append((pivots, left, right))
        twisted = 4 * np.sin(self.twist / 2) ** 2 * links[0]
        return resolvents, halvings, shunts[0] + shunts[1] + twisted
