"""Make the Hamiltonian of a potential in named coordinates, from the arguments of `System`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas import features
from itnumm.formulas.deltas import deltas_of
from itnumm.formulas.function import Function, Potential, as_function, wrapped
from itnumm.formulas.parser import Names
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.arguments import (
    MOST_COORDINATES,
    Number,
    UnsavedCallable,
    one_for_each,
    positive,
    recorded,
    require_name,
)
from itnumm.model.input.domain import Region, checked_region, recorded_ends
from itnumm.model.input.probing import walls_at_poles
from itnumm.model.input.vocabulary import checked_vocabulary
from itnumm.model.symmetry import no_symmetry
from itnumm.model.terms import ConstantMass, Delta, GeneralPotential, Term, VaryingMass


def hamiltonian_in_coordinates(
    potential: Potential,
    coordinates: Sequence[str] = ("x",),
    *,
    mass: Any = 1.0,
    parameters: Mapping[str, Number] | None = None,
    bounds: object = None,
    walls: object = None,
    periodic: object = None,
    curves: Mapping[str, Any] | None = None,
    units: object = None,
) -> Hamiltonian:
    """H = Σ_a p_a² / 2m_a + V(q). The arguments are those of `System`, with curves as arrays."""
    names = _checked_names(coordinates)
    vocabulary = checked_vocabulary(parameters, curves, units, names)
    symbols = vocabulary.symbols
    function = as_function("potential", potential, names, symbols, deltas=len(names) == 1)
    masses = one_for_each("mass", mass, names, 1.0)
    varying_mass = _varying_mass(masses, names, symbols)
    if varying_mass is None:
        masses = [positive("mass", each, symbols) for each in masses]

    functions = [function, varying_mass] if varying_mass else [function]
    region = checked_region(names, symbols, functions, bounds, walls, periodic)
    if not isinstance(potential, UnsavedCallable):
        within_walls = function.within(region.walls, region.rings)
        region = region.with_walls(walls_at_poles(within_walls, region.bounds, region.walls))

    kinetic: Term
    if varying_mass:
        kinetic = VaryingMass(varying_mass.within(region.walls, region.rings))
    else:
        kinetic = ConstantMass(vocabulary.units.inertia * np.array(masses))
    terms = (
        kinetic,
        GeneralPotential(function.within(region.walls, region.rings)),
        *_delta_terms(function, region),
    )

    definition = {
        "potential": recorded(potential),
        "coordinates": list(names),
        "mass": [recorded(each) for each in masses],
        **vocabulary.definition,
        "bounds": dict(zip(names, recorded_ends(region.bounds), strict=True)),
        "walls": dict(zip(names, recorded_ends(region.own_walls), strict=True)),
    }
    on_a_ring = np.flatnonzero(np.isfinite(region.rings[:, 0]))
    if on_a_ring.size:
        definition["periodic"] = {names[a]: region.rings[a].tolist() for a in on_a_ring}

    axes = {name: [a] for a, name in enumerate(names)}
    return Hamiltonian(
        domain=region.domain(names, axes, range(len(names))),
        symmetry=no_symmetry(len(names)),
        terms=terms,
        units=vocabulary.units,
        symbols=symbols,
        definition=definition,
    )


def _checked_names(coordinates: Sequence[str]) -> tuple[str, ...]:
    names = (coordinates,) if isinstance(coordinates, str) else tuple(coordinates)
    if not names:
        raise InputError("coordinates: give at least one name.")
    if len(names) > MOST_COORDINATES:
        raise InputError(f"coordinates: {len(names)} are far more than any method can solve.")
    for a, name in enumerate(names):
        require_name("coordinates", name, names[:a])
    return names


def _varying_mass(masses: list[Any], names: Sequence[str], symbols: Names) -> Function | None:
    """The mass as a function, if it depends on position."""
    for mass in masses:
        if not (callable(mass) or isinstance(mass, str)):
            continue
        function = as_function("mass", mass, names, symbols)
        if callable(mass) or features.variables(function.program):
            if len(names) > 1:
                raise InputError("mass: it can depend on position only in one coordinate.")
            return function
    return None


def _delta_terms(potential: Function, region: Region) -> list[Delta]:
    """The deltas of a formula that ψ can feel, in ascending order, with one for each position."""
    with located(potential.name):
        deltas = deltas_of(potential.program)
    ring = region.rings[0]
    strengths: dict[float, float] = {}
    for position, strength in deltas:
        if np.isfinite(ring[0]):
            position = float(wrapped(ring[0], ring[1], np.array(position)))
        strengths[position] = strengths.get(position, 0.0) + strength
    low, high = region.walls[0]
    return [
        Delta(position, strength)
        for position, strength in sorted(strengths.items())
        if strength and low < position < high
    ]
