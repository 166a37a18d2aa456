"""The basis and the quadrature on one element, 0 ≤ t ≤ 1.

ψ is an envelope times a polynomial χ, which is given by its values at P of Lobatto's nodes. Where ψ
starts as t^ν from an end, χ vanishes there and the envelope is t^(ν - 1). The integrals are taken
at Q of Gauss's points, for a weight with the integrand's own fractional powers.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legder, legint, legvander

from itnumm.methods.fedvr.elements import DEGREE, reference_element
from itnumm.methods.fedvr.sampling import probe_rule
from itnumm.numerics.polynomials import differentiation_matrix, gauss_rule, interpolation_matrix
from itnumm.runtime.arrays import Reals

# Gauss's rule with so many points is exact for two polynomials times a coefficient of this degree.
POINTS = 33
COEFFICIENT_DEGREE = 2 * POINTS - 1 - 2 * DEGREE - 3
# An exponent that is this near to a multiple of ½, or to the critical one, is that.
SAME_EXPONENT = 1e-8


class End(NamedTuple):
    """What holds at one end of an element.

    Attributes:
        exponent: ν, or 0 where ψ is free. Only up to one whole power of it is taken out.
        weight_power: J G goes as this power of the distance.
    """

    exponent: float = 0.0
    weight_power: float = 0.0

    @staticmethod
    def of(exponent: float, weight_power: float) -> "End":
        if abs(exponent - round(2 * exponent) / 2) < SAME_EXPONENT:
            exponent = round(2 * exponent) / 2
        return End(float(min(exponent, 1 + exponent % 1)), weight_power)

    @property
    def is_critical(self) -> bool:
        """Whether the kinetic and the potential energy each diverge, as a logarithm."""
        return (
            bool(self.exponent) and abs(2 * self.exponent + self.weight_power - 1) < SAME_EXPONENT
        )

    @property
    def quadrature_power(self) -> float:
        """The lowest integrable power that differs from the integrand's by a whole number."""
        power = 2 * self.exponent + self.weight_power
        return 0.0 if abs(power - round(power)) < SAME_EXPONENT else power % 1 - 1


@dataclass(frozen=True)
class GaussElement:
    """One kind of element. The `points` and their `weights` have the shape (Q,)."""

    left: End
    right: End
    points: Reals
    weights: Reals

    @property
    def nodes(self) -> Reals:
        return reference_element(0.0, 0.0).nodes

    @property
    def is_pinned(self) -> tuple[bool, bool]:
        """Whether χ vanishes at each end."""
        return bool(self.left.exponent), bool(self.right.exponent)

    def to_pinned_ends(self, t: Reals, rest: Reals) -> Reals:
        """The product of t and of rest = 1 - t, each only if χ vanishes at that end."""
        return t ** self.is_pinned[0] * rest ** self.is_pinned[1]

    def leading_power(self, t: Reals, rest: Reals) -> tuple[Reals, Reals]:
        """f = t^ν rest^ν', and f'/f."""
        left, right = self.left.exponent, self.right.exponent
        return t**left * rest**right, left / t - right / rest

    def quadrature_weight(self, t: Reals, rest: Reals) -> Reals:
        return t**self.left.quadrature_power * rest**self.right.quadrature_power

    @cached_property
    def envelope(self) -> tuple[Reals, Reals]:
        """At the points, and its logarithmic derivative there."""
        left, right = (end.exponent - 1 if end.exponent else 0 for end in (self.left, self.right))
        t = self.points
        return t**left * (1 - t) ** right, left / t - right / (1 - t)

    @cached_property
    def to_points(self) -> Reals:
        """The matrix from χ at the nodes to ψ at the points. Shape (Q, P)."""
        return np.asarray(self.envelope[0][:, None] * interpolation_matrix(self.nodes, self.points))

    @cached_property
    def functions(self) -> tuple[Reals, Reals, Reals]:
        """The basis, as χ at the nodes, and as ψ and dψ/dt at the points. Each has P columns.

        The first is 1 - t and the last is t, unless that end is pinned. So a constant has exactly
        no slope, however small the element is. The others vanish at both ends.
        """
        at_nodes = np.eye(DEGREE + 1)
        at_nodes[:, 0] = (1 - self.nodes) * (not self.is_pinned[0])
        at_nodes[:, -1] = self.nodes * (not self.is_pinned[1])
        slopes = interpolation_matrix(self.nodes, self.points) @ differentiation_matrix(self.nodes)
        slopes[:, 0] = -at_nodes[0, 0]
        slopes[:, -1] = at_nodes[-1, -1]
        envelope, envelope_slope = self.envelope
        values = self.to_points @ at_nodes
        return at_nodes, values, envelope[:, None] * slopes + envelope_slope[:, None] * values

    @cached_property
    def to_fastest_slopes(self) -> Reals:
        """The matrix from χ to the envelope times the two highest polynomials of dχ/dt. (Q, P)."""
        to_modes = legder(np.linalg.inv(legvander(2 * self.nodes - 1, DEGREE)), scl=2)
        highest = legvander(2 * self.points - 1, DEGREE - 1)[:, -2:] @ to_modes[-2:]
        return np.asarray(self.envelope[0][:, None] * highest)

    def fit(self, t: Reals) -> Reals:
        """The matrix from a coefficient at the points to its best polynomial at t. (len(t), Q)."""
        return np.asarray(legvander(2 * t - 1, COEFFICIENT_DEGREE) @ self._to_fitted_modes)

    @cached_property
    def _to_fitted_modes(self) -> Reals:
        return np.linalg.pinv(legvander(2 * self.points - 1, COEFFICIENT_DEGREE))

    @cached_property
    def integration(self) -> Reals:
        """The matrix from a function at the points to its integrals from 0 to each, and to 1."""
        to_modes = np.linalg.inv(legvander(2 * self.points - 1, POINTS - 1))
        upper_limits = legvander(2 * np.append(self.points, 1) - 1, POINTS)
        return np.asarray(upper_limits @ legint(to_modes, lbnd=-1, scl=1 / 2))

    def probes(self, count: int) -> tuple[Reals, Reals]:
        """Where to look for roughness, and the fraction of the element that each stands for."""
        return probe_rule(
            count,
            self.left != End(1.0) and any(self.left),
            self.right != End(1.0) and any(self.right),
        )


@lru_cache(maxsize=256)
def gauss_element(left: End, right: End) -> GaussElement:
    """The element with these two ends."""
    return GaussElement(
        left, right, *gauss_rule(left.quadrature_power, right.quadrature_power, POINTS)
    )
