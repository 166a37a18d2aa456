"""Draw one case's thermal densities and thermodynamics."""

from typing import TYPE_CHECKING

from itnumm.figures import analysis, standard
from itnumm.figures.curves import Temperatures
from itnumm.figures.export import save
from itnumm.io.stores.densities import stored_density
from itnumm.io.stores.store import read_store
from itnumm.io.text.tsv import read_columns
from itnumm.model.input.definition import build
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    system = build(settings["system"])
    stored = read_store(snakemake.input.thermal)
    density = stored_density(stored)
    figure = standard.thermal(system, stored["beta"], density, settings["units"])
    save(figure, snakemake.output.thermal, settings["title"])

    temperatures = Temperatures(settings["units"], system.units.boltzmann)
    figure = analysis.thermodynamics(read_columns(snakemake.input.table), temperatures)
    save(figure, snakemake.output.thermodynamics, settings["title"])
