"""The Hamiltonian on a perimetric mesh, and its lowest levels.

Every integral is taken by the mesh's own quadrature, so the potential is diagonal and may have a
hard core. The levels are then no upper bounds. They are found by Davidson's iteration, which a
Cholesky factor of H - σ in single precision makes converge in a few steps.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from itnumm.methods.perimetric.mesh import Mesh, along_axis
from itnumm.numerics.davidson import davidson
from itnumm.numerics.wkb import action_steps, decay_rate
from itnumm.potential.central import ClusterProfile, ForceProfile
from itnumm.runtime.arrays import NOISE, Integers, Mask, Reals, batches
from itnumm.runtime.threads import in_parallel

# A node is left out if its three coordinates, each over its axis's extent, add up to more than
# this.
FARTHEST_CORNER = 1.6
# It is also left out if ψ has fallen by exp(-this) on its way into a core.
DEEPEST_ACTION = 16
# That action is summed over these fractions of the core's radius.
INTO_A_CORE = np.geomspace(1, 1e-3, 700)
# The block has this many rows beyond the wanted levels. They cost little, and keep a level that is
# close to the continuum from slowing the iteration.
SPARE_LEVELS = 6
# A spare level is converged to this fraction of its distance from the highest wanted one.
SPARE_ACCURACY = 0.02
MOST_STEPS = 300
# A shift that proves too high is lowered at most this often, each time four times further.
MOST_SHIFTS = 20
# The matrix is assembled so many entries at a time.
ENTRIES_AT_ONCE = 2**22


class MeshLevels(NamedTuple):
    """The wanted levels, followed by the spare ones.

    Attributes:
        energies: Shape (B,).
        values: ψ at the nodes, without any cross product. Shape (·, ·, ·, B).
        errors: What the iteration has left in each energy.
    """

    energies: Reals
    values: Reals
    errors: Reals


class MeshHamiltonian:
    """H for the amplitudes √w ψ, in the functions that have the sector's symmetry."""

    def __init__(self, mesh: Mesh, profile: ClusterProfile, confinement: float) -> None:
        self.mesh = mesh
        potential = np.zeros(mesh.weights.shape)
        fractions = (u / axis.extent for u, axis in zip(mesh.triangles.u, mesh.axes, strict=True))
        is_kept: Mask = np.asarray(sum(fractions)) < FARTHEST_CORNER
        for pair, spring in mesh.sector.cluster.confining_springs(confinement).items():
            r = mesh.triangles.distance(*pair)
            potential += spring * r**2
            if force := profile.forces.get(pair):
                potential += force.values(r)
                is_kept &= r > _closest_approach(force)
        is_kept &= potential < np.inf
        self._potential = np.where(is_kept, potential, 0)
        self._functions, self._generators = mesh.symmetric_functions(is_kept)
        self._metric = mesh.weights * mesh.metric
        self._root_weights = np.sqrt(mesh.weights)[..., None]

    @property
    def size(self) -> int:
        return int(self._functions.shape[1])

    def _values_of(self, rows: Reals) -> Reals:
        amplitudes = (self._functions @ rows.T).reshape(*self.mesh.weights.shape, -1)
        return np.asarray(amplitudes / self._root_weights)

    def _rows_of(self, amplitudes: Reals) -> Reals:
        return np.ascontiguousarray(
            (self._functions.T @ amplitudes.reshape(-1, amplitudes.shape[3])).T
        )

    def apply(self, rows: Reals) -> Reals:
        """H times each row."""
        mesh = self.mesh
        values = self._values_of(rows)
        slopes = np.array(
            [along_axis(axis.derivative, values, a) for a, axis in enumerate(mesh.axes)]
        )
        result = (mesh.weights * self._potential)[..., None] * values
        for a, axis in enumerate(mesh.axes):
            flux = np.einsum("bijk,bijkl->ijkl", self._metric[a], slopes)
            result += along_axis(axis.derivative.T, flux, a)
        return self._rows_of(result / self._root_weights)

    def _matrix(self) -> Reals:
        """H itself, in single precision."""
        mesh = self.mesh
        to_values = sparse.diags_array(1 / self._root_weights.ravel())
        identities = [sparse.eye_array(axis.size) for axis in mesh.axes]
        operators = []
        for a, axis in enumerate(mesh.axes):
            first, second, third = (axis.derivative if b == a else identities[b] for b in range(3))
            operators.append(sparse.kron(sparse.kron(first, second), third, "csr") @ to_values)
        # H is Gᵀ W G, where G gives the three slopes and the amplitude itself at each node.
        gradient = sparse.vstack([*operators, sparse.eye_array(mesh.weights.size)], format="csr")
        weights = np.zeros((4, 4, *mesh.weights.shape))
        weights[:3, :3] = self._metric
        weights[3, 3] = self._potential
        blocks = [[sparse.diags_array(each.ravel()).tocsr() for each in row] for row in weights]
        left = (gradient @ self._generators).T.tocsr() @ sparse.block_array(blocks, format="csr")
        right = gradient @ self._functions

        matrix = np.empty((self.size, self.size), dtype=np.float32)

        def fill(rows: slice) -> None:
            matrix[rows] = (left[rows] @ right).toarray()

        in_parallel(fill, batches(self.size, self.size, ENTRIES_AT_ONCE))
        return matrix

    def lowest_levels(
        self, count: int, accuracy: float, scale: float, start: MeshLevels | None
    ) -> MeshLevels:
        """So many levels, to an accuracy. The `start` has the last mesh's, with values on this one.

        The shift σ lies a fraction of the energy `scale` below the lowest level.
        """
        rng = np.random.default_rng(0)
        width = min(count + SPARE_LEVELS, self.size)
        guess = start.energies[0] if start else float(np.linalg.eigvalsh(self._matrix())[0])
        factor, shift = self._factorised(guess, scale)

        def precondition(rows: Reals, _: Integers | None = None) -> Reals:
            sizes = np.abs(rows).max(axis=1, keepdims=True)
            columns = (rows / sizes).astype(np.float32).T
            return np.asarray(cho_solve(factor, columns, check_finite=False).T * sizes)

        def amplifications(energies: Reals) -> Reals:
            """By how much the iteration's own estimate may understate each error."""
            gaps = (energies[-1] - np.minimum(energies, energies[count - 1])).clip(accuracy)
            return np.asarray(np.maximum((energies[-1] - shift) / gaps, 1))

        def targets(energies: Reals) -> Reals:
            allowed = max(accuracy, NOISE * (abs(energies[0]) + scale))
            above = (energies - energies[count - 1]).clip(0)
            return np.maximum(allowed, SPARE_ACCURACY * above) / amplifications(energies)

        rows = rng.normal(size=(width, self.size))
        if start:
            known = self._rows_of(start.values[..., : width - 1] * self._root_weights)
            rows[: len(known)] = known
        rows = np.linalg.qr(precondition(rows).T)[0].T
        found = davidson(self.apply, precondition, rows, targets, MOST_STEPS)
        errors = found.errors * amplifications(found.energies)
        return MeshLevels(found.energies, self._values_of(found.vectors), errors)

    def _factorised(self, guess: float, scale: float) -> tuple[tuple[Reals, bool], float]:
        """The Cholesky factor of H - σ, and σ."""
        for attempt in range(MOST_SHIFTS):
            shift = guess - scale * 4**attempt
            matrix = self._matrix()
            matrix[np.diag_indices(self.size)] -= shift
            try:
                return cho_factor(matrix.T, overwrite_a=True, check_finite=False), shift
            except np.linalg.LinAlgError:
                del matrix  # or two would be in memory
        raise np.linalg.LinAlgError("the levels have no lower bound")


def _closest_approach(force: ForceProfile) -> float:
    """The distance within a core at which nothing is left of ψ, or 0."""
    if not force.core_radius:
        return 0.0
    r = force.core_radius * INTO_A_CORE
    heights = force.values(r) - force.values(r[:1])
    actions = np.cumsum(np.abs(action_steps(r, decay_rate(force.reduced_mass, heights))))
    return float(r[1:][~(actions < DEEPEST_ACTION)].max(initial=0))
