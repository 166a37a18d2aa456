"""Matrix elements ⟨ψ_n| f |ψ'_m⟩, and the spectral lines that they give."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas import features
from itnumm.formulas.evaluation import run
from itnumm.formulas.function import Function
from itnumm.methods.itnumm.wavefunctions.matrix_elements import mesh_sums
from itnumm.runtime.arrays import Array
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.line_integrals import line_integrals
from itnumm.states.matrix_elements import Integrals
from itnumm.states.overlaps import is_adrift, require_comparable

# Of a state's weight, where f has no value: what leaves seven digits alone, and what is refused
NOTICED, TOO_MUCH = 1e-8, 0.01
DOUBTFUL = (1e-7, 1e-3)  # shares by which a result may be off in silence: on a line, and on a mesh
HOPELESS = 0.2  # and from which it has no digit


class MatrixElements(NamedTuple):
    values: Array  # (states, the other's states), complex only on a twisted ring
    warnings: list[str]


def matrix_elements(states: Eigenstates, f: Function, other: Eigenstates) -> MatrixElements:
    require_comparable(states, other, "the other spectrum")
    if not np.allclose(states.system.rings, other.system.rings, atol=0, rtol=1e-9):
        raise InputError("the other spectrum must be on the same ring, or on none, as this one is.")
    if is_adrift(states) != is_adrift(other):
        raise InputError("without a trap the centre of mass has no states to overlap with.")
    on_a_line = any(each.wavefunctions.pieces() is not None for each in (states, other))
    found = (line_integrals if on_a_line else mesh_sums)(states, other, f)
    warnings = []
    with located(f.name):
        for term in _delta_terms(states, f, other):
            worse = max(found, term, key=lambda each: each.left_out)
            found = worse._replace(
                values=found.values + term.values, doubt=found.doubt + term.doubt
            )
        if found.left_out > NOTICED:
            gap = (
                f"it {'is beyond a table, or ' if f.lookups else ''}is not finite where a state "
                f"has {found.left_out:.2g} of its weight, as at "
                f"{states.system.describe(found.gap)}."
            )
            if found.left_out > TOO_MUCH:
                raise InputError(gap)
            warnings.append(f"{f.name}: {gap} That part is left out.")
        if found.doubt > DOUBTFUL[not on_a_line]:
            rough = "it varies or grows too fast to be integrated with these states"
            way_out = "" if on_a_line else " A tighter tolerance gives a finer mesh."
            if found.doubt > HOPELESS:
                raise InputError(f"{rough}.{way_out}")
            off = f"so its matrix elements may be off by {found.doubt:.0e} of their size"
            warnings.append(f"{f.name}: {rough}, {off}.{way_out}")
    return MatrixElements(found.values, warnings)


def _delta_terms(states: Eigenstates, f: Function, other: Eigenstates) -> Iterator[Integrals]:
    if (dimension := states.system.dimension) > 1:
        for plane, factor in features.meetings(f.program, dimension):
            yield mesh_sums(
                states, other, replace(f, evaluate=partial(run, factor), program=factor), plane
            )
        return
    for place, strength in features.deltas(f.program):
        left, right = (s.psi(np.array([[place]]), np.arange(s.count)) for s in (states, other))
        yield Integrals(strength * left.conj().T @ right, 0.0, np.array([place]), 0.0)


def lines(states: Eigenstates, values: Array) -> dict[str, Array]:
    """Each pair of states once, the lower first, as the columns of matrix_elements.tsv.

    A complex element is value · exp(i phase), so that value² is always the line's strength.
    """
    state, other = np.triu_indices(states.count)
    energies, values = states.energies, values[state, other]
    table = {"state": state, "other": other, "frequency": energies[other] - energies[state]}
    if not np.iscomplexobj(values):
        return {**table, "value": values}
    signs = np.where(values.real < 0, -1, 1)
    return {**table, "value": signs * np.abs(values), "phase": np.angle(signs * values)}
