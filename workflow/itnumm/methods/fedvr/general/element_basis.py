"""The functions on each element, and the matrices of H and of their overlaps.

There are E elements with P nodes and Q points each, and C channels.
"""

import numpy as np

from itnumm.formulas.operators import as_matrices
from itnumm.methods.fedvr.elements import DEGREE
from itnumm.methods.fedvr.general.elements import POINTS
from itnumm.methods.fedvr.general.sampling import GeneralSampled
from itnumm.numerics.hermitian import diagonals
from itnumm.numerics.polynomials import differentiation_matrix
from itnumm.runtime.arrays import Array, Reals

# The numbers of the functions: the inner ones, those of the two edges, and the sum of those two.
INNER = slice(1, DEGREE)
LEFT = 0
RIGHT = DEGREE
CONSTANT = DEGREE + 1


class ElementBasis:
    """P + 1 functions on each element, of which the inner ones are orthonormal.

    Attributes:
        at_nodes: Their χ at the nodes, shape (E, P, P + 1).
        values: Their ψ at the points, shape (E, Q, P + 1).
        slopes: Their ψ' there.
        to_points: The matrix from χ at the nodes to ψ at the points, shape (E, Q, P).
        critical_ends: What such an end adds to ∫ J G |ψ'|², as a matrix in χ. Shape (E, P, P).
    """

    def __init__(self, sampled: GeneralSampled, widths: Reals) -> None:
        self._sampled = sampled
        self.critical_ends = _critical_ends(sampled, widths)
        self.to_points = np.empty((len(widths), POINTS, DEGREE + 1))
        functions = np.empty((len(widths), DEGREE + 1 + 2 * POINTS, DEGREE + 2))
        for kind, rows in sampled.kinds:
            functions[rows, :, :CONSTANT] = np.vstack(kind.functions)
            self.to_points[rows] = kind.to_points
        functions[..., CONSTANT] = functions[..., LEFT] + functions[..., RIGHT]
        # These three are views, so they follow the change of basis below.
        self.at_nodes, self.values, self.slopes = np.split(functions, [DEGREE + 1, -POINTS], axis=1)
        self.slopes /= widths[:, None, None]
        weighted = np.sqrt(sampled.weights)[..., None] * self.values[..., INNER]
        functions[..., INNER] = functions[..., INNER] @ np.linalg.inv(np.linalg.qr(weighted, "r"))

    def overlaps(self) -> Reals:
        """⟨i|j⟩ on each element. Shape (E, P + 1, P + 1)."""
        return np.asarray(self.values.mT @ (self._sampled.weights[..., None] * self.values))

    def hamiltonian(self, channels: int) -> Array:
        """⟨i, c| H |j, d⟩ on each element, without the deltas. Shape (E, P + 1, C, P + 1, C)."""
        *_, metric, linear, potential = self._sampled.values
        at_critical_ends = self.at_nodes.mT @ self.critical_ends @ self.at_nodes
        kinetic = self._integrals(self.slopes, metric, self.slopes)
        kinetic = kinetic + as_matrices(at_critical_ends[..., None, None], metric.shape[-1])
        parts = [kinetic, self._integrals(self.values, potential, self.values)]
        if linear.any():
            one_way = self._integrals(self.values, -0.5j * linear, self.slopes)
            both_ways = one_way - one_way.swapaxes(1, 2)
            parts.append(both_ways if both_ways.imag.any() else both_ways.real)
        return np.asarray(sum(as_matrices(part, channels) for part in parts)).swapaxes(2, 3)

    def _integrals(self, left: Reals, coefficient: Array, right: Reals) -> Array:
        """∫ J left_i c right_j dx for a matrix c of the size n. Shape (E, P + 1, P + 1, n, n)."""
        count = len(left)
        products = (left[..., None] * right[:, :, None]).reshape(count, POINTS, -1)
        weighted = self._sampled.weights[..., None, None] * coefficient
        sums = products.mT @ weighted.reshape(count, POINTS, -1)
        return np.asarray(sums.reshape(count, DEGREE + 2, DEGREE + 2, *coefficient.shape[-2:]))


def _critical_ends(sampled: GeneralSampled, widths: Reals) -> Reals:
    """Integrating by parts leaves ν J G |ψ|² / d at such an end, where ψ = t^ν dχ/dt."""
    matrices = np.zeros((len(widths), DEGREE + 1, DEGREE + 1))
    for kind, rows in sampled.kinds:
        for side, end in enumerate((kind.left, kind.right)):
            if not end.is_critical:
                continue
            t = kind.points if side == 0 else 1 - kind.points
            metric = sampled.values.volume[rows] * diagonals(sampled.values.metric[rows])[..., 0]
            at_the_end = (metric / t**end.weight_power) @ kind.fit(np.array([float(side)]))[0]
            slope = differentiation_matrix(kind.nodes)[side * DEGREE]
            strengths = end.exponent * at_the_end / widths[rows]
            matrices[rows] += np.multiply.outer(strengths, np.outer(slope, slope))
    return matrices
