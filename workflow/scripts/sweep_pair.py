"""Solve two particles in several ways."""

from typing import TYPE_CHECKING

from itnumm.io.stores.store import write_store
from itnumm.paper.error_scans import splittings, two_particles
from itnumm.paper.loading import read_solved
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    paper = read_solved(snakemake.input.paper[0])
    exact = read_solved(snakemake.input.exact[0])
    variables = {**splittings(exact), **two_particles(paper, exact)}
    write_store(snakemake.output[0], "sweep", variables, settings=settings)
