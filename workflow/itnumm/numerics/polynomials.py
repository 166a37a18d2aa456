"""Gauss quadrature and Lagrange interpolation on the interval 0 ≤ t ≤ 1.

SciPy has both, but importing them would double the time of a first solve in one coordinate.
"""

import math

import numpy as np

from itnumm.runtime.arrays import TINY, Reals


def gauss_jacobi_rule(left: float, right: float, degree: int) -> tuple[Reals, Reals]:
    """The `degree` + 1 nodes, with both ends among them, and their weights.

    The rule is for products of two functions that go as t^left and (1 - t)^right at the ends. An
    end with the exponent 0 is a true node, as in Lobatto's rule. Any other has the weight 0, and
    the inner nodes are then those of Jacobi's weight t^(2 left - 1) (1 - t)^(2 right - 1).
    """
    a = 2 * right - 1 if right else 1.0
    b = 2 * left - 1 if left else 1.0
    t, inner_weights = gauss_rule(b, a, degree - 1)
    first = 0.0 if left else 1 / (degree * (degree + a))  # Radau's weight for a free end
    last = 0.0 if right else 1 / (degree * (degree + b))
    return np.concatenate([[0], t, [1]]), np.concatenate([[first], inner_weights, [last]])


def gauss_rule(b: float, a: float, count: int) -> tuple[Reals, Reals]:
    """So many nodes and weights, for a function that is t^b (1 - t)^a times a polynomial."""
    # The nodes are the eigenvalues of the Jacobi matrix (Golub and Welsch, 1969).
    s = 2 * np.arange(count) + a + b
    diagonal = (b**2 - a**2) / np.maximum(s * (s + 2), TINY)
    diagonal[0] = (b - a) / (a + b + 2)
    n = np.arange(1, count)
    s = s[1:]
    subdiagonal = 2 / s * np.sqrt(n * (n + a) * (n + b) * (n + a + b) / (s**2 - 1))
    t = (1 + np.linalg.eigvalsh(np.diag(diagonal) + np.diag(subdiagonal, -1))) / 2

    jacobi_weights = _barycentric_weights(t) ** 2 / (t * (1 - t))
    # As a power nears -1, the outermost weight grows and loses digits. So a negative power is
    # raised by one for the normalisation.
    moment = (jacobi_weights * t ** (b < 0) * (1 - t) ** (a < 0)).sum()
    jacobi_weights *= _beta_function(a + 1 + (a < 0), b + 1 + (b < 0)) / moment
    return t, jacobi_weights / (t**b * (1 - t) ** a)


def _beta_function(a: float, b: float) -> float:
    return math.exp(math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b))


def _barycentric_weights(nodes: Reals) -> Reals:
    return np.asarray(1 / (nodes[:, None] - nodes + np.eye(len(nodes))).prod(axis=1))


def interpolation_matrix(nodes: Reals, t: Reals) -> Reals:
    """The matrix from a polynomial's values at the nodes to those at t."""
    offsets = t[:, None] - nodes
    terms = _barycentric_weights(nodes) / np.where(offsets == 0, TINY, offsets)
    return np.asarray(terms / terms.sum(axis=1, keepdims=True))


def differentiation_matrix(nodes: Reals) -> Reals:
    """The matrix from a polynomial's values at the nodes to its slopes there."""
    weights = _barycentric_weights(nodes)
    identity = np.eye(len(nodes))
    matrix = (1 - identity) * weights / (weights[:, None] * (nodes[:, None] - nodes + identity))
    return np.asarray(matrix - np.diag(matrix.sum(axis=1)))
