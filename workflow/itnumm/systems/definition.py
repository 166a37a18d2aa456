"""The one door to a Hamiltonian, from Python, a config or a store. Past it, nothing is checked."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.systems import features, particles
from itnumm.systems.arguments import (
    Interval,
    Number,
    Unsaved,
    each,
    positive,
    recorded,
    require_name,
    varying_mass,
)
from itnumm.systems.formula import constant
from itnumm.systems.functions import Potential, function
from itnumm.systems.hamiltonian import Coordinates, Hamiltonian, HarmonicTrap, Pair
from itnumm.systems.probing import as_parabola, blocks_passage, walled_off
from itnumm.systems.region import checked_region, recorded_ends
from itnumm.systems.symmetry import SIGNS, Group, Symmetry, no_symmetry, seam_sign
from itnumm.systems.units import Units
from itnumm.systems.vocabulary import checked_vocabulary

MAX_COORDINATES, MAX_PARTICLES = 4, 8  # beyond these, no mesh fits a workstation


class Definition:
    _hamiltonian: Hamiltonian

    @staticmethod
    def _points(given: Any) -> Any:
        """A curve's arrays. The public classes also read them from a file."""
        return given

    def __repr__(self) -> str:
        shown = dict(self._hamiltonian.definition)
        if "curves" in shown:
            shown["curves"] = {name: f"{len(x)} points" for name, (x, _) in shown["curves"].items()}
        if "units" in shown:
            shown["units"] = self._hamiltonian.units.names
        arguments = ", ".join(f"{key}={value!r}" for key, value in shown.items())
        return f"{type(self).__name__}({arguments})"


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


class Particles(Definition):
    """H = Σ_a [p_a² / 2m + V1(x_a)] + Σ_a<b V2(|x_a - x_b|) for particles on a line.

    Args:
        count: How many.
        trap: V1, as a formula in x or a vectorised callable.
        pair: V2, as a formula in r or a vectorised callable.
        mass: Of each particle.
        statistics: "distinguishable", "bose" or "fermi". The particles have no spin.
        parameters: Named numbers for the formulas.
        bounds: Where to look for wells, as (low, high).
        walls: Where the wavefunction must vanish, as (low, high). None leaves a side open.
        periodic: The two ends of a ring, as (low, high). Then r is to the nearest image.
        impenetrable: True forbids contact, as in a Tonks-Girardeau gas. It is implied by
            a pair potential that rises at least like 1/r.
        curves: As for a `System`.
        units: Likewise.
    """

    def __init__(
        self,
        count: int,
        trap: Potential,
        pair: Potential | None = None,
        *,
        mass: Number = 1.0,
        statistics: str = "distinguishable",
        parameters: Mapping[str, Number] | None = None,
        bounds: Interval | Mapping[str, Interval] | None = None,
        walls: Interval | Mapping[str, Interval] | None = None,
        periodic: Interval | Mapping[str, Interval] | None = None,
        impenetrable: bool = False,
        curves: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_PARTICLES:
            raise InputError(f"give 1 to {MAX_PARTICLES} particles, not {quoted(count)}.")
        if statistics not in list(SIGNS):
            raise InputError(
                f"unknown statistics {quoted(statistics)}. {suggestion(statistics, SIGNS)}"
            )
        known, scaled, named = checked_vocabulary(
            parameters, curves, units, ("x", "r"), self._points
        )
        count, mass = int(count), positive("mass", mass, known)
        inertia = scaled.inertia * mass
        outer = function("trap", trap, ["x"], known, deltas=count == 1)
        inner = function("pair", 0.0 if pair is None else pair, ["r"], known)
        pairs = [] if pair is None else list(itertools.combinations(range(count), 2))
        given = {"bounds": bounds, "walls": walls, "periodic": periodic}
        ends: dict[str, Any] = {
            k: e if isinstance(e, Mapping) else {"x": e} for k, e in given.items()
        }
        region = checked_region(["x"], known, [outer], **ends)
        searched, hard, rings, own = region
        if pairs and not isinstance(pair, Unsaved):
            impenetrable = impenetrable or blocks_passage(inner.up_to(hard, rings), statistics)
        outer, inner = outer.within(hard, rings), inner.of_distance(hard, rings)
        ends = {k: {"x": e[0]} for k, e in zip(given, (searched, own, rings), strict=True)}
        single = System(outer, mass=inertia, **ends)._hamiltonian
        harmonic, ring = None, bool(np.isfinite(rings).all())
        if np.isinf(hard).all() and not ring and not single.deltas:
            harmonic = trap.harmonic if isinstance(trap, Unsaved) else as_parabola(outer, inertia)
        around = ring and bool(impenetrable) and count > 1
        if around and not SIGNS[statistics]:
            raise InputError(
                "statistics: on a ring, the levels of impenetrable particles depend on it. "
                "Give bose or fermi."
            )
        # In one ordering, particles that cannot pass have the φ of fermions.
        sign = SIGNS["fermi" if impenetrable else statistics]
        groups = (Group(count, sign),) if sign else no_symmetry(count).groups
        definition = {
            "count": count,
            "trap": recorded(trap, harmonic),
            "pair": recorded(pair),
            "mass": mass,
            "statistics": statistics,
            **named,
            "bounds": recorded_ends(searched)[0],
            "walls": recorded_ends(own)[0],
            "impenetrable": bool(impenetrable and count > 1),
            **({"periodic": recorded_ends(rings)[0]} if ring else {}),
        }
        self._hamiltonian = particles.Particles(
            names=tuple(f"x{a + 1}" for a in range(count)) if count > 1 else ("x",),
            masses=np.full(count, inertia),
            bounds=np.tile(region.bounds, (count, 1)),
            rings=np.tile(rings, (count, 1)),
            walls=np.tile(hard, (count, 1)),
            own_walls=np.tile(own, (count, 1)),
            symmetry=Symmetry(
                groups,
                bool(impenetrable) or count == 1,
                bool(harmonic) and count > 1,
                ring and count > 1,
                seam_sign(count, statistics) if around else 1,
            ),
            known=known,
            units=scaled,
            definition=definition,
            statistics=statistics,
            deltas=single.deltas,
            one_body=single,
            harmonic=harmonic,
            pairs=tuple(Pair(a, b, inner) for a, b in pairs),
            trap=outer,
        )


def build(definition: Mapping[str, Any]) -> Hamiltonian:
    """The inverse of `Hamiltonian.definition`."""
    given = dict(definition)
    if ("trap" in given) == ("potential" in given):
        raise InputError("give either a trap, for particles, or a potential in coordinates.")
    for key in ("coordinates", "twist") if "trap" in given else ("pair", "impenetrable"):
        if key in given:
            raise InputError(f"{key} goes with a {'potential' if 'trap' in given else 'trap'}.")
    for key in ("potential", "trap", "pair"):
        if isinstance(given.get(key), Mapping):
            harmonic = given[key]["harmonic"]
            given[key] = Unsaved(harmonic and HarmonicTrap(**harmonic))
    if isinstance(mass := given.get("mass"), list) and any(isinstance(m, Mapping) for m in mass):
        given["mass"] = Unsaved(None)
    if "scales" in given.get("units", ()):
        given["units"] = Units.restored(given["units"])
    return (Particles if "trap" in given else System)(**given)._hamiltonian
