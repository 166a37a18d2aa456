"""Put a scan together from its parts."""

from typing import TYPE_CHECKING

from itnumm.io.stores.scans import read_scan, write_scan, write_scan_energies
from itnumm.pipeline.job import job
from itnumm.scans.grid import Grid
from itnumm.scans.results import ScanResults, joined

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    parts = [read_scan(path).points for path in snakemake.input]
    results = ScanResults(
        grid=Grid.restored(settings["grid"]),
        points=joined(parts, settings["states"], settings["operators"]),
        units=settings["units"],
    )
    results.require_a_level()
    for message in results.grouped_warnings():
        warn(message)
    write_scan(snakemake.output.store, results, settings["solves"])
    write_scan_energies(snakemake.output.table, results)
