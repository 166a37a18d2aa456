"""An entry of the config's `dynamics`, checked before any job starts."""

import numpy as np

from itnumm.errors import InputError, located
from itnumm.model.input.motion import drive_of, wavefunction_of
from itnumm.model.input.quantities import per_coordinate, positive_quantity
from itnumm.pipeline.case import Case, Settings, configured_arguments, solvable_system
from itnumm.states.overlaps import require_rigid_displacement


def checked_motion(entry: Settings, case: Case, systems: Settings) -> Settings:
    """The settings of one motion in this case, with its quantities as numbers."""
    system = case.system
    system.require_a_line("the motion of a wave packet")
    settings: Settings = {
        "case": case.row.values["case"],
        "duration": positive_quantity(system, "duration", entry["duration"]),
        "frames": entry["frames"],
        "displace": per_coordinate(system, "displace", entry["displace"]).tolist(),
        "kick": per_coordinate(system, "kick", entry["kick"]).tolist(),
        "operators": [] if case.reason_for_no_overlaps else list(case.operators.items()),
        **{key: entry[key] for key in ("initial", "drive") if key in entry},
    }
    require_rigid_displacement(system, np.array(settings["displace"]))
    has_a_formula = not isinstance(entry.get("initial", 0), int)
    needs_overlaps = has_a_formula or "drive" in entry or "quench" in entry
    if needs_overlaps and case.reason_for_no_overlaps:
        raise InputError(case.reason_for_no_overlaps)
    if not (needs_overlaps or any(settings["displace"]) or any(settings["kick"])):
        raise InputError(
            "give displace, kick or quench, a drive, or a formula as the initial state. An "
            "eigenstate alone does not move."
        )

    if "drive" in entry:
        drive_of(system, entry["drive"])
    if has_a_formula and "quench" in entry:
        raise InputError("give a quench, or a formula as the initial state, but not both.")
    if has_a_formula:
        wavefunction_of(system, entry["initial"])
    elif "quench" in entry:
        settings["quench"] = _quench(entry["quench"], case, systems)
    elif entry.get("initial", 0) >= case.row.values["states"]:
        raise InputError(
            f"initial is {entry['initial']}, and the case has the states 0 to "
            f"{case.row.values['states'] - 1}."
        )
    return settings


def _quench(parameters: Settings, case: Case, systems: Settings) -> Settings:
    """What it takes to solve the system as it was before, with these parameters."""
    values = case.row.values
    changes = {**case.row.parameters, **parameters}
    with located("quench"):
        before = solvable_system(configured_arguments(systems[values["system"]], values, changes))
    return {**case.settings("tolerance", "method"), "system": before.definition}
