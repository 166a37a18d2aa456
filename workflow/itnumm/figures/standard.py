"""The figures that every case gets, of its levels, states and thermal densities, and a scan's."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from itnumm.figures.curves import beta_legend, signed_map, thermal_curves
from itnumm.figures.style import (
    COLUMN,
    DASHES,
    GREY,
    PAGE,
    Units,
    colour,
    dashes,
    density_label,
    label,
    marker,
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

# This many states fill two rows of panels.
SHOWN_STATES = 6
# A legend has room to name this many curves.
MOST_NAMED_CURVES = 8
# In a scan, more lines than this cannot be told apart.
SCANNED_LEVELS = 12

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
    energies = table["energy"]
    errors = table["error"]
    has_errors = bool(np.isfinite(errors).all())
    ratios = [3, 1] if has_errors else [3]
    height = 3.1 if has_errors else 2.4
    figure, axes = panels(len(ratios), 1, COLUMN, height, sharex=True, height_ratios=ratios)
    for n, (name, rows) in enumerate(_by_spin(table).items()):
        axes[0, 0].plot(rows, energies[rows], marker(n), color=colour(n), label=name)
    if "spin" in table:
        axes[0, 0].legend()
    axes[0, 0].set_ylabel(label("E", units, "energy"))
    show_threshold(axes[0, 0], energies)
    if has_errors:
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
    system = solved.system
    count = min(solved.count, SHOWN_STATES)
    is_plane = len(system.domain.axes) == 2
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    width = max(COLUMN, PAGE * columns / 3)
    height = rows * (2.0 if is_plane else 1.4) + 0.5
    figure, axes = panels(
        rows, columns, width, height, sharex=system.dimension > 1, sharey=is_plane
    )
    used = list(axes.flat[:count])
    if is_plane:
        across, up = _wavefunctions_in_a_plane(figure, used, solved, density, units)
    elif system.dimension == 1:
        across, up = _wavefunctions_on_a_line(figure, used, solved, density, units)
    else:
        across, up = _densities(figure, used, system, density, units)

    spins = {n: name for name, rows in _by_spin(level_table(solved)).items() for n in rows}
    for n, ax in enumerate(used):
        ax.set_title(_joined(f"n = {n}", f"E = {solved.energies[n]:.6g}", spins[n], between=",  "))
    for ax in axes.flat[count:]:
        ax.set_axis_off()
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, fontsize="medium")
    return figure


def _wavefunctions_in_a_plane(
    figure: Figure, axes: list[Axes], solved: Eigenstates, density: Density, units: Units | None
) -> tuple[str, str]:
    """Draw one state in each panel. Like the next two, it returns the labels across and up."""
    which = np.arange(len(axes))
    x, y = (np.linspace(*visible(density.x, density.per_coordinate[which, a]), 101) for a in (0, 1))
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    for ax, psi in zip(axes, solved.psi(points, which).T, strict=True):
        image = signed_map(ax, x, y, psi)
    figure.colorbar(image, ax=figure.axes, label="ψ / max |ψ|", shrink=0.8)
    across, up = (label(plain(name), units, "length") for name in solved.system.domain.names)
    return across, up


def _wavefunctions_on_a_line(
    figure: Figure, axes: list[Axes], solved: Eigenstates, density: Density, units: Units | None
) -> tuple[str, str]:
    for n, ax in enumerate(axes):
        x = np.linspace(*visible(density.x, density.total[n], threshold=1e-4), 600)
        psi = solved.psi(x[:, None], np.array([n]))
        ax.plot(x, psi.real, label="Re ψ")
        if np.iscomplexobj(psi):
            ax.plot(x, psi.imag, linestyle=DASHES[1], label="Im ψ")
        ax.axhline(0, color=GREY, linewidth=0.5)
    entries, _ = axes[0].get_legend_handles_labels()
    if len(entries) > 1:
        figure.legend(handles=entries, loc="outside upper center", ncols=2)
    return label(plain(solved.system.domain.names[0]), units, "length"), "ψ (normalised)"


def _densities(
    figure: Figure, axes: list[Axes], system: Hamiltonian, density: Density, units: Units | None
) -> tuple[str, str]:
    x = density.x
    each_coordinate = {name: [a] for a, name in enumerate(system.domain.names)}
    curves = density.along(system.species_coordinates or each_coordinate)
    for n, ax in enumerate(axes):
        for a, (name, curve) in enumerate(curves.items()):
            if len(curves) > MOST_NAMED_CURVES:
                ax.plot(x, curve[n], color=colour(a % 2), label="" if a else "each particle")
            else:
                ax.plot(x, curve[n], color=colour(a), linestyle=dashes(a + 1), label=plain(name))
        if len(system.domain.axes) == 1:
            ax.plot(x, density.total[n], color="black", label="total")
        ax.update_datalim([(x[0], 0)])
        ax.set_xlim(visible(x, density.per_coordinate[: len(axes)], threshold=0.01))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=9)
    return label("position", units, "length"), density_label(units)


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
    families: dict[str, list[tuple[float, Reals]]] = {}
    for value, family, columns in rows:  # levels of unlike spin cross, so each spin is a family
        for spin, own in _by_spin(columns).items():
            name = _joined(family if several else "", spin)
            families.setdefault(name, []).append((value, columns["energy"][own[:SCANNED_LEVELS]]))
    for n, (name, members) in enumerate(families.items()):
        members.sort(key=lambda member: member[0])
        table = np.full((len(members), SCANNED_LEVELS), np.nan)
        for line, (_, energies) in zip(table, members, strict=True):
            line[: len(energies)] = energies
        values = [value for value, _ in members]
        style = {"color": colour(n), "marker": marker(n), "linewidth": 0.8, "markersize": 2.5}
        lines = axes[0, 0].plot(values, table, **style)
        lines[0].set_label(plain(name))
    axes[0, 0].set(xlabel=plain(parameter), ylabel=label("E", units, "energy"))
    if any(families):
        axes[0, 0].legend()
    return figure


def _joined(*facts: str, between: str = ", ") -> str:
    return between.join(filter(None, facts))
