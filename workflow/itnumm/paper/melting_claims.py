"""The paper's claims on its crystal at three temperatures, against the converged answer."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from itnumm.observables.densities import thermal_densities
from itnumm.observables.error_bars.densities import thermal_densities_with_errors
from itnumm.observables.error_bars.steps import on_other_steps, remaining_change
from itnumm.observables.error_bars.thermal import thermal_table_with_errors, uncertain_weight
from itnumm.observables.structure import centre_of_mass_densities, contrast, error_of_dips
from itnumm.observables.thermodynamics import boltzmann_weights, thermodynamics
from itnumm.paper.solved import Solved
from itnumm.paper.verdicts import Claim, all_at_most, with_errors
from itnumm.runtime.arrays import Reals, count_leading
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.phase_space import with_levels_above

# The values of ħωβ in its Fig. 3, and the number of states that it keeps.
BETAS = np.array([2.8, 0.7, 0.4])
KEPT_STATES = 50
# We read "sufficient" as holding this fraction of the partition function.
ENOUGH_WEIGHT = 0.98
# We read "unstructured" as having no dip deeper than this fraction.
NO_STRUCTURE = 0.05
# These values of ħωβ are searched for the warmest at which some structure is surely left.
WARMER_BETAS = BETAS[-1] * 0.95 ** np.arange(40)


def melting_claims(paper: Solved, truth: Solved) -> Iterator[Claim]:
    """From one crystal at the paper's parameters, and converged."""
    truth = replace(truth, states=with_levels_above(truth.states))
    yield _enough_states(truth)
    yield _no_structure(paper, truth)
    yield _melts(truth)


def _enough_states(truth: Solved) -> Claim:
    """The exact partition function, against that of as many states as the paper kept."""
    states = truth.states
    beta = BETAS / truth.omega
    table = thermal_table_with_errors(states, beta)
    log_z = -beta * table["free_energy"] - np.log1p(-table["missing_weight"])
    weights = np.exp(-np.outer(beta, states.energies[:KEPT_STATES]) - log_z[:, None])
    kept = weights.sum(axis=1)
    # Z has been corrected for the missing states, and all of that correction counts as uncertain.
    errors = 2 * beta * states.errors.max() + table["missing_weight"]
    heat = with_errors(table["heat_capacity"], table["heat_capacity_error"], ".4f")
    return Claim(
        f"{KEPT_STATES} states suffice for D = {truth.system.dimension} at the three temperatures",
        "sufficient",
        f"they hold {with_errors(kept, errors, '.2%')} of the weight at hbar omega beta = "
        f"{', '.join(f'{each:g}' for each in BETAS)}. The converged heat capacities are {heat}",
        f"They hold at least {ENOUGH_WEIGHT:.0%} of the exact partition function at each.",
        all_at_most(-kept, errors, -ENOUGH_WEIGHT),
    )


def _no_structure(paper: Solved, truth: Solved) -> Claim:
    """The verdict is on the paper's own mesh, which is what it shows. That has no error bar."""
    states = truth.states
    beta = WARMER_BETAS / truth.omega
    density = thermal_densities_with_errors(states, beta)
    assert density.errors is not None
    dips = np.array([contrast(row)[1] for row in density.total])
    errors = np.array(list(map(error_of_dips, density.total, density.errors)))
    at = max(count_leading(dips - errors >= NO_STRUCTURE) - 1, 0)
    peaks, dip = contrast(thermal_densities(paper.states, beta[:1]).total[0])
    return Claim(
        f"No structure is left for D = {truth.system.dimension} at hbar omega beta = 0.4",
        "unstructured",
        f"{peaks} peaks, with dips of {dip:.0%} ({with_errors(dips[0], errors[0], '.1%')} when "
        f"converged). Converged, the dips are still {with_errors(dips[at], errors[at], '.1%')} at "
        f"hbar omega beta = {WARMER_BETAS[at]:.2g}",
        f"No dip between peaks is deeper than {NO_STRUCTURE:.0%}. Units and mesh are our reading.",
        dip < NO_STRUCTURE,
    )


def _melts(truth: Solved) -> Claim:
    states = truth.states
    ends = BETAS[[0, -1]] / truth.omega
    uncertain = uncertain_weight(states, thermodynamics(states, ends))

    def with_error(observable: Callable[[Eigenstates], Reals], size: Reals) -> tuple[Reals, Reals]:
        """`size` is the most by which any one level could differ from the thermal value."""
        values = observable(states)
        from_states = remaining_change(states, values, on_other_steps(observable, states))
        return values, from_states + uncertain * size

    def dips_about_centre(each: Eigenstates) -> Reals:
        return np.array([contrast(row)[1] for row in centre_of_mass_densities(each, ends)[1][0]])

    widest = _peak_variances(states, np.eye(len(states.levels))).max(keepdims=True)
    variances, errors = with_error(
        lambda each: _peak_variances(each, boltzmann_weights(each.levels, ends)), 2 * widest
    )
    growth = np.diff(variances)[0] + np.diff(states.centre.thermal_variance(ends))[0]
    internal_fraction = np.diff(variances)[0] / growth
    error = errors.sum() / growth
    table = thermal_table_with_errors(states, ends)
    return Claim(
        f"The crystal of D = {truth.system.dimension} melts",
        "melting",
        f"{with_errors(internal_fraction, error, '.1%')} of the peaks' broadening is internal, and "
        "the rest is the centre of mass. About the centre the dips are "
        f"{with_errors(*with_error(dips_about_centre, np.full(1, 2.0)), '.1%')}, and the Lindemann "
        f"ratio is {with_errors(table['lindemann'], table['lindemann_error'], '.5f')}",
        "From hbar omega beta = 2.8 to 0.4, over half of the growth in each particle's variance "
        "is internal.",
        all_at_most(-internal_fraction, error, -1 / 2),
    )


def _peak_variances(states: Eigenstates, weights: Reals) -> Reals:
    """The variance of a particle's place about the centre of mass, averaged over the particles.

    It is taken in each mixture of the levels, which is a row of the weights.
    """
    mean, square = (weights @ states.wavefunctions.averages(f) for f in (np.array, np.square))
    return np.asarray((square - mean**2).mean(axis=1))
