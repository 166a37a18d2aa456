"""The copies of a well that come from putting the particles in another order."""

import itertools

import numpy as np

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Integers


def distinct_orderings(system: Hamiltonian) -> Integers:
    """The orderings that V tells apart, as the position of each particle in the row. (W, D)."""
    if not system.species:
        return np.arange(system.dimension)[None]
    orderings: list[list[int]] = [[]]
    for species in system.species:
        longer = []
        for taken in orderings:
            free = sorted(set(range(system.dimension)) - set(taken))
            longer += [[*taken, *more] for more in itertools.combinations(free, species.size)]
        orderings = longer
    return np.array(orderings)


def equivalent_permutations(system: Hamiltonian) -> list[tuple[int, ...]]:
    """The permutations of the coordinates that leave V unchanged, and that a mesh holds apart."""
    of_potential = system.symmetry_of_potential
    if system.symmetry.orderings == of_potential.orderings:  # The mesh holds only one of them.
        return [tuple(range(system.dimension))]
    orders = np.array([order for order, _ in of_potential.permutations()])
    is_representative = (system.symmetry.sorted(orders) == orders).all(axis=1)
    return [tuple(order) for order in orders[is_representative]]
