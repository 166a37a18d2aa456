"""The ways in which a sector can break up into two fragments.

A fragment may itself be unbound, so a break-up into more is among these. Only the sectors of a
fragment that can hold its lowest level are listed.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from itnumm.errors import InputError
from itnumm.model.cluster import Cluster, Identical, Sector, highest_projection
from itnumm.potential.central import has_long_attraction, value_far_away


class Channel(NamedTuple):
    """Two `fragments` that are far apart.

    Attributes:
        between: The energy of the forces between them, with any constant.
        attracts_far_out: Whether those forces bind an endless series, as Coulomb's does.
    """

    fragments: tuple[Sector, Sector]
    between: float
    attracts_far_out: bool

    @property
    def description(self) -> str:
        ordered = sorted(self.fragments, key=lambda each: -each.cluster.size)
        return " and ".join(f"({_described(each.cluster)})" for each in ordered)


def _described(cluster: Cluster) -> str:
    counts = Counter(cluster.names[int(cluster.has_centre) :])
    words = [
        f"{count} {name}" + "s" * (name == "particle" and count > 1)
        for name, count in counts.items()
    ]
    if not words:
        return "the empty trap"
    return " + ".join(words) + " in the trap" * cluster.has_centre


def splits(cluster: Cluster) -> Iterator[tuple[list[int], list[int]]]:
    """The bodies of the two fragments, for each distinct way to split the cluster."""
    seen = set()
    for size in range(1, cluster.size):
        for leaving in itertools.combinations(range(1, cluster.size), size):
            staying = [body for body in range(cluster.size) if body not in leaving]
            key = frozenset(
                tuple(cluster.names[body] for body in bodies) for bodies in (staying, leaving)
            )
            if key not in seen:
                seen.add(key)
                yield staying, list(leaving)


def crossing_pairs(cluster: Cluster, leaving: Sequence[int]) -> list[tuple[int, int]]:
    """The pairs with a force that have one body among these."""
    return [(a, b) for a, b in cluster.forces if (a in leaving) != (b in leaving)]


def _energy_between(cluster: Cluster, leaving: Sequence[int]) -> float:
    return value_far_away(cluster.forces[pair] for pair in crossing_pairs(cluster, leaving))


def can_break_up(cluster: Cluster) -> bool:
    """Whether some of the bodies can leave the others with a finite energy."""
    return any(_energy_between(cluster, leaving) < math.inf for _, leaving in splits(cluster))


def open_channels(sector: Sector) -> list[Channel]:
    """Those with a finite energy, among which is the lowest that the sector's symmetry allows."""
    cluster = sector.cluster
    channels = []
    for parts in splits(cluster):
        between = _energy_between(cluster, parts[1])
        if between == -math.inf:
            fragments = " and ".join(_described(cluster.fragment(each)) for each in parts)
            raise InputError(
                f"no level is bound, since the energy falls without end as {fragments} move apart."
            )
        if between == math.inf:
            continue
        allowed = [pair for pair in _fragment_sectors(sector, parts) if _can_couple(sector, *pair)]
        nodeless = [pair for pair in allowed if all(each.is_nodeless for each in pair)]
        attracts = has_long_attraction(
            [cluster.forces[pair] for pair in crossing_pairs(cluster, parts[1])]
        )
        channels += [
            Channel(pair, between + cluster.constant, attracts) for pair in nodeless[:1] or allowed
        ]
    return channels


def _fragment_sectors(
    sector: Sector, parts: tuple[list[int], list[int]]
) -> Iterator[tuple[Sector, Sector]]:
    """Each two sectors of the fragments whose spins can add up to the whole's."""
    clusters = [sector.cluster.fragment(bodies) for bodies in parts]
    are_twins = clusters[0].names == clusters[1].names
    for groups in itertools.product(*(_split_group(group, parts) for group in sector.identical)):
        choices = []
        for side, cluster in enumerate(clusters):
            own = tuple(pair[side] for pair in groups if len(pair[side].bodies) > 1)
            choices.append(_lowest_sectors(Sector(cluster, own), are_twins))
        yield from itertools.product(*choices)


def _split_group(
    group: Identical, parts: tuple[list[int], list[int]]
) -> Iterator[tuple[Identical, Identical]]:
    first, second = (
        tuple(bodies.index(body) for body in group.bodies if body in bodies) for bodies in parts
    )
    if group.spin is None:
        yield Identical(first), Identical(second)
        return
    twice_spins = (range(len(each) % 2, len(each) + 1, 2) for each in (first, second))
    for a, b in itertools.product(*twice_spins):
        if abs(a - b) <= 2 * group.spin <= a + b:
            yield highest_projection(first, a / 2), highest_projection(second, b / 2)


def _lowest_sectors(scalar: Sector, has_a_twin: bool) -> list[Sector]:
    """The sectors with these spins that may have the lowest level, or its continuum."""
    cluster = scalar.cluster
    if cluster.size == 1:
        return [scalar]
    if scalar.is_nodeless:  # A twin may forbid both to be in their ground states.
        highest = 2 * has_a_twin
    else:  # In a closed shell or a ring, each fermion adds up to a unit or two.
        fermions = sum(len(group.bodies) for group in scalar.identical if not group.is_symmetric)
        highest = (
            1 if cluster.size == 2 else max(2, math.comb(fermions, 2) * (cluster.dimensions == 2))
        )
    sectors = [Sector(cluster, scalar.identical, momentum) for momentum in range(highest + 1)]
    if not scalar.is_nodeless and cluster.size > 2:
        sectors.append(Sector(cluster, scalar.identical, is_axial=True))
    return sectors


def _can_couple(whole: Sector, first: Sector, second: Sector) -> bool:
    """Whether some relative motion gives the two fragments the whole's momentum and parity."""
    if _is_forbidden_to_twins(whole, first, second):
        return False
    if whole.cluster.dimensions == 2:
        return True
    (total, parity), (a, parity_a), (b, parity_b) = (
        (1, 0) if each.is_axial else (each.angular_momentum, each.angular_momentum)
        for each in (whole, first, second)
    )
    return any(
        (parity_a + parity_b + relative - parity) % 2 == 0
        for together in range(abs(a - b), a + b + 1)
        for relative in range(abs(total - together), total + together + 1)
    )


def _is_forbidden_to_twins(whole: Sector, first: Sector, second: Sector) -> bool:
    """Two identical fragments in one scalar state need an even sum of L and the total spins."""
    are_identical = sum(len(group.bodies) for group in whole.identical) == whole.cluster.size
    are_twins = (first.cluster.names, first.identical) == (second.cluster.names, second.identical)
    are_scalars = not any(each.angular_momentum or each.is_axial for each in (first, second))
    spins = sum(group.spin or 0 for group in whole.identical)
    return are_identical and are_twins and are_scalars and (whole.angular_momentum + spins) % 2 == 1
