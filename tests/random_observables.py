"""Random systems for every method, with the true values of their observables.

Each family gives `Comparison`s of an observable with a closed form, with a dense diagonalisation
that shares no code with the library, or with a far tighter solve by another method.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import eval_hermite, genlaguerre

from itnumm import AccuracyWarning, Mixture, Particles, System
from itnumm import solve as checked_solve


class Comparison(NamedTuple):
    """Some values with their error bars, and the true ones with their own uncertainty."""

    name: str
    values: np.ndarray
    errors: np.ndarray
    truth: np.ndarray
    uncertainty: np.ndarray | float = 0.0

    @property
    def misses(self):
        return np.ravel(np.abs(np.asarray(self.values) - self.truth))

    @property
    def fractions_of_bars(self):
        """How much of each error bar the true error surely takes."""
        return (self.misses - np.ravel(self.uncertainty)) / np.ravel(self.errors)

    @property
    def bars_over_errors(self):
        """Without the elements that vanish by a symmetry, whose true error says nothing."""
        sizes = np.ravel(np.abs(self.truth))
        ratios = np.ravel(self.errors) / np.maximum(self.misses, 1e-16 * sizes.max() + 1e-300)
        return ratios[sizes >= 1e-6 * sizes.max()]


def solve(*arguments, **options):
    """Error bars must hold whether or not the tolerance is met."""
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return checked_solve(*arguments, **options)


def tolerance_between(rng, tightest, loosest):
    return 10 ** rng.uniform(math.log10(tightest), math.log10(loosest))


def of_matrix(spectrum, operator, truth, uncertainty=0.0, other=None):
    """The transitions, and within one spectrum the expectation values."""
    table = spectrum.transitions(operator, other)
    entries = table["state"], table["other"]
    uncertainty = np.broadcast_to(uncertainty, truth.shape)
    sizes = np.abs(table["value"]).to_numpy()
    errors = table["error"].to_numpy()
    yield Comparison("transitions", sizes, errors, np.abs(truth[entries]), uncertainty[entries])
    if other is None:
        own = slice(len(spectrum))
        truths = np.diag(truth)[own], np.diag(uncertainty)[own]
        yield Comparison("expectation", *spectrum.expectation(operator), *truths)


def of_density(spectrum, state, true_density, uncertainty=0.0):
    x, density = spectrum.density(state)
    miss = np.abs(density - true_density(x)).max()
    return Comparison("density", 1 + miss, spectrum.density_error(state), 1.0, uncertainty)


def of_occupations(spectrum, truth, uncertainty=0.0):
    values, errors = spectrum.occupations()
    count = min(len(truth), len(values), 12)
    yield Comparison("occupations", values[:count], errors[:count], truth[:count], uncertainty)
    p = truth[truth > 0] / truth.sum()
    entropy = -p @ np.log(p)
    yield Comparison("entropy", *spectrum.entanglement_entropy(), entropy, 100 * uncertainty)


def against(spectrum, reference, operators, parameters, has_density=True):
    """Everything that a far better spectrum can be asked for."""
    count = len(spectrum)
    for operator in operators:
        table = reference.transitions(operator)
        uncertainty = np.zeros((len(reference),) * 2)
        uncertainty[table["state"], table["other"]] = table["error"]
        yield from of_matrix(spectrum, operator, reference.matrix_elements(operator), uncertainty)
    for name in parameters:
        truth, uncertainty = (each[:count] for each in reference.derivative(name))
        yield Comparison("derivative", *spectrum.derivative(name), truth, uncertainty)
    if has_density:
        state = count - 1
        x, density = reference.density(state)
        spline, rougher = (CubicSpline(x[::n], density[::n], extrapolate=False) for n in (1, 2))
        uncertainty = np.nanmax(np.abs(rougher(x) - density)) + reference.density_error(state)
        yield of_density(spectrum, state, lambda at: spline(at.clip(x[0], x[-1])), uncertainty)


def ladder(size, mass, omega):
    """The matrices of x and of k among an oscillator's lowest states."""
    lowering = np.diag(np.sqrt(np.arange(1.0, size)), 1)
    length = 1 / math.sqrt(2 * mass * omega)
    return length * (lowering + lowering.T), 0.5j / length * (lowering.T - lowering)


def oscillator_state(n, x, length):
    norm = math.sqrt(2**n * math.factorial(n) * math.sqrt(math.pi) * length)
    return eval_hermite(n, x / length) * np.exp(-((x / length) ** 2) / 2) / norm


def displaced_overlaps(shift, count):
    """The overlaps with a well that is so many lengths away follow Poisson's law."""
    mean = shift**2 / 2
    return np.sqrt([[math.exp(-mean) * mean**n / math.factorial(n)] for n in range(count)])


def oscillator(rng, method="dvr", tolerances=(1e-10, 1e-2)):
    mass, omega = 10 ** rng.uniform(-0.5, 0.5, 2)
    centre = rng.uniform(-1, 1)
    count = int(rng.integers(1, 7))
    parameters = {"m": mass, "s": mass * omega**2, "c": centre}
    system = System("s * (x - c)^2 / 2", mass="m", parameters=parameters)
    spectrum = solve(system, count, omega * tolerance_between(rng, *tolerances), method=method)
    x, k = ladder(count + 4, mass, omega)
    yield from of_matrix(spectrum, "(x - c)^4 + x - c", x @ x @ x @ x + x)
    yield from of_matrix(spectrum, "k_x^2 + k_x", k @ k + k)
    energies = omega * (np.arange(count) + 0.5)
    yield Comparison("derivative", *spectrum.derivative("m"), -energies / (2 * mass))
    yield Comparison("derivative", *spectrum.derivative("s"), energies / (2 * parameters["s"]))
    length = 1 / math.sqrt(mass * omega)
    yield of_density(
        spectrum, count - 1, lambda x: oscillator_state(count - 1, x - centre, length) ** 2
    )

    shift = rng.uniform(0.5, 8)
    moved = solve(system.with_parameters(c=centre + shift * length), 1, 1e-4 * omega, method=method)
    yield from of_matrix(spectrum, "1", displaced_overlaps(shift, count), other=moved)


def box(rng, method="dvr", tolerances=(1e-10, 1e-2)):
    length = rng.uniform(1, 4)
    count = int(rng.integers(1, 5))
    system = System("0", walls={"x": (0, "L")}, parameters={"L": length})
    spectrum = solve(system, count, tolerance_between(rng, *tolerances), method=method)
    t, weights = np.polynomial.legendre.leggauss(60)
    edge = rng.uniform(0.2, 0.8) * length
    x = edge * (t + 1) / 2
    n = np.arange(1, count + 1)
    psi = np.sqrt(2 / length) * np.sin(np.outer(n, x) * np.pi / length)
    yield from of_matrix(
        spectrum, f"x * step({edge} - x)", psi * x * weights * edge / 2 @ psi.T, 1e-14
    )
    yield Comparison("derivative", *spectrum.derivative("L"), -((n * np.pi) ** 2) / length**3)

    def density(x):
        return 2 / length * np.sin(count * np.pi * x.clip(0, length) / length) ** 2

    yield of_density(spectrum, count - 1, density)


def hydrogen(rng):
    """The radial equation in space, whose states have a cusp and a long tail."""
    charge, mass = rng.uniform(0.5, 3, 2)
    ell = int(rng.integers(0, 3))
    count = int(rng.integers(1, 4))
    parameters = {"Z": charge, "m": mass}
    atom = Particles(1, "-Z/r", mass="m", dimensions=3, angular_momentum=ell, parameters=parameters)
    spectrum = solve(atom, count, tolerance_between(rng, 1e-10, 1e-3))
    n = ell + 1 + np.arange(count)
    a = 1 / (charge * mass)
    yield Comparison(
        "expectation", *spectrum.expectation("r"), a * (3 * n**2 - ell * (ell + 1)) / 2
    )
    yield Comparison("expectation", *spectrum.expectation("r^-2"), 1 / (a**2 * n**3 * (ell + 0.5)))
    yield Comparison("derivative", *spectrum.derivative("Z"), -mass * charge / n**2)
    yield Comparison("derivative", *spectrum.derivative("m"), -(charge**2) / (2 * n**2))

    def density(r, n=int(n[-1])):
        rho = 2 * r / (n * a)
        norm = math.factorial(n - ell - 1) / (n**2 * a * math.factorial(n + ell))
        return (
            norm
            * rho ** (2 * ell + 2)
            * np.exp(-rho)
            * genlaguerre(n - ell - 1, 2 * ell + 1)(rho) ** 2
        )

    yield of_density(spectrum, count - 1, density)


def double_well(rng):
    """Its doublets are split by 1e-1 to 1e-7, and may be tilted by about as much."""
    depth = rng.uniform(3, 11)
    tilt = rng.choice([0, 10 ** rng.uniform(-8, -2)])
    count = int(rng.integers(1, 6))
    system = System("x^4 - a * x^2 + f * x", parameters={"a": depth, "f": tilt})
    spectrum = solve(system, count, tolerance_between(rng, 1e-10, 1e-2))
    x, k = (each[:150, :150] for each in ladder(160, 1, 5))
    hamiltonian = ((k @ k).real / 2 + np.linalg.matrix_power(x, 4) - depth * x @ x + tilt * x)[
        :140, :140
    ]
    energies, vectors = np.linalg.eigh(hamiltonian)
    vectors = vectors[:, :count]
    uncertainty = 3e-13 + 3e-12 / (energies[1] - energies[0])
    yield from of_matrix(spectrum, "x", vectors.T @ x[:140, :140] @ vectors, uncertainty)
    by_depth = -np.diag(vectors.T @ (x @ x)[:140, :140] @ vectors)
    yield Comparison("derivative", *spectrum.derivative("a"), by_depth, 1e-12)


def lattice_oscillator(rng):
    return oscillator(rng, "itnumm", (1e-8, 1e-2))


def lattice_box(rng):
    return box(rng, "itnumm", (1e-6, 1e-2))


def lattice_on_a_line(rng):
    """ITNUMM against the finite elements, on a smooth, a kinked or a stepped well, or on a ring."""
    parameters = {"a": rng.uniform(0.5, 3), "b": rng.uniform(-1, 1)}
    potential, options = [
        ("x^4 - a * x^2 + b * x", {}),
        ("a * abs(x - b) + x^2 / 4", {}),
        ("x^2 / 2 + a * step(x - b)", {}),
        ("10 * a * (1 - exp(-x / 2))^2 + b * x^2 / 10 + x^2 / 10", {}),
        ("a * cos(x) + b * sin(2 * x)", {"periodic": {"x": (0, 2 * np.pi)}}),
    ][rng.integers(5)]
    system = System(potential, parameters=parameters, **options)
    count = int(rng.integers(1, 6))
    spectrum = solve(system, count, tolerance_between(rng, 1e-5, 1e-2), method="itnumm")
    return against(spectrum, solve(system, count, 1e-10), ["sin(x) + cos(x)", "k_x^2"], ["a"])


def in_a_plane(rng):
    parameters = {"a": rng.uniform(1.1, 2), "b": rng.uniform(0.02, 0.3), "m": rng.uniform(0.6, 2)}
    potential = "(x^2 + a * y^2) / 2 + b * (x^2 * y^2 + x * y + x^4 / 2 + x^3)"
    return System(potential, ["x", "y"], mass=["m", 1], parameters=parameters)


def plane(rng, method="product", tolerances=(1e-8, 1e-2)):
    system = in_a_plane(rng)
    count = int(rng.integers(1, 6))
    spectrum = solve(system, count, tolerance_between(rng, *tolerances), method=method)
    reference = solve(system, count, 1e-12, method="product")
    return against(spectrum, reference, ["x + y^2", "k_y^2"], ["b", "m"])


def lattice_plane(rng):
    return plane(rng, "itnumm", (1e-5, 1e-2))


def overlaps_in_a_plane(rng, method="product", tolerances=(1e-8, 1e-2)):
    """Those of an oscillator's states with the ground state of a displaced one."""
    shift = rng.uniform(0.5, 6)
    system = System("((x - c)^2 + 50 * y^2) / 2", ["x", "y"], parameters={"c": 0})
    count = int(rng.integers(1, 6))
    tolerance = tolerance_between(rng, *tolerances)
    spectrum = solve(system, count, tolerance, method=method)
    moved = solve(system.with_parameters(c=shift), 1, tolerance, method=method)
    return of_matrix(spectrum, "1", displaced_overlaps(shift, count), other=moved)


def lattice_overlaps(rng):
    return overlaps_in_a_plane(rng, "itnumm", (1e-5, 1e-2))


def dot_in_a_field(rng):
    """Fock and Darwin's levels, whose states are complex."""
    field = rng.uniform(0.2, 2)
    kinetic = "((k_x - B*y/2)^2 + (k_y + B*x/2)^2) / 2"
    system = System("(x^2 + y^2) / 2", ["x", "y"], kinetic=kinetic, parameters={"B": field})
    count = int(rng.integers(1, 6))
    spectrum = solve(system, count, tolerance_between(rng, 1e-8, 1e-2))
    omega = math.hypot(1, field / 2)
    up, down = np.indices((count, count)).reshape(2, -1)
    order = np.argsort(omega * (up + down) + field / 2 * (up - down))[:count]
    quanta = (up + down + 1)[order]
    yield Comparison("expectation", *spectrum.expectation("x^2 + y^2"), quanta / omega)
    slopes = quanta * field / (4 * omega) + (up - down)[order] / 2
    yield Comparison("derivative", *spectrum.derivative("B"), slopes)


def springs(rng):
    """Bosons in a trap with springs between them, after Moshinsky."""
    count = int(rng.integers(2, 4))
    spring = rng.uniform(-0.2, 2)
    bosons = Particles(count, "x^2 / 2", "s * r^2 / 2", statistics="bose", parameters={"s": spring})
    spectrum = solve(bosons, 1, tolerance_between(rng, 1e-6, 1e-2), method="itnumm")
    omega = math.sqrt(1 + count * spring)
    yield Comparison("derivative", *spectrum.derivative("s"), count * (count - 1) / (4 * omega))
    variance = (1 + (count - 1) / omega) / (2 * count)
    yield Comparison("expectation", *spectrum.expectation("x1^2"), variance)
    yield of_density(
        spectrum, 0, lambda x: count * oscillator_state(0, x, (2 * variance) ** 0.5) ** 2
    )
    # γ is a thermal state, whose mean quantum number follows from ⟨x²⟩ ⟨k²⟩.
    mean = math.sqrt(variance * (1 + (count - 1) * omega) / (2 * count)) - 0.5
    yield from of_occupations(
        spectrum, count * mean ** np.arange(40) / (1 + mean) ** np.arange(1, 41)
    )


def contact(rng):
    """Two bosons with a contact, against their relative motion on finite elements."""
    strength = rng.uniform(-1.5, 8)
    parameters = {"g": strength, "m": 1}
    options = {"statistics": "bose", "mass": "m", "parameters": parameters}
    pair = Particles(2, "x^2 / 2", "g * delta(r)", **options)
    spectrum = solve(pair, 1, tolerance_between(rng, 1e-6, 1e-2))
    relative = solve(
        System("x^2 / 4 + g * delta(x)", mass="m / 2", parameters=parameters), 1, 1e-10
    )
    yield Comparison("derivative", *spectrum.derivative("g"), relative.wavefunction(0.0) ** 2)
    by_mass = -relative.matrix_elements("k_x^2")[0] - 1 / 4
    yield Comparison("derivative", *spectrum.derivative("m"), by_mass)
    yield from of_matrix(spectrum, "abs(x1 - x2)", relative.matrix_elements("abs(x)"))

    def occupations(size):
        x = np.linspace(-5.5, 5.5, size)
        step = x[1] - x[0]
        of_distance = relative.wavefunction(step * np.arange(size))
        psi = of_distance[np.abs(np.subtract.outer(range(size), range(size)))]
        psi = psi * oscillator_state(0, np.add.outer(x, x) / 2, 0.5**0.5)
        return 2 * np.sort(np.linalg.eigvalsh(psi * step) ** 2)[::-1][:150]

    coarse, fine = occupations(301), occupations(601)
    yield from of_occupations(spectrum, (4 * fine - coarse) / 3, 3e-7)


def chain(rng):
    """Calogero's model by DMRG. Its ground state is a product, and E is linear in ν."""
    count = int(rng.integers(2, 6))
    nu = rng.uniform(2, 8)
    particles = Particles(count, "x^2 / 2", "nu * (nu - 1) / r^2", parameters={"nu": nu})
    spectrum = solve(particles, 2, tolerance_between(rng, 1e-6, 1e-2), method="dvr")
    pairs = count * (count - 1) / 2
    squares = "+".join(f"x{a + 1}^2" for a in range(count))
    energies = count / 2 + nu * pairs + np.arange(2)
    yield Comparison("expectation", *spectrum.expectation(squares), energies)
    yield Comparison("derivative", *spectrum.derivative("nu"), np.full(2, pairs))


def lennard_jones(rng):
    """The paper's chain, by either of its two methods, against DMRG at its limit."""
    count = int(rng.integers(2, 4))
    parameters = {"s": rng.uniform(0.1, 0.6), "m": rng.uniform(30, 80)}
    options = {"mass": "m", "statistics": "bose", "parameters": parameters}
    particles = Particles(count, "s * x^2 / 2", "r^-12 - 2 * r^-6", **options)
    method = str(rng.choice(["itnumm", "dvr"]))
    spectrum = solve(particles, 12, tolerance_between(rng, 1e-5, 3e-3), method=method)
    reference = solve(particles, 12, 1e-10, method="dvr")
    yield from against(spectrum, reference, ["x1^2"], ["s", "m"])
    truth, uncertainty = reference.occupations()
    yield from of_occupations(spectrum, truth, uncertainty.max())


def three_bodies(rng, method="product", tolerances=(1e-7, 1e-2)):
    """Two electrons at a nucleus, or three bosons with a soft force."""
    if rng.random() < 0.5:
        parameters = {"a": rng.uniform(1.5, 3)}
        system = Particles(2, "-a / r", "1 / r", dimensions=3, total_spin=0, parameters=parameters)
    else:
        options = {"dimensions": 3, "statistics": "bose", "parameters": {"a": rng.uniform(4, 9)}}
        system = Particles(3, "0", "-a * exp(-r^2)", **options)
    spectrum = solve(system, 1, tolerance_between(rng, *tolerances), method=method)
    reference = solve(system, 1, 1e-9, method="product")
    return against(spectrum, reference, ["r12^2", "1 / r12"], ["a"])


def gaussians(rng):
    return three_bodies(rng, "gaussians", (1e-5, 1e-2))


def unlike_masses(rng):
    """A mixture between walls on ITNUMM's lattice, against the product basis."""
    parameters = {"m": rng.uniform(1.2, 3), "a": rng.uniform(-3, 3)}
    species = {"light": {"trap": "x^4"}, "heavy": {"mass": "m", "trap": "x^2"}}
    mixture = Mixture(species, "a * exp(-r^2)", parameters=parameters)
    count = int(rng.integers(1, 4))
    spectrum = solve(mixture, count, tolerance_between(rng, 1e-5, 1e-2), method="itnumm")
    potential = "x1^4 + x2^2 + a * exp(-(x1 - x2)^2)"
    same = System(potential, ["x1", "x2"], mass=[1, "m"], parameters=parameters)
    reference = solve(same, count, 1e-11, method="product")
    return against(spectrum, reference, ["x1 * x2"], ["a", "m"], has_density=False)


FAMILIES = {
    "finite elements": [oscillator, box, double_well],
    "radial equation": [hydrogen],
    "product basis": [plane, overlaps_in_a_plane, dot_in_a_field],
    "ITNUMM": [
        lattice_oscillator,
        lattice_box,
        lattice_on_a_line,
        lattice_plane,
        lattice_overlaps,
        springs,
        unlike_masses,
    ],
    "ITNUMM with contacts": [contact],
    "DMRG": [chain, lennard_jones],
    "perimetric coordinates": [three_bodies],
    "correlated Gaussians": [gaussians],
}
