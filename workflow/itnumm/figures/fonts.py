"""A small part of Matplotlib's own font, which looks the same and is far quicker to embed.

For each PDF, Matplotlib reads all 6000 glyphs of each font and their tables, and keeps a few dozen.
That would take a third of the time of a figure.
"""

import os
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

WHOLE_FAMILY = "DejaVu Sans"
SMALL_FAMILY = "DejaVu Sans Subset"
FILES = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSans-Oblique.ttf")
# Latin-1, Greek, superscripts and subscripts, and the signs that our labels have.
RANGES = ((0x20, 0x7E), (0xA0, 0xFF), (0x391, 0x3C9), (0x2070, 0x209C))
SIGNS = "\nħℏϵϕ−√′⟨⟩…–≤≥∞⋅ﬀﬁﬂﬃﬄ"
CHARACTERS = {*SIGNS, *(chr(code) for low, high in RANGES for code in range(low, high + 1))}
# In a font's table of names, these entries hold its family.
FAMILY_ENTRIES = (1, 16)


def quick_font_settings(figure: Figure, title: str = "") -> dict[str, Any]:
    """Matplotlib's settings for the small font, or none if the figure or its title needs more."""
    settings = matplotlib.rcParams
    is_default = settings["font.sans-serif"][0] == WHOLE_FAMILY
    is_default &= settings["mathtext.fontset"] == "dejavusans"
    used = set(title).union(*(text.get_text() for text in figure.findobj(Text)))
    if not (is_default and used <= CHARACTERS and _add_small_fonts()):
        return {}
    for text in figure.findobj(Text):
        text.set_math_fontfamily("custom")
    return {
        "font.sans-serif": [SMALL_FAMILY],
        "mathtext.fontset": "custom",
        **dict.fromkeys(
            ("mathtext.rm", "mathtext.sf", "mathtext.tt", "mathtext.cal"), SMALL_FAMILY
        ),
        "mathtext.it": f"{SMALL_FAMILY}:oblique",
        "mathtext.bf": f"{SMALL_FAMILY}:bold",
        "mathtext.bfit": f"{SMALL_FAMILY}:bold",
    }


@cache
def _add_small_fonts() -> bool:
    """Make them known to Matplotlib, from its cache. That fails if nothing can be written there."""
    version = zlib.crc32("".join([matplotlib.__version__, *sorted(CHARACTERS)]).encode())
    for name in FILES:
        path = Path(matplotlib.get_cachedir(), f"itnumm-{version:x}-{name}")
        try:
            if not path.is_file():
                _write_subset(Path(matplotlib.get_data_path(), "fonts", "ttf", name), path)
            font_manager.fontManager.addfont(path)
        except (OSError, RuntimeError):  # FreeType raises the second for a damaged file.
            return False
    return True


def _write_subset(source: Path, target: Path) -> None:
    from fontTools import subset, ttLib  # Matplotlib needs it for a PDF in any case.

    options = subset.Options(layout_features=["kern", "liga"], layout_scripts=["DFLT", "latn"])
    options.drop_tables += ["FFTM", "MATH"]
    options.legacy_kern = True
    options.glyph_names = True
    subsetter = subset.Subsetter(options)
    subsetter.populate(text="".join(CHARACTERS))
    with ttLib.TTFont(source, recalcTimestamp=False) as font:
        subsetter.subset(font)
        for entry in font["name"].names:
            if entry.nameID in FAMILY_ENTRIES:
                entry.string = SMALL_FAMILY
        scratch = target.with_suffix(f".{os.getpid()}")  # Other jobs may be at the same work.
        font.save(scratch)
    scratch.replace(target)
