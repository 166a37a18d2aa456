"""The shape of one case's cloud."""

from typing import TYPE_CHECKING

import numpy as np

from itnumm.io.stores.states import read_states
from itnumm.io.stores.store import write_store
from itnumm.model.species import pair_names
from itnumm.observables.structure import centre_of_mass_densities, pair_distributions
from itnumm.observables.thermodynamics import boltzmann_weights, chosen_betas
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    states = read_states(snakemake.input.states)
    beta = chosen_betas(states, settings["beta"])
    names = {"species": list(states.system.species_coordinates), "pairs": pair_names(states.system)}
    mixtures = boltzmann_weights(states.levels, beta)
    r, (pair, *pairs) = pair_distributions(states, mixtures, [None, *names["pairs"]])
    x, (density, *densities) = centre_of_mass_densities(states, beta, [None, *names["species"]])
    variables = {
        "beta": ("beta", beta),
        "r": ("r", r),
        "pair": ("beta r", pair),
        "x": ("x", x),
        "density": ("beta x", density),
    }
    if densities:
        variables["species_pair"] = ("beta pairs r", np.stack(pairs, axis=1))
        variables["species_density"] = ("beta species x", np.stack(densities, axis=1))
    write_store(snakemake.output[0], "structure", variables, settings=settings, **names)
