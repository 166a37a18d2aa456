"""The cloud's own shape, free of the swing of its centre of mass. These measure melting."""

import itertools
from collections.abc import Sequence

import numpy as np

from itnumm.errors import InputError
from itnumm.model.species import coordinates_of, pairs_of
from itnumm.observables.thermodynamics import boltzmann_weights, thermodynamics
from itnumm.runtime.arrays import Array, Reals
from itnumm.states.eigenstates import Eigenstates

PEAK, DIP = 0.1, 1e-3  # of a density's height: what is smaller is ripple


def pair_distributions(
    states: Eigenstates, beta: Reals, species: Sequence[object] = (None,)
) -> tuple[Reals, Reals]:
    """r ≥ 0, and g(r) = Σ_a<b ⟨δ(r - |x_a - x_b|)⟩, which integrates to the number of pairs.

    It is summed between each two `species`, or for None over all. Shape (species, beta, R).
    """
    unit, every = _unit_forms(states), pairs_of(states.system)
    chosen = [[every.index(pair) for pair in pairs_of(states.system, key)] for key in species]
    if not all(chosen):
        raise InputError("a species of one particle makes no pair with itself.")
    r, signed = _summed(states, beta, np.array([unit[b] - unit[a] for a, b in every]), chosen)
    middle = len(r) // 2
    return np.abs(r[middle:]), (signed + signed[..., ::-1])[..., middle:]


def centre_of_mass_densities(
    states: Eigenstates, beta: Reals, species: Sequence[object] = (None,)
) -> tuple[Reals, Reals]:
    """x, and Σ_a ⟨δ(x - x_a + X)⟩ with X the centre of mass, over each of the species likewise."""
    unit, chosen = _unit_forms(states), [coordinates_of(states.system, name) for name in species]
    return _summed(states, beta, unit - states.system.symmetry.centre_of_mass(unit), chosen)


def lindemann_ratio(states: Eigenstates, beta: Reals) -> Reals:
    """Each neighbour gap's standard deviation over its mean, averaged over the gaps."""
    moments = states.wavefunctions.gap_moments(states.system.domain.periods[0])
    mean, square = np.hsplit(boltzmann_weights(states.levels, beta) @ moments, 2)
    return np.asarray((np.sqrt(square - mean**2) / mean).mean(axis=1))


def thermal_table(states: Eigenstates, beta: Reals) -> dict[str, Array]:
    """The columns of thermodynamics.tsv. The Lindemann ratio is NaN where there are no gaps."""
    ensemble, has_gaps = thermodynamics(states, beta), states.system.particle_count > 1
    return {
        "beta": beta,
        "free_energy": ensemble.free_energy,
        "energy": ensemble.energy,
        "entropy": ensemble.entropy,
        "heat_capacity": ensemble.heat_capacity,
        "lindemann": lindemann_ratio(states, beta) if has_gaps else np.full(len(beta), np.nan),
        "missing_weight": ensemble.missing_weight,
        "reliable": ensemble.reliable.astype(int),
    }


def dips(density: Reals) -> list[float]:
    """How far a density falls between each two peaks, over the lower of them."""
    inner = density[1:-1]
    tops = 1 + np.flatnonzero(
        (inner > density[:-2]) & (inner >= density[2:]) & (inner > PEAK * density.max())
    )
    falls = (
        1 - density[a:b].min() / min(density[a], density[b]) for a, b in itertools.pairwise(tops)
    )
    return [fall for fall in falls if fall > DIP]


def contrast(density: Reals) -> tuple[int, float]:
    """How many peaks a density has, and its deepest dip."""
    found = dips(density)
    return len(found) + 1, max(found, default=0.0)


def _unit_forms(states: Eigenstates) -> Reals:
    if states.system.particle_count < 2:
        raise InputError("this needs two or more particles.")
    return np.eye(states.system.dimension)


def _summed(
    states: Eigenstates, beta: Reals, forms: Reals, chosen: list[list[int]]
) -> tuple[Reals, Reals]:
    """The thermal distributions of q · form, added up over each choice. (X,), and (C, beta, X)."""
    marginals = states.wavefunctions.cusped_marginals(forms, boltzmann_weights(states.levels, beta))
    spans = np.abs([along.span for along in marginals])
    window = marginals[0].window(-spans[:, :2].max(), spans[:, :2].max(), spans[:, 2].max())
    transforms = np.array([along.transform(window.k) for along in marginals])
    return window.x, np.array([window.invert(transforms[rows].sum(axis=0)) for rows in chosen])
