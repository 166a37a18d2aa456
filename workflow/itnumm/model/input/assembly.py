"""From species and their pair potentials to a Hamiltonian. Identical particles are one species."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from itnumm.errors import InputError, located, quoted, suggestion
from itnumm.formulas import features
from itnumm.formulas.function import Function, Potential, function
from itnumm.model.hamiltonian import MOST_IN_A_CHAIN, MOST_ON_A_MESH, HarmonicTrap, Pair, Species
from itnumm.model.input.arguments import Unsaved
from itnumm.model.input.coordinates import System
from itnumm.model.input.domain import Region, checked_region, recorded_ends
from itnumm.model.input.probing import as_parabola, blocks_passage
from itnumm.model.input.vocabulary import Vocabulary
from itnumm.model.particles import Particles
from itnumm.model.symmetry import SIGNS, Group, Symmetry, seam_sign
from itnumm.runtime.arrays import Reals

SAME_OMEGA = 1e-12  # relative: what is left of two traps' difference after rounding


@dataclass(frozen=True)
class Entry:
    """A species as it was given, with its numbers checked."""

    name: str
    count: int
    statistics: str
    mass: float
    trap: Potential
    key: str = "trap"  # what messages call the trap


class Coupling(NamedTuple):
    """The pair potential between two species, as it was given."""

    key: str
    potential: Potential


def require_count(count: object) -> None:
    if not isinstance(count, int | np.integer) or not 1 <= count <= MOST_IN_A_CHAIN:
        raise InputError(
            f"give 1 to {MOST_ON_A_MESH} particles, or up to {MOST_IN_A_CHAIN} impenetrable ones "
            f"in a harmonic trap, not {quoted(count)}."
        )


def _require_a_chain(system: Particles) -> None:
    """Of more particles than a mesh holds."""
    flaws = {
        "are of several species or spins": system.named,
        "are on a ring": np.isfinite(system.rings).any(),
        "are between walls, or a table's ends": np.isfinite(system.walls).any(),
        "are not in a harmonic trap": not system.trapped,
        "can pass each other. If they should not, make them impenetrable": not system.is_chain,
        "have a pair potential from a table, whose ends and knots no error bar would cover. "
        "Fit it with a formula": system.tabulated,
    }
    for flaw in (flaw for flaw, found in flaws.items() if found):
        raise InputError(
            f"give 1 to {MOST_ON_A_MESH} particles, not {system.dimension}, since a mesh grows "
            f"tenfold with each. Up to {MOST_IN_A_CHAIN} need none if they are alike, impenetrable "
            f"and in a harmonic trap, but these {flaw}."
        )


def require_statistics(statistics: object) -> None:
    if statistics not in list(SIGNS):
        raise InputError(
            f"unknown statistics {quoted(statistics)}. {suggestion(statistics, SIGNS)}"
        )


def assembled(
    entries: Sequence[Entry],
    couplings: Mapping[tuple[int, int], Coupling],
    vocabulary: Vocabulary,
    ends: Mapping[str, Any],
    *,
    impenetrable: bool = False,
) -> Particles:
    """`couplings` go by the two species' positions, ascending. `ends`: bounds, walls, periodic.

    The definition is left without the species and their pairs.
    """
    known, units, named = vocabulary
    count = sum(entry.count for entry in entries)
    traps = [function(each.key, each.trap, ["x"], known, deltas=count == 1) for each in entries]
    ends = {key: each if isinstance(each, Mapping) else {"x": each} for key, each in ends.items()}
    region = checked_region(["x"], known, traps, **ends)
    ring = bool(np.isfinite(region.rings).all())
    starts = itertools.accumulate((entry.count for entry in entries), initial=0)
    species = tuple(
        _species(entry, start, trap, region, units.inertia * entry.mass)
        for entry, start, trap in zip(entries, starts, traps, strict=False)
    )
    pairs = _pairs(species, couplings, vocabulary, region, impenetrable)
    masses = np.concatenate([np.repeat(each.alone.masses, len(each.along)) for each in species])
    harmonic = _common_trap(species, masses)
    blocked = impenetrable or count == 1 or any(pair.contact == math.inf for pair in pairs)
    statistics = {entry.statistics for entry in entries}
    system = Particles(
        names=tuple(f"x{a + 1}" for a in range(count)) if count > 1 else ("x",),
        masses=masses,
        bounds=np.tile(region.bounds, (count, 1)),
        rings=np.tile(region.rings, (count, 1)),
        walls=np.tile(region.walls, (count, 1)),
        own_walls=np.tile(region.own_walls, (count, 1)),
        symmetry=replace(
            _exchanges(entries, ordered=blocked and len(entries) == 1, ring=ring and count > 1),
            relative=bool(harmonic) and count > 1,
            shares=tuple((masses / masses.sum()).tolist()) if np.ptp(masses) else (),
        ),
        known=known,
        units=units,
        definition={
            **named,
            "bounds": recorded_ends(region.searched)[0],
            "walls": recorded_ends(region.own_walls)[0],
            **({"periodic": recorded_ends(region.rings)[0]} if ring else {}),
        },
        statistics=statistics.pop() if len(statistics) == 1 else "mixed",
        deltas=species[0].alone.deltas,
        species=species,
        harmonic=harmonic,
        pairs=pairs,
    )
    if not system.fits_a_mesh:
        _require_a_chain(system)
    return system


def _species(entry: Entry, start: int, trap: Function, region: Region, inertia: float) -> Species:
    searched, walls, rings, own = region
    trap, harmonic = trap.within(walls, rings), None
    given = {"bounds": searched, "walls": own, "periodic": rings}
    ends: dict[str, Any] = {key: {"x": each[0]} for key, each in given.items()}
    alone = System(trap, mass=inertia, **ends)._hamiltonian
    if np.isinf([walls, rings]).all() and not alone.deltas:
        kept = entry.trap
        harmonic = kept.harmonic if isinstance(kept, Unsaved) else as_parabola(trap, inertia)
    along = range(start, start + entry.count)
    return Species(entry.name, along, entry.statistics, trap, harmonic, alone)


def _pairs(
    species: Sequence[Species],
    couplings: Mapping[tuple[int, int], Coupling],
    vocabulary: Vocabulary,
    region: Region,
    impenetrable: bool,
) -> tuple[Pair, ...]:
    pairs, ends = list[Pair](), (region.walls, region.rings)
    for (s, t), (key, given) in couplings.items():
        inner = function(key, given, ["r"], vocabulary.known, deltas=True)
        between = [(a, b) for a in species[s].along for b in species[t].along if a < b]
        with located(key):
            contact = features.contact(inner.program)
            blocked = impenetrable or (isinstance(given, Unsaved) and given.blocks)
            if between and not blocked and not isinstance(given, Unsaved):
                apart = s == t and species[s].statistics == "fermi"
                blocked = blocks_passage(inner.up_to(*ends), apart=apart)
        inner = inner.of_distance(*ends)
        pairs += [Pair(a, b, inner, math.inf if blocked else contact) for a, b in between]
    return tuple(sorted(pairs, key=lambda pair: pair[:2]))


def _common_trap(species: Sequence[Species], masses: Reals) -> HarmonicTrap | None:
    """That of the centre of mass, which separates if all the parabolas have one frequency."""
    traps = [each.harmonic for each in species for _ in each.along if each.harmonic]
    if len(traps) < len(masses):
        return None
    if len(set(traps)) == 1:
        return traps[0]
    omega, centres, floors = np.array([(t.omega, t.centre, t.floor) for t in traps]).T
    if np.ptp(omega) > SAME_OMEGA * omega.max():
        return None
    centre = np.average(centres, weights=masses)
    return HarmonicTrap(float(omega.mean()), float(centre), float(floors.mean()))


def _exchanges(entries: Sequence[Entry], *, ordered: bool, ring: bool) -> Symmetry:
    if ordered:  # in one ordering, particles that cannot pass have the φ of fermions
        count, statistics = entries[0].count, entries[0].statistics
        if ring and not SIGNS[statistics]:
            raise InputError(
                "statistics: on a ring, the levels of impenetrable particles depend on it. "
                "Give bose or fermi."
            )
        seam = seam_sign(count, statistics) if ring else 1
        return Symmetry((Group(count, SIGNS["fermi"]),), ordered=True, ring=ring, seam=seam)
    groups = list[Group]()
    for entry in entries:
        sign = SIGNS[entry.statistics]
        groups += [Group(entry.count, sign)] if sign else [Group(1)] * entry.count
    return Symmetry(tuple(groups), ring=ring)
