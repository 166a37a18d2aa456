"""Draw one case's melting."""

from typing import TYPE_CHECKING

from itnumm.figures import analysis
from itnumm.figures.curves import Temperatures
from itnumm.figures.export import save
from itnumm.io.stores.store import read_store
from itnumm.io.text.tsv import read_columns
from itnumm.model.input.definition import build
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    shape = read_store(snakemake.input.structure)
    table = read_columns(snakemake.input.table)
    temperatures = Temperatures(settings["units"], build(settings["system"]).units.boltzmann)
    figure = analysis.melting(shape.arrays, shape.attributes, table, temperatures)
    save(figure, snakemake.output.melting, settings["title"])
