"""The one-body density matrices of one case, and what follows from them."""

from typing import TYPE_CHECKING

import numpy as np

from itnumm.io.stores.states import read_states
from itnumm.io.stores.store import write_store
from itnumm.io.text.tsv import write_tsv
from itnumm.observables.coherence import (
    coarse_lattice_warning,
    density_matrices,
    representative_states,
    species_with_density_matrix,
)
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

# The store holds this many natural orbitals, and the table the occupations above this.
STORED_ORBITALS = 20
SMALLEST_OCCUPATION = 1e-12

with job(snakemake) as warn:
    states = read_states(snakemake.input.states)
    which = representative_states(states)
    species = species_with_density_matrix(states, settings["statistics"])
    gammas = [gamma for row in density_matrices(states, which, species) for gamma in row]
    names = {
        "species": list(states.system.species_coordinates),
        "statistics": [each.statistics for each in species],
    }
    leading = "species" if names["species"] else "statistics"
    occupations, orbitals = zip(*(gamma.natural_orbitals() for gamma in gammas), strict=True)
    k, momenta = zip(*(gamma.momentum_distribution() for gamma in gammas), strict=True)
    tails = (gamma.missing_tail_warning(k[0], n) for gamma, n in zip(gammas, momenta, strict=True))
    for message in dict.fromkeys(filter(None, [coarse_lattice_warning(gammas), *tails])):
        warn(message)
    columns = {
        "density_matrix": ("x x_prime", [gamma.matrix for gamma in gammas]),
        "occupation": ("orbital", occupations),
        "natural_orbital": ("leading_orbital x", [each[:STORED_ORBITALS] for each in orbitals]),
        "momentum": ("k", momenta),
    }
    variables = {"x": ("x", gammas[0].x), "k": ("k", k[0]), "state": ("state", np.array(which))}
    for name, (dimensions, values) in columns.items():
        shape = (len(species), len(which), *values[0].shape)
        variables[name] = (f"{leading} state {dimensions}", np.reshape(values, shape))
    write_store(snakemake.output.store, "coherence", variables, settings=settings, **names)
    labels = [
        {**{key: each[n] for key, each in names.items() if each}, "state": state}
        for n in range(len(species))
        for state in which
    ]
    rows = [
        {**label, "orbital": orbital, "occupation": occupation}
        for label, values in zip(labels, occupations, strict=True)
        for orbital, occupation in enumerate(values[values > SMALLEST_OCCUPATION])
    ]
    write_tsv(snakemake.output.occupations, rows)
