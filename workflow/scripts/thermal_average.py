"""The thermal densities of one case."""

from typing import TYPE_CHECKING

from itnumm.files.job import job
from itnumm.files.records import read_states
from itnumm.files.store import write_store
from itnumm.observables.densities import thermal_densities
from itnumm.observables.thermodynamics import chosen_betas, missing_states_warning, thermodynamics

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    states = read_states(snakemake.input.states)
    beta = chosen_betas(states, settings["beta"])
    density, ensemble = thermal_densities(states, beta), thermodynamics(states, beta)
    warn(warning := missing_states_warning(ensemble))
    variables = {
        "x": ("x", density.x),
        "beta": ("beta", beta),
        "density": ("beta x", density.total),
        "share": ("beta particle x", density.shares),
        "missing_weight": ("beta", ensemble.missing_weight),
    }
    warnings = [warning] if warning else []
    write_store(snakemake.output[0], "thermal", variables, settings=settings, warnings=warnings)
