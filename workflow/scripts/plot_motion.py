"""Draw one motion."""

from typing import TYPE_CHECKING

from itnumm.figures.export import save
from itnumm.figures.motion import animate, curves_by_channel, space_time
from itnumm.io.atomic import staged
from itnumm.io.stores.store import read_store
from itnumm.observables.densities import Density
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    motion = read_store(snakemake.input[0], "dynamics")
    parts = dict(motion.attributes["parts"])
    captured = motion.attributes["captured"]
    curves = Density(motion["x"], motion["share"]).along(parts)
    if "channel_share" in motion.arrays:
        channels = motion.attributes["channels"]
        curves = dict(curves_by_channel(curves, channels, motion["channel_share"]))
    data = motion["time"], motion["x"], curves
    figure = space_time(*data, motion["survival"], captured, settings["units"])
    save(figure, snakemake.output.figure, settings["title"])
    with staged(snakemake.output.animation) as path:
        animate(path, *data, settings["title"], settings["units"])
