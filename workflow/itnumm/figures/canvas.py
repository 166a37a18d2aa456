"""The panels that a figure is drawn in: new ones, or the axes that a user has passed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from itnumm.errors import InputError, quoted
from itnumm.figures.style import panels
from itnumm.runtime.arrays import Integers

# A row of a figure has up to this many panels.
PANELS_IN_A_ROW = 3


@dataclass(frozen=True)
class Canvas:
    """A figure and its panels. In a user's own figure, nothing is put outside the given axes."""

    figure: Figure
    axes: list[Axes]
    is_ours: bool

    def label(self, across: str, up: str) -> None:
        """Give all the panels the same two labels."""
        if self.is_ours and len(self.axes) > 1:
            self.figure.supxlabel(across, fontsize="medium")
            self.figure.supylabel(up, fontsize="medium")
            return
        for ax in self.axes:
            ax.set(xlabel=across, ylabel=up)

    def legend(self, columns: int, title: str | None = None) -> None:
        """One legend for all the panels, with the entries of the first."""
        entries = self.axes[0].get_legend_handles_labels()
        if self.is_ours:
            self.figure.legend(*entries, loc="outside upper center", ncols=columns, title=title)
        else:
            self.axes[0].legend(*entries, title=title)

    def colour_bar(self, image: ScalarMappable, label: str) -> None:
        """One colour bar for all the panels."""
        beside = self.figure.axes if self.is_ours else self.axes
        self.figure.colorbar(image, ax=beside, label=label, shrink=0.8)


def canvas_for(given: object, count: int, width: float, height: float, **options: Any) -> Canvas:
    """The `given` axes, or if there are none, a new figure of this size with so many panels."""
    if given is None:
        rows, columns = rows_and_columns(count)
        figure, axes = panels(rows, columns, width, height, **options)
        for unused in axes.flat[count:]:
            unused.set_axis_off()
        return Canvas(figure, list(axes.flat[:count]), is_ours=True)
    given_axes = list(np.ravel(np.asarray(given, dtype=object)))
    if not all(isinstance(each, Axes) for each in given_axes):
        raise InputError(
            f"ax is {quoted(given)}, and should be Matplotlib axes, or a list of them."
        )
    if len(given_axes) < count:
        raise InputError(
            f"this figure has {count} panels, and ax has {len(given_axes)}. Give axes for each, or "
            "choose fewer with states."
        )
    return Canvas(given_axes[0].figure.figure, given_axes[:count], is_ours=False)


def rows_and_columns(count: int) -> tuple[int, int]:
    """How so many panels are arranged."""
    columns = 2 if count == 4 else min(count, PANELS_IN_A_ROW)
    return math.ceil(count / columns), columns


def chosen_states(given: int | Sequence[int] | None, available: int, default: int) -> Integers:
    """The states to draw, from a user's list of their numbers, or from how many of the lowest."""
    if given is None:
        return np.arange(min(available, default))
    numbers = np.asarray(given)
    if numbers.dtype.kind in "iu" and numbers.ndim == 0 and numbers > 0:
        numbers = np.arange(min(int(numbers), available))
    are_states = numbers.dtype.kind in "iu" and numbers.ndim == 1 and numbers.size > 0
    if not are_states or numbers.min() < 0 or numbers.max() >= available:
        raise InputError(
            f"states is {quoted(given)}. Give a list of numbers from 0 to {available - 1}, or how "
            "many of the lowest to draw."
        )
    return np.unique(numbers)
