"""The one-body densities of one case's states."""

from pathlib import Path
from typing import TYPE_CHECKING

from itnumm.io.stores.densities import write_density
from itnumm.io.stores.states import read_states
from itnumm.observables.error_bars.densities import state_densities_with_errors
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    states = read_states(snakemake.input.states)
    density = state_densities_with_errors(states)
    projected = {  # a projection changes only signs, so not |ψ|²
        f"density_{Path(path).stem}": ("state x", density.total)
        for path in snakemake.input.projected
    }
    settings = {**snakemake.wildcards, **settings}
    parts = states.system, density, "state", projected
    write_density(snakemake.output[0], "density", *parts, settings=settings)
