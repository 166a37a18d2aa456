"""A matrix of elements as a table of spectral lines, like matrix_elements.tsv, and back."""

from collections.abc import Mapping

import numpy as np

from itnumm.runtime.arrays import NOISE, Array, Reals

# Up to this fraction of a matrix, what keeps it from being Hermitian, or imaginary, is rounding.
HERMITIAN_TO_ROUNDING = 1e-6


def is_hermitian(values: Array) -> bool:
    """Whether each matrix is, but for rounding. The shape is (..., S, S), and NaN counts as 0."""
    known = np.nan_to_num(values)
    asymmetry = np.abs(known - known.conj().mT).max()
    return bool(asymmetry <= HERMITIAN_TO_ROUNDING * np.abs(known).max() + NOISE)


def lines(
    energies: Reals, values: Array, errors: Reals, other_energies: Reals | None = None
) -> dict[str, Array]:
    """Each pair of states, as the columns of matrix_elements.tsv.

    The energies have the shape (..., S), and the values and their error bars (..., S, S). A
    Hermitian matrix has each pair once, with the lower state first. Any other has both orders, as
    has one whose columns are the states of `other_energies`. A complex element is
    value · exp(i phase), so that value² is always the strength of the line.
    """
    if other_energies is None and is_hermitian(values):
        rows, columns = np.triu_indices(energies.shape[-1])
    else:
        rows, columns = np.indices(values.shape[-2:]).reshape(2, -1)
    final_energies = energies if other_energies is None else other_energies
    frequencies = final_energies[..., columns] - energies[..., rows]
    values = values[..., rows, columns]
    table = {"state": rows, "other": columns, "frequency": frequencies, "value": values}
    if np.iscomplexobj(values):
        signs = np.where(values.real < -HERMITIAN_TO_ROUNDING * np.abs(values), -1, 1)
        table |= {"value": signs * np.abs(values), "phase": np.angle(signs * values)}
    return {**table, "error": errors[..., rows, columns]}


def matrices_of_lines(table: Mapping[str, Array]) -> tuple[Array, Reals]:
    """The values and the error bars that `lines` has made these columns from."""
    values = table["value"]
    if "phase" in table:
        values = values * np.exp(1j * table["phase"])
    rows = table["state"]
    columns = table["other"]

    def matrix_of(entries: Array) -> Array:
        matrix = np.zeros((columns.max() + 1,) * 2, dtype=entries.dtype)
        matrix[columns, rows] = entries.conj()
        matrix[rows, columns] = entries
        return matrix

    return matrix_of(values), matrix_of(table["error"])


def in_common_type(matrices: Mapping[str, Array]) -> dict[str, Array]:
    """All complex if any is, so that their `lines` have the same columns."""
    dtype = np.result_type(float, *matrices.values())
    return {name: each.astype(dtype) for name, each in matrices.items()}
