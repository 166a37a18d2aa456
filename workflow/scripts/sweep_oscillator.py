"""Solve the oscillator over a range of N and of dtau."""

from typing import TYPE_CHECKING

from itnumm.io.stores.store import write_store
from itnumm.paper.error_scans import oscillator
from itnumm.paper.loading import read_solved
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    variables = oscillator(read_solved(snakemake.input[0]), settings["sizes"], settings["seeds"])
    write_store(snakemake.output[0], "sweep", variables, settings=settings)
