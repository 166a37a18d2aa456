"""Rebuild a Hamiltonian from the plain values that a config or a store holds."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from itnumm.arrays import Reals
from itnumm.systems.coordinates import Coordinates
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.particles import Chain


def build(definition: Mapping[str, Any]) -> Hamiltonian:
    """The inverse of `Hamiltonian.definition`.

    A store keeps only a callable's name. What stands in for it is NaN everywhere, and no
    observable of a solved system evaluates it.
    """
    arguments = dict(definition)
    for key in ("potential", "trap", "pair"):
        if isinstance(arguments.get(key), Mapping):
            arguments[key] = _unknown(arguments[key]["callable"])
    return Chain(**arguments) if "trap" in arguments else Coordinates(**arguments)


def _unknown(name: str) -> Callable[..., Reals]:
    def potential(*points: Reals) -> Reals:
        return np.full(np.shape(points[0]), np.nan)

    potential.__name__ = name
    return potential
