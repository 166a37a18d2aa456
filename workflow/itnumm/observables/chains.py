"""What is followed as a chain grows, from its states and in the harmonic approximation."""

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.observables.structure import dips, lindemann_ratio
from itnumm.potential.minima.crystal import Crystal
from itnumm.runtime.arrays import HUGE, Reals
from itnumm.states.eigenstates import Eigenstates

QUANTITIES = ("energy_per_particle", "excitation", "lindemann")


def chain_summary(states: Eigenstates, density: Reals) -> dict[str, float]:
    """A row of a table of chains. `density` is the ground state's.

    The excitation is the lowest internal one, and NaN if the states do not reach it.
    """
    count = states.system.dimension
    depths = dips(density)
    levels = np.append(states.levels, np.nan)
    errors = np.append(states.level_errors, np.nan)
    harmonic = harmonic_approximation(states.system)
    return {
        "D": count,
        "energy_per_particle": states.energies[0] / count,
        "energy_per_particle_error": states.errors[0] / count,
        "excitation": levels[1] - levels[0],
        "excitation_error": errors[1] + errors[0],
        "lindemann": lindemann_ratio(states, np.array([HUGE]))[0],
        "peaks": len(depths) + 1,
        "shallowest_dip": min(depths, default=np.nan),
        **{f"harmonic_{name}": value for name, value in zip(QUANTITIES, harmonic, strict=True)},
    }


@np.errstate(all="ignore")
def harmonic_approximation(system: Hamiltonian) -> tuple[float, float, float]:
    """The QUANTITIES from the phonons about the classical equilibrium, or NaN if there is none.

    In the gaps, H = pᵀ G p / 2 + δrᵀ K δr / 2. The phonons' Ω² is G^½ K G^½, and in the
    ground state ⟨δr δrᵀ⟩ = G^½ Ω⁻¹ G^½ / 2.
    """
    crystal = Crystal(system)
    equilibria = crystal.equilibria()
    if not len(equilibria):
        return np.nan, np.nan, np.nan
    gaps = equilibria[0]
    differences = np.diff(np.eye(system.dimension), axis=0)
    root_of_g = np.linalg.cholesky(differences @ differences.T / crystal.mass)
    _, force_constants = crystal.derivatives(gaps)
    squared_frequencies, modes = np.linalg.eigh(root_of_g.T @ force_constants @ root_of_g)
    frequencies = np.sqrt(squared_frequencies)
    deviations = np.sqrt((root_of_g @ modes) ** 2 @ (0.5 / frequencies))
    energy = crystal.energy(gaps) + (frequencies.sum() + crystal.omega) / 2
    return float(energy) / system.dimension, frequencies[0], float((deviations / gaps).mean())
