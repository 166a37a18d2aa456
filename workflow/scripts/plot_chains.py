"""Draw a chain against its number of particles."""

from typing import TYPE_CHECKING

from itnumm.figures.export import save
from itnumm.figures.growth import growth
from itnumm.files.job import job
from itnumm.files.store import read_store
from itnumm.files.tsv import read_columns

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    stores = (read_store(path, only=["x", "density"]) for path in snakemake.input.densities)
    densities = [(store["x"], store["density"][0]) for store in stores]
    figure = growth(read_columns(snakemake.input.table), densities, settings["units"])
    save(figure, snakemake.output, settings["title"])
