"""Draw a chain against its number of particles."""

from typing import TYPE_CHECKING

from itnumm.figures.chains import growth
from itnumm.figures.export import save
from itnumm.io.stores.store import read_store
from itnumm.io.text.tsv import read_columns
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    stores = (read_store(path, only=["x", "density"]) for path in snakemake.input.densities)
    densities = [(store["x"], store["density"][0]) for store in stores]
    figure = growth(read_columns(snakemake.input.table), densities, settings["units"])
    save(figure, snakemake.output, settings["title"])
