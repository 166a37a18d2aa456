"""The one door to a Hamiltonian, from Python, a config or a store. Past it, nothing is checked."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.systems import features, particles
from itnumm.systems.arguments import (
    Interval,
    Number,
    Unsaved,
    by_name,
    each,
    interval,
    positive,
    recorded,
    require_name,
    resolve_parameters,
)
from itnumm.systems.features import Delta
from itnumm.systems.formula import constant
from itnumm.systems.functions import Function, Potential, function, wrapped
from itnumm.systems.hamiltonian import Coordinates, Hamiltonian, HarmonicTrap, Pair
from itnumm.systems.probing import as_parabola, blocks_passage, walled_off
from itnumm.systems.symmetry import SIGNS, Group, Symmetry, no_symmetry, seam_sign

MAX_COORDINATES, MAX_PARTICLES = 4, 8  # beyond these, no mesh fits a workstation


class Definition:
    _hamiltonian: Hamiltonian

    def __repr__(self) -> str:
        arguments = ", ".join(
            f"{key}={value!r}" for key, value in self._hamiltonian.definition.items()
        )
        return f"{type(self).__name__}({arguments})"


class System(Definition):
    """H = Σ p_a² / 2m_a + V(q_1, ..., q_D) in one to four named coordinates, with ħ = 1.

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
    ) -> None:
        names = (coordinates,) if isinstance(coordinates, str) else tuple(coordinates)
        if not 1 <= len(names) <= MAX_COORDINATES:
            raise InputError(f"coordinates: give 1 to {MAX_COORDINATES} names, not {len(names)}.")
        for a, name in enumerate(names):
            require_name("coordinates", name, names[:a])
        known = resolve_parameters(parameters, names)
        alone = len(names) == 1
        term = function("potential", potential, names, known, deltas=alone)
        masses = each("mass", mass, names, 1.0)
        varying = _varying_mass(masses, names, known)
        if varying is None:
            masses = [positive("mass", m, known) for m in masses]
        searched, hard, rings = _region(names, known, bounds, walls, periodic)
        if not isinstance(potential, Unsaved):
            hard = walled_off(term.within(hard, rings), searched, hard)
        joined = np.isfinite(rings[:, 0])
        definition: dict[str, Any] = {
            "potential": recorded(potential),
            "coordinates": list(names),
            "mass": list(map(recorded, masses)),
            "parameters": known,
            "bounds": dict(zip(names, _recorded(searched), strict=True)),
            "walls": dict(zip(names, _recorded(hard), strict=True)),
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
            masses=np.array([np.nan] if varying else masses),
            bounds=np.where(joined[:, None], rings, searched),
            walls=hard,
            rings=rings,
            symmetry=no_symmetry(len(names)),
            parameters=known,
            definition=definition,
            twist=definition.get("twist", 0.0),
            deltas=_placed(deltas, hard[0], rings[0]),
            varying_mass=varying and varying.within(hard, rings),
            function=term.within(hard, rings),
        )


class Particles(Definition):
    """H = Σ_a [p_a² / 2m + V1(x_a)] + Σ_a<b V2(|x_a - x_b|) for particles on a line, with ħ = 1.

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
    ) -> None:
        if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_PARTICLES:
            raise InputError(f"give 1 to {MAX_PARTICLES} particles, not {quoted(count)}.")
        if statistics not in list(SIGNS):
            raise InputError(
                f"unknown statistics {quoted(statistics)}. {suggestion(statistics, SIGNS)}"
            )
        count, known = int(count), resolve_parameters(parameters, ("x", "r"))
        mass = positive("mass", mass, known)
        outer = function("trap", trap, ["x"], known, deltas=count == 1)
        inner = function("pair", 0.0 if pair is None else pair, ["r"], known)
        pairs = [] if pair is None else list(itertools.combinations(range(count), 2))
        given = {"bounds": bounds, "walls": walls, "periodic": periodic}
        ends: dict[str, Any] = {
            k: e if isinstance(e, Mapping) else {"x": e} for k, e in given.items()
        }
        searched, hard, rings = _region(["x"], known, **ends)
        if pairs and not isinstance(pair, Unsaved):
            impenetrable = impenetrable or blocks_passage(inner.up_to(hard, rings), statistics)
        outer, inner = outer.within(hard, rings), inner.of_distance(hard, rings)
        single = System(outer, mass=mass, parameters=known, **ends)._hamiltonian
        harmonic, ring = None, bool(np.isfinite(rings).all())
        if np.isinf(hard).all() and not ring and not single.deltas:
            harmonic = trap.harmonic if isinstance(trap, Unsaved) else as_parabola(outer, mass)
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
            "parameters": known,
            "bounds": _recorded(searched)[0],
            "walls": _recorded(hard)[0],
            "impenetrable": bool(impenetrable and count > 1),
            **({"periodic": _recorded(rings)[0]} if ring else {}),
        }
        self._hamiltonian = particles.Particles(
            names=tuple(f"x{a + 1}" for a in range(count)) if count > 1 else ("x",),
            masses=np.full(count, mass),
            bounds=np.tile(rings if ring else searched, (count, 1)),
            rings=np.tile(rings, (count, 1)),
            walls=np.tile(hard, (count, 1)),
            symmetry=Symmetry(
                groups,
                bool(impenetrable) or count == 1,
                bool(harmonic) and count > 1,
                ring and count > 1,
                seam_sign(count, statistics) if around else 1,
            ),
            parameters=known,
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
    return (Particles if "trap" in given else System)(**given)._hamiltonian


def _region(
    names: Sequence[str],
    known: Mapping[str, float],
    bounds: object,
    walls: object,
    periodic: object,
) -> tuple[Reals, Reals, Reals]:
    """The part of the bounds that lies between the walls, the walls and the rings. Each (D, 2)."""

    def intervals(key: str, given: object) -> Reals:
        named = zip(names, by_name(key, given or {}, names, None), strict=True)
        return np.array([interval(f"{key}.{name}", ends, known) for name, ends in named])

    hard, rings = intervals("walls", walls), intervals("periodic", periodic)
    searched = np.clip(intervals("bounds", bounds), hard[:, :1], hard[:, 1:])
    if (searched[:, 0] >= searched[:, 1]).any():
        raise InputError("bounds: they lie outside the walls.")
    for a in np.flatnonzero(np.isfinite(rings).any(axis=1)).tolist():
        if not np.isfinite(rings[a]).all():
            raise InputError(f"periodic.{names[a]}: a ring needs both of its ends.")
        if np.isfinite(hard[a]).any():
            raise InputError(f"periodic.{names[a]}: give {names[a]} a ring or walls, not both.")
        searched[a] = hard[a]  # all of a ring is searched
    return searched, hard, rings


def _varying_mass(
    masses: list[Any], names: Sequence[str], known: Mapping[str, float]
) -> Function | None:
    """The mass as a function, if it depends on position."""
    for mass in masses:
        if callable(mass) or isinstance(mass, str):
            found = function("mass", mass, names, known)
            if callable(mass) or any(isinstance(step, int) for step in found.program):
                if len(names) > 1:
                    raise InputError("mass: it can depend on position only in one coordinate.")
                return found
    return None


def _placed(deltas: Sequence[Delta], walls: Reals, ring: Reals) -> tuple[Delta, ...]:
    """Those that a wavefunction feels, in order, and with one for each place."""
    summed: dict[float, float] = {}
    for place, strength in deltas:
        if np.isfinite(ring[0]):
            place = float(wrapped(ring[0], ring[1], np.array(place)))
        summed[place] = summed.get(place, 0.0) + strength
    return tuple(Delta(x, g) for x, g in sorted(summed.items()) if g and walls[0] < x < walls[1])


def _recorded(intervals: Reals) -> list[list[float | None]]:
    return [[float(end) if np.isfinite(end) else None for end in ends] for ends in intervals]
