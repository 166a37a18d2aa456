"""The one-body densities of one case's states."""

from typing import TYPE_CHECKING

from itnumm.files.job import job
from itnumm.files.records import read_states
from itnumm.files.store import read_attributes, write_store
from itnumm.observables.densities import state_densities

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    density = state_densities(read_states(snakemake.input.states))
    variables = {
        "x": ("x", density.x),
        "density": ("state x", density.total),
        "share": ("state particle x", density.shares),
    }
    for path in snakemake.input.projected:  # a projection changes only signs, so not |ψ|²
        variables[f"density_{read_attributes(path)['system']['statistics']}"] = variables["density"]
    write_store(
        snakemake.output[0], "density", variables, settings={**snakemake.wildcards, **settings}
    )
