"""The thermal densities of one case."""

from typing import TYPE_CHECKING

from itnumm.io.stores.densities import write_density
from itnumm.io.stores.states import read_states
from itnumm.observables.error_bars.densities import thermal_densities_with_errors
from itnumm.observables.thermodynamics import chosen_betas, missing_states_warning, thermodynamics
from itnumm.pipeline.job import job
from itnumm.states.phase_space import with_levels_above

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    states = with_levels_above(read_states(snakemake.input.states))
    beta = chosen_betas(states, settings["beta"])
    density = thermal_densities_with_errors(states, beta)
    ensemble = thermodynamics(states, beta)
    warning = missing_states_warning(ensemble)
    warn(warning)
    write_density(
        snakemake.output[0],
        "thermal",
        states.system,
        density,
        "beta",
        {"beta": ("beta", beta), "missing_weight": ("beta", ensemble.missing_weight)},
        settings=settings,
        warnings=[warning] if warning else [],
    )
