"""The canonical ensemble of the computed levels, and how much of it they leave out. k_B = 1."""

from dataclasses import dataclass

import numpy as np

from itnumm.runtime.arrays import Mask, Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.phase_space import levels_above

TOLERATED_WEIGHT = 0.01  # of the missing states, about the least that shows in a plot
TOLERATED_HEAT, FROZEN = 0.02, 0.1  # their share of the heat capacity, or of this if it is less
ALL_MISSING, CROWD = 0.999, 1e6  # the weight that so many levels at the ground state's own reach
DENSER = 2  # times the effect of the trend, from which that of phase space is believed instead
DISTINCT = 1e-3  # of the mean spacing: closer levels are one
FITTED = (6, 1.2)  # levels, and the ratio of the upper ones' heights, that a power law takes
UPPER = 1 / 3  # of the levels lie below those, where Weyl's law has yet to set in
SINGLY, BINNED = 200, (1e9, 300)  # further levels one by one, and then so many in so many bins
COOLINGS = np.array([8.0, 2.0, 1.0])  # times the warmest β: nearly frozen, between, and that
TRIED = np.geomspace(0.5, 200, 200)  # β times the levels' range, 3% apart
SCAN = 1.5 * np.linspace(0.1, 1, 60) ** 2  # times the warmest temperature, to show the way past it


@dataclass(frozen=True)
class Thermodynamics:
    beta: Reals
    free_energy: Reals
    energy: Reals
    entropy: Reals
    heat_capacity: Reals
    missing_weight: Reals  # estimated share of Z in the states that were not computed
    reliable: Mask  # whether those would change neither Z by 1% nor the heat capacity by 2%


def boltzmann_weights(energies: Reals, beta: Reals) -> Reals:
    """Occupations p_n = exp(-β E_n) / Z of the given levels, shape (len(beta), levels)."""
    weights = np.exp(-np.outer(beta, energies - energies.min()))  # shifted, so nothing overflows
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def thermodynamics(states: Eigenstates, beta: Reals) -> Thermodynamics:
    """F = -ln Z / β, U = ⟨E⟩, S = β (U - F) and C = β² (⟨E²⟩ - ⟨E⟩²)."""
    levels = states.levels
    log_z, energy, heat = _moments(levels, np.ones(len(levels)), beta)
    missing, missing_heat = _effect_of(*_continuation(states), levels, beta)
    more, counts = levels_above(states)
    by_volume, heat_by_volume = _effect_of(more, counts, levels, beta)
    # The levels' own trend is the better guide, unless they suddenly get denser higher up.
    missing = np.where(by_volume > DENSER * missing, by_volume, missing)
    missing_heat = np.where(heat_by_volume > DENSER * missing_heat, heat_by_volume, missing_heat)
    centre = states.centre.thermodynamics(beta)
    reliable = (missing < TOLERATED_WEIGHT) & (
        missing_heat < TOLERATED_HEAT * np.maximum(heat + centre[2], FROZEN)
    )
    free_energy = levels[0] - (log_z + centre[0]) / beta
    energy = levels[0] + energy + centre[1]
    entropy = beta * (energy - free_energy)
    return Thermodynamics(beta, free_energy, energy, entropy, heat + centre[2], missing, reliable)


def _effect_of(more: Reals, counts: Reals, levels: Reals, beta: Reals) -> tuple[Reals, Reals]:
    """The share of Z that further levels take, and by how much they change the heat capacity."""
    once = np.ones(len(levels))
    log_z, _, heat = _moments(levels, once, beta)
    whole_log_z, _, whole_heat = _moments(np.append(levels, more), np.append(once, counts), beta)
    return -np.expm1(log_z - whole_log_z), np.abs(whole_heat - heat)


def _moments(levels: Reals, counts: Reals, beta: Reals) -> tuple[Reals, Reals, Reals]:
    """ln Z, the energy and the heat capacity, with energies counted from the first level."""
    above = levels - levels[0]
    weights = counts * np.exp(-np.outer(beta, above))
    z = weights.sum(axis=1)
    mean = weights @ above / z
    return np.log(z), mean, beta**2 * (weights * (above - mean[:, None]) ** 2).sum(axis=1) / z


def _continuation(states: Eigenstates) -> tuple[Reals, Reals]:
    """Energies and multiplicities that stand in for the levels that were not computed.

    The count of levels below E is continued as a power of E - E₀ + δ (Weyl's law), with the
    power that the upper levels show. With too few to tell, it is the usual one.
    """
    known = states.levels
    if states.next_level > known[-1]:
        known = np.append(known, states.next_level)
    if known[-1] <= known[0]:  # nothing says how soon the next level comes
        return known[:1], np.full(1, CROWD)
    least, power, most = states.wavefunctions.level_count_powers
    above, rank = known - known[0], np.arange(len(known)) + 0.5
    above += above[above > DISTINCT * above[-1] / len(above)][0] / 2
    upper = slice(int(UPPER * len(known)), None)
    if len(known) >= FITTED[0] and above[-1] > FITTED[1] * above[upper][0]:
        slope = np.polyfit(np.log(above[upper]), np.log(rank[upper]), 1)[0]
        power = float(np.clip(slope, least, most))
    last = len(known) + SINGLY
    edges = np.append(np.arange(len(states.levels), last), np.geomspace(last, *BINNED))
    middles = (edges[1:] + edges[:-1]) / 2
    return known[-1] + above[-1] * ((middles / rank[-1]) ** (1 / power) - 1), np.diff(edges)


def chosen_betas(states: Eigenstates, given: list[float] | None = None) -> Reals:
    """Those given, or else three, from nearly frozen to as warm as the levels allow."""
    return np.array(given) if given else warmest_beta(states) * COOLINGS


def warmest_beta(states: Eigenstates) -> float:
    """The least β at which the missing states are estimated to weigh half of what is tolerated."""
    span = np.nanmax([*states.levels, states.next_level]) - states.levels[0]
    beta = TRIED / (span or abs(states.levels[0]) or 1)
    enough = thermodynamics(states, beta).missing_weight < TOLERATED_WEIGHT / 2
    return float(f"{beta[enough.argmax() if enough.any() else -1]:.2g}")


def temperature_scan(states: Eigenstates, marked: Reals) -> Reals:
    """Inverse temperatures, descending, that include `marked` and run past what is reliable."""
    return np.unique(np.append(min(warmest_beta(states), marked.min()) / SCAN, marked))[::-1]


def missing_states_warning(result: Thermodynamics, *, heat: bool = False) -> str | None:
    """What to tell the user if the states fall short at any of these temperatures.

    The heat capacity suffers first. That alone earns a warning only with `heat`.
    """
    light = result.beta[result.missing_weight >= TOLERATED_WEIGHT]
    affected = result.beta[~result.reliable]
    if not (affected if heat else light).size:
        return None
    if result.missing_weight.min() > ALL_MISSING:
        return "the computed levels say nothing of these temperatures. Ask for more states."
    effects = [f"matter from beta = {light.max():.4g} down"] if light.size else []
    if len(affected) > len(light):
        effects.append(f"affect the heat capacity from beta = {affected.max():.4g} down")
    return (
        f"the missing states {', '.join(effects)}, and carry "
        f"about {result.missing_weight.max():.1%} of the weight at beta = {result.beta.min():.4g}. "
        "Ask for more states."
    )
