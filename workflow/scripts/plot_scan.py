"""Draw one figure of a scan."""

from typing import TYPE_CHECKING

from itnumm.figures import scans
from itnumm.figures.export import save
from itnumm.io.stores.scans import read_scan
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    results = read_scan(snakemake.input[0])
    if settings["kind"] == "operator":
        figure = scans.matrix_elements(results, settings["operator"])
    elif settings["kind"] == "transitions":
        figure = scans.transitions(results)
    elif settings["kind"] == "binding":
        figure = scans.binding_energies(results)
    else:
        figure = scans.levels(results)
    save(figure, snakemake.output, settings["title"])
