"""The one door to a Hamiltonian, from Python, a config or a store. Past it, nothing is checked."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from itnumm.arrays import Reals
from itnumm.errors import InputError, quoted, suggestion
from itnumm.systems import particles
from itnumm.systems.arguments import (
    Interval,
    Number,
    Potential,
    Unsaved,
    Vectorised,
    by_name,
    each,
    interval,
    positive,
    recorded,
    require_name,
    resolve_parameters,
)
from itnumm.systems.hamiltonian import Coordinates, Hamiltonian, HarmonicTrap, Pair
from itnumm.systems.probing import as_parabola, blocks_passage, walled_off
from itnumm.systems.symmetry import SIGNS, Group, Symmetry, no_symmetry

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
        mass: One for all, a list, or a mapping from coordinate names.
        parameters: Named numbers for the formulas.
        bounds: Where to look for wells, as {"x": (low, high)}. States may reach beyond.
        walls: Where the wavefunction must vanish, likewise. None leaves a side open.
    """

    def __init__(
        self,
        potential: Potential,
        coordinates: Sequence[str] = ("x",),
        *,
        mass: Number | Sequence[Number] | Mapping[str, Number] = 1.0,
        parameters: Mapping[str, Number] | None = None,
        bounds: Mapping[str, Interval] | None = None,
        walls: Mapping[str, Interval] | None = None,
    ) -> None:
        names = (coordinates,) if isinstance(coordinates, str) else tuple(coordinates)
        if not 1 <= len(names) <= MAX_COORDINATES:
            raise InputError(f"coordinates: give 1 to {MAX_COORDINATES} names, not {len(names)}.")
        for a, name in enumerate(names):
            require_name("coordinates", name, names[:a])
        known = resolve_parameters(parameters, names)
        function = Vectorised("potential", potential, names, known)
        masses = [positive("mass", m, known) for m in each("mass", mass, names, 1.0)]
        searched, hard = _region(names, bounds, walls, known)
        if not isinstance(potential, Unsaved):
            hard = walled_off(function, searched, hard)
        definition = {
            "potential": recorded(potential),
            "coordinates": list(names),
            "mass": masses,
            "parameters": known,
            "bounds": dict(zip(names, _recorded(searched), strict=True)),
            "walls": dict(zip(names, _recorded(hard), strict=True)),
        }
        self._hamiltonian = Coordinates(
            names=names,
            masses=np.array(masses),
            bounds=searched,
            walls=hard,
            symmetry=no_symmetry(len(names)),
            parameters=known,
            definition=definition,
            function=function,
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
        impenetrable: bool = False,
    ) -> None:
        if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_PARTICLES:
            raise InputError(f"give 1 to {MAX_PARTICLES} particles, not {quoted(count)}.")
        if statistics not in list(SIGNS):
            raise InputError(
                f"unknown statistics {quoted(statistics)}. {suggestion(statistics, SIGNS)}"
            )
        count, known = int(count), resolve_parameters(parameters, ("x", "r"))
        mass, outer = positive("mass", mass, known), Vectorised("trap", trap, ["x"], known)
        inner = Vectorised("pair", 0.0 if pair is None else pair, ["r"], known)
        pairs = [] if pair is None else list(itertools.combinations(range(count), 2))
        given = {"bounds": bounds, "walls": walls}
        ends: dict[str, Any] = {
            k: e if isinstance(e, Mapping) else {"x": e} for k, e in given.items()
        }
        searched, hard = _region(["x"], ends["bounds"], ends["walls"], known)
        harmonic = None
        if np.isinf(hard).all():
            harmonic = trap.harmonic if isinstance(trap, Unsaved) else as_parabola(outer, mass)
        if pairs and not isinstance(pair, Unsaved):
            impenetrable = impenetrable or blocks_passage(inner, statistics)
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
        }
        self._hamiltonian = particles.Particles(
            names=tuple(f"x{a + 1}" for a in range(count)) if count > 1 else ("x",),
            masses=np.full(count, mass),
            bounds=np.tile(searched, (count, 1)),
            walls=np.tile(hard, (count, 1)),
            symmetry=Symmetry(
                groups, bool(impenetrable) or count == 1, bool(harmonic) and count > 1
            ),
            parameters=known,
            definition=definition,
            statistics=statistics,
            one_body=System(outer, mass=mass, parameters=known, **ends)._hamiltonian,
            harmonic=harmonic,
            pairs=tuple(Pair(a, b, inner) for a, b in pairs),
            trap=outer,
        )


def build(definition: Mapping[str, Any]) -> Hamiltonian:
    """The inverse of `Hamiltonian.definition`."""
    given = dict(definition)
    if ("trap" in given) == ("potential" in given):
        raise InputError("give either a trap, for particles, or a potential in coordinates.")
    for key in ("coordinates",) if "trap" in given else ("pair", "impenetrable"):
        if key in given:
            raise InputError(f"{key} goes with a {'potential' if 'trap' in given else 'trap'}.")
    for key in ("potential", "trap", "pair"):
        if isinstance(given.get(key), Mapping):
            harmonic = given[key]["harmonic"]
            given[key] = Unsaved(harmonic and HarmonicTrap(**harmonic))
    return (Particles if "trap" in given else System)(**given)._hamiltonian


def _region(
    names: Sequence[str], bounds: object, walls: object, known: Mapping[str, float]
) -> tuple[Reals, Reals]:
    """The part of the bounds that lies between the walls, and the walls. Each is (D, 2)."""

    def intervals(key: str, given: object) -> Reals:
        named = zip(names, by_name(key, given or {}, names, None), strict=True)
        return np.array([interval(f"{key}.{name}", ends, known) for name, ends in named])

    hard = intervals("walls", walls)
    searched = np.clip(intervals("bounds", bounds), hard[:, :1], hard[:, 1:])
    if (searched[:, 0] >= searched[:, 1]).any():
        raise InputError("bounds: they lie outside the walls.")
    return searched, hard


def _recorded(intervals: Reals) -> list[list[float | None]]:
    return [[float(end) if np.isfinite(end) else None for end in ends] for ends in intervals]
