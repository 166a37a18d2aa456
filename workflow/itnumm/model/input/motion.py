"""Check an initial wavefunction and a drive, as a user gives them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError, quoted
from itnumm.formulas import features
from itnumm.formulas.algebra.summands import substituted, summands
from itnumm.formulas.evaluation import Program
from itnumm.formulas.operators import Operator, OperatorTerm, as_operator, is_matrix
from itnumm.formulas.parser import NAME
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.arguments import one_for_each
from itnumm.model.input.quantities import (
    names_of_coordinates,
    operator_of,
    require_size_of_channels,
    symbols_for,
)
from itnumm.runtime.arrays import Array, Reals

# The second serves a system that has a parameter or a coordinate called t.
NAMES_OF_TIME = ("t", "time")
# The norm of a wavefunction is integrated on a grid, which is too coarse in more coordinates.
MOST_COORDINATES = 6


class GivenWavefunction(NamedTuple):
    """A formula or a callable for each channel. It need not be normalised."""

    components: tuple[Operator, ...]

    def __call__(self, points: Reals) -> Array:
        """ψ at points of the shape (N, D). Shape (N, C)."""
        q = list(points.T)
        values = (each.coefficient((), q)[..., 0, 0] for each in self.components)
        return np.stack([np.broadcast_to(each, len(points)) for each in values], axis=1)


def wavefunction_of(system: Hamiltonian, given: Any) -> GivenWavefunction:
    """The argument `initial`, as a formula or a callable, or as one of those for each channel."""
    if system.dimension > MOST_COORDINATES:
        raise InputError(
            f"initial: a formula or a callable can have up to {MOST_COORDINATES} coordinates. "
            "Start from one of the states, with a displacement or a kick."
        )
    is_by_channel = isinstance(given, Mapping) or is_matrix(given)
    if is_by_channel and not system.channels:
        raise InputError("initial: give one formula, since this system has no channels.")
    if system.channels and not is_by_channel:
        raise InputError(
            "initial: give a formula for each channel that the packet starts in, as in "
            f'{{"{system.channels[0]}": ...}}.'
        )
    if isinstance(given, Mapping):
        given = {str(name): value for name, value in given.items()}
    entries = one_for_each("initial", given, system.channels, 0.0) if is_by_channel else [given]
    components = tuple(operator_of(system, "initial", each) for each in entries)
    for term in (term for each in components for term in each.terms):
        if term.momenta or term.entry or features.DELTA in term.function.program:
            raise InputError("initial: a wavefunction has no momentum, no delta and no matrix.")
    return GivenWavefunction(components)


class DriveTerm(NamedTuple):
    """The term envelope(t) · shape(q, t).

    Attributes:
        envelope: A formula whose one variable is the time.
        shape: A formula in the coordinates. The time follows them as one more variable, if the
            term cannot be split into two factors.
        term: What it is a part of. That gives its momenta, its entry and its factor.
    """

    envelope: Program
    shape: Program
    term: OperatorTerm


class GivenDrive(NamedTuple):
    """The sum of these `terms`, and any `warnings` about how they were written."""

    terms: list[DriveTerm]
    warnings: list[str]


def drive_of(system: Hamiltonian, given: Any) -> GivenDrive:
    """The argument `drive`, which is a formula in coordinates, momenta and t, or a matrix."""
    coordinates = names_of_coordinates(system, given)
    symbols = symbols_for(system, "drive", given)
    times = [name for name in NAMES_OF_TIME if name not in (*coordinates, *symbols)]
    may_have_deltas = system.dimension == 1 or system.particle_count > 1
    operator = as_operator("drive", given, [*coordinates, *times], symbols, deltas=may_have_deltas)
    require_size_of_channels(system, operator)

    time = system.dimension
    terms = []
    for term in operator.terms:
        if not term.function.program:
            raise InputError('drive: give it as a formula, such as "0.1 * cos(2 * t) * x".')
        if max(term.momenta, default=0) >= time:
            raise InputError("drive: the time has no momentum.")
        for envelope, shape in summands(
            substituted(term.function.program, {time + 1: [time]}), [time]
        ):
            if features.DELTA in envelope:
                raise InputError(
                    "drive: a delta cannot stand for a kick at one time. Write a short pulse with "
                    "step, or give kick."
                )
            terms.append(DriveTerm(substituted(envelope, {time: [0]}), shape, term))

    named = set(NAME.findall(str(given)))
    warnings = []
    if "t" in named and "t" not in times and named.isdisjoint(times):
        warnings.append(
            f"the drive is constant, since {quoted('t')} has a meaning of its own in this system. "
            f"Write {quoted('time')} for the time."
        )
    return GivenDrive(terms, warnings)
