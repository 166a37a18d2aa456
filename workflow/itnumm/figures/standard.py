"""The figures of a case's levels, and of its thermal densities."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from itnumm.figures.canvas import Canvas, canvas_for, chosen_states, rows_and_columns
from itnumm.figures.curves import Temperatures, coordinate_labels, thermal_curves
from itnumm.figures.style import (
    COLUMN,
    GREY,
    PAGE,
    Units,
    colour,
    density_label,
    label,
    marker,
    panels,
    plain,
    show_threshold,
    styled,
)
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.observables.densities import Density
from itnumm.runtime.arrays import Array, Reals

Columns = Mapping[str, Array]  # of energies.tsv


@styled
def levels(
    table: Columns,
    units: Units | None = None,
    chosen: int | Sequence[int] | None = None,
    axes: object = None,
) -> Figure:
    """Energies against their number. In a figure of our own, their error bars are below them."""
    count = len(table["energy"])
    which = chosen_states(chosen, count, count)
    energies = table["energy"][which]
    errors = table["error"][which]
    has_errors = bool(np.isfinite(errors).all())
    if has_errors and axes is None:
        figure, both = panels(2, 1, COLUMN, 3.1, sharex=True, height_ratios=[3, 1])
        canvas = Canvas(figure, list(both[:, 0]), is_ours=True)
        canvas.axes[1].plot(which, errors, "o", color=GREY)
        in_two_lines = label("error", units, "energy").replace(" ", "\n", 1)  # The panel is low.
        canvas.axes[1].set(ylabel=in_two_lines, ylim=(0, 1.2 * errors.max()))
    else:
        canvas = canvas_for(axes, 1, COLUMN, 2.4)

    ax = canvas.axes[0]
    if "spin" in table:
        spins = table["spin"][which]
        for n, spin in enumerate(np.unique(spins)):
            own = spins == spin
            ax.plot(
                which[own], energies[own], marker(n), color=colour(n), label=f"S = {Fraction(spin)}"
            )
    else:
        ax.plot(which, energies, marker(0), color=colour(0))
    ax.set_ylabel(label("E", units, "energy"))
    show_threshold(ax, energies)
    if "threshold" in table:
        ax.axhline(
            table["threshold"][0], color=GREY, linestyle="--", linewidth=0.8, label="threshold"
        )
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    if not has_errors:
        ax.set_title("No error estimate")
    canvas.axes[-1].set_xlabel("state n")
    canvas.axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return canvas.figure


@styled
def thermal(
    system: Hamiltonian,
    beta: Reals,
    density: Density,
    units: Units | None = None,
    axes: object = None,
) -> Figure:
    """The density at each temperature, along each axis, and of each species."""
    curves = density.along(system.density_groups)
    rows, columns = rows_and_columns(len(curves))
    canvas = canvas_for(axes, len(curves), min(PAGE, COLUMN * columns), 0.5 + 2.1 * rows)
    temperatures = Temperatures(units, system.units.boltzmann)
    labels = dict(zip(system.domain.names, coordinate_labels(system, units), strict=True))
    errors = density.errors if len(curves) == 1 else None  # They are those of the total.
    for ax, (name, densities) in zip(canvas.axes, curves.items(), strict=True):
        across = labels.get(name) or label(plain(name), units, "length")
        thermal_curves(ax, density.x, densities, temperatures.of_curves(beta), across, errors)
    for ax in canvas.axes[:: columns if canvas.is_ours else 1]:
        ax.set_ylabel(density_label(units))
    canvas.legend(4, temperatures.legend_title)
    return canvas.figure
