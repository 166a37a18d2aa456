"""Diagonalise one case's propagator."""

from typing import TYPE_CHECKING

from itnumm.io.stores.fixed_mesh import read_mesh, read_propagator
from itnumm.io.stores.states import write_energies, write_states
from itnumm.methods.itnumm.fixed_mesh.solve import solve_mesh, splitting_error
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.model.input.definition import build
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    system = build(settings["system"])
    states = solve_mesh(
        system,
        read_mesh(snakemake.input.mesh, system),
        Splitting.in_users_units(system, settings["dtau"], settings["kernel"]),
        read_propagator(snakemake.input.propagator),
        settings["states"],
        settings["seed"],
    )
    for message in states.warnings:
        warn(message)
    write_states(snakemake.output.states, states, settings, splitting_error=splitting_error(states))
    write_energies(snakemake.output.energies, states)
