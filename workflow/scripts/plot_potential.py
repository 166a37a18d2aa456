"""Draw one case's potential."""

from typing import TYPE_CHECKING

from itnumm.figures.export import save
from itnumm.figures.potential import potential
from itnumm.model.input.definition import build
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    figure = potential(build(settings["system"]), settings["units"])
    save(figure, snakemake.output, settings["title"])
