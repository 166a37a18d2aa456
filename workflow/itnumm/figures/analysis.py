"""Figures of melting, thermodynamics and coherence, for any particles."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itnumm.figures.canvas import Canvas
from itnumm.figures.curves import (
    VISIBLE_ERROR,
    Temperatures,
    error_bars,
    labelled_curves,
    thermal_curves,
    trusted_curve,
)
from itnumm.figures.style import (
    BLUE,
    GREY,
    PAGE,
    SIGNED,
    VERMILION,
    Units,
    colour,
    label,
    marker,
    panels,
    plain,
    species_style,
    styled,
    visible,
)
from itnumm.observables.thermodynamics import TOLERATED_WEIGHT
from itnumm.runtime.arrays import Array

Columns = Mapping[str, Array]

# The axis reaches this many times as high as the curves, to leave room for a legend.
HEADROOM = 1.25
# The occupations of this many natural orbitals are shown.
SHOWN_ORBITALS = 12
# n(k) is followed down to this fraction of its peak, which shows a contact's k⁻⁴ tail.
FAINTEST_TAIL = 1e-5
# A panel of γ has room for no more pixels along a side than this.
MOST_PIXELS = 300
NAMES = {"bose": "bosons", "fermi": "fermions", "distinguishable": "distinguishable"}


@styled
def thermodynamics(table: Columns, temperatures: Temperatures) -> Figure:
    """The energies, the entropy and the heat capacity against T, from thermodynamics.tsv."""
    figure, (axes,) = panels(1, 3, PAGE, 2.3)
    temperature = temperatures.along_axis(table["beta"])
    reliable = table["reliable"]
    curves = [
        (axes[0], "energy", {"color": BLUE, "label": "U"}),
        (axes[0], "free_energy", {"color": VERMILION, "label": "F"}),
        (axes[1], "entropy", {"color": BLUE}),
        (axes[2], "heat_capacity", {"color": BLUE}),
    ]
    for ax, column, style in curves:
        trusted_curve(ax, temperature, table[column], table[f"{column}_error"], reliable, **style)
    names = label("U, F", temperatures.units, "energy"), "entropy S / k", "heat capacity C / k"
    for ax, name in zip(axes, names, strict=True):
        ax.set(xlabel=temperatures.axis_label, ylabel=name, xlim=(0, temperature.max()))
        if not reliable.all():
            span = temperature[reliable == 0].min(), temperature.max()
            ax.axvspan(*span, color=GREY, alpha=0.18, linewidth=0, label="states missing")
    axes[0].legend()
    return figure


@styled
def melting(
    shape: Columns, names: Mapping[str, Any], table: Columns, temperatures: Temperatures
) -> Figure:
    """The pair distribution, the density about the centre of mass, and the Lindemann ratio.

    `shape` and `names` are the arrays and the attributes of structure.zarr. With several species, a
    second row splits the coldest curves by species.
    """
    units = temperatures.units
    of_curves = temperatures.of_curves(shape["beta"])
    rows = 1 + bool(names["species"])
    figure, grid = panels(rows, 3, PAGE, 0.5 + 2 * rows)
    # The arrays across and up, the attribute that names the split curves, and the two labels
    plots = (
        ("r", "pair", "pairs", "distance r", "pair distribution"),
        ("x", "density", "species", "x − X", "density"),
    )
    for (ax, *below), (across, up, kinds, x_name, y_name) in zip(grid.T, plots, strict=False):
        thermal_curves(ax, shape[across], shape[up], of_curves, label(x_name, units, "length"))
        ax.set_ylabel(label(y_name, units, "length", inverse=True))
        for split in below:
            coldest = shape["beta"].argmax()
            labelled_curves(split, shape[across], shape[f"species_{up}"][coldest], names[kinds])
            split.set(xlabel=ax.get_xlabel(), ylabel=ax.get_ylabel(), xlim=ax.get_xlim())
            split.set_title(f"{temperatures.legend_title} = {of_curves[coldest]}")
            split.set_ylim(top=HEADROOM * split.get_ylim()[1])
            split.legend(loc="upper center", ncols=3, columnspacing=0.8, handlelength=1.5)
    Canvas(figure, figure.axes, is_ours=True).legend(6, temperatures.legend_title)
    ratio, *unused = grid[:, -1]
    lindemann_curve(ratio, table, temperatures.boltzmann or 1, color=BLUE)
    ratio.set_xlabel(temperatures.axis_label)
    for ax in unused:
        ax.set_axis_off()
    return figure


def lindemann_curve(ax: Axes, table: Columns, unit: float = 1.0, **style: Any) -> None:
    """Draw the Lindemann ratio against kT, in this unit of energy."""
    trusted = table["missing_weight"] < TOLERATED_WEIGHT
    trusted_curve(
        ax,
        1 / (unit * table["beta"]),
        table["lindemann"],
        table["lindemann_error"],
        trusted,
        **style,
    )
    ax.set_ylabel("Lindemann ratio")


@styled
def coherence(data: Columns, names: list[str], units: Units | None = None) -> Figure:
    """A row for each state: γ for each statistics or species, the occupations, and the momenta."""
    x = data["x"]
    k = data["k"]
    rows = len(data["state"])
    figure, axes = panels(rows, len(names) + 2, PAGE, 1.65 * rows + 0.5, sharex="col")
    reach = visible(x, np.einsum("...ii->...i", data["density_matrix"]), threshold=0.01)
    first, last = np.searchsorted(x, reach)
    stride = math.ceil((last - first) / MOST_PIXELS)
    in_view = slice(max(first - stride, 0), last + stride + 1, stride)
    for row, state in enumerate(data["state"]):
        *maps, occupations, momenta = axes[row]
        for n, name in enumerate(map(plain, names)):
            gamma = data["density_matrix"][n, row, in_view, in_view]
            box = (*x[in_view][[0, -1]], *x[in_view][[0, -1]])
            image = maps[n].imshow(
                gamma / gamma.max(),
                cmap=SIGNED,
                vmin=-1,
                vmax=1,
                origin="lower",
                extent=box,
                aspect="auto",
            )
            maps[n].set(xlim=reach, ylim=reach, title=f"{name}, n = {state}")
            values = data["occupation"][n, row, :SHOWN_ORBITALS]
            errors = data["occupation_error"][n, row, :SHOWN_ORBITALS]
            is_visible = errors > 5 * VISIBLE_ERROR * values[0]  # A marker hides a smaller one.
            orbitals = np.arange(len(values))
            error_bars(
                occupations, orbitals, values - errors, values + errors, is_visible, colour(n)
            )
            occupations.plot(
                values,
                marker(n),
                color=colour(n),
                fillstyle="none" if n else "full",
                label=name,
            )
            momenta.plot(k, data["momentum"][n, row], **species_style(n))
        maps[0].set_ylabel(label("x′", units, "length"))
        occupations.set_ylabel("occupation")
        peak = data["momentum"][:, row].max()
        momenta.set(
            ylabel=label("n(k)", units, "length"),
            yscale="log",
            ylim=(FAINTEST_TAIL * peak, 2 * peak),
            xlim=visible(k, data["momentum"], threshold=FAINTEST_TAIL),
        )
        momenta.minorticks_off()
    for ax in axes[-1, :-2]:
        ax.set_xlabel(label("x", units, "length"))
    figure.colorbar(
        image, ax=axes[:, :-2], location="top", label="γ(x, x′) / max γ", shrink=0.6, aspect=30
    )
    axes[0, -2].legend(handletextpad=0)
    axes[-1, -2].set(xlabel="natural orbital", xticks=range(0, SHOWN_ORBITALS, 2))
    axes[-1, -1].set_xlabel(label("k", units, "length", inverse=True))
    return figure
