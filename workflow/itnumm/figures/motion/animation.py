"""A motion as a looping GIF."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from itnumm.figures.motion.scene import Scene
from itnumm.figures.style import (
    COLUMN,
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
from itnumm.observables.motion.plane import Plane

# This many frames give five seconds of smooth motion.
ANIMATED_FRAMES = 80
FRAME_MILLISECONDS = 60
# A few curves on white, or one colour map, need no more colours than this. It keeps the GIF small.
GIF_COLOURS = 64

# For each frame: its time, and the artists that have been set to show it.
Frames = Iterator[tuple[float, list[Artist]]]


@styled
def animate(path: Path, scene: Scene, title: str, units: Units | None = None) -> None:
    """Write the GIF. Only what moves is redrawn, which is many times faster."""
    figure, ((ax,),) = panels(1, 1, 1.4 * COLUMN, 3.8 if scene.plane else 2.8)
    figure.suptitle(wrapped(figure, title), size="medium", weight="bold")
    frames = _maps(ax, scene, scene.plane, units) if scene.plane else _curves(ax, scene, units)
    colour = "white" if scene.plane else "black"
    clock = ax.text(0.03, 0.92, "", color=colour, transform=ax.transAxes, animated=True)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    pictures = []
    for time, artists in frames:
        canvas.restore_region(background)
        clock.set_text(f"t = {time:.3g} {unit_of(units, 'time')}")
        for artist in (*artists, clock):
            ax.draw_artist(artist)
        picture = Image.fromarray(np.array(canvas.buffer_rgba())[..., :3])
        pictures.append(picture.quantize(GIF_COLOURS, Image.Quantize.FASTOCTREE))
    first, *others = pictures
    first.save(
        path, "GIF", save_all=True, append_images=others, duration=FRAME_MILLISECONDS, loop=0
    )


def _curves(ax: Axes, scene: Scene, units: Units | None) -> Frames:
    x = scene.density.x
    curves = scene.curves
    everything = np.stack(list(curves.values()))
    lines = [
        ax.plot(x, rows[0], label=plain(name), animated=True, **species_style(n))[0]
        for n, (name, rows) in enumerate(curves.items())
    ]
    ax.set(xlim=visible(x, everything, threshold=0.01), ylim=(0, 1.15 * everything.max()))
    ax.set(xlabel=label("position", units, "length"), ylabel=density_label(units))
    if len(curves) > 1:
        ax.legend(loc="upper right")

    def frames() -> Frames:
        for t in range(0, len(scene.times), math.ceil(len(scene.times) / ANIMATED_FRAMES)):
            for line, rows in zip(lines, everything, strict=True):
                line.set_ydata(rows[t])
            yield scene.times[t], list(lines)

    return frames()


def _maps(ax: Axes, scene: Scene, plane: Plane, units: Units | None) -> Frames:
    scaled = plane.density / plane.density.max(axis=(1, 2), keepdims=True)
    image = ax.pcolormesh(plane.x, plane.y, scaled[0], cmap=POSITIVE, vmin=0, animated=True)
    ax.set(**scene.labels_of_plane(units))
    ax.figure.colorbar(image, ax=ax, label="density / its maximum")

    def frames() -> Frames:
        for time, density in zip(plane.times, scaled, strict=True):
            image.set_array(density)
            yield time, [image]

    return frames()
