"""Draw one motion."""

from typing import TYPE_CHECKING

from itnumm.figures.export import save
from itnumm.figures.motion.animation import animate
from itnumm.figures.motion.scene import Scene
from itnumm.figures.motion.still import draw_motion
from itnumm.io.atomic import staged
from itnumm.io.stores.densities import stored_density
from itnumm.io.stores.motion import stored_plane
from itnumm.io.stores.store import read_store
from itnumm.model.input.definition import build
from itnumm.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

settings = snakemake.params.settings

with job(snakemake):
    motion = read_store(snakemake.input[0], "dynamics")
    scene = Scene(
        system=build(settings["system"]),
        times=motion["time"],
        density=stored_density(motion),
        plane=stored_plane(motion),
        survival=motion["survival"],
        populations=motion["population"] if "drive" in motion.attributes["settings"] else None,
        captured=motion.attributes["captured"],
    )
    save(draw_motion(scene, settings["units"]), snakemake.output.figure, settings["title"])
    with staged(snakemake.output.animation) as path:
        animate(path, scene, settings["title"], settings["units"])
