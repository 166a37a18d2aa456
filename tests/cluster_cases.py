"""Clusters in a plane and in space whose levels are known, for the tests and for the benchmark.

The levels of the atoms and of the positronium systems are from the literature: Drake's tables of
helium, Frolov's ions, Wang, Yan and Drake's lithium, and Bubin and Adamowicz's Ps₂. Those of two
trapped electrons are Taut's closed forms. The others are from independent solvers.
"""

from typing import NamedTuple

from itnumm import Mixture, Particles

MEV = 1 / 27211.386  # in hartree
VOLKOV = "144.86 * exp(-(r/0.82)^2) - 83.34 * exp(-(r/1.6)^2)"
LENNARD_JONES = "r^-12 - 2 * r^-6"
MONOLAYER = {"force": "keldysh(r, 78.367)", "dimensions": 2, "masses": (0.5, 0.5)}


class Known(NamedTuple):
    """A system and its lowest levels.

    Attributes:
        last_digit: How far those may be off.
        tolerance: That of the benchmark.
        quick_tolerance: That of the test, which has less time.
        threshold: Where it breaks up, if that is known.
    """

    system: Particles | Mixture
    levels: list[float]
    last_digit: float
    tolerance: float
    quick_tolerance: float
    threshold: float | None = None


def atom(electrons, charge, **symmetry):
    return Particles(electrons, f"-{charge} / r", "1 / r", dimensions=3, **symmetry)


def charges(negative, positive, force="1 / r", dimensions=3, masses=(1, 1), **more):
    """Two like particles are in a singlet."""
    species = {
        name: {"count": count, "mass": mass, **({"total_spin": 0} if count == 2 else {})}
        for name, count, mass in zip("eh", (negative, positive), masses, strict=True)
    }
    pair = {"e-e": force, "h-h": force, "e-h": f"-{force}"}
    return Mixture(species, pair, dimensions=dimensions, **more)


def bosons(count, force, mass, **more):
    return Particles(count, "0", force, mass=mass, statistics="bose", dimensions=3, **more)


def dot(frequency, dimensions, **symmetry):
    return Particles(2, f"({frequency} * r)^2 / 2", "1 / r", dimensions=dimensions, **symmetry)


INF = float("inf")
EXCITON = -0.020396581
CASES = {
    "positronium": Known(charges(1, 1), [-1 / 4, -1 / 16], 0, 1e-9, 1e-9, 0),
    "two electrons in a trap": Known(dot(1 / 2, 3, total_spin=0), [2], 1e-15, 1e-9, 1e-9, INF),
    "two electrons in a dot": Known(dot(1, 2, total_spin=0), [3], 1e-15, 1e-9, 1e-9, INF),
    "a triplet with M = 1 in a dot": Known(
        dot(1 / 3, 2, total_spin=1, angular_momentum=1), [4 / 3], 1e-15, 1e-9, 1e-9, INF
    ),
    "helium": Known(atom(2, 2, total_spin=0), [-2.903724377034], 1e-12, 1e-9, 1e-9, -2),
    "helium, two singlets": Known(
        atom(2, 2, total_spin=0), [-2.903724377034, -2.145974046054], 1e-12, 1e-8, 1e-6, -2
    ),
    "helium, 2³S": Known(atom(2, 2, total_spin=1), [-2.175229378236], 1e-12, 1e-9, 1e-7, -2),
    "helium, 2¹P": Known(
        atom(2, 2, total_spin=0, angular_momentum=1), [-2.123843086498], 1e-12, 1e-6, 1e-4, -2
    ),
    "helium, 3¹D": Known(
        atom(2, 2, total_spin=0, angular_momentum=2), [-2.055620732852], 1e-12, 1e-6, 1e-4, -2
    ),
    "H⁻": Known(atom(2, 1, total_spin=0), [-0.527751016544], 1e-12, 1e-9, 1e-7, -0.5),
    "Ps⁻": Known(charges(2, 1), [-0.262005070233], 1e-12, 1e-9, 1e-7, -0.25),
    "H₂⁺": Known(
        charges(1, 2, masses=(1, 1836.15267247)),
        [-0.597139063, -0.587155679],
        1e-9,
        1e-6,
        1e-3,
        -0.5 / (1 + 1 / 1836.15267247),
    ),
    "lithium": Known(atom(3, 3, total_spin=0.5), [-7.478060324], 1e-9, 1e-4, 1e-2, -7.279913413),
    "Ps₂": Known(charges(2, 2), [-0.51600379], 1e-8, 1e-5, 1e-3, -0.5),
    "the exciton of MoS₂": Known(charges(1, 1, **MONOLAYER), [EXCITON], 1e-9, 1e-9, 1e-9, 0),
    "its trion": Known(
        charges(2, 1, **MONOLAYER), [-0.02163495], 1e-8, MEV / 100, MEV / 100, EXCITON
    ),
    "its biexciton": Known(
        charges(2, 2, **MONOLAYER), [-0.04162], 1e-7, MEV / 100, MEV / 10, 2 * EXCITON
    ),
    "the Lennard-Jones trimer": Known(
        bosons(3, LENNARD_JONES, 2 ** (1 / 3) / 0.16**2),
        [-1.069019209, -0.69250079],
        2e-8,
        1e-6,
        1e-3,
    ),
    "a trimer with an Efimov state": Known(
        bosons(3, "-1.227 * exp(-(r/10.03)^2)", 1 / 43.281307),
        [-0.1504261, -0.0024685],
        1e-7,
        1e-6,
        1e-5,
        -0.001295891,
    ),
    "three bosons with Volkov's force": Known(
        bosons(3, VOLKOV, 1 / 41.47), [-8.46489], 1e-5, 1e-4, 1e-3
    ),
    "four such bosons": Known(bosons(4, VOLKOV, 1 / 41.47), [-30.418], 1e-4, 1e-3, 1e-2, -8.46489),
    "three quarks": Known(
        bosons(3, "-0.25 / r + 0.1 * r", 1), [0.964270565, 1.527822955], 1e-9, 1e-8, 1e-8, INF
    ),
}
# This takes too long for a test. Its level is from the literature on hyperspherical harmonics.
LONG_CASES = {"five such bosons": Known(bosons(5, VOLKOV, 1 / 41.47), [-68.28], 1e-2, 1e-2, 1e-2)}
