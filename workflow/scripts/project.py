"""Project one case's states on the exchange symmetry of bosons, or of fermions."""

from typing import TYPE_CHECKING

from itnumm.io.stores.states import read_states, write_states
from itnumm.io.stores.store import read_attributes
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    source = snakemake.input.states
    states = read_states(source).with_statistics(snakemake.wildcards.statistics)
    write_states(snakemake.output[0], states, read_attributes(source)["settings"], made_from=source)
