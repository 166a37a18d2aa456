"""Write a figure in each format that is asked for."""

import io
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from itnumm.figures.shortcuts import glyphs_only, ticks_kept
from itnumm.figures.style import add_title, styled
from itnumm.io.atomic import staged


@styled
def save(figure: Figure, paths: Iterable[str], title: str = "") -> None:
    with ticks_kept(figure), glyphs_only():
        if engine := figure.get_layout_engine():  # once, where savefig would do it for each file
            engine.execute(figure)
            figure.set_layout_engine(None)
        area = add_title(figure, title) if title else None
        for path in paths:
            kind = Path(path).suffix.removeprefix(".")
            # Without a date, the same figure is the same file.
            metadata = {"CreationDate": None} if kind == "pdf" else None
            # In memory first, since Matplotlib hides a full disk behind an error of its own.
            content = io.BytesIO()
            figure.savefig(content, format=kind, metadata=metadata, bbox_inches=area)
            with staged(path) as scratch:
                scratch.write_bytes(content.getvalue())
