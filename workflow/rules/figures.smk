rule plot_case:
    """The figures that every case gets."""
    input:
        states="<results>/cases/{case}/states.zarr",
        density="<results>/cases/{case}/density.zarr",
        thermal="<results>/cases/{case}/thermal.zarr",
        table="<results>/cases/{case}/thermodynamics.tsv",
    output:
        levels=figure("cases/{case}/levels", "levels", "Cases", case="{case}", result="levels"),
        states=figure("cases/{case}/states", "states", "Cases", case="{case}", result="states"),
        thermal=figure("cases/{case}/thermal", "thermal", "Cases", case="{case}", result="thermal"),
        thermodynamics=figure(
            "cases/{case}/thermodynamics",
            "thermodynamics",
            "Cases",
            case="{case}",
            result="thermodynamics",
        ),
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


rule plot_particles:
    """Melting, for two or more particles."""
    input:
        structure="<results>/cases/{case}/structure.zarr",
        table="<results>/cases/{case}/thermodynamics.tsv",
        beside=coherence_figure,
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
        settings=settings("plot_particles", labels),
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


rule plot_scan:
    """The levels against a parameter that the table varies."""
    input:
        lambda w: stores(PROJECT.scans[w.scan]["cases"], "energies.tsv"),
    output:
        figure("scans/{scan}", "scan", "Scans", scan="{scan}"),
    log:
        "<results>/logs/_scans/{scan}.log",
    wildcard_constraints:
        scan=one_of(PROJECT.scans),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("plot_scan", lambda w: PROJECT.scans[w.scan]),
    script:
        "../scripts/plot_scan.py"
