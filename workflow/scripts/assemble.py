"""Assemble the propagator on one case's mesh."""

from typing import TYPE_CHECKING

from itnumm.io.stores.fixed_mesh import read_mesh, write_propagator
from itnumm.methods.itnumm.propagators.assembly import assemble
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.model.input.definition import build
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    system = build(settings["system"])
    propagator = assemble(
        system,
        read_mesh(snakemake.input.mesh, system),
        Splitting.in_users_units(system, settings["dtau"], settings["kernel"]),
        threshold=settings["threshold"],
        memory_gb=settings["memory_gb"],
    )
    write_propagator(snakemake.output[0], propagator, settings)
