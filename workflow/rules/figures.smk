rule plot_case:
    """The levels and the states, which every case gets."""
    input:
        states="<results>/cases/{case}/states.zarr",
        density="<results>/cases/{case}/density.zarr",
    output:
        levels=figure("cases/{case}/levels", "levels", "Cases", case="{case}", result="levels"),
        states=figure("cases/{case}/states", "states", "Cases", case="{case}", result="states"),
    log:
        "<results>/logs/{case}/plot_case.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0.25),
        runtime=minutes(0.25),
    params:
        settings=settings("plot_case", labels),
    script:
        "../scripts/plot_case.py"


rule plot_thermal:
    """The thermal densities and the thermodynamics."""
    input:
        thermal="<results>/cases/{case}/thermal.zarr",
        table="<results>/cases/{case}/thermodynamics.tsv",
    output:
        thermal=figure("cases/{case}/thermal", "thermal", "Cases", case="{case}", result="thermal"),
        thermodynamics=figure(
            "cases/{case}/thermodynamics",
            "thermodynamics",
            "Cases",
            case="{case}",
            result="thermodynamics",
        ),
    log:
        "<results>/logs/{case}/plot_thermal.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0),
        runtime=minutes(0),
    params:
        settings=settings("plot_thermal", labels_and_system),
    script:
        "../scripts/plot_thermal.py"


rule plot_potential:
    """The potential alone, on request. It needs no solve."""
    input:
        curves=curve_files,
    output:
        figure("cases/{case}/potential", "potential", "Cases", case="{case}", result="potential"),
    log:
        "<results>/logs/{case}/plot_potential.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0),
        runtime=minutes(0),
    params:
        settings=settings("plot_potential", labels_and_system),
    script:
        "../scripts/plot_potential.py"


rule plot_particles:
    """Melting, for two or more particles."""
    input:
        structure="<results>/cases/{case}/structure.zarr",
        table="<results>/cases/{case}/thermodynamics.tsv",
    output:
        melting=figure("cases/{case}/melting", "melting", "Cases", case="{case}", result="melting"),
    log:
        "<results>/logs/{case}/plot_particles.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0),
        runtime=minutes(0),
    params:
        settings=settings("plot_particles", labels_and_system),
    script:
        "../scripts/plot_particles.py"


rule plot_coherence:
    """The density matrices, their occupations and the momentum distributions."""
    input:
        coherence="<results>/cases/{case}/coherence.zarr",
    output:
        coherence=figure(
            "cases/{case}/coherence", "coherence", "Cases", case="{case}", result="coherence"
        ),
    log:
        "<results>/logs/{case}/plot_coherence.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0),
        runtime=minutes(0),
    params:
        settings=settings("plot_coherence", labels),
    script:
        "../scripts/plot_coherence.py"
