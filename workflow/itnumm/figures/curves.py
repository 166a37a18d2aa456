"""What several figures draw alike."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from itnumm.figures.style import SIGNED, Units, colour, dashes, label, plain, visible
from itnumm.runtime.arrays import Array, Reals, count_leading


def signed_map(ax: Axes, x: Reals, y: Reals, values: Reals) -> QuadMesh:
    """A wavefunction over its largest size, from its values on the grid, row by row."""
    scaled = values.reshape(len(y), len(x)) / abs(values).max()
    return ax.pcolormesh(x, y, scaled, cmap=SIGNED, vmin=-1, vmax=1, rasterized=True)


def trusted_curve(ax: Axes, x: Reals, y: Reals, trusted: Array, **style: Any) -> None:
    """A line that turns dotted from where the computed states stop sufficing."""
    last = count_leading(trusted > 0)
    ax.plot(x[:last], y[:last], **style)
    ax.plot(x[max(last - 1, 0) :], y[max(last - 1, 0) :], ":", color=style["color"])


def labelled_curves(ax: Axes, x: Reals, rows: Reals, labels: Iterable[str]) -> None:
    """Draw each row against x, in a colour and a line style of its own."""
    for n, (row, name) in enumerate(zip(rows, labels, strict=True)):
        ax.plot(x, row, color=colour(n), linestyle=dashes(n), label=plain(name))
    ax.update_datalim([(x[0], 0)])  # or the noise on an even density would fill the panel


def thermal_curves(ax: Axes, x: Reals, rows: Reals, beta: Reals, across: str) -> None:
    """Draw a curve for each β. `across` is the label of the x axis."""
    labelled_curves(ax, x, rows, (f"{each:.3g}" for each in beta))
    ax.set(xlim=visible(x, rows), xlabel=across)


def beta_legend(figure: Figure, units: Units | None, columns: int) -> None:
    """One legend above the figure, for the curves of its first panel."""
    entries = figure.axes[0].get_legend_handles_labels()
    title = label("β", units, "energy", inverse=True)
    figure.legend(*entries, loc="outside upper center", ncols=columns, title=title)
