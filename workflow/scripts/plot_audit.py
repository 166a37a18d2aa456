"""Draw how the paper's parameters compare with the converged answer."""

from typing import TYPE_CHECKING

from itnumm.figures.export import save
from itnumm.io.stores.store import read_store
from itnumm.io.text.tsv import read_columns
from itnumm.paper.loading import read_by_count
from itnumm.paper.main_figures import level_by_level, lindemann
from itnumm.paper.melting_claims import BETAS
from itnumm.paper.supplement_figures import splitting_orders
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    inputs = snakemake.input
    output = snakemake.output
    paper, converged, exact = map(read_by_count, (inputs.paper, inputs.converged, inputs.exact))
    save(level_by_level(paper, converged, exact), output.level_by_level)
    save(splitting_orders(read_store(inputs.sweep).arrays), output.splittings)
    tables = {
        count: read_columns(path)
        for count, path in zip(converged, inputs.tables, strict=False)
        if count > 1
    }
    omega = converged[2].omega
    save(lindemann(tables, omega, BETAS / omega), output.lindemann)
