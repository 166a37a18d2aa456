"""The peers' side of each comparison. This runs in their environment, without itnumm."""

import math
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from measure import Result, best_of, error, serve


def idea(
    points: int, half_width: float, eigenpairs: int | None, spins: str = "uuu", charge: float = 0.0
) -> Result:
    """The ground state of three fermions, with the widest stencil. A charge replaces the trap."""
    import iDEA

    def work() -> float:
        x = np.linspace(-half_width, half_width, points)
        trap = -charge / np.sqrt(1 + x**2) if charge else x**2 / 2
        system = iDEA.system.System(
            x, trap, 1 / np.sqrt(1 + (x[:, None] - x) ** 2), spins, stencil=13
        )
        return float(iDEA.methods.interacting.solve(system, level=eigenpairs).energy)

    seconds, energy = best_of(2, work)
    return {"seconds": seconds, "energies": [energy]}


def quspin(lattices: list[int], width: float) -> Result:
    """Four trapped bosons with g = 2, as a Bose-Hubbard chain of even parity.

    Several lattices are extrapolated in h², which QuSpin leaves to its user.
    """
    from quspin.basis import boson_basis_general
    from quspin.operators import hamiltonian

    def ground(sites: int) -> float:
        h = width / (sites + 1)
        n = np.arange(sites)
        x = h * (n - (sites - 1) / 2)
        hopping = [[-1 / (2 * h**2), j, j + 1] for j in range(sites - 1)]
        terms = [
            ["+-", hopping],
            ["-+", hopping],
            ["n", [[x[j] ** 2 / 2 + 1 / h**2 - 1 / h, j] for j in n]],
            ["nn", [[1 / h, j, j] for j in n]],
        ]
        basis = boson_basis_general(sites, Nb=4, sps=5, parity=(n[::-1], 0))
        unchecked = dict.fromkeys(("check_symm", "check_herm", "check_pcon"), False)
        matrix = hamiltonian(terms, [], basis=basis, dtype=np.float64, **unchecked)
        return float(matrix.eigsh(k=1, which="SA", tol=1e-8, return_eigenvectors=False)[0])

    def work() -> float:
        squares = (np.array(lattices) + 1.0) ** -2
        energies = list(map(ground, lattices))
        return float(np.polyfit(squares / squares[0], energies, len(lattices) - 1)[-1])

    seconds, energy = best_of(1 + (max(lattices) < 40), work)
    return {"seconds": seconds, "energies": [energy]}


def qmsolve(problem: str, points: int, extent: float, states: int) -> Result:
    """Its grid is `linspace` but its step is extent / N, so V is given the matching positions."""
    import qmsolve as qm

    shrink = (points - 1) / points

    def henon_heiles(particle: Any) -> Any:
        x = shrink * particle.x
        y = shrink * particle.y
        return (x**2 + y**2) / 2 + np.sqrt(0.0125) * (x**2 * y - y**3 / 3)

    def pair(particles: Any) -> Any:
        x = shrink * particles.x1
        y = shrink * particles.x2
        return (x**2 + y**2) / 2 + 1 / np.sqrt(1 + (x - y) ** 2)

    class Two(qm.TwoDistinguishableParticles):
        """The base class lacks this method in 2.0.0, and so cannot be instantiated."""

        def get_eigenstates(self, _h: Any, _count: int, values: Any, _vectors: Any) -> Any:
            return SimpleNamespace(energies=values / qm.eV)

    def work() -> list[float]:
        if problem == "henon_heiles":
            hamiltonian = qm.Hamiltonian(qm.SingleParticle(), henon_heiles, points, extent, 2)
        else:
            hamiltonian = qm.Hamiltonian(Two(), pair, points, extent, 1)
        return sorted(np.real(hamiltonian.solve(states).energies) * qm.eV)

    seconds, energies = best_of(2, work)
    return {"seconds": seconds, "energies": energies}


def pyslise(problem: str, states: int, tolerance: float, repeats: int) -> Result:
    """It solves -y'' + 2V y = 2E y, and is told the shortest round interval that gives 1e-8."""
    from pyslise import Pyslise

    doubled, low, high = {
        "double_well": (lambda x: 2 * x**4 - 12 * x**2, -4, 4),
        "morse": (lambda x: 600 * (1 - math.exp(-x)) ** 2, -1.5, 17),
        "oscillator": (lambda x: x * x, -26, 26),
    }[problem]

    def work() -> list[float]:
        solver = Pyslise(doubled, low, high, tolerance=tolerance)
        return [value / 2 for _, value in solver.eigenvaluesByIndex(0, states, (0, 1))]

    seconds, energies = best_of(repeats, work)
    return {"seconds": seconds, "energies": energies}


def scqubits(points: int, states: int, cutoff: int | None, repeats: int) -> Result:
    """A fluxonium against its flux, in a basis of `cutoff` oscillator states."""
    import scqubits as scq

    scq.settings.PROGRESSBAR_DISABLED = True
    cutoff = cutoff or scq.Fluxonium.default_params()["cutoff"]

    def work() -> Any:
        qubit = scq.Fluxonium(EJ=8.9, EC=2.5, EL=0.5, flux=0.0, cutoff=cutoff)
        return qubit.get_spectrum_vs_paramvals("flux", np.linspace(0, 1, points), states)

    seconds, spectrum = best_of(repeats, work)
    return {"seconds": seconds, "energies": spectrum.energy_table.tolist()}


def zero_pi(half_width: float, points: int, charges: int, states: int, repeats: int) -> Result:
    """The 0-π qubit, on a grid in φ and with charges up to ± so many in θ. It adds 2 EJ to H."""
    import scqubits as scq

    def work() -> Any:
        grid = scq.Grid1d(-half_width, half_width, points)
        qubit = scq.ZeroPi(
            EJ=10, EL=0.04, ECJ=20, EC=None, ECS=0.04, ng=0.1, flux=0.23, grid=grid, ncut=charges
        )
        return qubit.eigenvals(states) - 20

    seconds, energies = best_of(repeats, work)
    return {"seconds": seconds, "energies": energies.tolist()}


def two_transmons(charges: int, kept: int, states: int, repeats: int) -> Result:
    """Two transmons with a capacitive coupling, of which each keeps so many of its own levels."""
    import scqubits as scq

    def work() -> Any:
        first = scq.Transmon(EJ=5, EC=0.3, ng=0.25, ncut=charges, truncated_dim=kept)
        second = scq.Transmon(EJ=6, EC=0.25, ng=0.1, ncut=charges, truncated_dim=kept)
        space = scq.HilbertSpace([first, second])
        offset_charges = [
            (each.n_operator() - each.ng * np.eye(each.hilbertdim()), each)
            for each in (first, second)
        ]
        space.add_interaction(g=0.2, op1=offset_charges[0], op2=offset_charges[1])
        return space.eigenvals(states)

    seconds, energies = best_of(repeats, work)
    return {"seconds": seconds, "energies": energies.tolist()}


def tuned(workload: str, choices: list[list[int]], exact: list[float], accuracy: float) -> Result:
    """The basis of one of the circuits that is just good enough, found with the answer in hand.

    From the greatest of all the choices, each setting in turn takes its least value that will do.
    A narrower grid needs fewer points, so the turns are repeated until nothing changes.
    """

    @cache
    def will_do(*basis: int) -> bool:
        return error(globals()[workload](*basis, len(exact), 1), {"energies": exact}) <= accuracy

    basis = [values[-1] for values in choices]
    last = None
    while basis != last:
        last = list(basis)
        for n, values in enumerate(choices):
            fitting = (each for each in values if will_do(*basis[:n], each, *basis[n + 1 :]))
            basis[n] = next(fitting, basis[n])
    return {"basis": basis}


if __name__ == "__main__":
    serve(globals())
