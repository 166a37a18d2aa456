"""Draw one case's standard figures."""

from typing import TYPE_CHECKING

from itnumm.figures import analysis, standard
from itnumm.figures.export import save
from itnumm.io.stores.states import read_states
from itnumm.io.stores.store import read_store
from itnumm.io.text.tsv import read_columns
from itnumm.observables.densities import Density
from itnumm.pipeline.job import job
from itnumm.states.spin import level_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    states = read_states(snakemake.input.states)
    units = settings["units"]
    output = snakemake.output
    density = read_store(snakemake.input.density)
    thermal = read_store(snakemake.input.thermal)
    warm = Density(thermal["x"], thermal["share"])
    figures = {
        "levels": standard.levels(level_table(states), units),
        "states": standard.states(states, Density(density["x"], density["share"]), units),
        "thermal": standard.thermal(states.system, thermal["beta"], warm, units),
        "thermodynamics": analysis.thermodynamics(read_columns(snakemake.input.table), units),
    }
    for name, figure in figures.items():
        save(figure, output[name], settings["title"])
