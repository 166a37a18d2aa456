"""Draw the supplement's figures."""

from typing import TYPE_CHECKING

from itnumm.figures.export import save
from itnumm.io.stores.states import read_states
from itnumm.io.stores.store import read_store
from itnumm.paper import supplement_figures as draw
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    output = snakemake.output
    sweep = read_store(snakemake.input.sweep).arrays
    for name, units in zip(("oscillator", "dimer"), settings["units"], strict=True):
        solved, exact = map(read_states, snakemake.input[name])
        save(draw.one_coordinate(solved, exact, units), output[name])
    save(draw.whole_spectrum(sweep), output.whole_spectrum)
    save(draw.error_against_dtau(sweep), output.error_against_dtau)
    save(draw.error_against_size(sweep), output.error_against_size)
