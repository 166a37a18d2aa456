"""Write a figure in each format that is asked for."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from fontTools import subset
from matplotlib.figure import Figure

from itnumm.figures.style import add_title, styled
from itnumm.files.atomic import staged

# Of a font. A PDF places each glyph itself, by its number, and so has no use for these tables.
UNUSED_TABLES = ("GDEF", "GPOS", "GSUB", "MATH", "kern", "post")


@styled
def save(figure: Figure, paths: Iterable[str], title: str = "") -> None:
    if engine := figure.get_layout_engine():  # once, where savefig would draw twice for each file
        engine.execute(figure)
        figure.set_layout_engine(None)
    area = add_title(figure, title) if title else None
    for path in paths:
        pdf = Path(path).suffix == ".pdf"
        metadata = {"CreationDate": None} if pdf else None  # so the same figure is the same file
        with staged(path) as scratch, _glyphs_only() if pdf else nullcontext():
            figure.savefig(scratch, metadata=metadata, bbox_inches=area)


@contextmanager
def _glyphs_only() -> Iterator[None]:
    """Embed fonts without those tables. Cutting them down takes a third of a figure's time."""
    load_font = subset.load_font

    def bare_font(*arguments: Any, **options: Any) -> Any:
        font = load_font(*arguments, **options)
        if "glyf" in font:  # TrueType, whose outlines do not go by name
            font.setGlyphOrder([".notdef", *(f"g{n}" for n in range(1, font["maxp"].numGlyphs))])
            for table in filter(font.has_key, UNUSED_TABLES):
                del font[table]
        return font

    subset.load_font = bare_font  # Matplotlib has no setting for it
    try:
        yield
    finally:
        subset.load_font = load_font
