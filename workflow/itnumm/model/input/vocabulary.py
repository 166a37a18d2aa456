"""What a system's formulas may name: its parameters, its curves, and its units' constants."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from itnumm.errors import InputError, located
from itnumm.formulas.curves import Curve, from_arrays
from itnumm.formulas.parser import constant
from itnumm.model.input.arguments import Number, require_name
from itnumm.model.units import Units, checked_units


class Vocabulary(NamedTuple):
    known: dict[str, float | Curve]
    units: Units
    definition: dict[str, Any]  # the keys that `build` makes it from


def checked_vocabulary(
    parameters: Mapping[str, Number] | None,
    curves: Mapping[str, Any] | None,
    units: object,
    taken: Sequence[str],
    points: Callable[[Any], Any],
) -> Vocabulary:
    """A parameter may be a formula in those before it. `points` gives a curve's as arrays."""
    for key, given in (("parameters", parameters), ("curves", curves)):
        if not isinstance(given or {}, Mapping):
            raise InputError(f"{key}: give each a name, as in {{name: ...}}.")
    parameters, checked, tables, values = parameters or {}, checked_units(units), {}, {}
    for name, given in (curves or {}).items():
        require_name("curves", name, [*taken, *parameters])
        with located(f"curves.{name}"):
            tables[name] = from_arrays(name, points(given))
    known: dict[str, float | Curve] = {
        **{name: value for name, value in checked.constants.items() if name not in parameters},
        **tables,
    }
    for name, value in parameters.items():
        require_name("parameters", name, taken)
        with located(f"parameters.{name}"):
            known[name] = values[name] = constant(value, known)
    definition: dict[str, Any] = {"parameters": values}
    if tables:
        definition["curves"] = {name: curve.record for name, curve in tables.items()}
    if checked.names:
        definition["units"] = checked.record
    return Vocabulary(known, checked, definition)
