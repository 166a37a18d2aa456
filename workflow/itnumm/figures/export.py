"""Write a figure in each format that is asked for."""

from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from itnumm.figures.shortcuts import glyphs_only, ticks_kept
from itnumm.figures.style import add_title, styled
from itnumm.files.atomic import staged


@styled
def save(figure: Figure, paths: Iterable[str], title: str = "") -> None:
    with ticks_kept(figure), glyphs_only():
        if engine := figure.get_layout_engine():  # once, where savefig would do it for each file
            engine.execute(figure)
            figure.set_layout_engine(None)
        area = add_title(figure, title) if title else None
        for path in paths:
            # Without a date, the same figure is the same file.
            metadata = {"CreationDate": None} if Path(path).suffix == ".pdf" else None
            with staged(path) as scratch:
                figure.savefig(scratch, metadata=metadata, bbox_inches=area)
