"""A density against time: as a space-time plot, and as an animation."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from itnumm.figures.style import (
    COLUMN,
    PAGE,
    POSITIVE,
    Units,
    density_label,
    label,
    panels,
    plain,
    species_style,
    styled,
    unit_of,
    visible,
    wrapped,
)
from itnumm.runtime.arrays import Reals

# This many frames give five seconds of smooth motion.
ANIMATED_FRAMES = 80
FRAME_MILLISECONDS = 60
# A few curves on white need no more colours than this, which keeps the GIF small.
GIF_COLOURS = 64
# A page has room for this many maps.
MOST_MAPS = 4

# The density of each coordinate or species, by its name. Each has the shape (T, X).
Curves = Mapping[str, Reals]


def curves_by_channel(curves: Curves, channels: Sequence[str], shares: Reals) -> Curves:
    """Each coordinate's density in each channel, if those are few. `shares` is (T, C, D, X)."""
    if len(curves) * len(channels) > MOST_MAPS:
        return curves
    return {
        f"{name} in channel {channel}": shares[:, c, a]
        for a, name in enumerate(curves)
        for c, channel in enumerate(channels)
        if shares[:, c, a].any()
    }


@styled
def space_time(
    times: Reals,
    x: Reals,
    curves: Curves,
    survival: Reals,
    captured: float,
    units: Units | None = None,
) -> Figure:
    """Each density as a map over time and position, above the survival probability."""
    ratios = [2.4] * len(curves) + [1]
    figure, axes = panels(
        len(ratios), 1, PAGE, 1.4 + 2 * len(curves), sharex=True, height_ratios=ratios
    )
    for ax, (name, density) in zip(axes[:, 0], curves.items(), strict=False):
        image = ax.pcolormesh(times, x, density.T, cmap=POSITIVE, vmin=0, rasterized=True)
        ax.set(ylim=visible(x, density, threshold=0.01), ylabel=label(plain(name), units, "length"))
        figure.colorbar(image, ax=ax, label=density_label(units), pad=0.01)
    axes[0, 0].set_title(f"The computed states hold {captured:.3%} of the initial state")
    axes[-1, 0].plot(times, survival)
    axes[-1, 0].set(
        ylabel="survival\nprobability",
        ylim=(-0.05, 1.05),
        xlabel=_time_label(units),
    )
    return figure


def _time_label(units: Units | None) -> str:
    if units and "time" in units:
        return label("t", units, "time")
    return label("t / ħ", units, "energy", inverse=True)


@styled
def animate(
    path: Path, times: Reals, x: Reals, curves: Curves, title: str, units: Units | None = None
) -> None:
    """Write a looping GIF. Only the curves are redrawn, which is many times faster."""
    figure, axes = panels(1, 1, 1.4 * COLUMN, 2.8)
    figure.suptitle(wrapped(figure, title), size="medium", weight="bold")
    ax = axes[0, 0]
    canvas = FigureCanvasAgg(figure)
    everything = np.stack(list(curves.values()))
    lines = [
        ax.plot(x, rows[0], label=plain(name), animated=True, **species_style(n))[0]
        for n, (name, rows) in enumerate(curves.items())
    ]
    clock = ax.text(0.03, 0.92, "", transform=ax.transAxes, animated=True)
    ax.set(xlim=visible(x, everything, threshold=0.01), ylim=(0, 1.15 * everything.max()))
    ax.set(xlabel=label("position", units, "length"), ylabel=density_label(units))
    if len(curves) > 1:
        ax.legend(loc="upper right")
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    frames = []
    for t in range(0, len(times), math.ceil(len(times) / ANIMATED_FRAMES)):
        canvas.restore_region(background)
        clock.set_text(f"t = {times[t]:.3g} {unit_of(units, 'time')}")
        for line, rows in zip(lines, everything, strict=True):
            line.set_ydata(rows[t])
        for artist in (*lines, clock):
            ax.draw_artist(artist)
        picture = Image.fromarray(np.array(canvas.buffer_rgba())[..., :3])
        frames.append(picture.quantize(GIF_COLOURS, Image.Quantize.FASTOCTREE))
    first, *others = frames
    first.save(
        path, "GIF", save_all=True, append_images=others, duration=FRAME_MILLISECONDS, loop=0
    )
