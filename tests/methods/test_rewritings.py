"""Random problems, rewritten in ways that must not change their levels.

Each is solved as it was drawn, and again after a shift, a reflection or rotation, a change of
units, another cut of its ring, another spelling of each term, or as a callable or a table.
ITNUMM_SEEDS=5000 runs that many seeds in one coordinate, and a fifth as many of the others.
"""

import math
import os
import warnings
from typing import NamedTuple

import numpy as np
import pytest

from itnumm import Particles, System, solve
from itnumm.formulas.function import as_function

SEEDS = int(os.environ.get("ITNUMM_SEEDS", 0))
# Warnings that leave the error bars as they are
HARMLESS = ("levels are bound", "any mix", "best within double precision")
# These seeds have shown faults, and so are always run.
ONCE_FAILED = [95, 124, 190, 311, 397, 484, 544, 620, 658, 2136, 2867, 6173]
ROUNDING = 1e-12  # of a level and its offset, since the rewritten numbers are rounded

# Each shape in several spellings, as a function of the dimensionless u
WELLS = [
    ["u^2", "u*u", "(u + 1)^2 - 2*u - 1"],
    ["u^4", "(u^2)^2"],
    ["abs(u)", "sqrt(u^2)", "max(u, -u)", "u*sign(u)"],
    ["cosh(u)", "(exp(u) + exp(-u))/2", "sqrt(1 + sinh(u)^2)"],
]
DIPS = [
    ["exp(-u^2)", "1/exp(u^2)", "exp(1 - (u^2 + 1))"],
    ["sech(u)^2", "1/cosh(u)^2", "4*exp(2*u)/(1 + exp(2*u))^2", "2/(1 + cosh(2*u))"],
    ["1/(1 + u^2)^2", "(1 + u^2)^-2", "1/(1 + 2*u^2 + u^4)"],
    ["sinh(u)/u/cosh(2*u)", "(exp(u) - exp(-u))/(2*u*cosh(2*u))"],
    ["exp(-(u^3 + u)^2)", "exp(-u^2*(u^2 + 1)^2)"],
]
ROUGH_DIPS = [
    ["step(1 - abs(u))", "step(1 - u^2)", "(sign(u + 1) - sign(u - 1))/2"],
    ["exp(-abs(u))", "min(exp(u), exp(-u))"],
]
EDGES = [["1/(1 + exp(u))", "(1 - tanh(u/2))/2", "exp(-u)/(1 + exp(-u))"]]
ATTRACTIONS = [  # on u > 0
    ["1/u", "u^-1", "u/u^2"],
    ["1/(exp(u) - 1)", "exp(-u)/(1 - exp(-u))", "(cosh(u/2)/sinh(u/2) - 1)/2"],
    ["exp(-u)/u", "1/(u*exp(u))"],
    ["(1 - exp(-u)*(1 + u))/u^2", "(exp(u) - 1 - u)/(u^2*exp(u))"],
]
BARRIERS = [["1/u^2", "u^-2"], ["1/sinh(u)^2", "cosh(u)^2/sinh(u)^2 - 1", "2/(cosh(2*u) - 1)"]]
WAVES = [  # of the period 2π
    ["cos(u)", "1 - 2*sin(u/2)^2", "sin(u + pi/2)"],
    ["cos(3*u)", "4*cos(u)^3 - 3*cos(u)"],
    ["exp(8*(cos(u) - 1))", "exp(-16*sin(u/2)^2)"],
]
ROUGH_WAVES = [["abs(sin(u))", "sqrt(sin(u)^2)"], ["step(cos(u))", "(1 + sign(cos(u)))/2"]]


class Term(NamedTuple):
    """height · shape((direction · q - centre) / width)"""

    spellings: list
    height: float
    centre: float = 0.0
    width: float = 1.0
    direction: tuple = (1.0,)


def term(rng, shapes, *numbers):
    return Term(shapes[rng.integers(len(shapes))], *numbers)


def spelled(terms, coordinates, rng=None):
    """Their sum, with the coordinates given as formulas. `rng` picks other spellings."""
    parts = []
    for spellings, height, centre, width, direction in terms:
        along = " + ".join(f"{n}*{q}" for n, q in zip(direction, coordinates, strict=True))
        shape = spellings[rng.integers(len(spellings)) if rng else 0]
        parts.append(f"{height}*({shape.replace('u', f'(({along} - {centre})/{width})')})")
    return " + ".join(parts)


def decades(rng, low, high):
    return float(10 ** rng.uniform(low, high))


def sometimes(rng, value, otherwise):
    return value if rng.random() < 0.5 else otherwise


def one_coordinate(rng):
    """The terms of V and of 1/m, the keywords of its ends, and whether it is smooth."""
    kind = rng.choice(["trap", "open", "radial", "box", "ring", "sphere"])
    smooth = kind != "radial" and rng.random() < 0.6
    inverse_mass = [Term(["1 + 0*u"], decades(rng, -1.5, 0.3))]
    if kind == "ring":
        shapes = WAVES if smooth else WAVES + ROUGH_WAVES
        terms = [term(rng, shapes, rng.normal(0, 5), rng.uniform(0, 6)) for _ in range(3)]
        return terms, inverse_mass, {"periodic": (0, 2 * math.pi)}, smooth
    terms = []
    for _ in range(rng.integers(1, 4)):
        width = decades(rng, -0.5 if smooth else -4, 0.3)
        height = rng.uniform(-4, -1 if kind in ("open", "radial") else 3) / width
        terms.append(term(rng, DIPS if smooth else DIPS + ROUGH_DIPS, height, rng.normal(), width))
    if kind == "trap":
        terms.append(term(rng, WELLS[:2] + WELLS[3:] if smooth else WELLS, decades(rng, -1, 0.5)))
    if kind == "open":
        terms.append(term(rng, EDGES, rng.uniform(-0.3, 0.3), rng.normal(), decades(rng, -1, 0)))
    if kind == "radial":
        terms.append(term(rng, ATTRACTIONS, -rng.uniform(10, 30), 0.0, decades(rng, 0, 0.5)))
        terms.append(term(rng, BARRIERS, sometimes(rng, decades(rng, -2, 0.7), 0.0)))
    if kind == "sphere":
        terms.append(Term(["1/(1 - u^2)", "1/((1 - u)*(1 + u))"], sometimes(rng, rng.uniform(), 0)))
        inverse_mass = [Term(["1 - u^2", "(1 - u)*(1 + u)"], decades(rng, -1, 0.3))]
    elif rng.random() < 0.25:
        inverse_mass.append(term(rng, DIPS + EDGES, inverse_mass[0].height, rng.normal()))
    walls = {"radial": (0, None), "box": (-2, 1.5), "sphere": (-1, 1)}.get(kind)
    return (
        terms,
        inverse_mass,
        {"walls": walls} if walls else {},
        smooth and kind in ("box", "trap"),
    )


def compare(original, rewritten, states, tolerance, unit=1.0, offset=0.0, slack=0.0, **options):
    """The rewritten system's levels are `unit` times the original's plus `offset`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first = solve(original, states, tolerance)
        second = solve(rewritten, states, unit * tolerance, **options)
    told = [*first.warnings, *second.warnings]
    assert not [each for each in told if not any(map(each.__contains__, HARMLESS))], rewritten
    assert len(first) == len(second), rewritten
    allowed = first.errors + second.errors / unit + slack
    allowed += ROUNDING * (np.abs(first.energies) + abs(offset))
    found = second.energies / unit - offset
    np.testing.assert_array_less(np.abs(found - first.energies), allowed, repr(rewritten))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS) or [*range(80), *ONCE_FAILED])
def test_one_coordinate(seed):
    rng = np.random.default_rng(seed)
    terms, inverse_mass, ends, smooth = one_coordinate(rng)
    states, tolerance = int(rng.integers(1, 9)), decades(rng, -7, -3)
    twist = sometimes(rng, rng.uniform(-3, 3), None) if "periodic" in ends else None
    keywords = {key: {"x": pair} for key, pair in ends.items()}
    mass = f"1/({spelled(inverse_mass, 'x')})"
    original = System(spelled(terms, "x"), mass=mass, twist=twist, **keywords)

    # The old coordinate is (x - shift) / length.
    length = sometimes(rng, decades(rng, -9, 5), 1.0) * sometimes(rng, 1, -1)
    shift = abs(length) * sometimes(rng, rng.normal() * decades(rng, -1, 2), 0.0)
    unit = sometimes(rng, decades(rng, -20, 10), 1.0)
    offset = sometimes(rng, rng.normal() * decades(rng, 0, 3), 0.0)
    old = [f"((x - {shift})/{length})"]
    potential = f"{unit}*({spelled(terms, old, rng)} + {offset})"
    mass = f"{1 / (unit * length**2)}/({spelled(inverse_mass, old, rng)})"
    for key, pair in ends.items():
        cut = rng.uniform(-7, 7) if key == "periodic" else 0
        moved = [None if end is None else shift + length * (end + cut) for end in pair]
        keywords[key] = {"x": moved if length > 0 else moved[::-1]}

    slack = 0.0
    form = rng.choice(["formula", "callable", "table"]) if smooth else "formula"
    if form != "formula":
        potential = as_function("V", potential, ["x"], {})
        low, high = next(iter(keywords.values()), {"x": shift + abs(length) * np.array([-25, 25])})[
            "x"
        ]
        x = np.linspace(low, high, 4000, endpoint="periodic" not in ends)
        if form == "table":
            keywords["curves"] = {"V": (x, np.minimum(potential(x), unit * (offset + 1e4)))}
            tolerance = max(tolerance, 1e-5)
            potential, slack = "V(x)", tolerance  # The bars are those of the spline's own levels.
        else:
            potential = potential.__call__
    rewritten = System(potential, mass=mass, twist=twist, **keywords)
    compare(original, rewritten, states, tolerance, unit, offset, slack)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS // 5) or [*range(4), 79, 182, 310])
def test_a_plane(seed):
    rng = np.random.default_rng([2, seed])

    def direction():
        angle = rng.uniform(0, 2 * math.pi)
        return math.cos(angle), math.sin(angle)

    smooth_wells = WELLS[:2] + WELLS[3:]
    terms = [term(rng, smooth_wells, decades(rng, -0.7, 0), 0.0, 1.0, way) for way in np.eye(2)]
    for _ in range(rng.integers(3)):
        numbers = rng.uniform(-3, 3), rng.normal(), decades(rng, -0.2, 0.2), direction()
        terms.append(term(rng, DIPS[:3] + EDGES, *numbers))
    valley = rng.random() < 0.2
    slope = 0.1 * (seed % 3)  # of the valley's floor

    def potential(x, y, rng=None):
        return f"({x})^2*({y})^2 - {slope}*({x})" if valley else spelled(terms, [x, y], rng)

    mass = decades(rng, -0.3, 0.5)
    original = System(potential("x", "y"), ["x", "y"], mass=mass)
    cosine, sine = direction()
    lengths = [sometimes(rng, decades(rng, -9, 5), 1.0) for _ in "xy"]
    unit = sometimes(rng, decades(rng, -20, 10), 1.0)
    offset = sometimes(rng, rng.normal() * decades(rng, 0, 3), 0.0)
    x, y = (
        f"(({name} - {length * sometimes(rng, rng.normal() * decades(rng, -1, 2), 0)})/{length})"
        for name, length in zip("xy", lengths, strict=True)
    )
    turned = potential(f"({cosine}*{x} - {sine}*{y})", f"({sine}*{x} + {cosine}*{y})", rng)
    masses = [mass / (unit * length**2) for length in lengths]
    rewritten = System(f"{unit}*({turned} + {offset})", ["x", "y"], mass=masses)
    states = int(rng.integers(1, 3 if valley else 6))
    compare(original, rewritten, states, decades(rng, -5, -2), unit, offset)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS // 5 or 6))
def test_two_particles(seed):
    rng = np.random.default_rng([3, seed])
    on_ring = rng.random() < 0.3
    if on_ring:
        trap = [term(rng, WAVES, rng.normal(0, 2), rng.uniform(0, 6))]
        pair = [term(rng, WAVES[:2], rng.normal())]
    else:
        trap = [term(rng, WELLS[:2] + WELLS[3:], decades(rng, -0.7, 0))]
        pair = [term(rng, DIPS, rng.uniform(-3, 3), 0.0, decades(rng, -0.2, 0.2))]
    contact = sometimes(rng, rng.uniform(-1, 5), 0.0)
    options = {"statistics": rng.choice(["bose", "fermi", "distinguishable"]).item()}
    ring = {"periodic": (0, 2 * math.pi)} if on_ring else {}
    between = f"{spelled(pair, 'r')} + {contact}*delta(r)"
    original = Particles(2, spelled(trap, "x"), between, **options, **ring)

    length = sometimes(rng, decades(rng, -9, 5), 1.0)
    shift = length * sometimes(rng, rng.normal() * decades(rng, -1, 2), 0.0)
    unit = sometimes(rng, decades(rng, -20, 10), 1.0)
    if on_ring:
        start = shift + length * rng.uniform(-7, 7)
        ring = {"periodic": (start, start + 2 * math.pi * length)}
    rewritten = Particles(
        2,
        f"{unit}*({spelled(trap, [f'((x - {shift})/{length})'], rng)})",
        f"{unit}*({spelled(pair, [f'(r/{length})'], rng)} + {contact}*delta(r/{length}))",
        mass=1 / (unit * length**2),
        **options,
        **ring,
    )
    compare(original, rewritten, int(rng.integers(1, 5)), decades(rng, -4, -2), unit)
