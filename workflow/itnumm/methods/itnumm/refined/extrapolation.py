"""The limit Δτ → 0 of a sequence of energies, with an error bar from how it is seen to settle.

For a smooth potential the error is a Δτ⁴ + b Δτ⁶ + ..., but a kink, a wall or a singular repulsion
gives other powers, and a jump gives none. So several accelerated sequences are formed, by
Richardson's and by Aitken's method. Each is judged by its own last differences, and the one with
the smallest error bar is taken.

The constants were chosen on several hundred random sequences, checked against the DVR. Throughout,
each Δτ is `ratio` times the last, and an order is a power of Δτ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from itnumm.convergence.geometric_tail import aged_steps, observed_contractions, tail_factor
from itnumm.runtime.arrays import Reals

# The first two orders in the error of a smooth potential.
FIRST_ORDER = 4
SECOND_ORDER = 6
# The order of an error that goes as the spacing, as that from a jump in V does.
SLOWEST_ORDER = 0.5
# The orders in the error from spreading a jump over a width that goes as √Δτ.
SMOOTHING_ORDERS = (1.0, 1.5, 2.0, 2.5)

# An error bar takes this many terms, which give three differences and so two rates.
TERMS_FOR_A_BAR = 4
# Around a rough place errors can cancel for several steps on end, so it takes more there.
TERMS_FOR_A_ROUGH_BAR = 6
# With fewer steps than these, extrapolations agreed by chance: for a smooth potential, and for a
# rough one. With smoothed jumps, a state beside one may even be out of sight on coarser steps.
FEWEST_STEPS = 5
FEWEST_ROUGH_STEPS = 7
FEWEST_SMOOTHED_STEPS = 9
# The safety factors on the sum of the differences to come.
SMOOTH_SAFETY = 2.0
ROUGH_SAFETY = 3.0
# The differences before the last two count by this much, since the sequence may have settled since.
OLD_DIFFERENCE_WEIGHT = 0.7
# While a core is still aliased, no error bar rests on less than this of the last raw difference.
ALIASED_FLOOR = 0.8
# From this measured order on, the sequence is that of a steep core on its way to the fourth.
STEEP_CORE_ORDER = 2.3
# The bracket around such a limit is widened by this factor, and by this of the last difference.
BRACKET_SAFETY = 1.2
BRACKET_FLOOR = 1 / 20
# Aitken's method removes a measured order below the first of these, and leaves the second.
AITKEN_BELOW_ORDER = 3
ORDER_AFTER_AITKEN = 1.5


@dataclass(frozen=True)
class Limit:
    """L extrapolated levels.

    Attributes:
        values: The energies.
        truncation: The part of each error bar that a smaller Δτ would shrink.
        noise: The part that comes from the boundary of the mesh, and from the eigensolver.
        contraction: The factor by which the truncation shrinks with each step.
        mixing: Its states in terms of those of the last step, if they differ. Shape (L, L).
    """

    values: Reals
    truncation: Reals
    noise: Reals
    contraction: float
    mixing: Reals | None = None

    @property
    def errors(self) -> Reals:
        return self.truncation + self.noise

    def mixed(self, shifts: Reals) -> Reals:
        """What its levels get of some shifts of the last step's levels."""
        return shifts if self.mixing is None else shifts @ self.mixing**2


@dataclass(frozen=True)
class EnergySequence:
    """Estimates of L levels, one row for each refinement step.

    Attributes:
        terms: The estimates.
        noise: What each is off by, for any other reason than Δτ and the spacing.
        order: The lowest order that may be left in it.
        fastest_order: The highest at which it is trusted to go on settling.
        least_difference: Its error bar rests on no smaller difference than this.
    """

    terms: Reals
    noise: Reals
    order: float
    fastest_order: float = FIRST_ORDER
    least_difference: Reals | float = 0.0

    def richardson(self, tail: Reals | float, order_left: float) -> "EnergySequence":
        """The sequence without an error that is `tail` times the last difference."""
        terms = self.terms[1:] + tail * np.diff(self.terms, axis=0)
        noise = (1 + tail) * self.noise[1:] + tail * self.noise[:-1]
        return EnergySequence(terms, noise, order_left)


def extrapolate(
    energies: Reals, noise: Reals, ratio: float, rough_order: float = math.inf
) -> Limit:
    """The limit of energies of shape (steps, L), whose noise is as in `EnergySequence`.

    `rough_order` is the lowest order that the potential's rough places are known to add.
    """
    is_smooth = rough_order == math.inf
    limits: list[Limit | None] = [slowest_limit(energies, noise, ratio)]
    if len(energies) >= (FEWEST_STEPS if is_smooth else FEWEST_ROUGH_STEPS):
        raw = EnergySequence(energies, noise, rough_order)
        for sequence in _accelerated(raw, ratio):
            if len(sequence.terms) >= TERMS_FOR_A_BAR:
                limits.append(settled_limit(sequence, ratio))
        if is_smooth:
            limits.append(_bracketed_limit(raw, ratio))
    return _sharpest(limits)


def extrapolate_smoothed(
    energies: Reals, noise: Reals, ratio: float, plain: Limit, smoothing_shifts: Reals
) -> Limit:
    """The same where each step spread V's jumps over a width that goes as √Δτ.

    The `plain` limit serves if the jumps are slight, and the shifts bound what it then misses. Or
    else the orders that come of the smoothing are removed, one by one. What is left is trusted only
    with the slowest order. That is the pace of a barrier which is still narrower than the width,
    and its error may cancel the others' for a while.
    """
    limits: list[Limit | None] = [replace(plain, truncation=plain.truncation + smoothing_shifts)]
    if len(energies) >= FEWEST_SMOOTHED_STEPS:
        sequence = EnergySequence(energies, noise, SLOWEST_ORDER)
        for order in SMOOTHING_ORDERS:
            sequence = sequence.richardson(_tail(ratio, order), SLOWEST_ORDER)
            if len(sequence.terms) >= TERMS_FOR_A_ROUGH_BAR:
                limits.append(settled_limit(sequence, ratio))
    return _sharpest(limits)


def _sharpest(limits: list[Limit | None]) -> Limit:
    return min(filter(None, limits), key=lambda limit: float(limit.errors.max()))


def _tail(ratio: float, order: Reals | float) -> Reals | float:
    """What remains of an error of this order, in units of the last difference."""
    return 1 / (ratio**-order - 1)


def _bracketed_limit(raw: EnergySequence, ratio: float) -> Limit | None:
    """The limit of a sequence whose measured order stays a little below four.

    That is how a steep core converges. What remains then lies between what the fourth order would
    leave and what the slowest recent order would.
    """
    differences = np.diff(raw.terms[-FEWEST_STEPS:], axis=0)
    with np.errstate(all="ignore"):
        orders = np.log(differences[1:] / differences[:-1]) / np.log(ratio)
    if not ((orders > STEEP_CORE_ORDER) & (orders < FIRST_ORDER)).all():
        return None
    best = raw.richardson(_tail(ratio, FIRST_ORDER), SECOND_ORDER)
    best = best.richardson(_tail(ratio, SECOND_ORDER), math.inf)
    slowest = orders.min(axis=0)
    bracketing_orders = np.stack([slowest, np.full_like(slowest, FIRST_ORDER)])
    ends = raw.terms[-1] + differences[-1] * _tail(ratio, bracketing_orders)
    width = np.abs(ends - best.terms[-1]).max(axis=0) + BRACKET_FLOOR * np.abs(differences[-1])
    return Limit(best.terms[-1], BRACKET_SAFETY * width, best.noise[-1], ratio**FIRST_ORDER)


def _accelerated(raw: EnergySequence, ratio: float) -> Iterator[EnergySequence]:
    """The sequence itself, and the same with known or measured orders removed."""
    is_smooth = raw.order == math.inf
    without_fourth = raw.richardson(_tail(ratio, FIRST_ORDER), raw.order)
    without_sixth = without_fourth.richardson(_tail(ratio, SECOND_ORDER), raw.order)

    # While a core is still aliased the differences shrink unevenly, and can agree by chance.
    differences = np.abs(np.diff(raw.terms[-FEWEST_STEPS:], axis=0))
    largest = differences.max(axis=1)
    is_aliased = is_smooth and (largest[1:] > ratio**2 * largest[:-1]).any()
    floor = ALIASED_FLOOR * differences[-1] * is_aliased
    yield replace(raw, least_difference=floor)
    yield replace(without_fourth, least_difference=floor)
    yield replace(without_sixth, least_difference=floor, fastest_order=SECOND_ORDER)

    if SLOWEST_ORDER < raw.order < FIRST_ORDER:
        for sequence in (raw, without_fourth):
            yield sequence.richardson(_tail(ratio, raw.order), raw.order + SLOWEST_ORDER)
    if is_smooth and (aitken := _aitken(raw, ratio)):
        yield aitken


def _aitken(raw: EnergySequence, ratio: float) -> EnergySequence | None:
    """The sequence without the order that each level is measured to have, if that is a low one."""
    differences = np.diff(raw.terms[-TERMS_FOR_A_ROUGH_BAR:], axis=0)
    with np.errstate(all="ignore"):
        contractions = differences[1:] / differences[:-1]
    if not (
        (contractions > ratio**AITKEN_BELOW_ORDER) & (contractions < ratio**SLOWEST_ORDER)
    ).all():
        return None
    tails = contractions / (1 - contractions)
    recent = EnergySequence(raw.terms[-len(differences) :], raw.noise[-len(differences) :], 0)
    accelerated = recent.richardson(tails, ORDER_AFTER_AITKEN)
    # The tails come from the same noisy energies, which amplifies those once more.
    return replace(accelerated, noise=accelerated.noise * (1 + 2 * tails))


def settled_limit(sequence: EnergySequence, ratio: float) -> Limit | None:
    """The last term, if the differences shrink. Its error is the sum of those that are to come."""
    terms = sequence.terms[-TERMS_FOR_A_BAR:]
    noise = sequence.noise[-TERMS_FOR_A_BAR:]
    earlier, latest = observed_contractions(np.abs(np.diff(terms, axis=0)), noise[1:] + noise[:-1])
    expected = ratio ** max(min(sequence.order, sequence.fastest_order), SLOWEST_ORDER)
    # An earlier slow contraction counts too, but less, since the sequence may just have settled.
    contraction = max(latest, min(earlier, 1) ** 2, expected)
    if contraction > ratio**SLOWEST_ORDER:
        return None

    is_smooth = sequence.order == math.inf
    remembered = sequence.terms[-(TERMS_FOR_A_BAR if is_smooth else TERMS_FOR_A_ROUGH_BAR) :]
    aged = aged_steps(np.abs(np.diff(remembered, axis=0)), contraction)
    aged[:-2] *= OLD_DIFFERENCE_WEIGHT
    remaining = np.maximum(tail_factor(contraction) * aged.max(axis=0), sequence.least_difference)
    safety = SMOOTH_SAFETY if is_smooth else ROUGH_SAFETY
    return Limit(terms[-1], safety * remaining, noise[-1], contraction)


def slowest_limit(energies: Reals, noise: Reals, ratio: float) -> Limit:
    """The last term, with the error of the slowest convergence that the recent steps allow."""
    contraction = ratio**SLOWEST_ORDER
    if len(energies) < TERMS_FOR_A_BAR:
        return Limit(energies[-1], np.full(energies.shape[1], np.inf), noise[-1], contraction)
    aged = aged_steps(np.abs(np.diff(energies[-TERMS_FOR_A_ROUGH_BAR:], axis=0)), contraction)
    remaining = aged.max(axis=0) * _tail(ratio, SLOWEST_ORDER)
    return Limit(energies[-1], ROUGH_SAFETY * remaining, noise[-1], contraction)
