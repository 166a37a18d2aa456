"""Draw the paper's three figures from one set of cases."""

from typing import TYPE_CHECKING

from itnumm.figures.export import save
from itnumm.io.stores.densities import stored_density
from itnumm.io.stores.states import read_states
from itnumm.io.stores.store import read_store
from itnumm.paper import main_figures
from itnumm.paper.loading import read_by_count, read_solved
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    inputs = snakemake.input
    output = snakemake.output
    title = settings["title"]
    solved = read_by_count(inputs.states)
    exact = read_by_count(inputs.exact)
    stored = map(read_store, inputs.densities)
    densities = {store["share"].shape[1]: stored_density(store) for store in stored}
    highest = max(read_solved(path).shifted.max() for path in inputs.axis)
    figure = main_figures.spectra_and_densities(solved, densities, exact, highest, title)
    save(figure, output.spectra)

    bosons, fermions = map(read_states, inputs.projected)
    pair = {"distinguishable": solved[2].states, "bosons": bosons, "fermions": fermions}
    save(main_figures.three_statistics(pair, densities[2], title), output.wavefunctions)

    thermal = read_store(inputs.thermal[0])
    count = thermal["share"].shape[1]
    curves = stored_density(thermal), thermal["beta"] * solved[count].omega
    save(main_figures.melting(*curves, f"{title}, D = {count}"), output.melting)
