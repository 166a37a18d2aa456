"""One look for every figure: journal widths, and colours that survive colour blindness."""

import functools
import io
import math
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.transforms import Bbox

from itnumm.model.unit_labels import raised_to, typeset
from itnumm.runtime.arrays import Array

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Units = Mapping[str, str]

# The widths of a journal's column and of its page, in inches.
COLUMN = 3.4
PAGE = 7.0
# On a screen, a column is then about 450 pixels wide.
NOTEBOOK_DPI = 130
# A title in bold type has about this many letters to the inch, and a line takes so many inches.
TITLE_LETTERS_PER_INCH = 12
TITLE_LINE_HEIGHT = 0.17
# A level's marker covers the zero if it is nearer to that than this fraction of the lowest level.
CROWDED = 0.02
# A level that is nearer still, by this factor, is zero.
ZERO_LEVEL = 1e-9
# Okabe and Ito's palette. Line styles repeat what the colours say.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
BLUE, VERMILION, GREEN = COLOURS[:3]
GREY = "#777777"
DASHES = (":", "--", "-", "-.")
# Of curves that may coincide, the first is solid, and each later one lets it show through.
OVERLAID_DASHES = ("-", (0, (3, 2)), (0, (1, 1.5)), (0, (4, 1.5, 1, 1.5)))
MARKERS = "osD^vP"
# The colour maps for values of both signs, and for positive ones.
SIGNED = "RdBu_r"
POSITIVE = "cividis"

STYLE: dict[str, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.limits": (-3, 5),
    "xtick.direction": "in",
    "ytick.direction": "in",
    "text.usetex": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


def styled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run in the project's style, and leave the user's own Matplotlib settings alone."""

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with mpl.rc_context(STYLE):  # type: ignore[arg-type]
            return function(*args, **kwargs)

    return wrapper


class NotebookFigure(Figure):
    """A figure that a notebook shows, even if pyplot has never been imported."""

    @styled
    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=NOTEBOOK_DPI)
        return content.getvalue()


def panels(
    rows: int, columns: int, width: float, height: float, **options: Any
) -> tuple[Figure, Array]:
    """A figure and its axes, always of shape (rows, columns)."""
    figure = NotebookFigure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def wrapped(figure: Figure, title: str) -> str:
    """A user's text, in lines that fit the figure. A value stays with its name and its unit."""
    no_break_space = "\u00a0"
    joined = re.sub(r"(?<![,:]) ", no_break_space, title)
    lines = textwrap.fill(joined, int(TITLE_LETTERS_PER_INCH * figure.get_figwidth()))
    return plain(lines.replace(no_break_space, " "))


@styled
def add_title(figure: Figure, title: str) -> Bbox:
    """Say above a figure what it is of. Returns the area that holds both, in inches.

    A suptitle would share its strip with a legend.
    """
    (width, height) = figure.get_size_inches()
    text = wrapped(figure, title)
    figure.text(0.5, 1, text, ha="center", va="bottom", weight="bold", in_layout=False)
    for legend in figure.legends:  # else it would follow the top of that area
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    return Bbox.from_bounds(0, 0, width, height + TITLE_LINE_HEIGHT * len(text.splitlines()))


def show_threshold(ax: Axes, energies: Array) -> None:
    """Where the levels end in a crowd at zero, as near dissociation, pull them apart."""
    near = CROWDED * -energies.min()
    distinct = abs(energies) > ZERO_LEVEL * near
    if energies.max() < near and (distinct & (-near < energies) & (energies < 0)).any():
        linear = 10 ** math.floor(math.log10(abs(energies[distinct]).min()))
        ax.set_yscale("symlog", linthresh=linear)
        ax.axhline(0, color=GREY, linewidth=0.5)
        ax.set_ylim(3 * energies.min(), 3 * max(energies.max(), linear))


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not take for mathematics or hide from a legend."""
    return re.sub("^_", " _", text.replace("$", r"\$"))


def unit_of(units: Units | None, kind: str) -> str:
    """The system's unit of this kind, typeset. It is empty if the system names none."""
    return plain(typeset((units or {}).get(kind, "")))


def label(quantity: str, units: Units | None, kind: str, *, inverse: bool = False) -> str:
    """An axis label such as "E (eV)", with the system's unit of this kind if it names one."""
    unit = unit_of(units, kind)
    if not unit:
        return f"{quantity} ({'per ' if inverse else ''}{kind} unit)"
    return f"{quantity} ({raised_to(unit, -1) if inverse else unit})"


def density_label(units: Units | None) -> str:
    return label("density", units, "length", inverse=True)


def colour(n: int) -> str:
    return COLOURS[n % len(COLOURS)]


def marker(n: int) -> str:
    return MARKERS[n % len(MARKERS)]


def dashes(n: int) -> str:
    return DASHES[n % len(DASHES)]


def species_style(n: int) -> dict[str, Any]:
    """The colour and dashes of the n-th of several curves, none of which may hide another."""
    return {"color": colour(n), "linestyle": OVERLAID_DASHES[n % len(OVERLAID_DASHES)]}


def visible(x: Array, *curves: Array, threshold: float = 2e-3) -> tuple[float, float]:
    """The range of x outside which the curves, each (..., X), are too small to see.

    That is where each is below the `threshold` times its own peak. The range never goes beyond a
    wall, where all are zero, or beyond the ends of x.
    """
    shown = np.zeros(len(x), dtype=bool)
    is_reached = np.zeros(len(x), dtype=bool)
    for curve in curves:
        rows = abs(curve).reshape(-1, len(x))
        shown |= (rows > threshold * rows.max(axis=1, keepdims=True)).any(axis=0)
        is_reached |= rows.any(axis=0)
    low, high = x[shown][[0, -1]]
    first, last = x[is_reached][[0, -1]]
    margin = (high - low) / 20
    return max(low - margin, first), min(high + margin, last)
