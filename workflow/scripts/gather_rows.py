"""Make a scan of the rows of the table that differ in a parameter."""

from itertools import zip_longest
from typing import TYPE_CHECKING

from itnumm.io.stores.scans import read_case_as_point, write_scan, write_scan_energies
from itnumm.pipeline.job import job
from itnumm.scans.grid import Grid
from itnumm.scans.results import ScanResults, joined

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    tables = zip_longest(snakemake.input.energies, snakemake.input.matrix_elements)
    rows = [read_case_as_point(energies, elements) for energies, elements in tables]
    results = ScanResults(
        grid=Grid.restored(settings["grid"]),
        points=joined(rows, settings["states"], settings["operators"]),
        units=settings["units"],
        cases=settings["cases"],
        families=settings["families"],
    )
    write_scan(snakemake.output.store, results, {})
    write_scan_energies(snakemake.output.table, results)
