"""Find the jump, kink or pole that keeps V or m from being a polynomial on an element."""

import numpy as np

from itnumm.methods.fedvr.layout import Layout
from itnumm.methods.fedvr.sampling import MARGIN, Fields
from itnumm.runtime.arrays import TINY, Mask, Reals

ORDER = 4  # of the differences, which then show a jump in V or in its first two derivatives
CLOSER, LOOKS = np.linspace(0, 1, 41), 15  # each look is ten times closer, down to the last bit
ROUNDED = 4  # times the noise of a value, in a difference
SHARP = 1e-6  # of the element: what is still rough on this scale is no smooth feature
MIDDLE = 0.35  # a smooth feature splits an element, but no nearer than this to an end
GRADING = 0.2  # of an element, that is split off beside a singular end


def cuts(fields: Fields, layout: Layout, rough: Mask) -> tuple[Reals, Reals]:
    """Where to split these elements, and the singular places among and beside them."""
    edges = layout.elements.edges
    low, high = edges[:-1][rough], edges[1:][rough]
    x = fields.inside(low, high, np.linspace(0, 1, fields.probes(len(rough)) + 1))
    below, above = _narrowed(fields, x)
    places = np.where((below <= 0) & (above >= 0), 0, (below + above) / 2)
    width, margin = high - low, 2 * MARGIN * fields.magnitude(low, high)
    sharp = above - below < np.maximum(SHARP * width, margin)
    first, last = below - low < margin, high - above < margin
    singular = np.where(first, low, np.where(last, high, places))
    graded = np.where(first, low + GRADING * width, np.where(last, high - GRADING * width, places))
    smooth = np.clip(places, low + MIDDLE * width, high - MIDDLE * width)
    # Rounding can pass for a sharp place. So that no cut only shaves off a sliver, there are two.
    shaved = sharp & ~first & ~last & (np.minimum(places - low, high - places) < GRADING * width)
    return np.append(np.where(sharp, graded, smooth), smooth[shaved]), singular[sharp]


def _narrowed(fields: Fields, x: Reals) -> tuple[Reals, Reals]:
    """The ends of the shortest stretch of each row on which the fields are still rough."""
    below, above, open_ = x[:, 0].copy(), x[:, -1].copy(), np.arange(len(x))
    for _ in range(LOOKS):
        values = np.nan_to_num(fields(x), nan=fields.wall)
        noise = fields.noise(values, x[:, 0], np.maximum(x[:, -1], np.nextafter(x[:, 0], np.inf)))
        bumps = (np.abs(np.diff(values, ORDER)) / (noise[..., None] + TINY)).max(axis=0)
        at, rows = bumps.argmax(axis=1), np.arange(len(x))
        still = bumps[rows, at] > ROUNDED
        open_, rows, at = open_[still], rows[still], at[still]
        if not open_.size:
            break
        below[open_], above[open_] = x[rows, at], x[rows, at + ORDER]
        x = below[open_, None] + (above - below)[open_, None] * CLOSER
    return below, above
