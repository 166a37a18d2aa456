"""The limit Δτ → 0 of a ladder of energies, with an error bar from how it is seen to settle.

For a smooth potential the error is a Δτ⁴ + b Δτ⁶ + ..., but a kink, a wall or a singular
repulsion gives other powers, and a jump gives none. So several accelerated sequences are
formed, each is judged by its own last steps, and the one with the smallest bar is taken.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from itnumm.runtime.arrays import TINY, Reals

# All of these were chosen on several hundred random ladders, checked against the DVR.
FIRST, SECOND = 4, 6  # the powers of Δτ in a smooth potential's error
SLOWEST_ORDER = 0.5  # an error proportional to the spacing, as from a jump in V
SOFTENED = (1.0, 1.5, 2.0, 2.5)  # those in the error from spreading a jump over √Δτ
BARRED = 4  # terms that a bar takes: three steps, and so two rates
FEWEST_RUNGS, FEWEST_ROUGH_RUNGS = 5, 7  # with fewer, extrapolations agreed by chance
FEWEST_SOFTENED_RUNGS = 9  # likewise: on coarser ones, a state beside a jump may be out of sight
SAFETY, ROUGH_SAFETY = 2.0, 3.0  # times the tail of the steps to come
ROUGH_MEMORY = 6  # terms, since around a rough place errors can cancel for several rungs on end
FORGIVEN = 0.7  # of the steps before the last two, which the sequence may have settled since
STUMBLE = 0.8  # of the ladder's own last step: the least that counts while a core is aliased
CORE_ORDER = 2.3  # from which a measured order is that of a steep core on its way to four
BRACKET_SAFETY, BRACKET_FLOOR = 1.2, 1 / 20  # times its width, and of the last step
AITKEN_BELOW, AITKEN_LEAVES = 3, 1.5  # the orders that are measured and removed, and what is left


@dataclass(frozen=True)
class Limit:
    values: Reals  # (L,)
    truncation: Reals  # (L,): the part of the bar that a smaller Δτ would shrink
    noise: Reals  # (L,): the part that comes from the mesh's edge and the eigensolver
    contraction: float  # of the truncation, from one rung to the next
    mixing: Reals | None = None  # (L, L): its states in those of the last rung, if they differ

    @property
    def bars(self) -> Reals:
        return self.truncation + self.noise

    def share(self, shifts: Reals) -> Reals:
        """What its levels get of some shifts of the last rung's."""
        return shifts if self.mixing is None else shifts @ self.mixing**2


@dataclass(frozen=True)
class Sequence:
    terms: Reals  # (n, L)
    noise: Reals  # (n, L)
    order: float  # the lowest power of Δτ that may be left in it
    fastest: float = FIRST  # the highest order at which it is trusted to go on settling
    least_step: Reals | float = 0.0  # that its bar may be based on

    def without(self, gain: Reals | float, order: float) -> "Sequence":
        """Richardson's step, which removes an error that shrinks by gain / (1 + gain) a rung."""
        corrections = gain * np.diff(self.terms, axis=0)
        noise = (1 + gain) * self.noise[1:] + gain * self.noise[:-1]
        return Sequence(self.terms[1:] + corrections, noise, order)


def extrapolate(energies: Reals, noise: Reals, ratio: float, rough: float = math.inf) -> Limit:
    """The limit of `energies`, shape (rungs, L), where each Δτ is `ratio` times the last.

    `noise` bounds what each entry is off by for any other reason than Δτ and the spacing.
    `rough` is the lowest power of Δτ that the potential's rough places are known to add.
    """
    limits = [erratic(energies, noise, ratio)]
    if len(energies) >= (FEWEST_RUNGS if rough == math.inf else FEWEST_ROUGH_RUNGS):
        for sequence in _accelerated(Sequence(energies, noise, rough), ratio):
            if len(sequence.terms) >= BARRED and (limit := regular(sequence, ratio)):
                limits.append(limit)
        if rough == math.inf and (limit := _bracketed(Sequence(energies, noise, rough), ratio)):
            limits.append(limit)
    return min(limits, key=lambda limit: float(limit.bars.max()))


def sharpen(energies: Reals, noise: Reals, ratio: float, plain: Limit, softening: Reals) -> Limit:
    """The same where each rung spread V's jumps over a width that goes as √Δτ.

    The `plain` limit serves if the jumps are slight: `softening` bounds what it then misses.
    Or else the powers of Δτ that come of it are removed, one by one. What is left is trusted
    only with the slowest order. That is the pace of a barrier which is still narrower than the
    width, and its error may cancel the others' for a while.
    """
    limits = [replace(plain, truncation=plain.truncation + softening)]
    sequence = Sequence(energies, noise, SLOWEST_ORDER)
    for order in SOFTENED if len(energies) >= FEWEST_SOFTENED_RUNGS else ():
        sequence = sequence.without(_gain(ratio, order), SLOWEST_ORDER)
        if len(sequence.terms) >= ROUGH_MEMORY and (limit := regular(sequence, ratio)):
            limits.append(limit)
    return min(limits, key=lambda limit: float(limit.bars.max()))


def _gain(ratio: float, order: Reals | float) -> Reals | float:
    """What remains of an error in Δτ^order, in units of the last step."""
    return 1 / (ratio**-order - 1)


def _bracketed(ladder: Sequence, ratio: float) -> Limit | None:
    """The limit of a ladder whose measured order stays a little below four.

    That is how a steep core converges. What remains then lies between what the fourth order
    would leave and what the slowest recent order would.
    """
    steps = np.diff(ladder.terms[-FEWEST_RUNGS:], axis=0)
    with np.errstate(all="ignore"):
        orders = np.log(steps[1:] / steps[:-1]) / np.log(ratio)
    if not ((orders > CORE_ORDER) & (orders < FIRST)).all():
        return None
    best = ladder.without(_gain(ratio, FIRST), SECOND).without(_gain(ratio, SECOND), math.inf)
    slowest = orders.min(axis=0)
    ends = ladder.terms[-1] + steps[-1] * _gain(
        ratio, np.stack([slowest, np.full_like(slowest, FIRST)])
    )
    width = np.abs(ends - best.terms[-1]).max(axis=0) + BRACKET_FLOOR * np.abs(steps[-1])
    return Limit(best.terms[-1], BRACKET_SAFETY * width, best.noise[-1], ratio**FIRST)


def _accelerated(ladder: Sequence, ratio: float) -> Iterator[Sequence]:
    """The ladder itself, and with known or measured powers of Δτ removed."""
    gain = partial(_gain, ratio)
    rough = ladder.order
    sixth = ladder.without(gain(FIRST), rough)
    # While a core is still aliased the ladder stumbles, and its corrections can agree by chance.
    steps = np.diff(ladder.terms[-FEWEST_RUNGS:], axis=0)
    strides = np.abs(steps).max(axis=1)
    stumbles = rough == math.inf and (strides[1:] > ratio**2 * strides[:-1]).any()
    for sequence in (ladder, sixth, replace(sixth.without(gain(SECOND), rough), fastest=SECOND)):
        yield replace(sequence, least_step=STUMBLE * np.abs(steps[-1]) * stumbles)
    if SLOWEST_ORDER < rough < FIRST:
        following = rough + SLOWEST_ORDER
        yield from (each.without(gain(rough), following) for each in (ladder, sixth))
    if rough < math.inf:
        return
    steps = np.diff(ladder.terms[-ROUGH_MEMORY:], axis=0)
    with np.errstate(all="ignore"):
        measured = steps[1:] / steps[:-1]  # Aitken's: ratio ** order, level by level
    if ((measured > ratio**AITKEN_BELOW) & (measured < ratio**SLOWEST_ORDER)).all():
        tail, gains = len(steps), measured / (1 - measured)
        aitken = Sequence(ladder.terms[-tail:], ladder.noise[-tail:], 0).without(gains, 0)
        # The gain comes from the same noisy energies, which amplifies them once more.
        yield Sequence(aitken.terms, aitken.noise * (1 + 2 * gains), AITKEN_LEAVES)


def regular(sequence: Sequence, ratio: float) -> Limit | None:
    """The last term, if the steps shrink. The bar is the geometric tail of the steps to come."""
    terms, noise = sequence.terms[-BARRED:], sequence.noise[-BARRED:]
    steps = np.abs(np.diff(terms, axis=0))
    clear = np.maximum(steps - (noise[1:] + noise[:-1]), 0).max(axis=1)
    seen = clear[1:] / np.maximum(steps.max(axis=1)[:-1], TINY)
    # An earlier slow step counts too, but less: the sequence may just have settled down.
    expected = ratio ** max(min(sequence.order, sequence.fastest), SLOWEST_ORDER)
    contraction = max(seen[-1], min(seen[0], 1) ** 2, expected)
    if contraction > ratio**SLOWEST_ORDER:
        return None
    # A step is small by chance where two errors cancel, so the ones before it have a say.
    smooth = sequence.order == math.inf
    safety, memory = (SAFETY, BARRED) if smooth else (ROUGH_SAFETY, ROUGH_MEMORY)
    aged = _aged(sequence.terms[-memory:], contraction)
    aged[:-2] *= FORGIVEN
    tail = max(1, contraction / (1 - contraction))
    step = np.maximum(tail * aged.max(axis=0), sequence.least_step)
    return Limit(terms[-1], safety * step, noise[-1], contraction)


def _aged(terms: Reals, contraction: float) -> Reals:
    """Each step, shrunk as it would have been by the last rung."""
    steps = np.abs(np.diff(terms, axis=0))
    return np.asarray(steps * contraction ** np.arange(len(steps))[::-1, None])


def erratic(energies: Reals, noise: Reals, ratio: float) -> Limit:
    """The last term, with the bar of the slowest convergence that the recent steps allow."""
    contraction = ratio**SLOWEST_ORDER
    aged = _aged(energies[-ROUGH_MEMORY:], contraction)
    step = aged.max(axis=0) if len(aged) > 2 else np.full(energies.shape[1], np.inf)
    tail = step * _gain(ratio, SLOWEST_ORDER)
    return Limit(energies[-1], ROUGH_SAFETY * tail, noise[-1], contraction)
