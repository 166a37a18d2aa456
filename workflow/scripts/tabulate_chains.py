"""Gather what changes as a chain grows."""

from typing import TYPE_CHECKING

from itnumm.io.stores.states import read_states
from itnumm.io.stores.store import read_store
from itnumm.io.text.tsv import write_tsv
from itnumm.observables.chains import chain_summary
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    rows = [
        chain_summary(read_states(states), read_store(density, only=["density"])["density"][0])
        for states, density in zip(snakemake.input.states, snakemake.input.densities, strict=True)
    ]
    write_tsv(snakemake.output[0], rows)
