"""Remove the results that the config no longer makes."""

from pathlib import Path
from typing import TYPE_CHECKING

from itnumm.errors import InputError
from itnumm.pipeline.job import job
from itnumm.pipeline.provenance.removal import remove_result

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as say:
    for path, record in snakemake.params.settings["leftovers"].items():
        try:
            remove_result(Path(path), record)
            say(f"removed {path}")
        except InputError as refusal:
            say(str(refusal))
