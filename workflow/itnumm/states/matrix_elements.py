"""The result of integrating ⟨ψ_n| f |ψ'_m⟩, and what the ways to integrate it have in common."""

from typing import NamedTuple

import numpy as np

from itnumm.runtime.arrays import Array, Reals


class Integrals(NamedTuple):
    """Matrix elements, and how far they can be trusted.

    Attributes:
        values: Shape (the bra's states, the ket's states).
        undefined_weight: The most of any state's probability that lies where f is not finite.
        undefined_at: A typical such point, shape (D,), if one can be named.
        relative_error: A rough estimate of what the roughness of f does to the values.
        tolerated_error: The relative error up to which they need no warning.
        advice: How to make the error smaller, as a sentence, if there is a way.
        size: About what the largest value would be if nothing in its integral cancelled. The
            relative error is a fraction of this.
        tail_error: The most that may be missing where the tail of either state was cut off.
    """

    values: Array
    undefined_weight: float = 0.0
    undefined_at: Reals = np.zeros(0)
    relative_error: float = 0.0
    tolerated_error: float = 0.0
    advice: str = ""
    size: float = 0.0
    tail_error: float = 0.0

    def plus(self, other: "Integrals") -> "Integrals":
        """The integrals of the sum of two operators."""
        worse = max(self, other, key=lambda integrals: integrals.undefined_weight)
        return self._replace(
            values=self.values + other.values,
            undefined_weight=worse.undefined_weight,
            undefined_at=worse.undefined_at,
            relative_error=self.relative_error + other.relative_error,
            size=self.size + other.size,
            tail_error=self.tail_error + other.tail_error,
        )


def weak_form_pairs(momenta: tuple[int, ...]) -> list[tuple[complex, int | None, int | None]]:
    """A product of momenta as a sum of c (∂φ)* ∂ψ, in the order that `formulas/operators.py` fixes.

    Each entry has c, and the coordinates along which the bra and the ket are differentiated, if
    any.
    """
    if not momenta:
        return [(1, None, None)]
    if len(momenta) == 1:
        return [(-0.5j, None, momenta[0]), (0.5j, momenta[0], None)]
    a, b = momenta
    return [(1, a, a)] if a == b else [(0.5, a, b), (0.5, b, a)]


def finite_part(values: Reals) -> Reals:
    """The values, with 0 wherever they are not finite."""
    return np.where(np.isfinite(values), values, 0)


def median_point(points: Reals, weights: Reals) -> Reals:
    """The point at which half of the total weight has been passed."""
    cumulative = np.cumsum(weights)
    return np.asarray(points[np.searchsorted(cumulative, cumulative[-1] / 2)])
