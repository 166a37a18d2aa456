"""The supplement's figures, as the paper's text describes them, and the splittings' orders."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from itnumm.figures.style import (
    BLUE,
    COLUMN,
    DASHES,
    GREY,
    MARKERS,
    PAGE,
    VERMILION,
    Units,
    colour,
    label,
    panels,
    show_threshold,
    styled,
)
from itnumm.paper.solved import order_in_dtau, power_law
from itnumm.runtime.arrays import Array
from itnumm.states.eigenstates import Eigenstates

Scan = Mapping[str, Array]

RELATIVE_ERROR = "relative error of $E_0$"
SPLITTING_NAMES = {
    "second_order": "the paper's",
    "harmonic_kernel": "harmonic $H_0$",
    "fourth_order": "Takahashi–Imada",
}


@styled
def one_coordinate(solved: Eigenstates, exact: Eigenstates, units: Units) -> Figure:
    """Grid points, eigenvalues and eigenstates, against the DVR's."""
    figure, ((grid, values, states),) = panels(1, 3, PAGE, 2.5)
    x = solved.wavefunctions.quadrature()[0][:, 0]
    name = label(solved.system.domain.names[0], units, "length")
    grid.plot(x, ".", markersize=1.5)
    grid.set(xlabel="grid point $j$", ylabel=name)
    values.plot(solved.energies, "o", fillstyle="none", label="ITNUMM")
    values.plot(
        exact.energies,
        "_" if exact.count < 10 else "-",
        color=VERMILION,
        markersize=14,
        label="exact (DVR)",
    )
    values.set(xlabel="state $n$", ylabel=label("E", units, "energy"))
    values.locator_params(axis="x", integer=True)
    show_threshold(values, np.append(solved.energies, exact.energies))
    values.legend(loc="lower right")
    which = np.arange(min(3, solved.count, exact.count))
    psi = solved.psi(x[:, None], which)
    shown = np.flatnonzero((np.abs(psi) > 0.01 * np.abs(psi).max(axis=0)).any(axis=1))
    radial = x[0] > 0  # a well and a long tail fit only on a logarithmic axis
    dense = (np.geomspace if radial else np.linspace)(x[shown[0]], x[shown[-1]], 500)
    dots = np.unique(np.searchsorted(x, dense[::8]).clip(0, len(x) - 1))
    for n, truth in enumerate(exact.psi(dense[:, None], which).T):
        states.plot(dense, truth, color=colour(n), linewidth=0.7)
        sign = np.sign(np.interp(x, dense, truth, 0, 0) @ psi[:, n])
        states.plot(
            x[dots],
            sign * psi[dots, n],
            MARKERS[n],
            color=colour(n),
            markersize=2,
            label=f"$n$ = {n}",
        )
    states.set(
        xlabel=name, ylabel=r"$\varphi_n$ (lines: exact)", xscale="log" if radial else "linear"
    )
    states.legend(
        loc="upper right" if radial else "lower right", handletextpad=0, borderaxespad=0.1
    )
    return figure


@styled
def whole_spectrum(scan: Scan) -> Figure:
    """All levels of the oscillator's mesh, above their relative errors."""
    figure, ((above,), (below,)) = panels(2, 1, COLUMN, 3.8, sharex=True)
    spectrum = scan["spectrum"]
    exact = np.arange(len(spectrum)) + 0.5
    above.plot(spectrum, ".", markersize=2, label="ITNUMM")
    above.plot(exact, color=VERMILION, linewidth=0.8, label="exact")
    below.semilogy(np.abs(spectrum / exact - 1), ".", markersize=2)
    below.axhline(0.01, color=GREY, linestyle="--", linewidth=0.7, label="1%")
    above.set_ylabel(r"$E_n\ /\ \hbar\omega$")
    below.set(xlabel="state $n$", ylabel="relative error")
    above.legend()
    below.legend(loc="lower right")
    return figure


@styled
def error_against_dtau(scan: Scan) -> Figure:
    """The error of the oscillator's ground state against Δτ, with its fitted order."""
    figure, ((ax,),) = panels(1, 1, COLUMN, 2.6)
    dtau = scan["dtau"]
    errors = scan["error_by_dtau"]
    factor, order = order_in_dtau(dtau, errors)
    ax.loglog(dtau, errors, "o", color=BLUE, label="quadrature, at fixed $N$")
    ax.plot(
        dtau, factor * dtau**order, color=VERMILION, linewidth=0.8, label=f"fit: order {order:.2f}"
    )
    ax.set(xlabel=r"$\omega\,\Delta\tau$", ylabel=RELATIVE_ERROR)
    ax.legend(loc="lower right")
    return figure


@styled
def error_against_size(scan: Scan) -> Figure:
    """That error against N for each kind of sampling, beside the paper's fit."""
    figure, ((ax,),) = panels(1, 1, COLUMN, 3.0)
    size = scan["size"]
    samplings = {"quadrature": "quadrature", "random": "Monte Carlo", "sobol": "Sobol"}
    for n, (key, name) in enumerate(samplings.items()):
        power = power_law(size, scan[key])[1]
        ax.loglog(
            size, scan[key], MARKERS[n], color=colour(n), label=f"{name}: $N^{{{power:.2f}}}$"
        )
    ax.plot(
        size, 0.18 * size**-1.9, color=GREY, linewidth=0.8, label=r"the paper's $0.18\,N^{-1.9}$"
    )
    ax.set(xlabel="$N$", ylabel=RELATIVE_ERROR)
    ax.set_xticks(size, labels=size)
    ax.set_xticks([], minor=True)
    figure.legend(loc="outside upper center", ncols=2, columnspacing=0.8, handletextpad=0.3)
    return figure


@styled
def splitting_orders(scan: Scan) -> Figure:
    """Each splitting's error for two particles, with the order measured at its small end."""
    figure, ((ax,),) = panels(1, 1, COLUMN, 2.8)
    dtau = scan["dtau"]
    for n, (key, name) in enumerate(SPLITTING_NAMES.items()):
        order = power_law(dtau[-3:], scan[key][-3:])[1]
        style = {
            "marker": MARKERS[n],
            "linestyle": DASHES[n],
            "fillstyle": "none",
            "markersize": 6 - 1.5 * n,
        }
        ax.loglog(dtau, scan[key], color=colour(n), label=f"{name}: order {order:.2f}", **style)
    ax.set(xlabel=r"$\Delta\tau\,\epsilon/\hbar$", ylabel=r"$|$error of $E_0|\ /\ \hbar\omega$")
    ax.legend(loc="lower right")
    return figure
