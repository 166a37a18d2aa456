"""One look for every figure: journal widths, and colours that survive colour blindness."""

import functools
import re
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from itnumm.arrays import Array

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Units = Mapping[str, str]

COLUMN, PAGE = 3.4, 7.0  # inches
# Okabe and Ito's palette. Line styles repeat what the colours say.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#777777"
DASHES = (":", "--", "-", "-.")
MARKERS = "osD^vP"
SIGNED, POSITIVE = "RdBu_r", "cividis"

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


def panels(
    rows: int, columns: int, width: float, height: float, **options: Any
) -> tuple[Figure, Array]:
    """A figure and its axes, always of shape (rows, columns)."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not take for mathematics or hide from a legend."""
    return re.sub("^_", " _", text.replace("$", r"\$"))


def label(quantity: str, units: Units | None, kind: str, *, inverse: bool = False) -> str:
    """ "E (ε)", with the system's unit of energy or length if it names one."""
    unit = plain((units or {}).get(kind, ""))
    if not unit:
        return f"{quantity} ({'per ' if inverse else ''}{kind} unit)"
    return f"{quantity} ({'1/' if inverse else ''}{unit})"


def colour(n: int) -> str:
    return COLOURS[n % len(COLOURS)]


def visible(x: Array, *curves: Array, share: float = 2e-3) -> tuple[float, float]:
    """The range of x outside which the curves, each (..., X), are too small to see."""
    shown = False
    for curve in curves:
        rows = abs(curve).reshape(-1, len(x))
        shown = shown | (rows > share * rows.max(axis=1, keepdims=True)).any(axis=0)
    low, high = x[shown][[0, -1]]
    return low - (high - low) / 20, high + (high - low) / 20
