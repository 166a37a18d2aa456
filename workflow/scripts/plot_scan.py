"""Draw the levels against one parameter."""

from typing import TYPE_CHECKING

from itnumm.figures.export import save
from itnumm.figures.standard import scan
from itnumm.io.text.tsv import read_columns
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    members = zip(settings["cases"].values(), snakemake.input, strict=True)
    rows = [(value, family, read_columns(path)) for (value, family), path in members]
    save(scan(settings["parameter"], rows, settings["units"]), snakemake.output, settings["title"])
