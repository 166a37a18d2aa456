"""A stick spectrum: the strength of each line against its frequency."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itnumm.figures.curves import error_bars
from itnumm.figures.style import (
    COLUMN,
    DASHES,
    MARKERS,
    Units,
    colour,
    label,
    panels,
    plain,
    styled,
)
from itnumm.runtime.arrays import Reals

# Lines start from this many states: the ground state, and two hot bands.
SHOWN_STATES = 3
# A line below this fraction of the strongest may be forbidden, and only the states' error.
FAINTEST = 1e-7
# Below this fraction of the square of the largest element, there is no line at all.
NO_LINE = 1e-18
# On the logarithmic scale, an error bar shows from this fraction of its element on.
VISIBLE_FRACTION = 0.05

Lines = Mapping[str, Reals]  # the columns of matrix_elements.tsv


@styled
def stick_spectrum(operators: Mapping[str, Lines], units: Units | None = None) -> Figure:
    """A panel for each operator. The scale is logarithmic, since overtones fade by decades."""
    figure, axes = panels(len(operators), 1, 1.5 * COLUMN, 0.8 + 1.7 * len(operators))
    for ax, (name, lines) in zip(axes[:, 0], operators.items(), strict=True):
        _sticks(ax, lines)
        ax.set(title=plain(name), ylabel="|⟨n| f |m⟩|²")
    axes[-1, 0].set_xlabel(label("frequency, as $E_m - E_n$", units, "energy"))
    entries = {line.get_label(): line for ax in axes[:, 0] for line in ax.lines}
    if entries:
        figure.legend(
            handles=list(entries.values()), loc="outside upper center", ncols=SHOWN_STATES
        )
    return figure


def _sticks(ax: Axes, lines: Lines) -> None:
    strengths = lines["value"] ** 2
    shown = (lines["other"] > lines["state"]) & (strengths > NO_LINE * strengths.max())
    if not shown.any():
        ax.text(0.5, 0.5, "no lines", ha="center", va="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return
    shown &= strengths > FAINTEST * strengths[shown].max()
    floor = strengths[shown].min() / 10
    for n in range(SHOWN_STATES):
        if (own := shown & (lines["state"] == n)).any():
            x = lines["frequency"][own]
            y = strengths[own]
            style: dict[str, Any] = {"color": colour(n), "zorder": 2 + SHOWN_STATES - n}
            ax.vlines(x, floor, y, linestyle=DASHES[2 - n], linewidth=1, **style)
            ax.plot(x, y, MARKERS[n], label=f"from n = {n}", **style)
            sizes = np.abs(lines["value"][own])
            errors = lines["error"][own]
            low = np.maximum((sizes - errors).clip(0) ** 2, floor)
            error_bars(
                ax, x, low, (sizes + errors) ** 2, errors > VISIBLE_FRACTION * sizes, colour(n)
            )
    ax.set(yscale="log", ylim=(floor, 3 * strengths[shown].max()))
    ax.set_xlim(0, 1.05 * lines["frequency"][shown].max() or 1)
