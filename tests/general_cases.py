"""Hamiltonians with momenta, fields, curvilinear coordinates and channels, and their levels.

The values are from independent solvers or closed forms. Each entry has the last digit that is
given.
"""

from typing import NamedTuple

import numpy as np

from itnumm import System

TURN = (-np.pi, np.pi)
RADIAL = {"r": (0, None)}
MOLECULAR = {"length": "Å", "energy": "cm^-1", "mass": "u"}
SYMMETRIC_GAUGE = "((k_x - B*y/2)^2 + (k_y + B*x/2)^2)/2"
RASHBA = [["(k_x^2 + k_y^2)/2", "k_y + i*k_x"], ["k_y - i*k_x", "(k_x^2 + k_y^2)/2"]]
SPHERICAL = {
    "coordinates": ["r", "u"],
    "kinetic": "(k_r^2 + (1 - u^2)*k_u^2/r^2)/2",
    "volume": "r^2",
    "walls": {"r": (0, None), "u": (-1, 1)},
}
POLAR = {
    "coordinates": ["r", "phi"],
    "kinetic": "(k_r^2 + k_phi^2/r^2)/2",
    "volume": "r",
    "periodic": {"phi": (0, 2 * np.pi)},
}
CURVE = "400*(r^-12 - r^-6)"


def fock_darwin(count, field=1.0, frequency=0.5):
    orbit = np.hypot(frequency, field / 2)
    quanta = ((n, m) for n in range(count) for m in range(-count, count + 1))
    return sorted((2 * n + abs(m) + 1) * orbit + m * field / 2 for n, m in quanta)[:count]


def dot(potential="(x^2 + y^2)/8", kinetic=SYMMETRIC_GAUGE, field=1.0):
    return System(potential, ["x", "y"], kinetic=kinetic, parameters={"B": field})


def _site(sign):
    squared_distance = f"(R^2 + 0.55^2 {sign} 1.1*R*u)"
    return f"50*((3.7^2/{squared_distance})^6 - 2*(3.7^2/{squared_distance})^3)"


class Known(NamedTuple):
    system: System
    levels: list
    last_digit: float


SPIN_ORBIT_LEVELS = list(np.repeat([0.233030904, 0.843914277, 1.487794805], 2))
CASES = {
    "fluxonium": Known(
        System("0.25*p^2 - 8.9*cos(p + 0.66*pi)", ["p"], kinetic="10*k_p^2"),
        [-1.727377032, 1.343798996, 8.494484126],
        1e-9,
    ),
    "transmon": Known(
        System("-5*cos(p)", ["p"], kinetic="4*(k_p - 0.2)^2", periodic={"p": TURN}),
        [-2.127375739, 3.039936412],
        1e-9,
    ),
    "two transmons": Known(
        System(
            "-5*cos(a) - 6*cos(b)",
            ["a", "b"],
            kinetic="1.2*(k_a - 0.25)^2 + (k_b - 0.1)^2 + 0.2*(k_a - 0.25)*(k_b - 0.1)",
            periodic={"a": TURN, "b": TURN},
        ),
        [-7.683045514, -4.673029752, -4.377971664, -1.925647395],
        1e-9,
    ),
    "0-π qubit": Known(
        System(
            "0.04*p^2 - 20*cos(t)*cos(p - 0.23*pi)",
            ["p", "t"],
            kinetic="40*k_p^2 + 0.08*(k_t + 0.1)^2",
            periodic={"t": TURN},
        ),
        [-3.00130206, -2.97407947, -1.87978254, -1.85675479, -1.30555982, -1.02248029],
        1e-8,
    ),
    "three modes": Known(
        System(
            "-cos(a) + 0.45*b^2 + 0.25*c^2 + 0.5*b*c",
            ["a", "b", "c"],
            kinetic="7.674418604651*(k_a + 0.5)^2 + 0.790697674419*k_b^2 + 2*k_c^2"
            " + 1.395348837209*k_b*(k_a + 0.5)",
            periodic={"a": TURN},
        ),
        [2.51547861, 3.00328850, 3.55554155, 3.57568112],
        1e-8,
    ),
    "dot, symmetric gauge": Known(dot(), fock_darwin(6), 1e-14),
    "dot, Landau's gauge": Known(dot(kinetic="(k_x^2 + (k_y + B*x)^2)/2"), fock_darwin(6), 1e-14),
    "double dot": Known(
        dot("(x^2 - 4)^2/32 + y^2/2"), [1.019053240, 1.098728167, 1.455149539, 1.766113534], 1e-9
    ),
    "Rashba": Known(System("(x^2 + y^2)/2", ["x", "y"], kinetic=RASHBA), SPIN_ORBIT_LEVELS, 1e-9),
    "Jahn-Teller": Known(
        System([["(x^2 + y^2)/2 + x", "y"], ["y", "(x^2 + y^2)/2 - x"]], ["x", "y"]),
        SPIN_ORBIT_LEVELS,
        1e-9,
    ),
    "Rabi": Known(
        System([["x^2/2 - 0.1", "0.7*sqrt(2)*x"], ["0.7*sqrt(2)*x", "x^2/2 - 0.9"]]),
        [-0.707805064, -0.427043675, 0.370949763],
        1e-9,
    ),
    # The first two are those of the example that comes with Hutson and Le Sueur's BOUND.
    "two curves": Known(
        System(
            [[CURVE, f"{CURVE}/10"], [f"{CURVE}/10", f"{CURVE} + 100"]],
            ["r"],
            mass=20,
            walls=RADIAL,
            units=MOLECULAR,
        ),
        [-58.32609015, -12.10802616, -0.2611194],
        1e-8,
    ),
    "cylindrical oscillator": Known(
        System("(rho^2 + z^2)/2", ["rho", "z"], volume="rho", walls={"rho": (0, None)}),
        [1.5, 2.5, 3.5, 3.5],
        1e-14,
    ),
    "disc": Known(System("0", walls={"r": (0, 1)}, **POLAR), [2.891592981], 1e-9),
    "hydrogen in a field": Known(
        System("-1/r + r^2*(1 - u^2)/8", **SPHERICAL), [-0.3311688967], 1e-10
    ),
    "H2+": Known(
        System(
            "-2*s/(s^2 - u^2)",
            ["s", "u"],
            kinetic="((s^2 - 1)*k_s^2 + (1 - u^2)*k_u^2)/(2*(s^2 - u^2))",
            volume="s^2 - u^2",
            walls={"s": (1, None), "u": (-1, 1)},
        ),
        [-1.1026342145, -0.6675343922],
        1e-10,
    ),
    "atom and rotor": Known(
        System(
            f"{_site('+')} + {_site('-')}",
            ["R", "u"],
            kinetic="hbar^2*k_R^2/33 + (hbar^2/(33*R^2) + 2)*(1 - u^2)*k_u^2",
            volume="R^2",
            walls={"R": (0, None), "u": (-1, 1)},
            units=MOLECULAR,
        ),
        [-75.0332824, -60.3132987, -56.0408705, -45.9140157],
        1e-7,
    ),
}
