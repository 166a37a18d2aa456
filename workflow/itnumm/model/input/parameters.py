"""The parameters of a system: how to change them, where they are used, and their units.

All of this reads the arguments as the user gave them, since a Hamiltonian keeps only the values of
most formulas.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from itnumm.errors import InputError, quoted, suggestion
from itnumm.formulas.curves import Curve
from itnumm.formulas.dimensional_analysis import Analysis, Dimension, times
from itnumm.formulas.operators import built_in_names, is_matrix
from itnumm.formulas.parser import NAME, Formula, plain_arithmetic
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.unit_labels import product_of_units

Arguments = Mapping[str, Any]

# A coordinate in one of these units has no dimension.
ANGLES = ("rad", "radian", "radians", "deg", "degree", "degrees", "°")
# The kind of quantity that the formulas under each key give. Other keys hold none.
QUANTITIES = {
    **dict.fromkeys(("potential", "kinetic", "trap", "pair"), "energy"),
    **dict.fromkeys(("bounds", "walls", "periodic"), "length"),
    **dict.fromkeys(("twist", "count", "dimensions", "angular_momentum", "total_spin"), "number"),
    "mass": "mass",
    "volume": "volume",
}
# A definition keeps only the values of the formulas under these keys.
KEPT_AS_VALUES = ("mass", "walls", "periodic", "twist", "count", "total_spin")


def with_parameters(arguments: Arguments, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The same arguments with other values for some of the parameters."""
    parameters = arguments.get("parameters") or {}
    for name in changes:
        if name not in parameters:
            advice = suggestion(name, parameters)
            raise InputError(f"the system has no parameter {quoted(name)}. {advice}")
    return {**arguments, "parameters": {**parameters, **changes}}


def formulas_in_parameters(arguments: Arguments) -> dict[str, Any]:
    """Those of which a definition keeps only the values, in a form that JSON can hold."""
    parameters = arguments.get("parameters") or {}

    def depends_on_a_parameter(given: Any) -> bool:
        values = _values_in(given)
        names = set().union(*map(_names_in, values))
        return not names.isdisjoint(map(plain_arithmetic, parameters))

    def formulas_among(entry: Arguments, keys: Iterable[str]) -> dict[str, Any]:
        return {key: _plain(entry[key]) for key in keys if depends_on_a_parameter(entry.get(key))}

    species = arguments.get("species") or {}
    formulas = {
        **formulas_among(arguments, KEPT_AS_VALUES),
        "parameters": [list(pair) for pair in formulas_among(parameters, parameters).items()],
        "species": {name: formulas_among(entry, KEPT_AS_VALUES) for name, entry in species.items()},
    }
    return {key: value for key, value in formulas.items() if value}


def with_formulas(definition: Arguments, formulas: Arguments) -> dict[str, Any]:
    """The arguments that gave this definition and these `formulas_in_parameters`."""
    arguments = {**definition, **formulas}
    # A parameter may use those before it. They are all known, so the formulas can come last.
    derived = dict(formulas.get("parameters", ()))
    plain = {key: value for key, value in definition["parameters"].items() if key not in derived}
    arguments["parameters"] = {**plain, **derived}
    if "species" in definition:
        changes = formulas.get("species", {})
        arguments["species"] = {
            name: {**entry, **changes.get(name, {})} for name, entry in definition["species"]
        }
    return arguments


def _plain(given: Any) -> Any:
    """A nest of numbers and formulas in Python's own types. An end at infinity is None."""
    if isinstance(given, Mapping):
        return {key: _plain(value) for key, value in given.items()}
    if is_matrix(given):
        return list(map(_plain, given))
    if given is None or isinstance(given, str):
        return given
    return float(given) if math.isfinite(given) else None


def has_callable(arguments: Arguments) -> bool:
    """Whether any part of the system is a Python function, and no formula."""
    return any(callable(value) for _, value in _quantities(arguments))


def names_in_use(arguments: Arguments, other_formulas: Mapping[str, Any]) -> set[str]:
    """The names on which the system, or one of the other formulas, depends."""
    used: set[str] = set()
    for formula in [*(value for _, value in _quantities(arguments)), *_values_in(other_formulas)]:
        used |= _names_in(formula)
    for name, formula in reversed((arguments.get("parameters") or {}).items()):
        if name in used:
            used |= _names_in(formula)
    return used


def require_an_effect(arguments: Arguments, name: str, other_formulas: Mapping[str, Any]) -> None:
    """Refuse a parameter on which neither the system nor one of the other formulas depends."""
    if plain_arithmetic(name) in names_in_use(arguments, other_formulas):
        return
    message = f"no formula uses the parameter {quoted(name)}, so it changes nothing."
    if has_callable(arguments):
        message += " A callable is never given the parameters. Write it as a formula."
    raise InputError(message)


def _names_in(formula: object) -> set[str]:
    return set(NAME.findall(plain_arithmetic(formula))) if isinstance(formula, str) else set()


def _quantities(arguments: Arguments) -> Iterator[tuple[str, Any]]:
    """Each number, formula and callable of a system, with the kind of quantity that it gives."""
    for entry in (arguments, *(arguments.get("species") or {}).values()):
        for key, kind in QUANTITIES.items():
            yield from ((kind, value) for value in _values_in(entry.get(key)))


def _values_in(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        given = list(given.values())
    if is_matrix(given):
        return [value for each in given for value in _values_in(each)]
    return [given]


def parameter_units(
    arguments: Arguments, system: Hamiltonian, unit_names: Mapping[str, str]
) -> dict[str, str]:
    """The typeset unit of each parameter. It is empty for a pure number, or if it is unclear."""
    parameters = arguments.get("parameters") or {}
    if not unit_names:
        return dict.fromkeys(parameters, "")
    analysis = Analysis()
    kinds = _dimensions_of_kinds(system, unit_names)
    coordinates = ("x", "r") if system.species else system.domain.names
    dimensions = {
        "hbar": times(kinds["length"], times(kinds["energy"], kinds["mass"]), Fraction(1, 2)),
        "kB": times(kinds["energy"], {"temperature": -1}),
        **dict.fromkeys(coordinates, kinds["length"]),
        **{name: analysis.unknown() for name in parameters},
    }
    for name, (momenta, _) in built_in_names(coordinates, system.symbols).items():
        dimensions[name] = times({}, kinds["length"], -len(momenta))
    kinds["volume"] = analysis.unknown()
    formulas = [(value, kinds[kind]) for kind, value in _quantities(arguments)]
    formulas += [(value, dimensions[name]) for name, value in parameters.items()]
    curves = {name: value for name, value in system.symbols.items() if isinstance(value, Curve)}
    variables = [plain_arithmetic(name) for name in dimensions]
    for text, result in formulas:
        # A formula with no name in it, such as "1 / 2", is only a way to write a value.
        if _names_in(text) & set(variables):
            program = Formula(text, variables, curves, deltas=True).program
            analysis.require(program, list(dimensions.values()), result)
    analysis.assume_pure_numbers()

    names = {**unit_names, "temperature": "K"}
    powers = {name: analysis.whole_powers(dimensions[name]) or {} for name in parameters}
    return {name: product_of_units(powers[name], names) for name in parameters}


def _dimensions_of_kinds(
    system: Hamiltonian, unit_names: Mapping[str, str]
) -> dict[str, Dimension]:
    length: Dimension = {} if unit_names.get("length", "").lower() in ANGLES else {"length": 1}
    # Without a unit of its own, a mass is m/ħ².
    mass = times({"energy": -1}, length, -2)
    if system.units.scales:
        mass = {"mass": 1}
    return {"number": {}, "length": length, "energy": {"energy": 1}, "mass": mass}
