"""What several figures draw alike."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap

from itnumm.figures.style import SIGNED, Units, label, plain, species_style, unit_of, visible
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.runtime.arrays import Array, Reals, count_leading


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


def trusted_curve(ax: Axes, x: Reals, y: Reals, trusted: Array, **style: Any) -> None:
    """A line that turns dotted from where the computed states stop sufficing."""
    last = count_leading(trusted > 0)
    ax.plot(x[:last], y[:last], **style)
    ax.plot(x[max(last - 1, 0) :], y[max(last - 1, 0) :], ":", color=style["color"])


def labelled_curves(ax: Axes, x: Reals, rows: Reals, labels: Iterable[str]) -> None:
    """Draw each row against x, in a colour and a line style of its own."""
    for n, (row, name) in enumerate(zip(rows, labels, strict=True)):
        ax.plot(x, row, label=plain(name), **species_style(n))
    ax.update_datalim([(x[0], 0)])  # or the noise on an even density would fill the panel


def thermal_curves(ax: Axes, x: Reals, rows: Reals, names: Iterable[str], across: str) -> None:
    """Draw a curve for each temperature. `across` is the label of the x axis."""
    labelled_curves(ax, x, rows, names)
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
