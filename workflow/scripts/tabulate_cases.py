"""Gather each case's settings, size and warnings."""

from typing import TYPE_CHECKING

import numpy as np

from itnumm.io.stores.store import read_attributes, read_store
from itnumm.io.text.tsv import write_html, write_tsv
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

# These columns come first, even where no row has a value for one.
LEADING_COLUMNS = ("case", "system", "D", "N", "dtau", "core", "states", "tolerance", "method")

with job(snakemake):
    rows = []
    for row, path, thermal in zip(
        settings["rows"], snakemake.input.states, snakemake.input.thermal, strict=True
    ):
        solved = read_store(path, "states", only=["error", "ladder"])
        facts = solved.attributes
        steps = solved["ladder"]  # a row (Δτ, N, error) for each refinement step
        outcome = {
            "N": int(steps[-1, 1]) if len(steps) else facts["mesh"]["size"],
            "dtau": (facts["splitting"] or {}).get("dtau"),
            "states": len(solved["error"]),
            "method": facts["settings"]["method"],
            "largest_error": float(np.max(solved["error"])),
            "splitting_error": facts.get("splitting_error"),
            "warning": " ".join(facts["warnings"]),
            "thermal_warning": " ".join(read_attributes(thermal)["warnings"]),
        }
        rows.append({**dict.fromkeys(LEADING_COLUMNS), **row, **outcome})
    write_tsv(snakemake.output.table, rows)
    write_html(snakemake.output.page, rows)
