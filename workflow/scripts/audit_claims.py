"""Hold each of the paper's claims against the results."""

from typing import TYPE_CHECKING

from itnumm.io.stores.store import read_store
from itnumm.io.text.tsv import write_html, write_tsv
from itnumm.paper.claims import all_claims
from itnumm.paper.loading import read_by_count
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    inputs = snakemake.input
    paper, converged, exact = map(read_by_count, (inputs.paper, inputs.converged, inputs.exact))
    oscillator, pair = (read_store(path).arrays for path in (inputs.oscillator, inputs.pair))
    rows = [claim.row() for claim in all_claims(paper, converged, exact, oscillator, pair)]
    write_tsv(snakemake.output.table, rows)
    write_html(snakemake.output.page, rows)
