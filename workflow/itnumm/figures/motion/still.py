"""A motion in one figure: its density against time, and the survival or the populations."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itnumm.figures.motion.scene import Scene, time_label
from itnumm.figures.style import (
    PAGE,
    POSITIVE,
    NotebookFigure,
    Units,
    density_label,
    label,
    panels,
    plain,
    species_style,
    styled,
    unit_of,
    visible,
)
from itnumm.observables.motion.plane import Plane
from itnumm.runtime.arrays import Reals

# The plane is shown at this many times.
SNAPSHOTS = 5
# The populations of at most this many states are drawn, of those that ever exceed the fraction.
MOST_POPULATIONS = 6
LEAST_POPULATION = 1e-7
# If one of them stays below this, a logarithmic panel is added for it.
SMALL_POPULATION = 0.05
# A panel with a map is this many times as high as one with curves.
MAP_HEIGHT = 2.0


@styled
def draw_motion(scene: Scene, units: Units | None = None) -> Figure:
    """The density as maps, above the survival probability or the populations under a drive."""
    shown = _shown_states(scene.populations)
    has_small_ones = scene.populations is not None and (
        scene.populations[:, shown].max(axis=0).min() < SMALL_POPULATION
    )
    rows = 1 + has_small_ones
    if scene.plane:
        figure, below = _snapshots(scene, scene.plane, rows, units)
    else:
        figure, below = _space_time(scene, rows, units)
    figure.suptitle(
        f"The computed states hold {scene.captured:.3%} of the initial state", fontsize="medium"
    )

    for ax in below:
        if scene.populations is None:
            ax.plot(scene.times, scene.survival)
            ax.set_ylabel("survival\nprobability")
            continue
        for number, n in enumerate(shown):
            ax.plot(scene.times, scene.populations[:, n], label=f"n = {n}", **species_style(number))
        ax.set_ylabel("population")
    below[0].set_ylim(-0.05, 1.05)
    if has_small_ones:
        below[1].set(yscale="log", ylim=(LEAST_POPULATION, 3))
    if scene.populations is not None:
        entries = below[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=MOST_POPULATIONS)
    below[-1].set_xlabel(time_label(units))
    return figure


def _shown_states(populations: Reals | None) -> list[int]:
    if populations is None:
        return []
    peaks = populations.max(axis=0)
    fullest = np.argsort(-peaks, kind="stable")[:MOST_POPULATIONS]
    return sorted(n for n in fullest.tolist() if peaks[n] > LEAST_POPULATION)


def _space_time(scene: Scene, rows: int, units: Units | None) -> tuple[Figure, list[Axes]]:
    """A map over time and position for each density, and so many empty panels below them."""
    curves = scene.curves
    ratios = [MAP_HEIGHT] * len(curves) + [1] * rows
    figure, axes = panels(
        len(ratios), 1, PAGE, 0.7 + sum(ratios), sharex=True, height_ratios=ratios
    )
    x = scene.density.x
    for ax, (name, density) in zip(axes[:, 0], curves.items(), strict=False):
        low, high = visible(x, density, threshold=0.01)
        rows_in_view = slice(max(np.searchsorted(x, low) - 1, 0), np.searchsorted(x, high) + 1)
        image = ax.pcolormesh(
            scene.times,
            x[rows_in_view],
            density.T[rows_in_view],
            cmap=POSITIVE,
            vmin=0,
            rasterized=True,
        )
        ax.set(ylim=(low, high), ylabel=label(plain(name), units, "length"))
        figure.colorbar(image, ax=ax, label=density_label(units), pad=0.01)
    return figure, list(axes[len(curves) :, 0])


def _snapshots(
    scene: Scene, plane: Plane, rows: int, units: Units | None
) -> tuple[Figure, list[Axes]]:
    """The plane at a few times, and so many empty panels below that."""
    figure = NotebookFigure(figsize=(PAGE, 2.7 + rows), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=[MAP_HEIGHT, rows + 0.3])
    top = figure.add_subfigure(grid[0])
    bottom = figure.add_subfigure(grid[1])
    count = min(SNAPSHOTS, len(plane.times))
    frames = np.linspace(0, len(plane.times) - 1, count).round().astype(int)
    maps = top.subplots(1, count, sharex=True, sharey=True, squeeze=False)[0]
    for ax, frame in zip(maps, frames, strict=True):
        density = plane.density[frame]
        image = ax.pcolormesh(
            plane.x, plane.y, density / density.max(), cmap=POSITIVE, vmin=0, rasterized=True
        )
        title = f"t = {plane.times[frame]:.3g} {unit_of(units, 'time')}".rstrip()
        ax.set(title=title, **scene.labels_of_plane(units))
        ax.label_outer()
    top.colorbar(image, ax=maps, label="density / its maximum", pad=0.01)
    return figure, list(bottom.subplots(rows, 1, sharex=True, squeeze=False)[:, 0])
