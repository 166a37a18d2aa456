"""The figure of time and memory against the number of particles."""

from pathlib import Path

import numpy as np
from measure import Result

from itnumm.figures.export import save
from itnumm.figures.style import GREY, MARKERS, PAGE, colour, panels, styled

LONG = 8  # particles, from which a power is fitted
NOTICED = 4  # particles, from which a solve's memory stands out from Python's own
LABELS = "time (s)", "memory beyond that for D = 2 (GB)"


def costs(runs: dict[int, Result]) -> tuple[dict[int, float], dict[int, float]]:
    """Python's own memory is left out, since it would flatten the curve."""
    own = runs[min(runs)]["peak_gb"]
    return (
        {count: run["seconds"] for count, run in runs.items()},
        {count: run["peak_gb"] - own for count, run in runs.items() if count >= NOTICED},
    )


def power_law(cost: dict[int, float]) -> tuple[float, float]:
    """p and c in c Dᵖ."""
    long = np.log([(count, value) for count, value in cost.items() if count >= LONG])
    power, logarithm = np.polyfit(long[:, 0], long[:, 1], 1)
    return power, np.exp(logarithm)


@styled
def draw(runs: dict[str, dict[int, Result]], path: Path) -> None:
    figure, (axes,) = panels(1, 2, PAGE, 2.6)
    for n, (method, results) in enumerate(runs.items()):
        style = {"marker": MARKERS[n], "color": colour(n), "label": method.upper()}
        for ax, cost in zip(axes, costs(results), strict=True):
            ax.loglog(list(cost), list(cost.values()), **style)
            if max(cost) > LONG:
                (power, factor) = power_law(cost)
                ends = np.array([LONG, max(cost)])
                ax.loglog(
                    ends, factor * ends**power, "--", color=GREY, label=f"$D^{{{power:.1f}}}$"
                )
    ticks = [2, 4, 8, 16, 32]
    for ax, name in zip(axes, LABELS, strict=True):
        ax.set(xlabel="particles D", ylabel=name, xticks=ticks, xticklabels=ticks)
        ax.set_xticks([], minor=True)
        ax.legend()
    save(figure, [str(path)])
