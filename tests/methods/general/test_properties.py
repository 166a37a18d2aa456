"""Random general Hamiltonians: against their normal modes, and written in two ways.

ITNUMM_SEEDS=300 runs that many seeds of each.
"""

import os

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.stats import unitary_group

from itnumm import System, solve
from known import assert_within_bars, lowest_sums

SEEDS = range(int(os.environ.get("ITNUMM_SEEDS", 3)))
NAMES = ["x", "y", "z"]
TURN = (0, 2 * np.pi)


def settings(rng, tightest=-8):
    return {"states": int(rng.integers(1, 9)), "tolerance": 10 ** rng.uniform(tightest, -2)}


def positive_matrix(rng, size, spread):
    rotation = np.linalg.qr(rng.normal(size=(size, size)))[0]
    return rotation * spread ** rng.uniform(-1, 1, size) @ rotation.T


def quadratic_form(matrix, factors):
    pairs = np.ndindex(matrix.shape)
    return " + ".join(f"({matrix[a, b] / 2})*({factors[a]})*({factors[b]})" for a, b in pairs)


def assert_same_levels(first, second, tolerance):
    assert len(first) == len(second)
    assert max(first.errors.max(), second.errors.max()) <= tolerance
    assert (np.abs(first.energies - second.energies) <= first.errors + second.errors + 1e-12).all()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_quadratic_hamiltonians_have_the_levels_of_their_normal_modes(dimension, seed):
    rng = np.random.default_rng([dimension, seed])
    names = NAMES[:dimension]
    spread = 1.6 if dimension == 3 else 4
    metric = positive_matrix(rng, dimension, spread)
    stiffness = positive_matrix(rng, dimension, spread)
    gauge = rng.normal(size=(dimension, dimension)) * (0.25 if dimension == 3 else 0.6)
    centre, offset = rng.normal(size=(2, dimension)) * 10 ** rng.uniform(-1, 1, (2, 1))
    q = [f"{name} - ({place})" for name, place in zip(names, centre, strict=True)]
    k = [
        f"k_{name} - ({own}) - "
        + " - ".join(f"({c})*({each})" for c, each in zip(row, q, strict=True))
        for name, own, row in zip(names, offset, gauge, strict=True)
    ]
    system = System(quadratic_form(stiffness, q), names, kinetic=quadratic_form(metric, k))

    # H = ½ zᵀ M z for z = (q, k), and the frequencies are the eigenvalues of iJM.
    mixed = -metric @ gauge
    whole = np.block([[stiffness + gauge.T @ metric @ gauge, mixed.T], [mixed, metric]])
    symplectic = np.kron([[0, 1], [-1, 0]], np.eye(dimension))
    frequencies = np.sort(np.linalg.eigvals(1j * symplectic @ whole).real)[dimension:]
    asked = settings(rng, -6 if dimension == 3 else -8)
    ladders = [frequency * (np.arange(asked["states"]) + 0.5) for frequency in frequencies]
    exact = lowest_sums(ladders, asked["states"])
    assert_within_bars(solve(system, **asked), exact, asked["tolerance"], precision=1e-11)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_levels_are_the_same_in_two_gauges(seed):
    rng = np.random.default_rng([4, seed])
    a, b, c, d, field, slope = rng.uniform(-1, 1, 6)
    potential = rng.choice(
        [
            f"(x^2 - {2 + a})^2/8 + y^2/2 + {b}*x*y/3",
            f"(x^2 + y^2)/6 - {3 + 2 * a}*exp(-(x - {b})^2 - 2*y^2)",
            f"sqrt(1 + x^2 + y^4) * {2 + a} + {b}*cos(2*x + y)",
        ]
    )
    mass = rng.choice(["1", f"(1 + {0.5 + b / 2}*exp(-x^2 - y^2))"])
    along_y = f"{1.5 * field}*x + {slope / 2}*sin(x)"
    # The gauge function is c x y + d sin(x + y).
    gauges = [("0", along_y), (f"{c}*y + {d}*cos(x + y)", f"{along_y} + {c}*x + {d}*cos(x + y)")]
    asked = settings(rng, -7)
    first, second = (
        solve(
            System(potential, NAMES[:2], kinetic=f"((k_x - ({x}))^2 + (k_y - ({y}))^2)/(2*{mass})"),
            **asked,
        )
        for x, y in gauges
    )
    assert_same_levels(first, second, asked["tolerance"])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_flux_is_the_same_as_a_twist(seed):
    rng = np.random.default_rng([5, seed])
    a, b, c, flux = rng.uniform(-1, 1, 4)
    potential = f"{3 * a}*cos(x - y) + {2 * b}*sin(2*x) + y^2/2"
    ring = {"coordinates": NAMES[:2], "periodic": {"x": TURN}}
    asked = settings(rng)
    offset = System(potential, kinetic=f"((k_x + {3 * flux} + {c}*cos(x))^2 + k_y^2)/2", **ring)
    twisted = System(potential, twist={"x": 6 * np.pi * flux}, **ring)
    assert_same_levels(solve(offset, **asked), solve(twisted, **asked), asked["tolerance"])


def levels_in_charge_and_fock_states(josephson, inductive, charging, offset, phase, count):
    """Those of a 0-π circuit, from a dense matrix in the bases that its builders use."""
    charges = np.arange(-16, 17)
    hop = np.eye(len(charges), k=-1) / 2
    lowering = np.diag(np.sqrt(np.arange(1, 200)), 1)
    flux = (charging[0] / inductive) ** 0.25 * (lowering + lowering.T) / 2**0.5
    nodes, vectors = np.linalg.eigh(flux)
    kept = 70
    cosine = (vectors * np.cos(nodes - phase) @ vectors.T)[:kept, :kept]
    oscillator = 2 * np.sqrt(charging[0] * inductive) * (np.arange(kept) + 0.5)
    diagonal = np.add.outer(oscillator, charging[1] * (charges + offset) ** 2)
    matrix = np.diag(diagonal.ravel()) - josephson * np.kron(cosine, hop + hop.T)
    return eigh(matrix, eigvals_only=True, subset_by_index=(0, count - 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_circuit_has_the_levels_of_its_matrix_in_charge_and_fock_states(seed):
    rng = np.random.default_rng([11, seed])
    josephson, inductive, *charging = rng.uniform([1, 0.3, 3, 0.3], [12, 1, 12, 1.5])
    offset, start, *phases = rng.uniform(-3, 3, 4)
    if seed % 3:  # V is then even around the ring, so that H has a real form.
        phases[1] = start
    circuit = System(
        f"{inductive}*p^2 - {josephson}*cos(p - {phases[0]})*cos(t - {phases[1]})",
        ["p", "t"],
        kinetic=f"{charging[0]}*k_p^2 + {charging[1]}*(k_t + {offset})^2",
        periodic={"t": (start, start + 2 * np.pi)},
    )
    asked = settings(rng)
    exact = levels_in_charge_and_fock_states(
        josephson, inductive, charging, offset, phases[0], asked["states"]
    )
    assert_within_bars(solve(circuit, **asked), exact, asked["tolerance"], precision=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_levels_are_the_same_in_cartesian_and_in_polar_coordinates(seed):
    rng = np.random.default_rng([6, seed])
    a, b, c, field = rng.uniform(-1, 1, 4)
    potential = rng.choice(
        [
            f"(X^2 + Y^2)^2/{10 + 5 * a} + {b}*X^2 + {c}*Y",
            f"(X^2 + {1 + a / 2}*Y^2)/4 + {3 * b}*exp(-(X - {c})^2 - Y^2)",
        ]
    )
    cartesian = System(
        potential.replace("X", "x").replace("Y", "y"),
        NAMES[:2],
        kinetic=f"((k_x + {field}*y)^2 + (k_y - {field}*x)^2)/2",
    )
    polar = System(
        potential.replace("X", "(r*cos(phi))").replace("Y", "(r*sin(phi))"),
        ["r", "phi"],
        kinetic=f"(k_r^2 + (k_phi/r - {field}*r)^2)/2",
        volume="r",
        walls={"r": (0, None)},
        periodic={"phi": TURN},
    )
    asked = settings(rng, -7)
    assert_same_levels(solve(cartesian, **asked), solve(polar, **asked), asked["tolerance"])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_levels_are_the_same_in_cylindrical_and_in_spherical_coordinates(seed):
    rng = np.random.default_rng([7, seed])
    a, b, c = rng.uniform(-1, 1, 3)
    m = rng.integers(3)
    potential = f"(RHO2 + {1 + a / 2}*Z^2)/2 + {2 * b}*exp(-RHO2 - (Z - {c})^2) + {m**2 / 2}/RHO2"
    cylindrical = System(
        potential.replace("RHO2", "rho^2").replace("Z", "z"),
        ["rho", "z"],
        volume="rho",
        walls={"rho": (0, None)},
    )
    spherical = System(
        potential.replace("RHO2", "(r^2*(1 - u^2))").replace("Z", "(r*u)"),
        ["r", "u"],
        kinetic="(k_r^2 + (1 - u^2)*k_u^2/r^2)/2",
        volume="r^2",
        walls={"r": (0, None), "u": (-1, 1)},
    )
    asked = settings(rng, -7)
    assert_same_levels(solve(cylindrical, **asked), solve(spherical, **asked), asked["tolerance"])


@pytest.mark.parametrize("seed", SEEDS)
def test_one_coordinate_has_the_same_levels_when_it_is_stretched(seed):
    rng = np.random.default_rng([8, seed])
    a, b, c = rng.uniform(-1, 1, 3)
    potential = rng.choice(
        [f"X^4/4 + {2 * a}*X^2 + {b}*X", f"abs(X - {a}) + {2 * b}*step(X - {c})", f"X^2/2 + {b}*X"]
    )
    slope = f"({1.5 + c}*cosh(s))"
    stretched = System(
        potential.replace("X", f"({1.5 + c}*sinh(s))"),
        ["s"],
        kinetic=f"(k_s - {a}*s)^2/(2*{slope}^2)",
        volume=slope,
    )
    asked = settings(rng, -9)
    plain = solve(System(potential.replace("X", "x")), **asked)
    assert_same_levels(plain, solve(stretched, **asked), asked["tolerance"])


def transformed(diagonal, unitary):
    def entry(row, column):
        weights = unitary[row] * unitary[column].conj()
        return " + ".join(
            f"({w.real} + {w.imag if row != column else 0}*i)*({each})"
            for w, each in zip(weights, diagonal, strict=True)
        )

    return [[entry(row, column) for column in range(len(diagonal))] for row in range(len(diagonal))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("dimension", [1, 2])
def test_uncoupled_channels_keep_their_levels_in_any_other_basis(dimension, seed):
    rng = np.random.default_rng([9, dimension, seed])
    count = int(rng.integers(2, 5 if dimension == 1 else 4))
    shapes = ["(x - A)^2/2", "x^4/4 - x^2 + A*x", "x^2/4 - 4*exp(-3*(x - A)^2)"]
    if dimension == 1:
        shapes += ["x^2/4 + 3*step(x - A)", "x^2/4 + abs(x - A)", "x^2/4 - delta(x - A)"]
    across = " + y^2/2 + x*y/5" * (dimension - 1)
    curves = [
        f"{rng.choice(shapes).replace('A', f'({rng.normal()})')} + {rng.uniform(0, 2)}{across}"
        for _ in range(count)
    ]
    offsets = rng.normal(size=count) * rng.integers(2)
    masses = rng.uniform(0.5, 2, count) ** rng.integers(2)
    squares = " + k_y^2" * (dimension - 1)
    kinetics = [f"((k_x - {a})^2{squares})/{2 * m}" for a, m in zip(offsets, masses, strict=True)]
    unitary = unitary_group.rvs(count, random_state=rng)
    names = NAMES[:dimension]
    coupled = System(transformed(curves, unitary), names, kinetic=transformed(kinetics, unitary))

    asked = settings(rng, -6 if dimension == 2 else -9)
    precision = asked["tolerance"] / 100
    alone = [
        solve(System(curve, names, mass=mass), asked["states"], max(precision, 1e-10))
        for curve, mass in zip(curves, masses, strict=True)
    ]
    exact = np.sort(np.concatenate([each.energies for each in alone]))[: asked["states"]]
    precision = max(each.errors.max() for each in alone)
    assert_within_bars(solve(coupled, **asked), exact, asked["tolerance"], precision=precision)


@pytest.mark.parametrize("seed", [56, 98])
def test_a_steep_curve_may_be_mixed_with_gentle_ones(seed):
    """Far out, the lowest eigenvalue of such a matrix is lost in rounding."""
    test_uncoupled_channels_keep_their_levels_in_any_other_basis(1, seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_channels_may_turn_with_position(seed):
    """In a frame that turns by θ(x) about σ_y, the momentum becomes k + θ' σ_y."""
    rng = np.random.default_rng([10, seed])
    a, b, c = rng.uniform(-1, 1, 3)
    mean = f"x^2/2 + {a}*x"
    half_gap = f"({1 + b} + {c}*tanh(x))"
    angle = f"({2 * a}*tanh(x - {b}) + {c}*x)"
    slope = f"({2 * a}*sech(x - {b})^2 + {c})"
    diabatic = System(
        [
            [f"{mean} + {half_gap}*cos(2*{angle})", f"{half_gap}*sin(2*{angle})"],
            [f"{half_gap}*sin(2*{angle})", f"{mean} - {half_gap}*cos(2*{angle})"],
        ]
    )
    square = f"(k_x^2 + {slope}^2)/2"
    adiabatic = System(
        [[f"{mean} + {half_gap}", 0], [0, f"{mean} - {half_gap}"]],
        kinetic=[[square, f"i*{slope}*k_x"], [f"-i*{slope}*k_x", square]],
    )
    asked = settings(rng, -9)
    assert_same_levels(solve(diabatic, **asked), solve(adiabatic, **asked), asked["tolerance"])
    on_a_product = solve(adiabatic, **asked, method="product")
    assert_same_levels(solve(diabatic, **asked), on_a_product, asked["tolerance"])
