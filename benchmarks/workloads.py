"""The project's side of each comparison."""

import os
from functools import partial
from typing import Any

import numpy as np
from measure import Result, best_of, serve

import itnumm
from itnumm.methods.itnumm.fixed_mesh.solve import solve_mesh
from itnumm.methods.itnumm.meshes.sampling import sample
from itnumm.methods.itnumm.meshes.sites import lay_lattice
from itnumm.methods.itnumm.propagators.assembly import assemble
from itnumm.methods.itnumm.propagators.factored import factored_propagator
from itnumm.methods.itnumm.propagators.product import Product
from itnumm.methods.itnumm.propagators.propagator import Convolution
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.refined.meshing import WIDTH_IN_SITES

CHAIN: dict[str, Any] = {
    "trap": "x**2 / 8",
    "pair": "r**-12 - 2 * r**-6",
    "mass": 2 ** (1 / 3) / 0.16**2,
}
SOFT = "1 / sqrt(1 + r**2)"
CONTACT: list[tuple[str, int, dict[str, Any]]] = [
    *((f"{count}_bosons", count, {"statistics": "bose"}) for count in (3, 4, 6)),
    *((spins, len(spins), {"spins": spins}) for spins in ("uud", "uudd")),
]
SYSTEMS: dict[str, Any] = {
    "double_well": lambda: itnumm.System("x**4 - 6 * x**2"),
    "morse": lambda: itnumm.System("300 * (1 - exp(-x))**2"),
    "oscillator": lambda: itnumm.System("x**2 / 2"),
    "round_well": lambda: itnumm.System("5 * step(hypot(x, y) - 1)", ["x", "y"]),
    "barrier": lambda: itnumm.System(
        "step(0.1 - abs(x - 0.3))", ["x", "y"], walls={"x": (-1, 1), "y": (-1, 1)}
    ),
    "molecule": lambda: itnumm.System(
        "1081 * ((4.9 / x)**12 - 2 * (4.9 / x)**6)", mass=1.2867, walls={"x": (0, None)}
    ),
    "transmon": lambda: itnumm.System(
        "-30.02 * cos(x)", mass=1 / 9.6, periodic={"x": ("-pi", "pi")}, twist="0.6 * pi"
    ),
    "henon_heiles": lambda: itnumm.System(
        "(x**2 + y**2) / 2 + sqrt(0.0125) * (x**2 * y - y**3 / 3)", ["x", "y"]
    ),
    "pair": lambda: itnumm.Particles(2, "x**2 / 2", SOFT),
    "fermions": lambda: itnumm.Particles(3, "x**2 / 2", SOFT, statistics="fermi"),
    "quartic_bosons": lambda: itnumm.Particles(3, "x**4 / 4", SOFT, statistics="bose"),
    "spin_dot": lambda: itnumm.Particles(3, "x**2 / 2", SOFT, spins="uud"),
    "lithium": lambda: itnumm.Particles(3, "-3 / sqrt(1 + x**2)", SOFT, spins="uud"),
    "beryllium": lambda: itnumm.Particles(4, "-4 / sqrt(1 + x**2)", SOFT, spins="uudd"),
    **{
        name: partial(itnumm.Particles, count, "x**2 / 2", "2 * delta(r)", **kind)
        for name, count, kind in CONTACT
    },
}


def converged(
    name: str | int, states: int, tolerance: float, method: str = "itnumm", repeats: int = 5
) -> Result:
    """A named system, or the chain with so many particles. One repeat includes loading."""

    def work() -> itnumm.Spectrum:
        system = SYSTEMS[name]() if isinstance(name, str) else itnumm.Particles(name, **CHAIN)
        return itnumm.solve(system, states, tolerance, method=method, memory_gb=10)

    seconds, spectrum = best_of(repeats, work)
    return {
        "seconds": seconds,
        "energies": spectrum.energies.tolist(),
        "errors": spectrum.errors.tolist(),
    }


def fluxonium(how: str, points: int, states: int, tolerance: float, repeats: int) -> Result:
    """Its levels against the flux, by a "scan" or by a "loop" over `solve`."""
    fluxes = np.linspace(0, 1, points)

    def work() -> Any:
        potential = "0.25 * phi^2 - 8.9 * cos(phi + 2 * pi * f)"
        qubit = itnumm.System(potential, ["phi"], mass=0.05, parameters={"f": 0})
        if how == "scan":
            return itnumm.scan(qubit, {"f": fluxes}, states, tolerance).energies
        systems = (qubit.with_parameters(f=flux) for flux in fluxes)
        return np.array([itnumm.solve(each, states, tolerance).energies for each in systems])

    seconds, energies = best_of(repeats, work)
    return {"seconds": seconds, "energies": energies.tolist()}


def paper_row(baseline: bool) -> Result:
    """Assembly and 50 states for D = 5, factored or as the paper did it."""
    system = itnumm.Particles(5, **CHAIN)._hamiltonian
    step = Splitting(1.5)
    mesh = sample(system, 84690, step.dtau, core=0.756)

    def ours() -> list[float]:
        return list(solve_mesh(system, mesh, step, assemble(system, mesh, step), 50).energies)

    def papers() -> list[float]:
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import eigs

        from itnumm.methods.itnumm.propagators.explicit import explicit_propagator

        built = explicit_propagator(system, mesh, step)
        matrix = csr_array((len(mesh), len(mesh)))  # filled by hand, which spares SciPy a copy
        matrix.data = built.data
        matrix.indices = built.columns
        matrix.indptr = built.row_starts.astype(np.int32)
        values = eigs(matrix, 50, tol=1e-9, v0=np.random.default_rng(0).standard_normal(len(mesh)))[
            0
        ]
        return sorted(built.shift - np.log(values.real) / step.dtau)

    seconds, energies = best_of(1, papers) if baseline else best_of(2, ours)
    return {"seconds": seconds, "energies": energies}


def product(size: float) -> Result:
    """One product on a ball of lattice sites in three dimensions, beside a copy of its arrays."""
    system = itnumm.System("(x**2 + y**2 + z**2) / 2", ["x", "y", "z"])._hamiltonian
    dtau = 0.01
    radius = (3 * size / (4 * np.pi)) ** (1 / 3)
    n = np.arange(-int(radius), int(radius) + 1, dtype=np.int16)
    sites = (
        np.argwhere(n[:, None, None] ** 2.0 + n[:, None] ** 2.0 + n**2.0 <= radius**2).astype(
            np.int32
        )
        + n[0]
    )
    mesh = lay_lattice(system, np.full(3, dtau**0.5 / WIDTH_IN_SITES), np.zeros(3)).mesh(sites)
    propagator = factored_propagator(system, mesh, Splitting(dtau))
    x = np.random.default_rng(0).random((len(mesh), 1))
    # Every array that a pass reads or writes: the sweeps', then the two scalings'.
    sweeps = [sweep for sweep in propagator.factors if isinstance(sweep, Convolution)]
    lengths = [len(mesh), *(sweep.size for sweep in sweeps)]
    arrays: list[Any] = [np.ones(length) for length in lengths[:-1] + lengths[1:]]
    arrays += [array for sweep in sweeps for array in (sweep.sources, sweep.lines)]
    arrays += [
        x,
        propagator.right,
        x.copy(),
        np.ones(lengths[-1]),
        propagator.places,
        propagator.left,
        x.copy(),
    ]
    held = {}
    for threads in (1, 2):
        os.environ["OMP_NUM_THREADS"] = str(threads)
        apply = Product(propagator)
        held[f"seconds_{threads}"] = best_of(40, lambda: apply(x))[0]  # noqa: B023
    stored = sum(a.nbytes for s in sweeps for a in (s.sources, s.lines))
    stored += 8 * (2 * max(lengths) + 4 * len(mesh)) + propagator.places.nbytes
    copies = [np.zeros_like(array) for array in arrays]
    copy = best_of(20, lambda: list(map(np.copyto, copies, arrays)))[0]
    return {**held, "copy_seconds": copy, "bytes": stored, "size": len(mesh)}


if __name__ == "__main__":
    serve(globals())
