"""Write the table of a scan's matrix elements."""

from typing import TYPE_CHECKING

from itnumm.io.stores.scans import read_scan, write_scan_matrix_elements
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    write_scan_matrix_elements(snakemake.output[0], read_scan(snakemake.input[0]))
