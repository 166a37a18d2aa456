"""From several species of particle to a Hamiltonian."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.formulas.function import Potential
from itnumm.formulas.parser import Names, constant
from itnumm.model.hamiltonian import HarmonicTrap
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
from itnumm.model.species import two_species

DEFAULTS = {"count": 1, "statistics": "distinguishable", "mass": 1.0, "trap": 0.0}
NAME = re.compile(r"\w[\w.+]{0,31}")  # without a hyphen, which joins two of them


class Mixture(Definition):
    """H = Σ_a [p_a² / 2m_a + V_a(x_a)] + Σ_a<b V_ab(|x_a - x_b|) for several species on a line.

    The coordinates x1, x2, ... run through the species in the order given.

    Args:
        species: By name, each one's "count" (1), "statistics" ("distinguishable"), "mass" (1)
            and "trap" (none). They are as for `Particles`.
        pair: One for all pairs, or a mapping such as {"li-k": ..., "li-li": ...}. The pairs that
            it leaves out do not interact.
        parameters: Named numbers for the formulas.
        bounds: As for `Particles`, and common to all species.
        walls: Likewise.
        periodic: Likewise.
        curves: As for a `System`.
        units: Likewise.
    """

    def __init__(
        self,
        species: Mapping[str, Mapping[str, Any]],
        pair: Potential | Mapping[str, Potential] | None = None,
        *,
        parameters: Mapping[str, Number] | None = None,
        bounds: Interval | Mapping[str, Interval] | None = None,
        walls: Interval | Mapping[str, Interval] | None = None,
        periodic: Interval | Mapping[str, Interval] | None = None,
        curves: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(species, Mapping) or not species:
            raise InputError('species: give each a name, as in {"li": {"count": 2, ...}, ...}.')
        vocabulary = checked_vocabulary(parameters, curves, units, ("x", "r"), self._points)
        entries = [_entry(name, given, vocabulary.known) for name, given in species.items()]
        with located("species"):
            require_count(sum(entry.count for entry in entries))
        names = list(species)
        couplings = _couplings(pair, names)
        ends = {"bounds": bounds, "walls": walls, "periodic": periodic}
        system = assembled(entries, couplings, vocabulary, ends)
        blocking = {each.potential.name for each in system.pairs if each.contact == math.inf}
        kept = {
            f"{names[s]}-{names[t]}": recorded(given, blocks=key in blocking)
            for (s, t), (key, given) in couplings.items()
        }
        definition = {
            "species": [  # a list, since their order counts
                [entry.name, _recorded(entry, each.harmonic)]
                for entry, each in zip(entries, system.species, strict=True)
            ],
            "pair": kept if isinstance(pair, Mapping) else recorded(pair, blocks=bool(blocking)),
            **system.definition,
        }
        self._hamiltonian = replace(system, definition=definition)


def _recorded(entry: Entry, harmonic: HarmonicTrap | None) -> dict[str, Any]:
    return {key: getattr(entry, key) for key in DEFAULTS} | {"trap": recorded(entry.trap, harmonic)}


def _entry(name: object, given: object, known: Names) -> Entry:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(
            f"species: {quoted(name)} is not allowed. A name has up to 32 letters, digits and "
            '_ . +. A hyphen joins two of them, as in the pair "li-k".'
        )
    with located(f"species.{name}"):
        if not isinstance(given, Mapping):
            raise InputError(f"give a set of keys, from: {', '.join(DEFAULTS)}.")
        for key in (key for key in given if key not in DEFAULTS):
            raise InputError(f"unknown key {quoted(key)}. {suggestion(key, DEFAULTS)}")
        values = {**DEFAULTS, **{key: each for key, each in given.items() if each is not None}}
        with located("count"):
            count = constant(values["count"], known)
            require_count(int(count) if count.is_integer() else count)
        require_statistics(values["statistics"])
        mass = positive("mass", values["mass"], known)
    place = f"species.{name}.trap"
    return Entry(name, int(count), values["statistics"], mass, values["trap"], place)


def _couplings(pair: Any, names: Sequence[str]) -> dict[tuple[int, int], Coupling]:
    if not isinstance(pair, Mapping):
        every = itertools.combinations_with_replacement(range(len(names)), 2)
        return {} if pair is None else dict.fromkeys(every, Coupling("pair", pair))
    couplings = dict[tuple[int, int], Coupling]()
    for key, given in pair.items():
        with located("pair"):
            if (both := two_species(key, names)) in couplings:
                raise InputError(f"{quoted(key)} is given twice, in one order or the other.")
        couplings[both] = Coupling(f"pair.{key}", 0.0 if given is None else given)
    return couplings
