"""Work that Matplotlib does in vain while it saves a figure, and has no setting for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from fontTools import subset
from matplotlib.figure import Figure

# Of a font. A PDF places each glyph itself, by its number, and so has no use for these tables.
UNUSED_TABLES = ("GDEF", "GPOS", "GSUB", "MATH", "kern", "post")


@contextmanager
def glyphs_only() -> Iterator[None]:
    """Embed fonts without those tables. Cutting them down takes a third of a figure's time."""
    load_font = subset.load_font

    def bare_font(*arguments: Any, **options: Any) -> Any:
        font = load_font(*arguments, **options)
        if "glyf" in font:  # TrueType, whose outlines do not go by name
            font.setGlyphOrder([".notdef", *(f"g{n}" for n in range(1, font["maxp"].numGlyphs))])
            for table in filter(font.has_key, UNUSED_TABLES):
                del font[table]
        return font

    subset.load_font = bare_font
    try:
        yield
    finally:
        subset.load_font = load_font


@contextmanager
def ticks_kept(figure: Figure) -> Iterator[None]:
    """Have each axis place its ticks anew only if it has changed, and not dozens of times."""
    every = (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis))
    axes = [axis for axis in every if hasattr(axis, "_update_ticks")]
    for axis in axes:
        vars(axis)["_update_ticks"] = _remembering(axis)
    try:
        yield
    finally:
        for axis in axes:
            del vars(axis)["_update_ticks"]


def _remembering(axis: Any) -> Callable[[], Any]:
    update, last = axis._update_ticks, dict[tuple[float, ...], Any]()

    def update_ticks() -> Any:
        state = *axis.get_view_interval().tolist(), *axis.axes.bbox.size.tolist()
        if state not in last:
            last.clear()
            last[state] = update()
        return last[state]

    return update_ticks
