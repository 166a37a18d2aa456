"""Draw one case's melting."""

from typing import TYPE_CHECKING

from itnumm.figures import analysis
from itnumm.figures.export import save
from itnumm.files.job import job
from itnumm.files.store import read_store
from itnumm.files.tsv import read_columns

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    shape, table = read_store(snakemake.input.structure), read_columns(snakemake.input.table)
    figure = analysis.melting(shape.arrays, shape.attributes, table, settings["units"])
    save(figure, snakemake.output.melting, settings["title"])
