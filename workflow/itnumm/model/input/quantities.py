"""What a user asks of a finished system, in its own names: temperatures, times and operators."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from itnumm.errors import located
from itnumm.formulas import features
from itnumm.formulas.function import Function, Potential, function
from itnumm.formulas.parser import NAME, Names, constant
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.arguments import each, positive
from itnumm.model.species import coordinates_of
from itnumm.runtime.arrays import Reals

TIMED = ("duration", "kick")  # whose own units hold the unit of time


def _names(system: Hamiltonian, key: str, value: object) -> Names:
    """The system's, with `mass`, and a harmonic trap's `omega`.

    Four units are one more than mechanics needs. So where time enters, it replaces mass as the
    third: `hbar` is then in energy × time, and `mass` in energy × time² / length².
    """
    units, definition = system.units, system.definition
    own = {*definition["parameters"], *definition.get("curves", ())}
    timed = key in TIMED or "omega" in set(NAME.findall(str(value))) - own
    hbar = units.hbar if timed else units.constants.get("hbar", 1.0)
    unlike = system.particles and np.ptp(system.masses)
    names = {**({} if unlike else {"mass": float(system.masses[0]) * hbar**2}), **units.constants}
    names |= {"hbar": hbar} if units.scales else {}
    names |= {"omega": system.harmonic.omega / hbar} if system.harmonic else {}
    return {**names, **{name: system.known[name] for name in own}}


def positive_quantity(system: Hamiltonian, key: str, value: object) -> float:
    return positive(key, value, _names(system, key, value))


def per_coordinate(system: Hamiltonian, key: str, given: Any) -> Reals:
    """A vector in space, or one for each species, as a number for each coordinate. Shape (D,)."""
    values, parts = np.zeros(system.dimension), system.axes
    listed = isinstance(given, Mapping | list | tuple | np.ndarray)
    if system.named and listed and (list(given) != ["x"] or "x" in system.named):
        parts = system.named
    for along, value in zip(parts.values(), each(key, given, parts, 0.0), strict=True):
        with located(key):
            values[along] = constant(value, _names(system, key, value))
    return values


def operator_of(system: Hamiltonian, name: str, given: Potential) -> Function:
    """A function of all the coordinates. A lone particle's is x, or x1 like the first of many."""
    names, alone = system.names, system.dimension == 1
    if system.particles == 1 and "x1" in set(NAME.findall(str(given))) - system.known.keys():
        names = ("x1",)
    # A parameter that was there first keeps its meaning, whatever the particles are called.
    names = tuple(f"{n} " if system.particles and n in system.known else n for n in names)
    if callable(given):
        given = partial(_as_typed, given, coordinates_of(system))
    found = function(name, given, names, system.known, deltas=alone or system.particles > 1)
    with located(name):
        features.deltas(found.program) if alone else features.meetings(found.program, len(names))
    return found.within(system.walls, system.rings)


def _as_typed(given: Callable[..., Any], order: list[int], *q: Reals) -> Any:
    return given(*(q[a] for a in order))
