rule project:
    """The states as those of bosons or of fermions, normalised over all orderings."""
    input:
        states="<results>/cases/{case}/states.zarr",
    output:
        directory("<results>/cases/{case}/{statistics}.zarr"),
    log:
        "<results>/logs/{case}/project_{statistics}.log",
    wildcard_constraints:
        statistics="bose|fermi",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0.25),
        runtime=minutes(0.25),
    params:
        settings=settings("project"),
    script:
        "../scripts/project.py"


rule density:
    """One-body densities of every state: each particle's, and the total under each statistics."""
    input:
        states="<results>/cases/{case}/states.zarr",
        projected=projections,
    output:
        directory("<results>/cases/{case}/density.zarr"),
    log:
        "<results>/logs/{case}/density.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0.5),
        runtime=minutes(0.25),
    params:
        settings=settings("density"),
    script:
        "../scripts/density.py"


rule thermal_average:
    """Boltzmann-weighted one-body density at each temperature."""
    input:
        states="<results>/cases/{case}/states.zarr",
    output:
        directory("<results>/cases/{case}/thermal.zarr"),
    log:
        "<results>/logs/{case}/thermal_average.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0.25),
        runtime=minutes(0.25),
    params:
        settings=settings("thermal_average", temperatures),
    script:
        "../scripts/thermal_average.py"


rule thermodynamics:
    """Free energy, energy, entropy, heat capacity and Lindemann ratio against temperature."""
    input:
        states="<results>/cases/{case}/states.zarr",
    output:
        shown(
            "<results>/cases/{case}/thermodynamics.tsv",
            "thermodynamics_table",
            "Cases",
            case="{case}",
            result="thermodynamics table",
        ),
    log:
        "<results>/logs/{case}/thermodynamics.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0.25),
        runtime=minutes(0.25),
    params:
        settings=settings("thermodynamics", temperatures),
    script:
        "../scripts/thermodynamics.py"


rule structure:
    """The pair distribution, and the density about the centre of mass, at each temperature."""
    input:
        states="<results>/cases/{case}/states.zarr",
    output:
        directory("<results>/cases/{case}/structure.zarr"),
    log:
        "<results>/logs/{case}/structure.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0.5),
        runtime=minutes(0.25),
    params:
        settings=settings("structure", temperatures),
    script:
        "../scripts/structure.py"


rule coherence:
    """One-body density matrices, natural orbitals and momentum distributions."""
    input:
        states="<results>/cases/{case}/states.zarr",
    output:
        store=directory("<results>/cases/{case}/coherence.zarr"),
        occupations=shown(
            "<results>/cases/{case}/occupations.tsv",
            "occupations",
            "Cases",
            case="{case}",
            result="occupations",
        ),
    log:
        "<results>/logs/{case}/coherence.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0.75),
        runtime=minutes(0.5),
    params:
        settings=settings(
            "coherence", lambda w: {"case": w.case, "statistics": CASES[w.case].statistics}
        ),
    script:
        "../scripts/coherence.py"
