"""Gather what changes as a chain grows."""

from typing import TYPE_CHECKING

from itnumm.files.job import job
from itnumm.files.records import read_states
from itnumm.files.store import read_store
from itnumm.files.tsv import write_tsv
from itnumm.observables.growth import chain_summary

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    rows = [
        chain_summary(read_states(states), read_store(density, only=["density"])["density"][0])
        for states, density in zip(snakemake.input.states, snakemake.input.densities, strict=True)
    ]
    write_tsv(snakemake.output[0], rows)
