"""The one-body density matrices of one case, and what follows from them."""

from functools import partial
from typing import TYPE_CHECKING

from itnumm.io.stores.coherence import write_coherence, write_occupations
from itnumm.io.stores.states import read_states
from itnumm.observables.coherence import (
    coarse_lattice_warning,
    density_matrices,
    representative_states,
    species_with_density_matrix,
)
from itnumm.observables.error_bars.occupations import occupations_of
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    states = read_states(snakemake.input.states)
    which = representative_states(states)
    species = species_with_density_matrix(states, settings["statistics"])
    gammas = density_matrices(states, which, species)
    occupations = occupations_of(states, which, gammas, partial(density_matrices, species=species))
    tails = (gamma.missing_tail_warning(*gamma.momentum_distribution()) for gamma in gammas)
    for message in dict.fromkeys([coarse_lattice_warning(gammas), *tails]):
        warn(message)
    names = {
        "species": list(states.system.species_coordinates),
        "statistics": [each.statistics for each in species],
    }
    write_coherence(snakemake.output.store, names, which, gammas, occupations, settings)
    write_occupations(snakemake.output.occupations, names, which, occupations)
