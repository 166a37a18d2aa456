"""Figures of melting, thermodynamics and coherence, for any particles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itnumm.arrays import Array, Reals
from itnumm.figures.style import (
    BLUE,
    DASHES,
    GREY,
    PAGE,
    SIGNED,
    Units,
    colour,
    label,
    panels,
    styled,
    visible,
)

Columns = Mapping[str, Array]

NAMES = {"bose": "bosons", "fermi": "fermions", "distinguishable": "distinguishable"}


def trusted_curve(ax: Axes, x: Reals, y: Reals, trusted: Array, **style: Any) -> None:
    """A line that turns dotted from where the computed states stop sufficing."""
    last = int(np.append(trusted > 0, False).argmin())
    ax.plot(x[:last], y[:last], **style)
    ax.plot(x[max(last - 1, 0) :], y[max(last - 1, 0) :], ":", color=style["color"])


@styled
def thermodynamics(table: Columns, units: Units | None = None) -> Figure:
    figure, axes = panels(1, 3, PAGE, 2.3)
    temperature, reliable = 1 / table["beta"], table["reliable"]
    curves = {
        "energy": (0, "U"),
        "free_energy": (0, "F"),
        "entropy": (1, None),
        "heat_capacity": (2, None),
    }
    for column, (panel, name) in curves.items():
        trusted_curve(
            axes[0, panel],
            temperature,
            table[column],
            reliable,
            color=colour(name == "F"),
            label=name,
        )
    for ax, name in zip(
        axes[0],
        (label("U, F", units, "energy"), "entropy S / k", "heat capacity C / k"),
        strict=True,
    ):
        ax.set(xlabel=label("kT", units, "energy"), ylabel=name, xlim=(0, temperature.max()))
        if not reliable.all():
            first = temperature[reliable == 0].min()
            ax.axvspan(
                first,
                temperature.max(),
                color=GREY,
                alpha=0.18,
                linewidth=0,
                label="states missing",
            )
    axes[0, 0].legend()
    return figure


@styled
def melting(shape: Columns, table: Columns, units: Units | None = None) -> Figure:
    figure, axes = panels(1, 3, PAGE, 2.5)
    plots = (("r", "pair", "distance r", "pair distribution"), ("x", "density", "x − X", "density"))
    for ax, (across, up, x_name, y_name) in zip(axes[0], plots, strict=False):
        for n, row in enumerate(shape[up]):
            ax.plot(
                shape[across],
                row,
                color=colour(n),
                linestyle=DASHES[n % 4],
                label=f"{shape['beta'][n]:.3g}",
            )
        ax.set(xlim=visible(shape[across], shape[up]), xlabel=label(x_name, units, "length"))
        ax.set_ylabel(label(y_name, units, "length", inverse=True))
    title = label("β", units, "energy", inverse=True)
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6, title=title
    )
    trusted_curve(
        axes[0, 2],
        1 / table["beta"],
        table["lindemann"],
        table["missing_weight"] < 0.01,
        color=BLUE,
    )
    axes[0, 2].set(xlabel=label("kT", units, "energy"), ylabel="Lindemann ratio")
    return figure


@styled
def coherence(data: Columns, statistics: list[str], units: Units | None = None) -> Figure:
    """A row for each state: γ for each statistics, the occupations, and the momenta."""
    x, k, rows = data["x"], data["k"], len(data["state"])
    figure, axes = panels(rows, len(statistics) + 2, PAGE, 1.65 * rows + 0.5, sharex="col")
    reach = visible(x, np.einsum("...ii->...i", data["density_matrix"]), share=0.01)
    for row, state in enumerate(data["state"]):
        *maps, occupations, momenta = axes[row]
        for n, kind in enumerate(statistics):
            gamma = data["density_matrix"][n, row]
            box = (x[0], x[-1], x[0], x[-1])
            image = maps[n].imshow(
                gamma / gamma.max(),
                cmap=SIGNED,
                vmin=-1,
                vmax=1,
                origin="lower",
                extent=box,
                aspect="auto",
            )
            maps[n].set(xlim=reach, ylim=reach, title=f"{NAMES[kind]}, n = {state}")
            occupations.plot(
                data["occupation"][n, row, :12],
                "os"[n],
                color=colour(n),
                fillstyle=("full", "none")[n],
                label=NAMES[kind],
            )
            momenta.plot(k, data["momentum"][n, row], color=colour(n), linestyle=("-", "--")[n])
        maps[0].set_ylabel(label("x′", units, "length"))
        occupations.set_ylabel("occupation")
        momenta.set(
            ylabel=label("n(k)", units, "length"), xlim=visible(k, data["momentum"], share=0.01)
        )
    for ax in axes[-1, :-2]:
        ax.set_xlabel(label("x", units, "length"))
    figure.colorbar(
        image, ax=axes[:, :-2], location="top", label="γ(x, x′) / max γ", shrink=0.6, aspect=30
    )
    axes[0, -2].legend(handletextpad=0)
    axes[-1, -2].set(xlabel="natural orbital", xticks=range(0, 12, 2))
    axes[-1, -1].set_xlabel(label("k", units, "length", inverse=True))
    return figure
