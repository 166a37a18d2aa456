"""The motion that one entry of the config's dynamics asks for."""

from typing import TYPE_CHECKING

import numpy as np

from itnumm.io.stores.motion import write_motion, write_motion_table
from itnumm.io.stores.states import read_states
from itnumm.io.stores.store import read_attributes
from itnumm.methods.solve import solve_to_tolerance
from itnumm.model.input.definition import build
from itnumm.model.input.motion import drive_of, wavefunction_of
from itnumm.model.input.quantities import operator_of
from itnumm.observables.motion.evolution import Start, evolve
from itnumm.pipeline.job import job
from itnumm.runtime.progress import Progress

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    states = read_states(snakemake.input.states)
    system = states.system
    initial = settings.get("initial", 0)
    if quench := settings.get("quench"):
        before = solve_to_tolerance(
            build(quench["system"]),
            states=initial + 1,
            tolerance=quench.get("tolerance"),
            method=quench["method"],
            memory_gb=settings["memory_gb"],
            progress=Progress(snakemake.wildcards.motion),
        ).states
        for message in before.warnings:
            warn(f"before the quench, {message}")
    else:
        before = states
    state = before.only(initial) if isinstance(initial, int) else wavefunction_of(system, initial)
    evolution = evolve(
        states,
        Start(state, np.array(settings["displace"]), np.array(settings["kick"])),
        drive_of(system, settings["drive"]) if "drive" in settings else None,
        np.linspace(0, settings["duration"], settings["frames"]),
        settings["memory_gb"],
        are_all_bound=states.count < read_attributes(snakemake.input.states)["settings"]["states"],
    )
    for message in evolution.warnings:
        warn(message)

    expectations = {}
    for name, formula in settings["operators"]:
        operator = operator_of(system, f"operators.{name}", formula)
        expectations[name], messages = evolution.expectation(operator)
        for message in messages:
            warn(message)
    write_motion(snakemake.output.store, evolution, settings)
    write_motion_table(snakemake.output.table, evolution, expectations)
