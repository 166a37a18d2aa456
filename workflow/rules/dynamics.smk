rule evolve:
    """Real-time motion from any initial state, under any drive."""
    input:
        states=motion_states,
    output:
        store=directory("<results>/dynamics/{motion}.zarr"),
        table=shown(
            "<results>/dynamics/{motion}.tsv",
            "motion_table",
            "Dynamics",
            motion="{motion}",
            result="table",
        ),
    log:
        "<results>/logs/_dynamics/{motion}/evolve.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(1),
        runtime=minutes(1),
    params:
        settings=settings(
            "evolve",
            lambda w: {**PROJECT.dynamics[w.motion], "memory_gb": PROJECT.config["memory_gb"]},
        ),
    script:
        "../scripts/evolve.py"


rule plot_motion:
    """The density against time, as a figure and as an animation."""
    input:
        "<results>/dynamics/{motion}.zarr",
    output:
        figure=figure(
            "dynamics/{motion}", "motion", "Dynamics", motion="{motion}", result="space-time plot"
        ),
        animation=shown(
            "<results>/figures/dynamics/{motion}.gif",
            "animation",
            "Dynamics",
            motion="{motion}",
            result="animation",
        ),
    log:
        "<results>/logs/_dynamics/{motion}/plot_motion.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0),
        runtime=minutes(0),
    params:
        settings=settings("plot_motion", labels_and_system),
    script:
        "../scripts/plot_motion.py"
