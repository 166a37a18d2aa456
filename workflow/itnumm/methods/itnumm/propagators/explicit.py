"""The propagator as the paper stores it: a sparse matrix of every Gaussian above a threshold.

It needs no tensor structure, so it also serves random and Sobol points. A k-d tree finds the pairs.
"""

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

# Entries below this fraction of the Gaussian's peak are dropped. That moves the paper's levels by
# 4e-7.
THRESHOLD = 1e-6
# Each thread finds this many entries at a time. Its search holds several copies of each.
ENTRIES_AT_A_TIME = 2**21
# An entry is a value and its column. The blocks in the making raise the memory by the factor.
BYTES_PER_ENTRY = 12
MEMORY_FACTOR = 1.2
# The points in a leaf of the tree. Rows are long, so large leaves search faster.
LEAF_SIZE = 32
# This many rows give the mean length of a row to a few per cent.
SAMPLED_ROWS = 200
# Each row has room for this many more entries than were counted, since one search may count a pair
# that is just on the threshold and the other not.
SPARE_ENTRIES = 64


class GaussianKernel:
    """K₀(q, q_j) between any points q and a mesh, with its images under exchange."""

    def __init__(self, mesh: Mesh, widths: Reals, threshold: float = THRESHOLD) -> None:
        self._widths = widths
        self._radius = math.sqrt(-2 * math.log(threshold))  # in widths
        self._tree = KDTree(mesh.points / widths, leafsize=LEAF_SIZE)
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
            tree = KDTree(points[:, order] / self._widths, leafsize=LEAF_SIZE)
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
    needed = MEMORY_FACTOR * BYTES_PER_ENTRY * entries
    require_memory(needed, memory_gb, "the explicit matrix", "N or dtau")
    potential = splitting.potential(system, mesh.points)
    shift = float(potential.min())
    d = np.sqrt(mesh.weights) * np.exp(-splitting.dtau * (potential - shift) / 2)

    # The arrays are filled in place, since joining blocks would hold the matrix twice.
    capacity = int(gaussians.counts(mesh.points).sum()) + SPARE_ENTRIES * len(mesh)
    data = np.empty(capacity)
    columns = np.empty(capacity, dtype=np.int32)
    starts = np.zeros(len(mesh) + 1, dtype=np.int64)
    row = 0
    for block in gaussians.rows(mesh.points):
        rows = slice(row, row + block.shape[0])
        filled = slice(starts[row], starts[row] + block.nnz)
        data[filled] = np.repeat(d[rows], np.diff(block.indptr)) * block.data * d[block.indices]
        columns[filled] = block.indices
        starts[rows.start + 1 : rows.stop + 1] = filled.start + block.indptr[1:].astype(np.int64)
        row = rows.stop
    end = starts[-1]
    return ExplicitPropagator(shift, splitting.dtau, data[:end], columns[:end], starts)
