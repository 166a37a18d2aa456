"""A chain against its number of particles."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from itnumm.figures.style import BLUE, GREY, PAGE, Units, label, panels, styled, visible
from itnumm.observables.chains import QUANTITIES
from itnumm.runtime.arrays import Array, Reals

# Each density gets a strip of this many inches, of which its peak fills this fraction.
STRIP_HEIGHT = 0.27
PEAK_HEIGHT = 0.88


@styled
def growth(
    table: Mapping[str, Array], densities: Sequence[tuple[Reals, Reals]], units: Units | None = None
) -> Figure:
    """Each row's ground-state density, as x and ρ(x), over the table's columns against D."""
    heights = [STRIP_HEIGHT * len(densities) + 0.3, 1.7]
    figure, axes = panels(2, 3, PAGE, sum(heights) + 0.9, height_ratios=heights)
    for ax in axes[0]:
        ax.remove()
    top = figure.add_subplot(axes[0, 0].get_gridspec()[0, :])
    for n, (x, density) in enumerate(densities):
        top.fill_between(x, n, n + PEAK_HEIGHT * density / density.max(), color=BLUE, linewidth=0)
        top.axhline(n, color=GREY, linewidth=0.4)
    lows, highs = zip(*(visible(*each) for each in densities), strict=True)
    top.set_yticks(range(len(densities)), [f"{count:g}" for count in table["D"]])
    top.set(xlim=(min(lows), max(highs)), ylim=(0, len(densities)), ylabel="particles D")
    top.set(xlabel=label("x", units, "length"), title="ground-state density, over its peak")
    names = label("E₀ / D", units, "energy"), label("lowest excitation", units, "energy")
    for ax, key, name in zip(axes[1], QUANTITIES, (*names, "Lindemann ratio"), strict=True):
        ax.plot(table["D"], table[f"harmonic_{key}"], "--", color=GREY, label="harmonic")
        ax.errorbar(table["D"], table[key], table.get(f"{key}_error"), fmt="o", label="solved")
        ax.set(xlabel="particles D", ylabel=name)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 8]))
    for ax in axes[1, 1:]:
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    axes[1, 0].legend()
    return figure
