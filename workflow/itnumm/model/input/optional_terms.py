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


def read_twist(given: Any, system: Hamiltonian) -> tuple[list[Term], float]:
    """The phase in ψ(x + L) = exp(i twist) ψ(x), as a number, a formula or a mapping."""
    domain = system.domain
    if system.dimension > 1 or np.isinf(domain.periods[0]):
        raise InputError("twist: it needs a single coordinate, which is periodic.")
    (value,) = one_for_each("twist", given, domain.names, 0.0)
    with located("twist"):
        phase = constant(value, system.symbols)
    return [Twist(phase)] if phase else [], phase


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
