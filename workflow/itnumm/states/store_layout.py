"""Wavefunctions as named arrays, on their way to a store or back. No file is touched here."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Array

# For the name of each array: its dimensions, separated by spaces, and its values.
Variables = Mapping[str, tuple[str, Any]]


class StoreLayout(NamedTuple):
    """What a store holds of one representation.

    Attributes:
        arrays: Its arrays.
        description: The store's attribute `mesh`. Its entry "kind" says which method reads it.
    """

    arrays: Variables
    description: dict[str, Any]


class StoredStates(NamedTuple):
    """The `arrays` and `attributes` that were read from a store, and the `system` they are of."""

    arrays: Mapping[str, Array]
    attributes: Mapping[str, Any]
    system: Hamiltonian
