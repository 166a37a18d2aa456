"""The paper's matrix: every Gaussian above a threshold, stored. It needs no tensor structure."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from itnumm.methods.itnumm.propagators.propagator import ExplicitPropagator
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Reals
from itnumm.runtime.memory import require_memory
from itnumm.runtime.threads import in_parallel, thread_count
from itnumm.states.mesh import Mesh

THRESHOLD = 1e-6  # of the Gaussian's peak: what is dropped moves the paper's levels by 4e-7
ENTRIES_AT_A_TIME = 2**21  # for each thread, whose search holds several copies of each
BYTES_PER_ENTRY, OVERHEAD = 12, 1.2  # a value and its column, and the blocks in the making
LEAF = 32  # points: rows are long, so large leaves search faster
SAMPLED_ROWS = 200  # give the mean length to a few per cent
SPARE = 64  # entries a row: one search may count a pair on the threshold, and the other not


class GaussianKernel:
    """K₀(q, q_j) between any points q and a mesh, with its images under exchange."""

    def __init__(self, mesh: Mesh, widths: Reals, threshold: float = THRESHOLD) -> None:
        self._widths, self._radius = widths, math.sqrt(-2 * math.log(threshold))
        self._tree = KDTree(mesh.points / widths, leafsize=LEAF)
        self._peak = 1 / np.prod(np.sqrt(2 * np.pi) * widths)
        self._images = list(mesh.symmetry.permutations())

    def counts(self, points: Reals) -> Reals:
        """How many entries each point's row has, at most."""
        found = [
            self._tree.query_ball_point(
                points[:, order] / self._widths,
                self._radius,
                return_length=True,
                workers=thread_count(),
            )
            for order, _ in self._images
        ]
        return np.asarray(np.minimum(np.sum(found, axis=0), self._tree.n))

    def row_length(self, points: Reals) -> float:
        """The mean of `counts`, from a sample."""
        return float(self.counts(points[:: max(1, len(points) // SAMPLED_ROWS)]).mean())

    def rows(self, points: Reals) -> Iterator[sparse.csr_array]:
        """The matrix, a few consecutive rows at a time, so that N × N values are never held."""
        height = max(1, int(ENTRIES_AT_A_TIME / (1 + self.row_length(points))))
        blocks = [points[first : first + height] for first in range(0, len(points), height)]
        threads = thread_count()
        for first in range(0, len(blocks), threads):
            yield from in_parallel(self._block, blocks[first : first + threads])

    def _block(self, points: Reals) -> sparse.csr_array:
        terms = []
        for order, sign in self._images:
            tree = KDTree(points[:, order] / self._widths, leafsize=LEAF)
            pairs = tree.sparse_distance_matrix(self._tree, self._radius, output_type="ndarray")
            values = sign * self._peak * np.exp(-(pairs["v"] ** 2) / 2)
            where = (pairs["i"].astype(np.int32), pairs["j"].astype(np.int32))
            terms.append(sparse.csr_array((values, where), shape=(len(points), self._tree.n)))
        return sum(terms[1:], terms[0])


def explicit_propagator(
    system: Hamiltonian,
    mesh: Mesh,
    splitting: Splitting,
    *,
    threshold: float = THRESHOLD,
    memory_gb: float = math.inf,
) -> ExplicitPropagator:
    """P_jk = d_j K₀(q_j, q_k) d_k, with d = √w exp(-Δτ U/2)."""
    gaussians = GaussianKernel(mesh, splitting.widths(system), threshold)
    entries = gaussians.row_length(mesh.points) * len(mesh)
    require_memory(
        OVERHEAD * BYTES_PER_ENTRY * entries, memory_gb, "the explicit matrix", "N or dtau"
    )
    potential = splitting.potential(system, mesh.points)
    shift = float(potential.min())
    scale = np.sqrt(mesh.weights) * np.exp(-splitting.dtau * (potential - shift) / 2)
    # Filled in place, since joining blocks would hold the matrix twice.
    room = int(gaussians.counts(mesh.points).sum()) + SPARE * len(mesh)
    data, columns = np.empty(room), np.empty(room, dtype=np.int32)
    starts, row = np.zeros(len(mesh) + 1, dtype=np.int64), 0
    for block in gaussians.rows(mesh.points):
        rows, filled = slice(row, row + block.shape[0]), slice(starts[row], starts[row] + block.nnz)
        data[filled] = (
            np.repeat(scale[rows], np.diff(block.indptr)) * block.data * scale[block.indices]
        )
        columns[filled] = block.indices
        starts[rows.start + 1 : rows.stop + 1] = filled.start + block.indptr[1:].astype(np.int64)
        row = rows.stop
    return ExplicitPropagator(
        shift, splitting.dtau, data[: starts[-1]], columns[: starts[-1]], starts
    )
