"""What a matrix element between two spectra lacks where one basis ends and the other goes on.

The last steps of a refinement need not move the ends of a basis, so they do not show it. A level
whose error is δ has at most the weight δ / gap beyond those ends. By Schwarz's inequality, the root
of that weight times the norm of f ψ' out there bounds what is lost. In one coordinate the integrals
themselves count it.
"""

import numpy as np

from itnumm.formulas.operators import Operator
from itnumm.observables.error_bars.mixing import missing_weights
from itnumm.runtime.arrays import TINY, Array, Reals, squared_modulus
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.matrix_elements import finite_part


def lost_in_cut_tails(states: Eigenstates, operator: Operator, other: Eigenstates) -> Reals:
    """What the cut tails of the states may take from each ⟨n| f |m'⟩. Shape (S, S')."""
    if states.system.dimension == 1:
        return np.zeros((states.count, other.count))
    points, weights = states.wavefunctions.cut_off_part(other.wavefunctions)
    is_cut = states.system.domain.contains(points)  # Beyond a wall, ψ is truly 0.
    norms = _norms(other, operator, points[is_cut], weights[is_cut])
    return np.outer(np.sqrt(missing_weights(states)), norms)


def _norms(states: Eigenstates, operator: Operator, points: Reals, weights: Reals) -> Reals:
    """Roughly, the norm of the operator times each state, on these points."""
    total = np.zeros(states.count)
    if not len(points):
        return total

    def norms(values: Array, factor: Reals | float = 1.0) -> Reals:
        squares = squared_modulus(values).reshape(len(points), states.count, -1).sum(axis=2)
        return np.asarray(np.sqrt((weights * factor**2) @ squares))

    every = np.arange(states.count)
    psi = states.psi(points, every)
    for term in operator.terms:
        f = np.abs(finite_part(term.function.broadcast(list(points.T))))
        wavenumbers = [
            norms(states.slopes(points, every, axis)) / (norms(psi) + TINY) for axis in term.momenta
        ]
        total += abs(term.factor) * norms(psi, f) * np.prod(wavenumbers, axis=0)
    return total
