"""Solve some of a scan's points."""

from typing import TYPE_CHECKING

import numpy as np

from itnumm.errors import InputError
from itnumm.io.stores.scans import write_scan
from itnumm.pipeline.job import job
from itnumm.scans.grid import Axis, Grid
from itnumm.scans.results import ScanResults
from itnumm.scans.solve import solve_part
from itnumm.scans.task import ScanTask

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    task = ScanTask.restored(settings["task"])
    segments = [range(start, stop) for start, stop in settings["segments"]]
    if not segments:
        raise InputError(f"the scan has no part {snakemake.wildcards.part}.")
    name = f"{snakemake.wildcards.scan}, part {snakemake.wildcards.part}"
    points = solve_part(task, segments, name)
    numbers = Grid((Axis("point", np.concatenate(segments)),))
    write_scan(
        snakemake.output[0], ScanResults(grid=numbers, points=points, units={}), task.settings
    )
