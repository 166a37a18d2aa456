"""Rebuild a Hamiltonian from the plain values that a config or a store holds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError, located
from itnumm.systems.coordinates import Coordinates
from itnumm.systems.formula import constant
from itnumm.systems.hamiltonian import Hamiltonian, HarmonicTrap, Unsaved
from itnumm.systems.particles import Chain


def build(definition: Mapping[str, Any]) -> Hamiltonian:
    """The inverse of `Hamiltonian.definition`."""
    arguments = dict(definition)
    for key in ("potential", "trap", "pair"):
        if isinstance(arguments.get(key), Mapping):
            harmonic = arguments[key]["harmonic"]
            arguments[key] = Unsaved(harmonic and HarmonicTrap(**harmonic))
    return Chain(**arguments) if "trap" in arguments else Coordinates(**arguments)


def per_coordinate(system: Hamiltonian, key: str, given: Any, names: Mapping[str, float]) -> Reals:
    """One number for all coordinates, or a list or mapping with one for each. Shape (D,)."""
    if isinstance(given, Mapping | list | tuple | np.ndarray) and not isinstance(
        system, Coordinates
    ):
        raise InputError(f"{key}: give one number, which holds for all of the particles.")
    each = (
        system.each(key, given, 0.0)
        if isinstance(system, Coordinates)
        else [given] * system.dimension
    )
    with located(key):
        return np.array([constant(value, names) for value in each])
