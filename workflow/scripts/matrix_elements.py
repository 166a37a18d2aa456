"""The matrix elements of one case's operators."""

from typing import TYPE_CHECKING

from itnumm.io.stores.states import read_states
from itnumm.io.text.tsv import write_rows
from itnumm.model.input.quantities import operator_of
from itnumm.observables.error_bars.matrix_elements import elements_with_errors
from itnumm.observables.lines import in_common_type, lines
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake) as warn:
    states = read_states(snakemake.input.states)
    matrices = {}
    errors = {}
    for name, formula in settings["operators"]:
        operator = operator_of(states.system, f"operators.{name}", formula)
        found = elements_with_errors(states, operator, states)
        for message in found.warnings:
            warn(message)
        matrices[name] = found.values
        errors[name] = found.errors
    tables = {
        name: lines(states.energies, each, errors[name])
        for name, each in in_common_type(matrices).items()
    }
    rows = (
        (name, *row) for name, table in tables.items() for row in zip(*table.values(), strict=True)
    )
    write_rows(snakemake.output[0], ["operator", *tables[name]], rows)
