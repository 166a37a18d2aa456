"""Eigenstates as a store. docs/results.md lists what it holds.

The levels are stored alike for every method. The wavefunctions lay out their own arrays, and the
registry finds the method that reads them back.
"""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from itnumm.errors import located
from itnumm.io.stores.store import read_attributes, read_store, write_store
from itnumm.io.text.tsv import write_columns
from itnumm.methods.registry import read_wavefunctions
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.definition import build
from itnumm.states.eigenstates import (
    FASTEST_CONTRACTION,
    Eigenstates,
    OtherSteps,
    Threshold,
    Widths,
)
from itnumm.states.spin import level_table, total_spins
from itnumm.states.store_layout import StoredStates, Variables

# The attributes that hold `Eigenstates.method_attributes`. A store has each, if only as null.
METHOD_ATTRIBUTES = ("splitting",)
# The arrays of the n-th of the `Eigenstates.other_steps` have this in front of their names.
STEP_PREFIX = "step{}_"
STEP_PATTERN = STEP_PREFIX.format(r"\d+")


def write_states(
    path: str | Path, states: Eigenstates, settings: Mapping[str, Any], **more: Any
) -> None:
    """Write the states, and the settings they were solved with. `more` goes to `write_store`."""
    arrays, description = states.wavefunctions.store_layout()
    arrays = {
        **arrays,
        "level_energy": ("level", states.levels),
        "level_error": ("level", states.level_errors),
        "residual": ("level", states.residuals),
        "ladder": ("rung quantity", states.refinement_steps * _units_of_steps(states.system)),
        "energy": ("state", states.energies),
        "error": ("state", states.errors),
        "state_level": ("state", states.quanta.level),
        "state_quantum": ("state", states.quanta.centre),
    }
    if states.system.has_spin:
        arrays["spin"] = ("state", total_spins(states))
    if states.parities is not None:
        arrays["level_parity"] = ("level", states.parities)
    if states.solver_errors is not None:
        arrays["level_solver_error"] = ("level", states.solver_errors)
    descriptions_of_steps = []
    for number, step in enumerate(states.other_steps.states, start=1):
        own_arrays, own_description = step.wavefunctions.store_layout()
        levels = {
            "level_energy": ("level", step.levels),
            "level_error": ("level", step.level_errors),
        }
        arrays |= _of_step(number, {**own_arrays, **levels})
        descriptions_of_steps.append(own_description)
    if states.widths:
        arrays["width"] = ("state", states.widths.values)
        arrays["width_error"] = ("state", states.widths.errors)
    attributes = {
        "mesh": description,
        "other_steps": descriptions_of_steps,
        "fastest_contraction": states.other_steps.fastest_contraction,
        "system": states.system.definition,
        **dict.fromkeys(METHOD_ATTRIBUTES),
        **states.method_attributes,
        "warnings": states.warnings,
        "next_level": None if np.isnan(states.next_level) else states.next_level,
        # The method is never "auto" here, so that the settings fix the result.
        "settings": {**settings, "method": states.method},
    }
    if threshold := states.threshold:  # JSON has no infinity.
        attributes["threshold"] = threshold._asdict() if np.isfinite(threshold.energy) else None
    if states.levels_above is not None and states.levels_above.size:
        attributes["levels_above"] = states.levels_above.tolist()
    write_store(path, "states", arrays, **attributes, **more)


def _of_step(number: int, arrays: Variables) -> Variables:
    """The arrays of another step, with its prefix on their names and on their dimensions."""
    prefix = STEP_PREFIX.format(number)
    return {
        prefix + name: (" ".join(prefix + each for each in dimensions.split()), values)
        for name, (dimensions, values) in arrays.items()
    }


def read_states(path: str | Path) -> Eigenstates:
    """The states in a store of any format version. Their other steps are read on first use."""
    names = read_attributes(path, "states")["checksums"]
    store = read_store(path, only=[name for name in names if not re.match(STEP_PATTERN, name)])
    attributes = store.attributes
    system = build(attributes["system"])
    with located(str(path)):
        wavefunctions = read_wavefunctions(StoredStates(store.arrays, attributes, system))
    return Eigenstates(
        system=system,
        wavefunctions=wavefunctions,
        levels=store["level_energy"],
        level_errors=store["level_error"],
        residuals=store["residual"],
        count=len(store["energy"]),
        warnings=tuple(attributes["warnings"]),
        next_level=np.nan if attributes["next_level"] is None else attributes["next_level"],
        threshold=_threshold(attributes),
        widths=Widths(store["width"], store["width_error"]) if "width" in store.arrays else None,
        refinement_steps=store["ladder"] / _units_of_steps(system),
        method=attributes["settings"].get("method", "itnumm"),
        method_attributes={key: attributes[key] for key in METHOD_ATTRIBUTES},
        levels_above=np.array(attributes["levels_above"]) if "levels_above" in attributes else None,
        solver_errors=store.arrays.get("level_solver_error"),
        parities=store.arrays.get("level_parity"),
        other_steps=OtherSteps(
            partial(_read_other_steps, path, attributes, system),
            attributes.get("fastest_contraction", FASTEST_CONTRACTION),
        ),
    )


def _read_other_steps(
    path: str | Path, attributes: Mapping[str, Any], system: Hamiltonian
) -> Iterator[Eigenstates]:
    for number, description in enumerate(attributes.get("other_steps", ()), start=1):
        prefix = STEP_PREFIX.format(number)
        names = [name for name in attributes["checksums"] if name.startswith(prefix)]
        stored = read_store(path, only=names).arrays
        arrays = {name.removeprefix(prefix): values for name, values in stored.items()}
        levels = arrays["level_energy"]
        yield Eigenstates(
            system=system,
            wavefunctions=read_wavefunctions(StoredStates(arrays, {"mesh": description}, system)),
            levels=levels,
            level_errors=arrays["level_error"],
            residuals=np.full(len(levels), np.nan),
            count=len(levels),
        )


def _threshold(attributes: Mapping[str, Any]) -> Threshold | None:
    if "threshold" not in attributes:
        return None
    return Threshold(**attributes["threshold"] or {"energy": np.inf})


def write_energies(path: str | Path, states: Eigenstates) -> None:
    """Write energies.tsv."""
    write_columns(path, level_table(states))


def _units_of_steps(system: Hamiltonian) -> list[float]:
    """The factors that bring Δτ, the size and the error of a step to the user's units."""
    return [system.units.hbar, 1, 1]
