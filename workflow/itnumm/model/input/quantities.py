"""Check what a user asks of a finished system: temperatures, times, kicks and operators."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from itnumm.errors import InputError, located, quoted
from itnumm.formulas import features
from itnumm.formulas.deltas import contacts_between_coordinates, deltas_of
from itnumm.formulas.operators import GivenOperator, Operator, as_operator
from itnumm.formulas.parser import NAME, Names, constant
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.arguments import one_for_each, positive
from itnumm.model.species import coordinates_of
from itnumm.runtime.arrays import Reals

# The units of these keys contain the unit of time.
KEYS_WITH_TIME = ("duration", "kick", "drive")


def symbols_for(system: Hamiltonian, key: str, value: object) -> Names:
    """The system's own symbols, with `mass`, and with a harmonic trap's `omega`.

    Mechanics needs three units, and a user gives four. So wherever time enters, it replaces mass
    as the third: `hbar` is then in energy × time, and `mass` in energy × time² / length².
    """
    units = system.units
    users_names = {*system.definition["parameters"], *system.definition.get("curves", ())}
    names_omega = "omega" in set(NAME.findall(str(value))) - users_names
    involves_time = key in KEYS_WITH_TIME or names_omega
    hbar = units.hbar if involves_time else units.constants.get("hbar", 1.0)

    symbols: dict[str, Any] = {}
    has_unlike_masses = system.particle_count and np.ptp(system.masses)
    if not has_unlike_masses:
        symbols["mass"] = float(system.masses[0]) * hbar**2
    symbols |= units.constants
    if units.scales:
        symbols["hbar"] = hbar
    if trap := system.harmonic_trap or system.central_parabola:
        symbols["omega"] = trap.omega / hbar
    return symbols | {name: system.symbols[name] for name in users_names}


def positive_quantity(system: Hamiltonian, key: str, value: object) -> float:
    """A number above zero, such as a `beta`, which may be a formula in the system's symbols."""
    return positive(key, value, symbols_for(system, key, value))


def energy_window(system: Hamiltonian, given: Any) -> tuple[float, float]:
    """The two ends of a window of energy. Each may be a formula in the system's symbols."""
    is_a_sequence = isinstance(given, list | tuple) or np.ndim(given) == 1
    if not is_a_sequence or len(given) != 2:
        raise InputError(f"window is {quoted(given)}, and should be two energies, low and high.")
    with located("window"):
        low, high = (constant(each, symbols_for(system, "window", each)) for each in given)
    if not low < high:
        raise InputError(f"window: its low end, {low:g}, should lie below its high end, {high:g}.")
    return low, high


def per_coordinate(system: Hamiltonian, key: str, given: Any) -> Reals:
    """A vector in space, or one for each species, as a number for each coordinate. Shape (D,)."""
    groups = system.domain.axes
    by_species = system.species_coordinates
    if by_species and isinstance(given, Mapping | list | tuple | np.ndarray):
        names_the_axis = list(given) == ["x"] and "x" not in by_species
        if not names_the_axis:
            groups = by_species
    values = np.zeros(system.dimension)
    for coordinates, value in zip(
        groups.values(), one_for_each(key, given, groups, 0.0), strict=True
    ):
        with located(key):
            values[coordinates] = constant(value, symbols_for(system, key, value))
    return values


def checked_points(system: Hamiltonian, given: Reals) -> tuple[Reals, tuple[int, ...]]:
    """The user's points as rows in our order of the coordinates, and the shape that they had."""
    count = system.dimension
    of_one = (system.space_dimensions,) if system.space_dimensions > 1 else ()
    shape = (count, *of_one)
    q = given
    if count == 1 and (q.ndim <= len(shape) or q.shape[-len(shape)] != 1):
        q = np.expand_dims(q, max(q.ndim - len(of_one), 0))
    elif of_one and q.shape[-1:] == (math.prod(shape),):
        q = q.reshape(*q.shape[:-1], *shape)
    if q.shape[-len(shape) :] != shape or not np.isfinite(q).all():
        wanted = ", ".join(map(str, shape))
        raise InputError(f"points must be finite, of shape (..., {wanted}), not {given.shape}.")
    reordered = q.reshape(-1, *shape)[:, system.domain.user_order]
    return reordered.reshape(-1, math.prod(shape)), q.shape[: -len(shape)]


def operator_of(system: Hamiltonian, key: str, given: GivenOperator) -> Operator:
    """An operator in all the coordinates and momenta. A lone particle's is called x, or x1."""
    if system.space_dimensions > 1:
        return _function_of_distances(system, key, given)
    names = names_of_coordinates(system, given)
    if callable(given):
        given = partial(_call_in_users_order, given, coordinates_of(system))

    may_have_deltas = system.dimension == 1 or system.particle_count > 1
    operator = as_operator(key, given, names, system.symbols, deltas=may_have_deltas)
    require_size_of_channels(system, operator)
    for term in operator.terms:
        with located(term.function.name):  # These refuse a delta that they cannot place.
            if system.dimension == 1:
                deltas_of(term.function.program)
            else:
                contacts_between_coordinates(term.function.program, len(names))
    return operator.within(system.domain.walls, system.domain.rings)


def names_of_coordinates(system: Hamiltonian, given: object) -> tuple[str, ...]:
    """What a formula on a line, or in general coordinates, calls them."""
    names = system.domain.names
    named = set(NAME.findall(str(given))) - system.symbols.keys()
    if system.particle_count == 1 and named & {"x1", "k_x1"}:
        names = ("x1",)
    if system.particle_count:
        # A parameter such as x1 keeps its meaning. No formula can spell a name with a space in it.
        names = tuple(f"{name} " if name in system.symbols else name for name in names)
    return names


def require_size_of_channels(system: Hamiltonian, operator: Operator) -> None:
    if operator.size not in (None, len(system.channels)):
        raise InputError(
            f"{operator.name}: it is a matrix with {operator.size} row(s), and the system has "
            f"{len(system.channels) or 'no'} channels."
        )


def _function_of_distances(system: Hamiltonian, key: str, given: GivenOperator) -> Operator:
    """An operator in a plane or in space. A lone distance may also be called r."""
    names = list(system.distances.names)
    named = set(NAME.findall(str(given))) - system.symbols.keys()
    if "r" in named and system.particle_count <= 2 and names[-1] not in named:
        names[-1] = "r"
    names = [f"{name} " if name in system.symbols else name for name in names]
    operator = as_operator(key, given, names, system.symbols, deltas=True)
    for term in operator.terms:
        if term.momenta or term.entry or features.DELTA in term.function.program:
            raise InputError(
                f"{key}: in a plane or in space, an operator is a function of the distances "
                f"{', '.join(names)}. It has no momentum, no delta and no matrix."
            )
    return operator


def _call_in_users_order(function: Callable[..., Any], order: list[int], *q: Reals) -> Any:
    return function(*(q[a] for a in order))
