"""The paper's three figures, from any set of solved cases, and how two sets compare."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from itnumm.figures.analysis import lindemann_curve
from itnumm.figures.curves import error_band, signed_map, thermal_curves
from itnumm.figures.style import (
    BLUE,
    COLUMN,
    GREEN,
    GREY,
    PAGE,
    VERMILION,
    colour,
    marker,
    panels,
    styled,
    visible,
)
from itnumm.observables.densities import Density
from itnumm.paper.solved import ByCount, level_errors
from itnumm.runtime.arrays import Array, Reals
from itnumm.states.eigenstates import Eigenstates

# The axis reaches this many times the paper's top level, for the converged ones and the legend.
HEADROOM = 1.3
DOTS = {"marker": "o", "linestyle": "none", "color": BLUE, "markersize": 2}
SQUARES = DOTS | {"marker": "s", "color": VERMILION, "fillstyle": "none", "markersize": 2.5}
POSITION = "$q / r_e$"
DENSITY = r"$\rho\, r_e$"


@styled
def spectra_and_densities(
    solved: ByCount, densities: Mapping[int, Density], exact: ByCount, highest: float, title: str
) -> Figure:
    """Fig. 1, with an energy axis set by `highest`, the top level at the paper's parameters.

    A lone oscillator is drawn in the others' trap, whose length it is scaled to.
    """
    figure = Figure(figsize=(PAGE, 4.2), layout="constrained")
    grid = figure.add_gridspec(len(solved), 2)
    spectra = figure.add_subplot(grid[:, 0])
    length = solved[max(solved)].length
    widest = densities[max(solved)]
    for row, (count, case) in enumerate(sorted(solved.items(), reverse=True)):
        style: dict[str, Any] = {
            "color": colour(count - 1) if count != 2 else GREY,
            "marker": marker(count - 1),
        }
        spectra.plot(
            case.shifted, linestyle="none", fillstyle="none", label=f"D = {count}", **style
        )
        ax = figure.add_subplot(grid[row, 1])
        scale = length / case.length
        x = densities[count].x * scale
        density = densities[count]
        lines = [
            ax.fill_between(x, of_particle / scale, color=colour(a), alpha=0.6, linewidth=0)
            for a, of_particle in enumerate(density.per_coordinate[0])
        ]
        total = ax.plot(x, density.total[0] / scale, color="black", linewidth=0.9)
        if density.errors is not None:
            error_band(ax, x, density.total[0] / scale, density.errors[0] / scale, "black")
        ax.set(
            xlim=np.array(visible(widest.x, widest.total[0])) * 1.1,
            ylabel=DENSITY,
            ylim=(0, 1.3 * density.total[0].max() / scale),
        )
        ax.text(0.02, 0.8, f"D = {count}", transform=ax.transAxes)
        ax.tick_params(labelbottom=row == len(solved) - 1)
        if row == 0:
            names = ["each particle", "bosons or fermions"]
            ax.legend(
                [lines[0], *total],
                names,
                loc="lower center",
                bbox_to_anchor=(0.5, 0.95),
                ncols=2,
                columnspacing=1,
            )
    ax.set_xlabel(POSITION)
    for n, case in enumerate(exact.values()):
        spectra.plot(
            case.shifted,
            color=VERMILION,
            label=None if n else "exact, D = " + " and ".join(map(str, exact)),
        )
    spectra.set(
        xlabel="state $n$", ylabel=r"$[E_n + \epsilon D(D-1)/2]\ /\ \hbar\omega$", title=title
    )
    spectra.set_ylim(0, max(HEADROOM * highest, spectra.get_ylim()[1]))
    spectra.legend(ncols=3, loc="upper left", columnspacing=0.8, handletextpad=0.3)
    return figure


@styled
def three_statistics(states: Mapping[str, Eigenstates], density: Density, title: str) -> Figure:
    """Fig. 2: the ground state and state 19 of two particles.

    The paper counts from the right, and we from the left: its q₁ > q₂ is our x₂ > x₁.
    """
    which = np.array([0, min(19, len(density.per_coordinate) - 1)])
    q = np.linspace(*visible(density.x, density.total[which], threshold=0.005), 201)
    x2, x1 = np.meshgrid(q, q)
    figure, axes = panels(2, 3, PAGE, 4.6, sharex=True, sharey=True)
    for column, (name, solved) in zip(axes.T, states.items(), strict=True):
        psi = solved.psi(np.stack([x1.ravel(), x2.ravel()], axis=1), which)
        for ax, n, values in zip(column, which, psi.T, strict=True):
            image = signed_map(ax, q, q, values)
            ax.plot(q, q, color=GREY, linewidth=0.4)
            ax.set(title=f"{name}, $n$ = {n}", aspect="equal")
        column[1].set_xlabel("$x_2 / r_e$  (the paper's $q_1$)")
    for ax in axes[:, 0]:
        ax.text(0.95, 0.05, "$x_1 < x_2$", ha="right", transform=ax.transAxes)
        ax.set_ylabel("$x_1 / r_e$  (the paper's $q_2$)")
    figure.colorbar(image, ax=axes, label=r"$\varphi_n\ /\ \max|\varphi_n|$", shrink=0.7)
    figure.suptitle(title, fontsize="medium")
    return figure


@styled
def melting(density: Density, beta: Reals, title: str) -> Figure:
    """Fig. 3. `beta` is in 1/ħω."""
    figure, ((ax,),) = panels(1, 1, COLUMN, 2.7)
    thermal_curves(
        ax, density.x, density.total, [f"{each:.3g}" for each in beta], POSITION, density.errors
    )
    ax.set(ylim=(0, 1.35 * density.total.max()), ylabel=DENSITY, title=title)
    ax.legend(ncols=4, title=r"$\hbar\omega\beta$", loc="upper center")
    return figure


@styled
def level_by_level(paper: ByCount, converged: ByCount, exact: ByCount) -> Figure:
    """The paper's parameters against the converged levels, over the error of each."""
    counts = sorted(count for count in paper.keys() & converged.keys() if count > 1)
    figure, axes = panels(
        2, len(counts), max(COLUMN, PAGE * len(counts) / 4), 4.2, sharex=True, sharey="row"
    )
    for (above, below), count in zip(axes.T, counts, strict=True):
        coarse = paper[count]
        fine = converged[count]
        above.plot(coarse.states.energies / coarse.omega, label="the paper's parameters", **SQUARES)
        below.plot(np.abs(level_errors(coarse, fine)[0]), **SQUARES)
        above.plot(fine.states.energies / fine.omega, label="converged", **DOTS)
        errors = fine.states.errors / fine.omega
        below.semilogy(errors, color=GREEN, linewidth=0.9, label="converged error bar")
        if count in exact:
            below.plot(np.abs(level_errors(fine, exact[count])[0]), **DOTS)
        above.set_title(f"D = {count}")
        below.set_xlabel("state $n$")
    axes[0, 0].set_ylabel(r"$E_n\ /\ \hbar\omega$")
    axes[1, 0].set_ylabel(r"$|$error$|\ /\ \hbar\omega$")
    handles = [line for ax in axes[:, 0] for line in ax.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside upper center", ncols=3)
    return figure


@styled
def lindemann(tables: Mapping[int, Mapping[str, Array]], omega: float, marked: Reals) -> Figure:
    """The Lindemann ratio against temperature for each D. `marked` are Fig. 3's β."""
    figure, ((ax,),) = panels(1, 1, COLUMN, 2.7)
    for count, table in sorted(tables.items()):
        style = {"color": colour(count - 2), "marker": marker(count - 2), "markevery": 6}
        lindemann_curve(ax, table, omega, label=f"D = {count}", **style)
    for n, beta in enumerate(marked):
        ax.axvline(1 / (omega * beta), color=GREY, linewidth=0.5, label=None if n else "Fig. 3")
    ax.set(xlabel=r"$kT\ /\ \hbar\omega$", xlim=(0, None))
    ax.legend()
    return figure
