"""The figures that every case gets: levels, states and thermal densities. And a scan."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from itnumm.figures.curves import beta_legend, signed_map, thermal_curves
from itnumm.figures.style import (
    COLUMN,
    DASHES,
    GREY,
    MARKERS,
    PAGE,
    Units,
    colour,
    density_label,
    label,
    panels,
    plain,
    show_threshold,
    styled,
    visible,
)
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.observables.densities import Density
from itnumm.runtime.arrays import Array, Integers, Reals
from itnumm.states.eigenstates import Eigenstates
from itnumm.states.spin import level_table

SHOWN_STATES = 6  # two rows of panels
NAMED = 8  # curves, that a legend has room for
SCANNED_LEVELS = 12  # more lines cannot be told apart

Columns = Mapping[str, Array]  # of energies.tsv


def _by_spin(table: Columns) -> dict[str, Integers]:
    """The rows of each total spin, by its label. Without spin, all have the empty one."""
    if "spin" not in table:
        return {"": np.arange(len(table["energy"]))}
    spins = table["spin"]
    return {f"S = {Fraction(spin)}": np.flatnonzero(spins == spin) for spin in np.unique(spins)}


@styled
def levels(table: Columns, units: Units | None = None) -> Figure:
    """Energies against their number, over their error bars if they have any."""
    energies, errors = table["energy"], table["error"]
    barred = bool(np.isfinite(errors).all())
    ratios = [3, 1][: 1 + barred]
    figure, axes = panels(
        len(ratios), 1, COLUMN, 2.4 + 0.7 * barred, sharex=True, height_ratios=ratios
    )
    for n, (name, rows) in enumerate(_by_spin(table).items()):
        axes[0, 0].plot(rows, energies[rows], MARKERS[n % 6], color=colour(n), label=name)
    if "spin" in table:
        axes[0, 0].legend()
    axes[0, 0].set_ylabel(label("E", units, "energy"))
    show_threshold(axes[0, 0], energies)
    if barred:
        axes[1, 0].plot(errors, "o", color=GREY)
        axes[1, 0].set(ylabel="error bar", ylim=(0, 1.2 * errors.max()))
    else:
        axes[0, 0].set_title("One mesh: no error estimate")
    axes[-1, 0].set_xlabel("state n")
    axes[-1, 0].xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled
def states(solved: Eigenstates, density: Density, units: Units | None = None) -> Figure:
    """The lowest states: as wavefunctions in one or two coordinates, and else as densities."""
    system, x, which = solved.system, density.x, np.arange(min(solved.count, SHOWN_STATES))
    columns, plane = min(len(which), 3), len(system.domain.axes) == 2
    rows = math.ceil(len(which) / columns)
    size = max(COLUMN, PAGE * columns / 3), rows * (2.0 if plane else 1.4) + 0.5
    figure, axes = panels(rows, columns, *size, sharex=system.dimension > 1, sharey=plane)
    if plane:
        grids = [np.linspace(*visible(x, density.per_coordinate[which, a]), 101) for a in (0, 1)]
        points = np.stack(np.meshgrid(*grids), axis=-1).reshape(-1, 2)
        for ax, psi in zip(axes.flat, solved.psi(points, which).T, strict=False):
            image = signed_map(ax, grids[0], grids[1], psi)
        figure.colorbar(image, ax=axes, label="ψ / max |ψ|", shrink=0.8)
        across, up = (label(plain(name), units, "length") for name in system.domain.names)
    elif system.dimension == 1:
        for n, ax in zip(which, axes.flat, strict=False):
            grid = np.linspace(*visible(x, density.total[n], share=1e-4), 600)
            psi = solved.psi(grid[:, None], which[n : n + 1])
            ax.plot(grid, psi.real, label="Re ψ")
            if np.iscomplexobj(psi):
                ax.plot(grid, psi.imag, linestyle=DASHES[1], label="Im ψ")
            ax.axhline(0, color=GREY, linewidth=0.5)
        if len(entries := axes[0, 0].get_legend_handles_labels()[0]) > 1:
            figure.legend(handles=entries, loc="outside upper center", ncols=2)
        across, up = label(plain(system.domain.names[0]), units, "length"), "ψ (normalised)"
    else:
        curves = density.along(
            system.species_coordinates or {name: [a] for a, name in enumerate(system.domain.names)}
        )
        for n, ax in zip(which, axes.flat, strict=False):
            for a, (name, curve) in enumerate(curves.items()):
                style = {"color": colour(a), "linestyle": DASHES[(a + 1) % 4], "label": plain(name)}
                if len(curves) > NAMED:
                    style = {"color": colour(a % 2), "label": "" if a else "each particle"}
                ax.plot(x, curve[n], **style)
            if len(system.domain.axes) == 1:
                ax.plot(x, density.total[n], color="black", label="total")
            ax.update_datalim([(x[0], 0)])
            ax.set_xlim(visible(x, density.per_coordinate[which], share=0.01))
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=9)
        across, up = label("position", units, "length"), density_label(units)
    spins = {n: name for name, rows in _by_spin(level_table(solved)).items() for n in rows}
    for n, ax in zip(which, axes.flat, strict=False):
        ax.set_title(_joined(f"n = {n}", f"E = {solved.energies[n]:.6g}", spins[n], between=",  "))
    for ax in axes.flat[len(which) :]:
        ax.set_axis_off()
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, fontsize="medium")
    return figure


@styled
def thermal(
    system: Hamiltonian, beta: Reals, density: Density, units: Units | None = None
) -> Figure:
    """The density at each temperature, along each axis, and of each species."""
    curves = density.along(system.density_groups)
    figure, (axes,) = panels(1, len(curves), min(PAGE, COLUMN * len(curves)), 2.6)
    for ax, (name, rows) in zip(axes, curves.items(), strict=True):
        thermal_curves(ax, density.x, rows, beta, label(plain(name), units, "length"))
    axes[0].set_ylabel(density_label(units))
    beta_legend(figure, units, 4)
    return figure


@styled
def scan(
    parameter: str, rows: Sequence[tuple[float, str, Columns]], units: Units | None = None
) -> Figure:
    """Levels against a parameter. Each row is its value, the family it is in, and its levels."""
    figure, axes = panels(1, 1, COLUMN, 3.0)
    several = len({family for _, family, _ in rows}) > 1
    families = dict[str, list[tuple[float, Reals]]]()
    for value, family, columns in rows:  # levels of unlike spin cross, so each spin is a family
        for spin, own in _by_spin(columns).items():
            name = _joined(family * several, spin)
            families.setdefault(name, []).append((value, columns["energy"][own[:SCANNED_LEVELS]]))
    for n, (name, members) in enumerate(families.items()):
        members.sort(key=lambda member: member[0])
        table = np.full((len(members), SCANNED_LEVELS), np.nan)
        for line, (_, energies) in zip(table, members, strict=True):
            line[: len(energies)] = energies
        style = {"color": colour(n), "marker": MARKERS[n % 6], "linewidth": 0.8, "markersize": 2.5}
        axes[0, 0].plot([value for value, _ in members], table, **style)[0].set_label(plain(name))
    axes[0, 0].set(xlabel=plain(parameter), ylabel=label("E", units, "energy"))
    if any(families):
        axes[0, 0].legend()
    return figure


def _joined(*facts: str, between: str = ", ") -> str:
    return between.join(filter(None, facts))
