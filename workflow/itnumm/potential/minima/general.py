"""The wells of a system with any kinetic energy, volume element or channels."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from itnumm.errors import InputError
from itnumm.formulas import features
from itnumm.model.classical_energy import ClassicalEnergy
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.input.kinetic import FLAT, landau_level_error
from itnumm.model.weak_form import WeakForm
from itnumm.potential.minima.search import find_wells
from itnumm.potential.minima.wells import NoWell, Wells
from itnumm.potential.regular_ends import powers_at_walls
from itnumm.potential.scalar_model import masses_at, model_with_masses
from itnumm.runtime.arrays import Reals

# The search is repeated while a mass at the deepest well is off by more than this factor, but at
# most so many times.
MASS_FACTOR = 4
MOST_SEARCHES = 3
# The zero-point energy beside a wall can hide a shallow well at a regular end, where there is none.
# Masses that are heavier by these factors bring it out.
HEAVIER = (1e2, 1e4)
# If there is no well, so many of the furthest sample points show whether there is a Landau level.
FAR_POINTS = 20
# A well that is narrower than this fraction of its distance from the origin may be only rounding.
NARROWEST_WELL = 1e-9


def find_general_wells(system: Hamiltonian) -> Wells:
    """Those of its scalar model, with the masses that it has in the deepest."""
    if system.is_cartesian_scalar and not system.varying_mass:
        return _find_wells(system, is_entire(system))
    form = WeakForm(system)
    masses = _first_usable_masses(form)
    for _ in range(MOST_SEARCHES):
        wells = _search(form, masses)
        in_the_well = masses_at(form, wells.points[0])
        is_usable = ((in_the_well > 0) & (in_the_well < np.inf)).all()
        if not is_usable or np.abs(np.log(in_the_well / masses)).max() < np.log(MASS_FACTOR):
            break
        masses = in_the_well
    return wells


def _find_wells(model: Hamiltonian, may_be_quick: bool) -> Wells:
    """By the quick search, unless that takes the rounding of V far out for a well."""
    if may_be_quick:
        wells = find_wells(model, is_smooth=True)
        if (wells.lengths > NARROWEST_WELL * np.abs(wells.points)).all():
            return wells
    return find_wells(model)


def is_entire(system: Hamiltonian) -> bool:
    """Whether it is a polynomial in the coordinates and their sines, with no pole or spike."""
    return all(f.program and not features.may_have_spikes(f.program) for f in system.functions)


def _first_usable_masses(form: WeakForm) -> Reals:
    for point in form.system.sample_points:
        masses = masses_at(form, point)
        if ((masses > 0) & (masses < np.inf)).all():
            return masses
    raise InputError("kinetic: the coefficients of the squared momenta are not finite anywhere.")


def _search(form: WeakForm, masses: Reals) -> Wells:
    system = form.system
    try:
        return _find_wells(model_with_masses(system, masses), is_entire(system))
    except NoWell:
        if any(end.is_regular for ends in powers_at_walls(form) for end in ends):
            for factor in HEAVIER:
                with suppress(NoWell):
                    wells = find_wells(model_with_masses(system, factor * masses))
                    lengths = wells.lengths * factor**0.25  # as in a parabola
                    return replace(wells, lengths=lengths, frequencies=1 / (masses * lengths**2))
        energy = ClassicalEnergy(system)
        is_open = np.isinf(system.domain.ends)
        if energy.has_field and is_open.any():
            points = system.sample_points
            # These are far out along all the open coordinates at once.
            distances = np.abs(points[:, is_open.any(axis=1)]).min(axis=1)
            far = energy.floor(points[np.argsort(distances)[-FAR_POINTS:]], is_exact=False)
            if np.ptp(far) < FLAT * energy.cyclotron_energy(points[:1])[0]:
                raise landau_level_error(float(far.min())) from None
        raise
