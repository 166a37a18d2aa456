"""A term that the library does not have, written as a developer would add one."""

from dataclasses import dataclass

from itnumm.model.terms import Term


@dataclass(frozen=True)
class SpinOrbit(Term):
    """(α p + b) σ_x, which makes ψ a complex spinor."""

    description = "spin-orbit coupling"

    alpha: float
    b: float


def read_spin_orbit(given, system):
    alpha, b = map(float, given)
    return [SpinOrbit(alpha, b)], [alpha, b]
