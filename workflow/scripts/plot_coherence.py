"""Draw one case's coherence."""

from typing import TYPE_CHECKING

from itnumm.figures import analysis
from itnumm.figures.export import save
from itnumm.io.stores.store import read_store
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    gamma = read_store(snakemake.input.coherence)
    kinds = [analysis.NAMES[each] for each in gamma.attributes["statistics"]]
    figure = analysis.coherence(
        gamma.arrays, gamma.attributes["species"] or kinds, settings["units"]
    )
    save(figure, snakemake.output.coherence, settings["title"])
