"""Move all the functions of a basis at once, so as to lower the sum of its lowest levels.

Each factor F becomes F T, with T lower triangular and near the identity. A step in T means the same
for a narrow function as for a wide one. The derivative of a level is cᵀ (dH - E dS) c.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from itnumm.methods.gaussians.basis import Basis, unit_vectors
from itnumm.methods.gaussians.eigenproblem import Solution, lowest_levels
from itnumm.methods.gaussians.matrices import Matrices, MatrixElements
from itnumm.runtime.arrays import Reals

# In one run, no entry of T, of the logarithm of its diagonal, or of a direction moves by more.
LARGEST_MOVE = 1.0
# No function counts as having less than this fraction of the median curvature.
LEAST_CURVATURE = 1e-2
# That median counts as at least this fraction of the largest, since most functions may be idle.
LEAST_UNIT = 1e-6
# L-BFGS remembers this many steps.
REMEMBERED_STEPS = 30


def optimised(
    elements: MatrixElements,
    basis: Basis,
    matrices: Matrices,
    margins: Reals,
    solution: Solution,
    steps: int,
) -> Basis:
    """The basis after so many steps of L-BFGS. The other arguments are those of the present one."""
    objective = _Objective(elements, basis, matrices, margins, solution)
    limits = LARGEST_MOVE * objective.scales.ravel()
    minimize(
        objective,
        np.zeros(len(limits)),
        method="L-BFGS-B",
        jac=True,
        bounds=Bounds(-limits, limits),
        options={"maxfun": steps, "maxcor": REMEMBERED_STEPS, "ftol": 0, "gtol": 0},
    )
    return objective.best


class _Objective:
    """The change in the sum of the levels, and its gradient, in variables of like curvature.

    Attributes:
        scales: The variables are these times the moves. Shape (K, moves of one function).
        best: The basis with the lowest sum so far.
    """

    def __init__(
        self,
        elements: MatrixElements,
        basis: Basis,
        matrices: Matrices,
        margins: Reals,
        solution: Solution,
    ) -> None:
        self._elements = elements
        self._start = basis
        self._margins = margins
        self._solution = solution
        self.best = basis
        self._least_change = 0.0
        _, count, n = basis.directions.shape
        self._rows, self._columns = np.tril_indices(n)

        # Moving a function costs about its weight in the states times its own energy.
        diagonal = np.diag(matrices.energy) - solution.shift * np.diag(matrices.overlap)
        curvatures = (solution.coefficients**2).sum(axis=1) * np.abs(diagonal + margins)
        self._unit = max(float(np.median(curvatures)), LEAST_UNIT * float(curvatures.max()))
        scales = np.sqrt(curvatures / self._unit + LEAST_CURVATURE)
        self.scales = np.repeat(scales[:, None], len(self._rows) + count * n, axis=1)

    def __call__(self, variables: Reals) -> tuple[float, Reals]:
        start = self._start
        moves = variables.reshape(self.scales.shape) / self.scales
        entries, turns = np.hsplit(moves, [len(self._rows)])
        is_diagonal = self._rows == self._columns
        entries = np.where(is_diagonal, np.exp(entries), entries)
        triangles = np.zeros(start.factors.shape)
        triangles[:, self._rows, self._columns] = entries
        turned = start.directions + turns.reshape(start.directions.shape)
        basis = Basis(start.factors @ triangles, unit_vectors(turned))

        before = self._solution
        try:
            found = lowest_levels(
                self._elements.within(basis), self._margins, len(before.energies), before.shift
            )
        except np.linalg.LinAlgError:  # A level has passed the shift, so this run must end.
            return 0.0, np.zeros(len(variables))
        change = float((found.energies - before.energies).sum())
        if change < self._least_change:
            self.best = basis
            self._least_change = change

        c = found.coefficients
        slopes = self._elements.gradient(basis, Matrices(-(c * found.energies) @ c.T, c @ c.T))
        by_entries = (start.factors.mT @ slopes.factors)[:, self._rows, self._columns]
        by_entries *= np.where(is_diagonal, entries, 1)
        # A function's norm matters only through its margin.
        by_norms = -2 * self._margins * (c**2).sum(axis=1)
        by_entries += np.outer(by_norms, is_diagonal) * self._elements.sector.cluster.dimensions / 2
        along = (slopes.directions * basis.directions).sum(axis=-1, keepdims=True)
        by_turns = slopes.directions - along * basis.directions
        by_turns /= np.linalg.norm(turned, axis=-1, keepdims=True)
        by_moves = np.hstack([by_entries, by_turns.reshape(turns.shape)])
        return change / self._unit, (by_moves / self.scales).ravel() / self._unit
