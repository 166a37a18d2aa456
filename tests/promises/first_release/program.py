"""A user's program, which calls every public name as the first release documents it.

Run with that release, it wrote `numbers.json`. It stays as it is: a later release adds its own.
"""

import json
import warnings
from pathlib import Path

import numpy as np

import itnumm
from itnumm import Particles, System

NUMBERS, STORES = Path(__file__).with_name("numbers.json"), Path(__file__).parents[2] / "stores/v1"
CORE, SOFT = "r**-12 - 2 * r**-6", "1 / sqrt(1 + r^2)"
BETA = [30.0, 60.0]


def chain(count, stiffness=0.25, **options):
    parameters = {"k": stiffness, "de_boer": 0.16}
    return Particles(
        count, "k * x^2 / 2", CORE, mass="2**(1/3) / de_boer^2", parameters=parameters, **options
    )


# A system, and the arguments of `solve`
SOLVES = {
    "defaults": (lambda: System("x^4 - 2 * x^2 + x / 3"), {}),
    "bouncer": (
        lambda: System(lambda z: z, ["z"], mass=0.5, walls={"z": (0, None)}),
        {"states": 6, "tolerance": 1e-6},
    ),
    "well by the DVR": (
        lambda: System("a * (1 - exp(-r))^2", coordinates=["r"], parameters={"a": 40}),
        {"states": 6, "tolerance": 1e-7, "method": "dvr", "memory_gb": 1},
    ),
    "plane": (
        lambda: System("x^2 + y^4 + x * y / 2", ["x", "y"], mass={"y": 2}, bounds={"x": (-5, 5)}),
        {"states": 12, "tolerance": 1e-5},
    ),
    "one particle": (lambda: Particles(1, "x^2 / 2"), {"states": 8, "tolerance": 1e-6}),
    "chain": (lambda: chain(3), {"states": 20, "tolerance": 1e-4}),
    "chain by ITNUMM": (
        lambda: chain(2, statistics="bose"),
        {"states": 20, "tolerance": 1e-5, "method": "itnumm"},
    ),
    "chain by the DVR": (
        lambda: chain(3, statistics="fermi"),
        {"states": 20, "tolerance": 1e-6, "method": "dvr"},
    ),
    "hard bosons": (
        lambda: Particles(2, "x^2 / 2", impenetrable=True, statistics="bose"),
        {"states": 10, "tolerance": 1e-6},
    ),
    "dot": (
        lambda: Particles(3, trap="x^2 / 2", pair=SOFT, statistics="fermi"),
        {"states": 8, "tolerance": 1e-6},
    ),
    "soft bosons": (
        lambda: Particles(2, lambda x: x**4 + x, SOFT, statistics="bose", bounds=(-4, 4)),
        {"states": 8, "tolerance": 1e-5},
    ),
    "two in a box": (
        lambda: Particles(2, "3 * x", "-" + SOFT, walls=(-1.5, 1.5)),
        {"states": 8, "tolerance": 1e-4},
    ),
}


def solved(name):
    make, arguments = SOLVES[name]
    return itnumm.solve(make(), **arguments)


def moments(x, density):
    """Of a distribution, what does not depend on its grid."""
    return [np.trapezoid(density * f, x) for f in (1, np.sin(x), np.cos(x), np.cos(3 * x))]


def observe(spectrum):
    """Everything that a spectrum gives, by name. What it refuses is left out."""
    dimension = len(spectrum.density(each=True)[1])
    points = np.linspace(-0.6, 0.5, dimension) * (dimension - 1) + np.array([[0.1], [0.45]])
    points = np.concatenate([points, points[:, ::-1]])

    def motion(**start):
        x, density, survival, captured = spectrum.evolve([0, 1, 2.5], **start)
        return [*moments(x, density), survival, [captured] * 3]

    def gamma():
        x, matrix = spectrum.density_matrix(state=1)
        return [moments(x, matrix.diagonal()), moments(x, np.trapezoid(matrix, x))]

    questions = {
        "wavefunction": lambda: spectrum.wavefunction(points, state=[0, 1]),
        "fermions": lambda: spectrum.with_statistics("fermi").wavefunction(points),
        "density": lambda: moments(*spectrum.density([0, 1], each=True)),
        "thermal_density": lambda: moments(*spectrum.thermal_density(BETA, each=False)),
        "thermodynamics": lambda: spectrum.thermodynamics(BETA).fillna(-1).to_numpy(),
        "pair_distribution": lambda: moments(*spectrum.pair_distribution(BETA)),
        "centre_of_mass_density": lambda: moments(*spectrum.centre_of_mass_density(BETA[0])),
        "density_matrix": gamma,
        "natural_orbitals": lambda: spectrum.natural_orbitals()[0][:4],
        "momentum_distribution": lambda: moments(*spectrum.momentum_distribution(0)),
        "evolve": lambda: motion(displace=0.1, kick=0.2),
        "quench": lambda: motion(initial=spectrum, kick=0.1),
    }
    answers = spectrum.to_frame().fillna(-1).to_dict("list")
    for name, question in questions.items():
        try:
            with warnings.catch_warnings(action="ignore", category=itnumm.AccuracyWarning):
                answers[name] = np.asarray(question()).tolist()
        except itnumm.InputError:
            continue
    return answers


if __name__ == "__main__":
    found = {name: observe(solved(name)) for name in SOLVES}
    found |= {path.name: observe(itnumm.load(path)) for path in sorted(STORES.iterdir())}
    rounded = json.loads(json.dumps(found), parse_float=lambda text: float(f"{float(text):.12g}"))
    lines = (f"{json.dumps(name)}: {json.dumps(answers)}" for name, answers in rounded.items())
    NUMBERS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
