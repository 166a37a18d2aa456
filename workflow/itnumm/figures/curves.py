"""What several figures draw alike."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.patches import Polygon

from itnumm.figures.style import SIGNED, Units, label, plain, species_style, unit_of, visible
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Array, Mask, Reals, count_leading

# An error bar is drawn if it is more than this fraction of its panel, about the width of a line.
VISIBLE_ERROR = 0.004


class Temperatures(NamedTuple):
    """How to show temperatures: in kelvin if `boltzmann`, k_B in energy / K, is known."""

    units: Units | None
    boltzmann: float | None = None

    def along_axis(self, beta: Reals) -> Reals:
        """T in kelvin, or else kT."""
        return 1 / (beta * (self.boltzmann or 1))

    @property
    def axis_label(self) -> str:
        return "T (K)" if self.boltzmann else label("kT", self.units, "energy")

    def of_curves(self, beta: Reals) -> list[str]:
        """The entries of a legend, which are T in kelvin, or else β."""
        if self.boltzmann:
            return [f"{float(f'{kelvin:.3g}'):g}" for kelvin in self.along_axis(beta)]
        return [f"{each:.3g}" for each in beta]

    @property
    def legend_title(self) -> str:
        return "T (K)" if self.boltzmann else label("β", self.units, "energy", inverse=True)


def signed_map(ax: Axes, x: Reals, y: Reals, values: Reals) -> QuadMesh:
    """A wavefunction over its largest size, from its values on the grid, row by row."""
    scaled = values.reshape(len(y), len(x)) / abs(values).max()
    return ax.pcolormesh(x, y, scaled, cmap=SIGNED, vmin=-1, vmax=1, rasterized=True)


def density_map(ax: Axes, x: Reals, y: Reals, values: Reals) -> QuadMesh:
    """The same for a density, in the positive half of those colours so that contours still show."""
    scaled = values.reshape(len(y), len(x)) / values.max()
    colours = ListedColormap(colormaps[SIGNED](np.linspace(0.5, 1, 128)))
    return ax.pcolormesh(x, y, scaled, cmap=colours, vmin=0, vmax=1, rasterized=True)


def error_band(ax: Axes, x: Reals, y: Reals, errors: Any, colour: Any) -> None:
    """Shade y ± errors, if that is wide enough to see anywhere. It does not move the axes.

    `errors` is one number, or one for each point.
    """
    if not np.any(errors > VISIBLE_ERROR * ax.dataLim.height):
        return
    is_known = np.isfinite(y + errors)
    lower, upper = (np.column_stack([x, edge])[is_known] for edge in (y - errors, y + errors))
    ax.add_artist(Polygon(np.vstack([lower, upper[::-1]]), color=colour, alpha=0.25, linewidth=0))


def error_bars(ax: Axes, x: Array, low: Reals, high: Reals, is_visible: Mask, colour: Any) -> None:
    """Draw a bar with caps from `low` to `high`, at each x where it is large enough to see."""
    if is_visible.any():
        middle = (low + high)[is_visible] / 2
        half = (high - low)[is_visible] / 2
        ax.errorbar(
            x[is_visible], middle, half, fmt="none", color=colour, capsize=2, elinewidth=0.7
        )


def trusted_curve(
    ax: Axes, x: Reals, y: Reals, errors: Reals, trusted: Array, **style: Any
) -> None:
    """A line with its error band, which turns dotted where the computed states stop sufficing."""
    last = count_leading(trusted > 0)
    ax.plot(x[:last], y[:last], **style)
    ax.plot(x[max(last - 1, 0) :], y[max(last - 1, 0) :], ":", color=style["color"])
    error_band(ax, x, y, errors, style["color"])


def labelled_curves(ax: Axes, x: Reals, rows: Reals, labels: Iterable[str]) -> None:
    """Draw each row against x, in a colour and a line style of its own."""
    for n, (row, name) in enumerate(zip(rows, labels, strict=True)):
        ax.plot(x, row, label=plain(name), **species_style(n))
    ax.update_datalim([(x[0], 0)])  # or the noise on an even density would fill the panel


def thermal_curves(
    ax: Axes, x: Reals, rows: Reals, names: Iterable[str], across: str, errors: Reals | None = None
) -> None:
    """Draw a curve for each temperature, with any error bar. `across` labels the x axis."""
    labelled_curves(ax, x, rows, names)
    for n, error in enumerate(() if errors is None else errors):
        error_band(ax, x, rows[n], error, species_style(n)["color"])
    ax.set(xlim=visible(x, rows), xlabel=across)


def name_of_position(system: Hamiltonian) -> str:
    """What the densities of all the coordinates are drawn against."""
    return "position" if system.space_dimensions == 1 else "distance r from the centre"


def coordinate_labels(system: Hamiltonian, units: Units | None) -> list[str]:
    """Each coordinate's name and unit. Among curvilinear ones, an angle or its cosine has none."""
    is_curvilinear = not system.is_cartesian_scalar and system.dimension > 1
    is_in_angles = unit_of(units, "length") in ("rad", "deg")
    labels = []
    for name, (low, high) in zip(system.domain.names, system.domain.ends, strict=True):
        is_an_angle = np.isclose(high - low, [np.pi, 2 * np.pi]).any() or (low, high) == (-1, 1)
        has_no_unit = is_an_angle and is_curvilinear and not is_in_angles
        labels.append(plain(name) if has_no_unit else label(plain(name), units, "length"))
    return labels
