"""Draw one case's levels and states."""

from typing import TYPE_CHECKING

from itnumm.figures import standard
from itnumm.figures.export import save
from itnumm.figures.states import draw_states
from itnumm.io.stores.densities import stored_density
from itnumm.io.stores.states import read_states
from itnumm.io.stores.store import read_store
from itnumm.pipeline.job import job
from itnumm.states.spin import level_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    states = read_states(snakemake.input.states)
    density = stored_density(read_store(snakemake.input.density))
    units = settings["units"]
    save(standard.levels(level_table(states), units), snakemake.output.levels, settings["title"])
    save(draw_states(states, density, units), snakemake.output.states, settings["title"])
