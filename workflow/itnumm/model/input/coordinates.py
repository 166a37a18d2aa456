"""Make the Hamiltonian of a potential in named coordinates, from the arguments of `System`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas import features
from itnumm.formulas.deltas import deltas_of
from itnumm.formulas.function import Function, as_function, wrapped
from itnumm.formulas.operators import GivenOperator, Operator, OperatorTerm, as_operator, is_matrix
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
from itnumm.model.input.channels import channel_names
from itnumm.model.input.domain import Region, checked_region, recorded_ends
from itnumm.model.input.kinetic import (
    kinetic_term,
    matrix_as_mass_error,
    read_kinetic,
    read_volume,
    require_sound_operators,
)
from itnumm.model.input.probing import walls_at_poles
from itnumm.model.input.vocabulary import checked_vocabulary
from itnumm.model.symmetry import no_symmetry
from itnumm.model.terms import (
    Channels,
    ConstantMass,
    Delta,
    GeneralPotential,
    MatrixDelta,
    MatrixPotential,
    Term,
    VaryingMass,
    VolumeElement,
)
from itnumm.runtime.arrays import Array


def hamiltonian_in_coordinates(
    potential: GivenOperator,
    coordinates: Sequence[str] = ("x",),
    *,
    mass: Any = None,
    kinetic: GivenOperator | None = None,
    volume: Number | None = None,
    channels: Sequence[str] | None = None,
    parameters: Mapping[str, Number] | None = None,
    bounds: object = None,
    walls: object = None,
    periodic: object = None,
    curves: Mapping[str, Any] | None = None,
    units: object = None,
) -> Hamiltonian:
    """H = T + V(q). The arguments are those of `System`, with curves as arrays."""
    names = _checked_names(coordinates)
    vocabulary = checked_vocabulary(parameters, curves, units, names)
    symbols = vocabulary.symbols
    potential_operator = _read_potential(potential, names, symbols)
    definition = {"potential": recorded(potential), "coordinates": list(names)}
    operators = [potential_operator]

    # The ends of the curves that these functions read are walls.
    functions = list(potential_operator.functions)
    if kinetic is None:
        masses, varying_mass = _read_mass(mass, names, symbols)
        functions += [varying_mass] if varying_mass else []
        definition["mass"] = [recorded(each) for each in masses]
    elif mass is None:
        kinetic_operator = read_kinetic(kinetic, names, symbols)
        operators.append(kinetic_operator)
        functions += kinetic_operator.functions
        definition["kinetic"] = recorded(kinetic)
    else:
        raise InputError("give mass or kinetic, but not both. Write the mass into kinetic.")
    if volume is not None:
        volume_element = read_volume(volume, names, symbols)
        functions.append(volume_element)
        definition["volume"] = recorded(volume)

    region = checked_region(names, symbols, functions, bounds, walls, periodic)
    for function in potential_operator.functions:
        if not isinstance(function.evaluate, UnsavedCallable):
            within_walls = function.within(region.walls, region.rings)
            region = region.with_walls(walls_at_poles(within_walls, region.bounds, region.walls))
    ends = region.walls, region.rings

    terms: list[Term]
    if kinetic is not None:
        terms = [kinetic_term(kinetic_operator.within(*ends))]
    elif varying_mass:
        terms = [VaryingMass(varying_mass.within(*ends))]
    else:
        terms = [ConstantMass(vocabulary.units.inertia * np.array(masses))]
    terms += _potential_terms(potential_operator, region)
    if volume is not None:
        terms.append(VolumeElement(volume_element.within(*ends)))
    if named_channels := channel_names(channels, operators):
        terms.append(Channels(named_channels))
        definition["channels"] = list(named_channels)

    definition |= {
        **vocabulary.definition,
        "bounds": dict(zip(names, recorded_ends(region.bounds), strict=True)),
        "walls": dict(zip(names, recorded_ends(region.own_walls), strict=True)),
    }
    on_a_ring = np.flatnonzero(np.isfinite(region.rings[:, 0]))
    if on_a_ring.size:
        definition["periodic"] = {names[a]: region.rings[a].tolist() for a in on_a_ring}

    axes = {name: [a] for a, name in enumerate(names)}
    system = Hamiltonian(
        domain=region.domain(names, axes, range(len(names))),
        symmetry=no_symmetry(len(names)),
        terms=tuple(terms),
        units=vocabulary.units,
        symbols=symbols,
        definition=definition,
    )
    if not system.is_cartesian_scalar:
        require_sound_operators(system)
    return system


def _checked_names(coordinates: Sequence[str]) -> tuple[str, ...]:
    names = (coordinates,) if isinstance(coordinates, str) else tuple(coordinates)
    if not names:
        raise InputError("coordinates: give at least one name.")
    if len(names) > MOST_COORDINATES:
        raise InputError(f"coordinates: {len(names)} are far more than any method can solve.")
    for a, name in enumerate(names):
        require_name("coordinates", name, names[:a])
    return names


def _read_potential(given: GivenOperator, names: Sequence[str], symbols: Names) -> Operator:
    may_have_deltas = len(names) == 1
    if not is_matrix(given):
        function = as_function("potential", given, names, symbols, deltas=may_have_deltas)  # type: ignore[arg-type]
        return Operator("potential", (OperatorTerm(function),))
    potential = as_operator("potential", given, names, symbols, deltas=may_have_deltas)
    for term in potential.terms:
        if term.momenta:
            raise InputError(f"{term.function.name}: a term with a momentum belongs in kinetic.")
    return potential


def _read_mass(
    given: Any, names: Sequence[str], symbols: Names
) -> tuple[list[Any], Function | None]:
    """The mass of each coordinate, and the mass as a function if it depends on position."""
    if is_matrix(given) and any(map(is_matrix, given)):
        raise matrix_as_mass_error(given, names)
    masses = one_for_each("mass", 1.0 if given is None else given, names, 1.0)
    if varying_mass := _varying_mass(masses, names, symbols):
        return masses, varying_mass
    return [positive("mass", each, symbols) for each in masses], None


def _varying_mass(masses: list[Any], names: Sequence[str], symbols: Names) -> Function | None:
    """The mass as a function, if it depends on position."""
    for mass in masses:
        if not (callable(mass) or isinstance(mass, str)):
            continue
        function = as_function("mass", mass, names, symbols)
        if callable(mass) or features.variables(function.program):
            if len(names) > 1:
                raise InputError(
                    "mass: it can depend on position only in one coordinate. In several, give "
                    'kinetic, as in "(k_x^2 + k_y^2) / (2 * (1 + x^2))".'
                )
            return function
    return None


def _potential_terms(potential: Operator, region: Region) -> list[Term]:
    strengths = _delta_strengths(potential, region).items()
    potential = potential.within(region.walls, region.rings)
    if potential.size:
        return [MatrixPotential(potential), *(MatrixDelta(*each) for each in strengths)]
    deltas = [Delta(position, float(matrix[0, 0].real)) for position, matrix in strengths]
    return [GeneralPotential(potential.terms[0].function), *deltas]


def _delta_strengths(potential: Operator, region: Region) -> dict[float, Array]:
    """The matrix of each delta that ψ can feel, by its position, in ascending order."""
    ring = region.rings[0]
    size = potential.size or 1
    strengths: dict[float, Array] = {}
    for function, factor, _, entry in potential.terms:
        with located(function.name):
            deltas = deltas_of(function.program)
        for position, strength in deltas:
            if np.isfinite(ring[0]):
                position = float(wrapped(ring[0], ring[1], np.array(position)))
            matrix = strengths.setdefault(position, np.zeros((size, size), dtype=complex))
            matrix[entry or (0, 0)] += factor * strength
    for position, matrix in strengths.items():
        if not np.allclose(matrix, matrix.conj().T, atol=0):
            raise InputError(
                f"potential: the matrix of the delta at {position:g} is not Hermitian."
            )
    low, high = region.walls[0]
    return {
        position: matrix if matrix.imag.any() else matrix.real
        for position, matrix in sorted(strengths.items(), key=lambda each: each[0])
        if matrix.any() and low < position < high
    }
