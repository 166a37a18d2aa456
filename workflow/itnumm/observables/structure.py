"""The shape of a cloud of particles, free of the motion of its centre of mass.

The pair distribution, the density about the centre of mass and the Lindemann ratio measure melting.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from itnumm.errors import InputError
from itnumm.model.species import coordinates_of, pairs_of
from itnumm.observables.thermodynamics import boltzmann_weights, thermodynamics
from itnumm.runtime.arrays import Array, Reals
from itnumm.states.eigenstates import Eigenstates

# A maximum below this fraction of a density's height is no peak.
LOWEST_PEAK = 0.1
# A dip by less than this fraction of the peaks beside it is only ripple.
SHALLOWEST_DIP = 1e-3


def pair_distributions(
    states: Eigenstates, mixtures: Reals, species: Sequence[object] = (None,)
) -> tuple[Reals, Reals]:
    """r ≥ 0, and g(r) = Σ_a<b ⟨δ(r - |x_a - x_b|)⟩, which integrates to the number of pairs.

    It is taken in each of C `mixtures`, which are rows of the levels' weights. It is summed between
    each two `species`, or for None over all. Shape (species, C, R).
    """
    unit = _unit_forms(states)
    pairs = pairs_of(states.system)
    chosen = [[pairs.index(pair) for pair in pairs_of(states.system, key)] for key in species]
    if not all(chosen):
        raise InputError("a species of one particle makes no pair with itself.")
    separations = np.array([unit[b] - unit[a] for a, b in pairs])
    r, values = _summed_distributions(states, mixtures, separations, chosen)
    if r[0] >= 0:  # Only a separation along a line has a sign.
        return r, values
    middle = len(r) // 2
    return np.abs(r[middle:]), (values + values[..., ::-1])[..., middle:]


def centre_of_mass_densities(
    states: Eigenstates, beta: Reals, species: Sequence[object] = (None,)
) -> tuple[Reals, Reals]:
    """x, and Σ_a ⟨δ(x - x_a + X)⟩ with X the centre of mass, over each of the species likewise."""
    unit = _unit_forms(states)
    from_centre = unit - states.system.symmetry.centre_of_mass(unit)
    chosen = [coordinates_of(states.system, name) for name in species]
    return _summed_distributions(
        states, boltzmann_weights(states.levels, beta), from_centre, chosen
    )


def lindemann_ratio(states: Eigenstates, beta: Reals) -> Reals:
    """Each neighbour gap's standard deviation over its mean, averaged over the gaps.

    In a plane or in space, the gaps are the distances between all the pairs.
    """
    return ratio_from_moments(boltzmann_weights(states.levels, beta) @ gap_moments(states))


def gap_moments(states: Eigenstates) -> Reals:
    """For each level, ⟨r⟩ of each gap and then each ⟨r²⟩. Shape (L, 2 × gaps)."""
    return states.wavefunctions.gap_moments(states.system.domain.periods[0])


def ratio_from_moments(moments: Reals) -> Reals:
    """The Lindemann ratio, from such moments along the last axis."""
    mean, square = np.split(moments, 2, axis=-1)
    return np.asarray((np.sqrt(square - mean**2) / mean).mean(axis=-1))


def thermal_table(states: Eigenstates, beta: Reals) -> dict[str, Array]:
    """The values in thermodynamics.tsv. The Lindemann ratio is NaN where there are no gaps."""
    ensemble = thermodynamics(states, beta)
    has_gaps = states.system.particle_count > 1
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
    """How far a density falls between each two peaks, as a fraction of the lower of them."""
    from scipy.signal import find_peaks  # slow to import

    peaks, _ = find_peaks(density, height=LOWEST_PEAK * density.max())
    depths = (
        1 - density[a:b].min() / min(density[a], density[b]) for a, b in itertools.pairwise(peaks)
    )
    return [depth for depth in depths if depth > SHALLOWEST_DIP]


def error_of_dips(density: Reals, error: float) -> float:
    """The most by which any of those can be off, if the density is off by this much."""
    from scipy.signal import find_peaks  # slow to import

    peaks, _ = find_peaks(density, height=LOWEST_PEAK * density.max())
    return float(2 * error / density[peaks].min(initial=density.max()))


def contrast(density: Reals) -> tuple[int, float]:
    """How many peaks a density has, and its deepest dip."""
    found = dips(density)
    return len(found) + 1, max(found, default=0.0)


def _unit_forms(states: Eigenstates) -> Reals:
    """The linear form of each particle's position."""
    if states.system.particle_count < 2:
        raise InputError("this needs two or more particles.")
    return np.eye(states.system.dimension)


def _summed_distributions(
    states: Eigenstates, mixtures: Reals, forms: Reals, chosen: list[list[int]]
) -> tuple[Reals, Reals]:
    """The distributions of q · form, added up over each choice. (X,), and (choice, mixture, X)."""
    marginals = states.wavefunctions.cusped_marginals(forms, mixtures)
    spans = np.abs([marginal.span for marginal in marginals])
    furthest = spans[:, :2].max()
    window = marginals[0].window(-furthest, furthest, spans[:, 2].max())
    transforms = np.array([marginal.transform(window.k) for marginal in marginals])
    return window.x, np.array([window.invert(transforms[rows].sum(axis=0)) for rows in chosen])
