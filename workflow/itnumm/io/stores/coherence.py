"""Density matrices as a store, and their occupations as a table. docs/results.md lists both."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from itnumm.io.stores.store import write_store
from itnumm.io.text.tsv import write_tsv
from itnumm.observables.coherence import DensityMatrix
from itnumm.observables.error_bars.occupations import Occupations

# The store holds this many natural orbitals, and the table the occupations above this.
STORED_ORBITALS = 20
SMALLEST_OCCUPATION = 1e-12

# The "species", which may be none, and the "statistics" of each kind of particle.
Names = Mapping[str, Sequence[str]]


def write_coherence(
    path: str | Path,
    names: Names,
    states: Sequence[int],
    gammas: Sequence[DensityMatrix],
    occupations: Sequence[Occupations],
    settings: Mapping[str, Any],
) -> None:
    """There is a matrix for each of the `states`, and then the same again for each further kind."""
    k, momenta = zip(*(gamma.momentum_distribution() for gamma in gammas), strict=True)
    orbitals = [gamma.natural_orbitals()[1][:STORED_ORBITALS] for gamma in gammas]
    columns = {
        "density_matrix": ("x x_prime", [gamma.matrix for gamma in gammas]),
        "occupation": ("orbital", [each.values for each in occupations]),
        "occupation_error": ("orbital", [each.errors for each in occupations]),
        "natural_orbital": ("leading_orbital x", orbitals),
        "momentum": ("k", momenta),
    }
    leading = "species" if names["species"] else "statistics"
    arrays = {"x": ("x", gammas[0].x), "k": ("k", k[0]), "state": ("state", np.array(states))}
    for name, (dimensions, values) in columns.items():
        shape = (-1, len(states), *values[0].shape)
        arrays[name] = (f"{leading} state {dimensions}", np.reshape(values, shape))
    write_store(path, "coherence", arrays, settings=settings, **names)


def write_occupations(
    path: str | Path, names: Names, states: Sequence[int], occupations: Sequence[Occupations]
) -> None:
    """Write occupations.tsv, from arguments like those."""
    labels = [
        {**{key: each[n] for key, each in names.items() if each}, "state": state}
        for n in range(len(names["statistics"]))
        for state in states
    ]
    rows = [
        {**label, "orbital": orbital, "occupation": value, "error": found.errors[orbital]}
        for label, found in zip(labels, occupations, strict=True)
        for orbital, value in enumerate(found.values[found.values > SMALLEST_OCCUPATION])
    ]
    write_tsv(path, rows)
