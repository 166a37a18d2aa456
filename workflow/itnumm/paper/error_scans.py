"""Many small solves: how the error goes with N, with Δτ and with the splitting."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from itnumm.methods.itnumm.fixed_mesh.solve import solve_mesh
from itnumm.methods.itnumm.meshes.sampling import (
    one_body_distributions,
    quadrature,
    sample,
    scattered,
)
from itnumm.methods.itnumm.meshes.sites import representative_sites
from itnumm.methods.itnumm.propagators.assembly import assemble
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.methods.itnumm.refined.meshing import lattice_for
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.observables.densities import state_densities
from itnumm.paper.solved import Solved, level_errors
from itnumm.potential.minima.search import find_wells
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.mesh import Mesh
from itnumm.states.store_layout import Variables

# These multiples of the paper's Δτ run from aliasing to the error of the splitting.
DTAU_RATIOS = np.geomspace(0.1, 100, 25)
# Scattered points need a far longer step. They get the best of these values of ωΔτ.
WIDE_STEPS = np.array([1, 0.5, 0.25, 0.125])
# These values of ωΔτ, with the ω of a pair's well, go down to where each splitting's order shows.
PAIR_STEPS = np.geomspace(1.6, 0.05, 11)
GAP = np.array([[-1.0, 1.0]])  # x₂ - x₁, as a linear form
SPLITTINGS = {
    "second_order": Splitting(1),
    "harmonic_kernel": Splitting(1, "harmonic"),
    "fourth_order": Splitting(1, order=4),
}


def _solve(system: Hamiltonian, mesh: Mesh, step: Splitting, states: int = 1) -> Eigenstates:
    return solve_mesh(system, mesh, step, assemble(system, mesh, step, threshold=1e-10), states)


def oscillator(paper: Solved, sizes: Sequence[int], seeds: int) -> Variables:
    """The supplement's studies, around the paper's N and Δτ. Errors are relative, of E₀."""
    system = paper.system
    size = len(paper.mesh)
    exact = paper.omega / 2

    def error(mesh: Mesh, dtau: float) -> float:
        return float(abs(_solve(system, mesh, Splitting(dtau)).energies[0] / exact - 1))

    def regular(n: int, dtau: float) -> float:
        return error(sample(system, n, dtau), dtau)

    wide = {t: one_body_distributions(system, t) for t in WIDE_STEPS / paper.omega}

    def median(n: int, dtau: float, *, sobol: bool) -> float:
        meshes = (
            scattered(wide[dtau], n, system.symmetry, 0, sobol=sobol, seed=s) for s in range(seeds)
        )
        return float(np.median([error(mesh, dtau) for mesh in meshes]))

    dtaus = paper.dtau * DTAU_RATIOS
    spectrum = _solve(system, paper.mesh, Splitting(paper.dtau), size).energies / paper.omega
    return {
        "dtau": ("dtau", dtaus),
        "error_by_dtau": ("dtau", [regular(size, t) for t in dtaus]),
        "size": ("size", sizes),
        # A fixed N Δτ keeps the spacing at the same number of kernel widths.
        "quadrature": ("size", [regular(n, paper.dtau * size / n) for n in sizes]),
        "random": ("size", [min(median(n, t, sobol=False) for t in wide) for n in sizes]),
        "sobol": ("size", [min(median(n, t, sobol=True) for t in wide) for n in sizes]),
        "spectrum": ("state", spectrum),
    }


def splittings(exact: Solved) -> Variables:
    """|E₀ - exact| against Δτ for each splitting, on lattices too fine to matter."""
    system = exact.system
    wells = find_wells(exact.system)
    ((low, high, _),) = (each.span for each in exact.states.wavefunctions.marginals(GAP))
    dtaus = PAIR_STEPS / wells.frequency
    errors = []
    for dtau in dtaus:
        lattice = lattice_for(system, wells, dtau)
        gaps = np.arange(low // lattice.spacing[0], high / lattice.spacing[0], dtype=np.int32)
        sites = lattice.mesh(representative_sites(lattice, np.stack([0 * gaps, gaps], axis=1)))
        levels = [
            _solve(system, sites, replace(step, dtau=dtau)).levels[0]
            for step in SPLITTINGS.values()
        ]
        errors.append(np.abs(np.array(levels) - exact.states.levels[0]))
    rows = np.transpose(errors) / exact.omega
    return {
        "dtau": ("dtau", dtaus),
        **{name: ("dtau", row) for name, row in zip(SPLITTINGS, rows, strict=True)},
    }


def two_particles(paper: Solved, exact: Solved) -> Variables:
    """The paper's D = 2 row with more points, and with no core, as bosons and as fermions."""
    system = paper.system
    step = Splitting(paper.dtau)
    count = paper.states.count
    axes = one_body_distributions(system, paper.dtau)
    size = len(paper.mesh)
    core = float(np.diff(paper.mesh.points).min()) * (1 - 1e-9)
    cored = system.symmetry.on_sampled_mesh(core)
    meshes = [quadrature(axes, round(size * 2 ** (n / 2)), cored, core) for n in range(5)]
    errors = [
        level_errors(Solved("", _solve(system, mesh, step, count)), exact)[1].mean()
        for mesh in meshes
    ]
    nodes = meshes[0].nodes.shape[1]
    sizes = {"bose": math.comb(nodes + 1, 2), "fermi": math.comb(nodes, 2)}  # on the same nodes
    both = [
        _solve(system, quadrature(axes, size, cored.with_statistics(kind), 0), step, count)
        for kind, size in sizes.items()
    ]
    bosons, fermions = (state_densities(states) for states in both)
    apart = np.abs(np.interp(bosons.x, fermions.x, fermions.total[0]) - bosons.total[0]).max()
    splitting = np.abs(both[0].energies - both[1].energies).max()
    return {
        "size": ("size", [len(mesh) for mesh in meshes]),
        "relative_error": ("size", errors),
        "exchange_splitting": ("", splitting / paper.omega),
        "exchange_density": ("", apart / bosons.total[0].max()),
    }
