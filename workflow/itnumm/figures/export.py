"""Write a figure in each format that is asked for."""

import io
from collections.abc import Iterable
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from itnumm.figures.fonts import quick_font_settings
from itnumm.figures.style import add_title, styled
from itnumm.io.atomic import staged


@styled
def save(figure: Figure, paths: Iterable[str], title: str = "") -> None:
    """Write the figure to each path, in the format that its suffix names."""
    with matplotlib.rc_context(quick_font_settings(figure, title)):  # type: ignore[arg-type]
        _write(figure, paths, title)


def _write(figure: Figure, paths: Iterable[str], title: str) -> None:
    if engine := figure.get_layout_engine():  # Lay it out once, and not again for each file.
        # At the screen's resolution the letters are narrower, so a long legend would be cut off.
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
        engine.execute(figure)
        figure.set_layout_engine(None)
    area = add_title(figure, title) if title else None  # It pins the legends, so it comes second.
    for path in paths:
        file_format = Path(path).suffix.removeprefix(".")
        # Without a date, the same figure is the same file.
        metadata = {"CreationDate": None} if file_format == "pdf" else None
        # In memory first, since Matplotlib hides a full disk behind an error of its own.
        content = io.BytesIO()
        figure.savefig(content, format=file_format, metadata=metadata, bbox_inches=area)
        with staged(path) as scratch:
            scratch.write_bytes(content.getvalue())
