"""The shape of one case's cloud."""

from typing import TYPE_CHECKING

from itnumm.files.job import job
from itnumm.files.records import read_states
from itnumm.files.store import write_store
from itnumm.observables.structure import centre_of_mass_density, pair_distribution
from itnumm.observables.thermodynamics import chosen_betas

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    states = read_states(snakemake.input.states)
    beta = chosen_betas(states, settings["beta"])
    r, pair = pair_distribution(states, beta)
    x, density = centre_of_mass_density(states, beta)
    variables = {
        "beta": ("beta", beta),
        "r": ("r", r),
        "pair": ("beta r", pair),
        "x": ("x", x),
        "density": ("beta x", density),
    }
    write_store(snakemake.output[0], "structure", variables, settings=settings)
