"""What a system's formulas may name: its parameters, its curves and the constants of its units."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from itnumm.errors import InputError, located
from itnumm.formulas.curves import Curve, from_arrays
from itnumm.formulas.parser import constant
from itnumm.model.input.arguments import Number, require_name
from itnumm.model.units import Units, checked_units


class Vocabulary(NamedTuple):
    """The checked `parameters`, `curves` and `units` of a system.

    Attributes:
        symbols: The value of each name.
        units: The units.
        definition: The three keys as the system's definition holds them.
    """

    symbols: dict[str, float | Curve]
    units: Units
    definition: dict[str, Any]


def checked_vocabulary(
    parameters: Mapping[str, Number] | None,
    curves: Mapping[str, Any] | None,
    units: object,
    variables: Sequence[str],
) -> Vocabulary:
    """Check the names and evaluate the parameters, each of which may use those before it.

    Args:
        parameters: Numbers or formulas, by name.
        curves: The two arrays of each tabulated curve, by name.
        units: The names of the units, by kind.
        variables: The names that the coordinates have taken.
    """
    for key, given in (("parameters", parameters), ("curves", curves)):
        if not isinstance(given or {}, Mapping):
            raise InputError(f"{key}: give each a name, as in {{name: ...}}.")
    parameters = parameters or {}
    checked = checked_units(units)

    splines = {}
    for name, given in (curves or {}).items():
        require_name("curves", name, [*variables, *parameters])
        with located(f"curves.{name}"):
            splines[name] = from_arrays(name, given)

    constants = {name: value for name, value in checked.constants.items() if name not in parameters}
    symbols: dict[str, float | Curve] = {**constants, **splines}
    values = {}
    for name, value in parameters.items():
        require_name("parameters", name, variables)
        with located(f"parameters.{name}"):
            symbols[name] = values[name] = constant(value, symbols)

    definition: dict[str, Any] = {"parameters": values}
    if splines:
        definition["curves"] = {name: curve.record for name, curve in splines.items()}
    if checked.names:
        definition["units"] = checked.record
    return Vocabulary(symbols, checked, definition)
