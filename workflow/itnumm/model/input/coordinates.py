"""From a potential in named coordinates to a Hamiltonian."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from itnumm.errors import InputError, located
from itnumm.formulas import features
from itnumm.formulas.function import Potential, function
from itnumm.formulas.parser import constant
from itnumm.model.coordinates import Coordinates
from itnumm.model.input.arguments import (
    Interval,
    Number,
    Unsaved,
    each,
    positive,
    recorded,
    require_name,
    varying_mass,
)
from itnumm.model.input.base import Definition
from itnumm.model.input.domain import checked_region, recorded_ends
from itnumm.model.input.probing import walled_off
from itnumm.model.input.vocabulary import checked_vocabulary
from itnumm.model.symmetry import no_symmetry

MAX_COORDINATES = 4  # beyond these, no mesh fits a workstation


class System(Definition):
    """H = Σ p_a² / 2m_a + V(q_1, ..., q_D) in one to four named coordinates.

    Args:
        potential: A formula in the coordinates and parameters, or a callable that takes one
            array for each coordinate and returns an array of the same shape.
        coordinates: Their names.
        mass: One for all, a list, or a mapping from coordinate names. In one coordinate it may
            depend on position, as the potential does. Then T = -(1/2) d/dx (1/m) d/dx.
        parameters: Named numbers for the formulas.
        bounds: Where to look for wells, as {"x": (low, high)}. States may reach beyond.
        walls: Where the wavefunction must vanish, likewise. None leaves a side open.
        periodic: The coordinates whose two ends are joined into a ring, likewise.
        twist: For one coordinate on a ring of length L, the phase in ψ(x + L) = exp(i twist) ψ(x).
        curves: Tables that the formulas may use as functions, as {"V": file} or {"V": (r, values)}.
        units: Their names, by "length", "energy", "mass" and "time". With a unit of mass they are
            physical, and formulas know hbar and kB. Without one they are labels, and ħ = 1.
    """

    def __init__(
        self,
        potential: Potential,
        coordinates: Sequence[str] = ("x",),
        *,
        mass: Potential | Sequence[Potential] | Mapping[str, Potential] = 1.0,
        parameters: Mapping[str, Number] | None = None,
        bounds: Mapping[str, Interval] | None = None,
        walls: Mapping[str, Interval] | None = None,
        periodic: Mapping[str, Interval] | None = None,
        twist: Number | Mapping[str, Number] | None = None,
        curves: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        names = (coordinates,) if isinstance(coordinates, str) else tuple(coordinates)
        if not 1 <= len(names) <= MAX_COORDINATES:
            raise InputError(f"coordinates: give 1 to {MAX_COORDINATES} names, not {len(names)}.")
        for a, name in enumerate(names):
            require_name("coordinates", name, names[:a])
        known, scaled, named = checked_vocabulary(parameters, curves, units, names, self._points)
        alone = len(names) == 1
        term = function("potential", potential, names, known, deltas=alone)
        masses = each("mass", mass, names, 1.0)
        varying = varying_mass(masses, names, known)
        if varying is None:
            masses = [positive("mass", m, known) for m in masses]
        region = checked_region(
            names, known, filter(None, [term, varying]), bounds, walls, periodic
        )
        searched, hard, rings, _ = region
        if not isinstance(potential, Unsaved):
            region = region.with_walls(walled_off(term.within(hard, rings), searched, hard))
        hard = region.walls
        joined = np.isfinite(rings[:, 0])
        definition: dict[str, Any] = {
            "potential": recorded(potential),
            "coordinates": list(names),
            "mass": list(map(recorded, masses)),
            **named,
            "bounds": dict(zip(names, recorded_ends(searched), strict=True)),
            "walls": dict(zip(names, recorded_ends(region.own_walls), strict=True)),
        }
        if joined.any():
            definition["periodic"] = {names[a]: rings[a].tolist() for a in np.flatnonzero(joined)}
        if twist is not None:
            if not (alone and joined[0]):
                raise InputError("twist: it needs a single coordinate, which is periodic.")
            (phase,) = each("twist", twist, names, 0.0)
            with located("twist"):
                definition["twist"] = constant(phase, known)
        with located(term.name):
            deltas = features.deltas(term.program)
        self._hamiltonian = Coordinates(
            names=names,
            masses=scaled.inertia * np.array([np.nan] if varying else masses),
            bounds=region.bounds,
            walls=hard,
            own_walls=region.own_walls,
            rings=rings,
            symmetry=no_symmetry(len(names)),
            known=known,
            units=scaled,
            definition=definition,
            twist=definition.get("twist", 0.0),
            deltas=region.placed(deltas),
            varying_mass=varying and varying.within(hard, rings),
            function=term.within(hard, rings),
        )
