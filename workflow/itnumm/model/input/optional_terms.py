"""The registry of the keys of a system that each add one more term to its Hamiltonian.

To add a kind of term, write a module with its `Term` class and a reader, and list that reader in
`OPTIONAL_TERMS`. The term then survives a store and a pickle, and every method that does not name
its class declines it.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas.parser import constant
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.arguments import one_for_each
from itnumm.model.terms import Term, Twist

# A reader takes the user's value and the system so far. It returns the terms to add, and the value
# as a definition should hold it.
TermReader = Callable[[Any, Hamiltonian], tuple[list[Term], Any]]


def read_twist(given: Any, system: Hamiltonian) -> tuple[list[Term], float | list[float]]:
    """The phases in ψ(x + L) = exp(i twist) ψ(x), as a mapping, a list or a single one."""
    names = system.domain.names
    rings = [name for name, L in zip(names, system.domain.periods, strict=True) if np.isfinite(L)]
    if not rings:
        raise InputError("twist: it needs a coordinate that is periodic.")
    if not isinstance(given, Mapping | list | tuple | np.ndarray):
        if len(rings) > 1:
            raise InputError(
                f"twist: several coordinates are periodic, so name each, as in {{{rings[0]}: ...}}."
            )
        given = {rings[0]: given}
    values = one_for_each("twist", given, names, 0.0)
    with located("twist"):
        phases = [constant(value, system.symbols) for value in values]
    for name, phase in zip(names, phases, strict=True):
        if phase and name not in rings:
            raise InputError(f"twist: {name} is not periodic, so it can have none.")
    terms: list[Term] = [Twist(phase, axis) for axis, phase in enumerate(phases) if phase]
    return terms, phases[0] if len(phases) == 1 else phases


OPTIONAL_TERMS: dict[str, TermReader] = {
    "twist": read_twist,
}


def with_optional_terms(system: Hamiltonian, given: Mapping[str, Any]) -> Hamiltonian:
    """The system with the terms of these keys of `OPTIONAL_TERMS`. None adds nothing."""
    for key, value in given.items():
        if value is not None:
            terms, record = OPTIONAL_TERMS[key](value, system)
            definition = {**system.definition, key: record}
            system = replace(system, terms=(*system.terms, *terms), definition=definition)
    return system
