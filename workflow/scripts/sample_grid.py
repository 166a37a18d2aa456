"""Lay the paper's mesh for one case."""

from typing import TYPE_CHECKING

from itnumm.io.stores.fixed_mesh import write_mesh
from itnumm.methods.itnumm.meshes.sampling import sample
from itnumm.model.input.definition import build
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    options = {key: settings.get(key) for key in ("core", "sampling", "seed")}
    system = build(settings["system"])
    mesh = sample(system, settings["N"], settings["dtau"] / system.units.hbar, **options)
    write_mesh(snakemake.output[0], mesh, settings)
