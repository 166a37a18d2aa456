"""The thermodynamics of one case."""

from typing import TYPE_CHECKING

from itnumm.io.stores.states import read_states
from itnumm.io.text.tsv import write_columns
from itnumm.observables.error_bars.thermal import thermal_table_with_errors
from itnumm.observables.thermodynamics import (
    chosen_betas,
    missing_states_warning,
    temperature_scan,
    thermodynamics,
)
from itnumm.pipeline.job import job
from itnumm.states.phase_space import with_levels_above

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    states = with_levels_above(read_states(snakemake.input.states))
    beta = chosen_betas(states, settings["beta"])
    if settings["beta"]:  # the rest of the scan runs past what is reliable on purpose, and says so
        warn(missing_states_warning(thermodynamics(states, beta), heat=True))
    write_columns(
        snakemake.output[0], thermal_table_with_errors(states, temperature_scan(states, beta))
    )
