"""A user's program, which calls what the second release added, as its manual documents it.

Run with commit 66b7d94, it wrote `numbers.json` and the stores in `NEW_STORES`. It stays as it
is: a later release adds a program of its own.
"""

import json
import pickle
import tempfile
import warnings
from pathlib import Path

import numpy as np

import itnumm
from itnumm import Mixture, Particles, System

NUMBERS = Path(__file__).with_name("numbers.json")
STORES = Path(__file__).parents[2] / "stores/v2"
NEW_STORES = ["mixture", "callable_mass", "impenetrable_on_a_ring"]

RADII = np.linspace(0.6, 3.2, 131)
MORSE = 4.6 * (1 - np.exp(-1.9 * (RADII - 1.27))) ** 2
MOLECULAR_UNITS = {"length": "Å", "energy": "eV", "mass": "u", "time": "fs"}


def molecule_from_a_file():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "curve.dat")
        rows = (f"{r:.17g} 0 {energy:.17g}" for r, energy in zip(RADII, MORSE, strict=True))
        path.write_text("\n".join(["R dipole eV", *rows]))
        return System(
            "V(r) + hbar^2 * J * (J + 1) / (2 * mu * r^2)",
            ["r"],
            mass="mu",
            parameters={"mu": 0.98, "J": 3},
            curves={"V": {"file": path, "columns": ["R", "eV"]}},
            units=MOLECULAR_UNITS,
        )


def mixture():
    species = {
        "li": {"count": 2, "statistics": "fermi", "trap": "x^2 / 2"},
        "k": {"mass": 2, "trap": "x^2"},
    }
    return Mixture(species, {"li-k": "g * delta(r)"}, parameters={"g": 1.5})


# Each entry makes a system, and gives the arguments of `solve`.
SOLVES = {
    "twisted ring": (
        lambda: System(
            "-5 * cos(p)", ["p"], mass=0.3, periodic={"p": ("-pi", "pi")}, twist={"p": 0.7}
        ),
        {"states": 8, "tolerance": 1e-7},
    ),
    "delta and step": (
        lambda: System("x^2 / 2 + 2 * delta(x - 0.5) + step(x + 1)"),
        {"states": 8, "tolerance": 1e-7},
    ),
    "callable_mass": (
        lambda: System("x^2", mass=lambda x: 1 + x**2 / (1 + x**2)),
        {"states": 8, "tolerance": 1e-7},
    ),
    "hydrogen": (
        lambda: System("-1 / r", ["r"], walls={"r": (0, None)}),
        {"states": 3, "tolerance": 1e-8, "method": "auto"},
    ),
    "curve from arrays": (
        lambda: System("V(r)", ["r"], curves={"V": (RADII, MORSE)}, units=MOLECULAR_UNITS),
        {"states": 6, "tolerance": 1e-4},
    ),
    "curve from a file": (molecule_from_a_file, {"states": 6, "tolerance": 1e-4}),
    "cylinder": (
        lambda: System("x^2 + (1 + x / 4) * cos(p)", ["x", "p"], periodic={"p": (0, "2 * pi")}),
        {"states": 8, "tolerance": 1e-5},
    ),
    "spins": (
        lambda: Particles(3, "x^2 / 2", "2 * delta(r)", spins="udu"),
        {"states": 6, "tolerance": 1e-3},
    ),
    "mixture": (mixture, {"states": 6, "tolerance": 1e-2}),
    "mixture between walls": (
        lambda: Mixture({"a": {"trap": "x"}, "b": {"mass": 2}}, "exp(-r^2)", walls=(-2, 2)),
        {"states": 6, "tolerance": 1e-4},
    ),
    "impenetrable_on_a_ring": (
        lambda: Particles(2, "cos(x)", periodic=(0, "2*pi"), impenetrable=True, statistics="bose"),
        {"states": 5, "tolerance": 1e-4},
    ),
    "long chain": (
        lambda: Particles(9, "x^2 / 8", "r^-12 - 2 * r^-6", mass=49.2, units={"energy": "ε"}),
        {"states": 4, "tolerance": 1e-2},
    ),
}


def solved(name):
    make, arguments = SOLVES[name]
    return itnumm.solve(make(), **arguments)


def moments(x, density):
    """Integrals of a distribution, which do not depend on the grid that it is given on."""
    return [np.trapezoid(density * f, x) for f in (1, np.sin(x), np.cos(x), np.cos(3 * x))]


def questions_about(spectrum, species):
    """By name, each question that takes the keyword `species`."""
    beta = 12 / max(np.ptp(spectrum.energies), 1e-3)

    def motion():
        kick = {species: 0.1} if species else 0.1
        x, density, survival, captured = spectrum.evolve([0, 0.5], kick=kick, species=species)
        return [*moments(x, density), survival, [captured] * 2]

    def density_matrix():
        x, matrix = spectrum.density_matrix(0, species=species)
        return [moments(x, matrix.diagonal()), moments(x, np.trapezoid(matrix, x))]

    pair = species and f"{species}-{species}"
    return {
        "density": lambda: moments(*spectrum.density(0, species=species)),
        "thermal_density": lambda: moments(*spectrum.thermal_density(beta, species=species)),
        "pair_distribution": lambda: moments(*spectrum.pair_distribution(beta, species=pair)),
        "centre_of_mass_density": lambda: moments(
            *spectrum.centre_of_mass_density(beta, species=species)
        ),
        "density_matrix": density_matrix,
        "natural_orbitals": lambda: spectrum.natural_orbitals(species=species)[0][:3],
        "momentum_distribution": lambda: moments(*spectrum.momentum_distribution(species=species)),
        "evolve": motion,
    }


def observe(spectrum):
    """Everything that a spectrum gives, by name. What it refuses is left out."""
    dimension = len(spectrum.density(each=True)[1])
    point = 1.2 + 0.3 * np.arange(dimension)[None]
    copy = pickle.loads(pickle.dumps(spectrum))
    questions = {
        "spins": lambda: spectrum.spins,
        "wavefunction": lambda: np.abs(copy.wavefunction(point, state=0)),
        "callable operator": lambda: np.abs(
            spectrum.matrix_elements(lambda *q: np.cos(q[0]))[0, 0]
        ),
        "formula operator": lambda: np.abs(spectrum.matrix_elements("x1^2")[0, 0]),
        "overlaps": lambda: np.abs(spectrum.matrix_elements("1", other=copy)),
        "kelvin": lambda: spectrum.thermodynamics("1 / (kB * 900)").fillna(-1).to_numpy(),
    }
    for species in (None, "up", "li", "b"):
        named = questions_about(spectrum, species).items()
        questions |= {f"{name} of {species or 'all'}": question for name, question in named}
    answers = spectrum.to_frame().fillna(-1).to_dict("list")
    for name, question in questions.items():
        try:
            with warnings.catch_warnings(action="ignore", category=itnumm.AccuracyWarning):
                answers[name] = np.asarray(question()).tolist()
        except itnumm.InputError:
            continue
    return answers


if __name__ == "__main__":
    for name in NEW_STORES:
        solved(name).save(STORES / f"{name}.zarr")
    found = {name: observe(solved(name)) for name in SOLVES}
    found |= {path.name: observe(itnumm.load(path)) for path in sorted(STORES.iterdir())}
    rounded = json.loads(json.dumps(found), parse_float=lambda text: float(f"{float(text):.12g}"))
    lines = (f"{json.dumps(name)}: {json.dumps(answers)}" for name, answers in rounded.items())
    NUMBERS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
