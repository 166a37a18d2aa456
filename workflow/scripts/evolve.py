"""The motion that one entry of the config's dynamics asks for."""

from typing import TYPE_CHECKING

import numpy as np

from itnumm.io.stores.densities import write_density
from itnumm.io.stores.states import read_states
from itnumm.methods.solve import solve_to_tolerance
from itnumm.model.input.definition import build
from itnumm.observables.dynamics import evolve
from itnumm.pipeline.job import job
from itnumm.runtime.progress import Progress

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    states = read_states(snakemake.input.states)
    initial = states
    if quench := settings.get("quench"):
        initial = solve_to_tolerance(
            build(quench["system"]),
            states=1,
            tolerance=quench.get("tolerance"),
            method=quench["method"],
            memory_gb=settings["memory_gb"],
            progress=Progress(snakemake.wildcards.motion),
        ).states
        for message in initial.warnings:
            warn(f"before the quench, {message}")
    times = np.linspace(0, settings["duration"], settings["frames"])
    displace = np.array(settings["displace"])
    kick = np.array(settings["kick"])
    motion = evolve(states, initial, displace, kick, times, settings["memory_gb"])
    for message in motion.warnings:
        warn(message)
    write_density(
        snakemake.output[0],
        "dynamics",
        states.system,
        motion.density,
        "time",
        {"time": ("time", times), "survival": ("time", motion.survival)},
        settings=settings,
        captured=motion.captured,
        warnings=motion.warnings,
        coordinates=[] if states.system.particle_count else states.system.domain.names,
        parts=list(states.system.density_groups.items()),
    )
