"""From particles of one kind, with or without spin, to a Hamiltonian."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from itnumm.errors import InputError, quoted
from itnumm.formulas.function import Potential
from itnumm.model.input.arguments import Interval, Number, positive, recorded
from itnumm.model.input.assembly import (
    Coupling,
    Entry,
    assembled,
    require_count,
    require_statistics,
)
from itnumm.model.input.base import Definition
from itnumm.model.input.vocabulary import checked_vocabulary

SPINS = {"u": "up", "d": "down"}
ARROWS = str.maketrans("↑↓", "ud", " ,")


class Particles(Definition):
    """H = Σ_a [p_a² / 2m + V1(x_a)] + Σ_a<b V2(|x_a - x_b|) for particles on a line.

    Args:
        count: How many: up to 8, or 32 that are impenetrable and in a harmonic trap.
        trap: V1, as a formula in x or a vectorised callable.
        pair: V2, as a formula in r or a vectorised callable. In a formula, delta(r) is the
            contact interaction δ(x_a - x_b).
        mass: Of each particle.
        statistics: "bose", "fermi", or by default "distinguishable". `spins` imply "fermi".
        spins: For fermions of spin 1/2, that of each along one axis, as in "uud".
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
        statistics: str | None = None,
        spins: str | None = None,
        parameters: Mapping[str, Number] | None = None,
        bounds: Interval | Mapping[str, Interval] | None = None,
        walls: Interval | Mapping[str, Interval] | None = None,
        periodic: Interval | Mapping[str, Interval] | None = None,
        impenetrable: bool = False,
        curves: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        require_count(count)
        if statistics is None:
            statistics = "distinguishable" if spins is None else "fermi"
        require_statistics(statistics)
        spins = "" if spins is None else _checked_spins(spins, count, statistics)
        vocabulary = checked_vocabulary(parameters, curves, units, ("x", "r"), self._points)
        count, mass = int(count), positive("mass", mass, vocabulary.known)
        # Spin is a mixture of the up particles and the down ones, which come in that order.
        counts = {name: spins.count(letter) for letter, name in SPINS.items() if letter in spins}
        entries = [
            Entry(name, n, statistics, mass, trap) for name, n in (counts or {"": count}).items()
        ]
        if isinstance(pair, Mapping):
            raise InputError("pair: one for each two species goes with species, in a mixture.")
        couplings = {}
        if pair is not None or (impenetrable and len(entries) > 1):
            every = itertools.combinations_with_replacement(range(len(entries)), 2)
            couplings = dict.fromkeys(every, Coupling("pair", 0.0 if pair is None else pair))
        ends = {"bounds": bounds, "walls": walls, "periodic": periodic}
        system = assembled(entries, couplings, vocabulary, ends, impenetrable=bool(impenetrable))
        blocked = impenetrable or any(each.contact == math.inf for each in system.pairs)
        definition = {
            "count": count,
            "trap": recorded(trap, system.harmonic),
            "pair": recorded(pair),
            "mass": mass,
            "statistics": statistics,
            **({"spins": spins} if spins else {}),
            **system.definition,
            "impenetrable": bool(blocked and count > 1),
        }
        system = replace(system, definition=definition, spins=spins)
        self._hamiltonian = replace(system, names=tuple(system.names[a] for a in system.typed))


def plain_spins(given: object) -> str:
    """A letter for each particle, from how people write them."""
    spins = given.lower().translate(ARROWS) if isinstance(given, str) else ""
    if not spins or set(spins) - SPINS.keys():
        raise InputError(f'spins is {quoted(given)}. Give u or d for each particle, as in "uud".')
    return spins


def _checked_spins(given: object, count: int, statistics: str) -> str:
    if len(spins := plain_spins(given)) != count:
        raise InputError(f"spins: {quoted(given)} names {len(spins)} particle(s), not {count}.")
    if statistics != "fermi":
        raise InputError(
            f"spins are for fermions, and the statistics is {statistics}. "
            "For other particles with two internal states, use a mixture of two species."
        )
    return spins
