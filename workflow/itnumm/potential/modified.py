"""Modified Hamiltonians, which guide a method toward the real one."""

from dataclasses import replace

from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import GivenPotential, PairPotential, RegularisedContact
from itnumm.runtime.arrays import Reals

# The well that stands in for an attractive contact is this many times deeper than a pair's share
# of the binding of all the particles but one, which is μg²D/6 (McGuire). A mesh then grows freely
# in the directions in which the particles break up.
REGULARISED_DEPTH = 1.2


def with_smoothed_steps(system: Hamiltonian, widths: Reals) -> Hamiltonian:
    """The system with each known jump of V spread over these widths, shape (D,)."""
    if not system.has_jumps:
        return system
    terms = (
        term.with_smoothed_steps(widths) if isinstance(term, GivenPotential) else term
        for term in system.terms
    )
    return replace(system, terms=tuple(terms))


def with_regularised_contacts(system: Hamiltonian) -> Hamiltonian:
    """The system with a smooth well in V for each attractive contact."""
    wells = []
    for contact in system.contacts:
        if contact.strength < 0:
            cusp = system.cusps[contact.a, contact.b]
            depth_factor = REGULARISED_DEPTH * max(1, system.dimension / 3)
            depth = depth_factor * contact.strength * cusp / 2
            period = system.domain.periods[contact.a]
            wells.append(RegularisedContact(contact.a, contact.b, depth, -1 / cusp, period))
    return replace(system, terms=(*system.terms, *wells)) if wells else system


def with_halved_repulsion(system: Hamiltonian) -> Hamiltonian:
    """The system with each pair potential halved wherever it is positive."""
    terms = (
        term.with_halved_repulsion() if isinstance(term, PairPotential) else term
        for term in system.terms
    )
    return replace(system, terms=tuple(terms))
