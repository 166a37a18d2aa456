"""Solve one case to its tolerance."""

from typing import TYPE_CHECKING

from itnumm.io.stores.states import write_energies, write_states
from itnumm.methods.solve import solve_to_tolerance
from itnumm.model.input.definition import build
from itnumm.pipeline.job import job
from itnumm.runtime.progress import Progress

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    options = {key: settings[key] for key in ("states", "tolerance", "method", "memory_gb")}
    progress = Progress(settings["case"])
    states = solve_to_tolerance(build(settings["system"]), **options, progress=progress).states
    for message in states.warnings:
        warn(message)
    write_states(snakemake.output.states, states, settings)
    write_energies(snakemake.output.energies, states)
