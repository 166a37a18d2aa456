"""Impenetrable particles in a harmonic trap, on a product of DVRs in their D - 1 gaps.

With r_a = x_(a+1) - x_a, the kinetic energy is -(Σ ∂_a² - Σ ∂_a ∂_(a+1)) / m. Each gap is
mapped as r = r₀ + exp(u), which puts points where the core is steep.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError
from itnumm.solvers.chain.davidson import BASIS_BLOCKS, davidson
from itnumm.solvers.dvr.axis import Axis, Map, decay_point
from itnumm.solvers.dvr.grid import Grid, along
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.wells import Wells

GUARDS = 3


class Gaps:
    """Builds and solves finer and finer grids for one chain."""

    def __init__(self, system: Hamiltonian, wells: Wells) -> None:
        self.system, self.wells = system, wells
        self.rest = np.diff(wells.points[0])

    def potential(self, gaps: Sequence[Reals]) -> Reals:
        """V with the centre of mass at the bottom of the trap. The gaps broadcast together."""
        system, trap = self.system, self.system.harmonic
        assert trap is not None
        stiffness = system.masses[0] * trap.omega**2 / system.dimension
        total = np.full(
            np.broadcast_shapes(*(g.shape for g in gaps)), system.dimension * trap.floor
        )
        for a, b in itertools.combinations(range(system.dimension), 2):
            r = functools.reduce(np.add, gaps[a:b])
            total += (system.pairs[0].potential(r) if system.pairs else 0) + stiffness * r**2 / 2
        if not (total > -np.inf).all():
            raise InputError("pair: it is NaN, or minus infinity, at a distance on the grid.")
        return total

    def _cut(self, a: int, r: Reals) -> Reals:
        """V along one gap, with the others at rest."""
        return self.potential([r if b == a else np.array([g]) for b, g in enumerate(self.rest)])

    def axes(self, level: int, previous: Grid | None, wanted: int) -> list[Axis]:
        """Each level reaches further into the tails, with more points to a wavelength."""
        mass, action = self.system.masses[0] / 2, 4.5 + 0.7 * level
        axes = []
        for a, rest in enumerate(self.rest):
            floor = float(self._cut(a, np.array([rest]))[0])
            quantum = float(self.wells.frequencies[0, a : a + 2].min())
            # One gap may take all of the excitation, on top of its own zero-point energy.
            kinetic = quantum / 2 + (
                quantum / 2 if previous is None else float(np.ptp(previous.energies[:wanted]))
            )
            inward, outward = (rest * np.geomspace(1, end, 6000) for end in (1e-12, 1e6))
            to_contact = np.append(self._cut(a, inward[:-1]), np.inf)  # a node, even with no core
            near, core = (
                decay_point(inward, to_contact, mass, floor + kinetic, depth)
                for depth in (action, 8 * action + 200)
            )
            far = decay_point(outward, self._cut(a, outward), mass, floor + kinetic, action)
            if far == outward[-1]:
                raise InputError("the DVR needs a trap that confines the gaps.")
            mapping = Map(min(core, 0.75 * near), 1.0, exponential=True)
            if core < rest / 1000:  # a soft core, into which ψ falls only as a power of r
                near, mapping = 0.0, Map(0.0, rest * max(0.5**level, 1e-4), exponential=False)
            low, high = mapping.u(np.array([near, far]))
            u = np.linspace(low, high, 400)
            speed = np.sqrt(2 * mass * np.maximum(floor + kinetic - self._cut(a, mapping.x(u)), 0))
            fastest = (speed * mapping.jacobian(u)).max()
            size = math.ceil((high - low) * (fastest * (0.9 + 0.1 * level) + 2 + level) / np.pi)
            axes.append(
                Axis(mapping, low, high, max(size, previous.axes[a].size + 1 if previous else 6))
            )
        return axes

    @staticmethod
    def memory(size: int, wanted: int) -> float:
        vectors = (2 * BASIS_BLOCKS + 6) * (wanted + GUARDS) + 10
        return 8.0 * vectors * size

    def solve(self, axes: list[Axis], previous: Grid | None, wanted: int, target: float) -> Grid:
        shape, mass = tuple(axis.size for axis in axes), self.system.masses[0]
        potential = self.potential(
            np.meshgrid(*(axis.x for axis in axes), indexing="ij", sparse=True)
        )
        kinetic = [axis.laplacian() / mass for axis in axes]
        slopes = [axis.derivative() / math.sqrt(mass) for axis in axes]

        def apply(vector: Reals) -> Reals:
            psi = vector.reshape(shape)
            result = potential * psi
            for a, matrix in enumerate(kinetic):
                result += along(matrix, psi, a)
                if a:
                    result += along(slopes[a - 1], along(slopes[a], psi, a), a - 1)
            return result.ravel()

        # The gaps' own problems, uncoupled, are the preconditioner and the first guess.
        alone = [
            np.linalg.eigh(matrix + np.diag(self._cut(a, axis.x)))
            for a, (matrix, axis) in enumerate(zip(kinetic, axes, strict=True))
        ]
        excitation = functools.reduce(np.add.outer, [values - values[0] for values, _ in alone])
        inverse = 1 / (excitation + min(values[1] - values[0] for values, _ in alone))

        def rotate(psi: Reals, *, back: bool) -> Reals:
            for a, (_, vectors) in enumerate(alone):
                psi = along(vectors if back else vectors.T, psi, a)
            return psi

        def precondition(miss: Reals, _energy: float) -> Reals:
            return rotate(rotate(miss.reshape(shape), back=False) * inverse, back=True).ravel()

        width = min(wanted + GUARDS, potential.size)
        start = [] if previous is None else list(previous.carried_to(axes)[: width - 1])
        rng = np.random.default_rng(0)
        for place in np.argsort(excitation, axis=None)[len(start) : width]:
            mix = rng.standard_normal(shape) * (inverse / inverse.max()) ** 3  # of every symmetry
            mix.flat[place] += np.linalg.norm(mix)
            start.append(rotate(mix, back=True).ravel())
        energies, vectors, norms, errors = davidson(
            apply, precondition, np.array(start), wanted, target
        )
        return Grid(
            axes, energies, vectors, norms, errors + 1e-13 * np.abs(energies), np.zeros(width)
        )
