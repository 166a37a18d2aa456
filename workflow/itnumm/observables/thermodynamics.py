"""The canonical ensemble of the computed levels, Z = Σ_n exp(-β E_n), with k_B = 1.

The levels that were not computed are estimated in two ways: by continuing the trend of those that
were (Weyl's law), and from the volume of classical phase space. Neither enters the result. They
only say how far it can be trusted.
"""

from dataclasses import dataclass

import numpy as np

from itnumm.runtime.arrays import Mask, Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.phase_space import levels_above

# The missing states may carry this fraction of Z, which is about the least that shows in a plot.
TOLERATED_WEIGHT = 0.01
# They may change the heat capacity by this fraction of itself, or of the floor if that is more.
TOLERATED_HEAT = 0.02
HEAT_CAPACITY_FLOOR = 0.1
# If nothing is known of the missing levels, so many are put at the ground state's own energy.
UNKNOWN_LEVELS = 1e6
# They then carry more than this fraction of Z.
ALL_MISSING = 0.999
# The estimate from phase space is believed where it is this many times that from the trend.
PHASE_SPACE_RATIO = 2
# Two levels count as one if they are closer than this fraction of the mean spacing.
DEGENERATE_FRACTION = 1e-3
# A power law is fitted only to at least this many levels, whose heights span at least this ratio.
FEWEST_FITTED_LEVELS = 6
LEAST_FITTED_RATIO = 1.2
# The fit leaves out this fraction of the levels, since Weyl's law has yet to set in at the bottom.
UNFITTED_FRACTION = 1 / 3
# The trend is continued by so many single levels, and then in bins up to the last level.
SINGLE_LEVELS = 200
LAST_LEVEL = 1e9
LEVEL_BINS = 300
# The default values of β, as multiples of the warmest: nearly frozen, in between, and that itself.
DEFAULT_BETA_RATIOS = np.array([8.0, 2.0, 1.0])
# The warmest β is sought among these, which are 3% apart, over the range of the levels.
TRIED_BETAS = np.geomspace(0.5, 200, 200)
# The temperatures of a scan, as multiples of the warmest reliable one. They run a little past it.
SCANNED_TEMPERATURES = 1.5 * np.linspace(0.1, 1, 60) ** 2


@dataclass(frozen=True)
class Thermodynamics:
    """The ensemble at each inverse temperature `beta`. The last axis of each array is that.

    Attributes:
        missing_weight: The estimated fraction of Z in the states that were not computed.
        missing_effects: Estimates of how much those would change F, U, S and C. Shape (4, ·).
        reliable: Whether those would change neither Z by 1% nor the heat capacity by 2%.
    """

    beta: Reals
    free_energy: Reals
    energy: Reals
    entropy: Reals
    heat_capacity: Reals
    missing_weight: Reals
    missing_effects: Reals
    reliable: Mask


def boltzmann_weights(energies: Reals, beta: Reals) -> Reals:
    """Occupations p_n = exp(-β E_n) / Z of the given levels, shape (len(beta), levels)."""
    weights = np.exp(-np.outer(beta, energies - energies.min()))  # shifted, so nothing overflows
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def thermodynamics(states: Eigenstates, beta: Reals) -> Thermodynamics:
    """F = -ln Z / β, U = ⟨E⟩, S = β (U - F) and C = β² (⟨E²⟩ - ⟨E⟩²)."""
    levels = states.levels
    log_z, energy, heat = _moments(levels, np.ones(len(levels)), beta)
    centre_log_z, centre_energy, centre_heat = states.centre.thermodynamics(beta)
    free_energy = levels[0] - (log_z + centre_log_z) / beta
    energy = levels[0] + energy + centre_energy
    entropy = beta * (energy - free_energy)
    heat = heat + centre_heat

    by_trend = _effect_of(*_continued_levels(states), levels, beta)
    more, counts = levels_above(states)
    by_phase_space = _effect_of(more, counts, levels, beta)
    # The levels' own trend is the better guide, unless they suddenly get denser higher up.
    gets_denser = by_phase_space > PHASE_SPACE_RATIO * by_trend
    effects = np.where(gets_denser, by_phase_space, by_trend)
    missing_weight = effects[0]
    missing_heat = effects[-1]
    tolerated_heat = TOLERATED_HEAT * np.maximum(heat, HEAT_CAPACITY_FLOOR)
    reliable = (missing_weight < TOLERATED_WEIGHT) & (missing_heat < tolerated_heat)
    return Thermodynamics(
        beta, free_energy, energy, entropy, heat, missing_weight, effects[1:], reliable
    )


def _effect_of(more: Reals, counts: Reals, levels: Reals, beta: Reals) -> Reals:
    """The fraction of Z that further levels take, and how much they change F, U, S and C."""
    once = np.ones(len(levels))
    whole = _moments(np.append(levels, more), np.append(once, counts), beta)
    log_z, energy, heat = np.array(whole) - _moments(levels, once, beta)
    return np.abs([np.expm1(-log_z), log_z / beta, energy, beta * energy + log_z, heat])


def _moments(levels: Reals, counts: Reals, beta: Reals) -> tuple[Reals, Reals, Reals]:
    """ln Z, the energy and the heat capacity, with energies counted from the first level."""
    above = levels - levels[0]
    weights = counts * np.exp(-np.outer(beta, above))
    z = weights.sum(axis=1)
    mean = weights @ above / z
    return np.log(z), mean, beta**2 * (weights * (above - mean[:, None]) ** 2).sum(axis=1) / z


def _continued_levels(states: Eigenstates) -> tuple[Reals, Reals]:
    """Energies and multiplicities that stand in for the levels that were not computed.

    The count of levels below E is continued as a power of E - E₀ + δ (Weyl's law), with the
    power that the upper levels show. With too few to tell, it is the usual one.
    """
    known = states.levels
    if states.next_level > known[-1]:
        known = np.append(known, states.next_level)
    if known[-1] <= known[0]:  # nothing says how soon the next level comes
        return known[:1], np.full(1, UNKNOWN_LEVELS)
    least_power, power, greatest_power = states.wavefunctions.level_count_powers
    count_below = np.arange(len(known)) + 0.5
    heights = known - known[0]
    first_gap = heights[heights > DEGENERATE_FRACTION * heights[-1] / len(heights)][0]
    heights += first_gap / 2  # This is δ, as the zero-point energy of an oscillator.
    fitted = slice(int(UNFITTED_FRACTION * len(known)), None)
    if len(known) >= FEWEST_FITTED_LEVELS and heights[-1] > LEAST_FITTED_RATIO * heights[fitted][0]:
        slope, _ = np.polyfit(np.log(heights[fitted]), np.log(count_below[fitted]), 1)
        power = float(np.clip(slope, least_power, greatest_power))

    last_single = len(known) + SINGLE_LEVELS
    singles = np.arange(len(states.levels), last_single)
    edges = np.append(singles, np.geomspace(last_single, LAST_LEVEL, LEVEL_BINS))
    middles = (edges[1:] + edges[:-1]) / 2
    energies = known[-1] + heights[-1] * ((middles / count_below[-1]) ** (1 / power) - 1)
    return energies, np.diff(edges)


def chosen_betas(states: Eigenstates, given: list[float] | None = None) -> Reals:
    """Those given, or else three, from nearly frozen to as warm as the levels allow."""
    return np.array(given) if given else warmest_beta(states) * DEFAULT_BETA_RATIOS


def warmest_beta(states: Eigenstates) -> float:
    """The least β at which the missing states are estimated to weigh half of what is tolerated."""
    span = np.nanmax([*states.levels, states.next_level]) - states.levels[0]
    beta = TRIED_BETAS / (span or abs(states.levels[0]) or 1)
    enough = thermodynamics(states, beta).missing_weight < TOLERATED_WEIGHT / 2
    return float(f"{beta[enough.argmax() if enough.any() else -1]:.2g}")


def temperature_scan(states: Eigenstates, marked: Reals) -> Reals:
    """Inverse temperatures, descending, that include `marked` and run past what is reliable."""
    warmest = min(warmest_beta(states), marked.min())
    return np.unique(np.append(warmest / SCANNED_TEMPERATURES, marked))[::-1]


def missing_states_warning(result: Thermodynamics, *, heat: bool = False) -> str | None:
    """What to tell the user if the states fall short at any of these temperatures.

    The heat capacity suffers first. That alone earns a warning only with `heat`.
    """
    lacking_weight = result.beta[result.missing_weight >= TOLERATED_WEIGHT]
    unreliable = result.beta[~result.reliable]
    if not (unreliable if heat else lacking_weight).size:
        return None
    if result.missing_weight.min() > ALL_MISSING:
        return "the computed levels say nothing of these temperatures. Ask for more states."
    sentences = [
        f"the missing states carry about {result.missing_weight.max():.1%} of the weight at "
        f"beta = {result.beta.min():.4g}."
    ]
    if lacking_weight.size:
        sentences.append(f"They matter from beta = {lacking_weight.max():.4g} down.")
    if len(unreliable) > len(lacking_weight):
        sentences.append(f"They affect the heat capacity from beta = {unreliable.max():.4g} down.")
    return " ".join([*sentences, "Ask for more states."])
